import os
import signal
import sys
import threading
from dataclasses import astuple

import numpy as np
import psutil
import pytest
from distributed import Client, LocalCluster

from application_layer import executors
from application_layer.search.archive import non_dominated
from application_layer.search.baselines.params import BaselineParams
from application_layer.search.score import PlantScore, Preferences
from application_layer.search.solver import solve
from application_layer.study.journal import outcomes_of
from application_layer.study.trials import Trial, run_trial
from plant_model.errors import InputError
from simulators.generator import generate
from tests.support.servers import free_port

PROBLEM = generate("small", 1)


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        local_directory=tmp_path_factory.mktemp("dask"),
    ) as started:
        yield started


def points_of(front):
    return {astuple(schedule.objectives)[:3] for schedule in front.schedules}


def test_a_solve_merges_the_fronts_that_its_workers_would_find_here(cluster):
    options = {"iterations": 5, "max_schedules": 500}
    merged = solve(PROBLEM, seed=3, workers=2, cluster=cluster.scheduler_address, **options)
    alone = [solve(PROBLEM, seed=seed, workers=1, **options) for seed in (3, 4)]
    points = list(set.union(*map(points_of, alone)))
    unbeaten = {points[row] for row in non_dominated(np.array(points) * [-1, 1, 1])}
    best = max((front.schedules[front.chosen] for front in alone), key=PlantScore(PROBLEM, Preferences()).of)
    assert merged.schedules[merged.chosen].objectives == best.objectives
    assert points_of(merged) == unbeaten | {astuple(best.objectives)[:3]}
    assert points_of(merged) not in map(points_of, alone)


def test_a_stopped_solve_gives_what_its_workers_have(cluster):
    stop = threading.Event()
    stop.set()
    front = solve(PROBLEM, seconds=3600, workers=3, cluster=cluster.scheduler_address, stop=stop)
    assert front.schedules
    assert front.search["interrupted"]


def test_a_study_has_the_same_outcomes_there_although_a_worker_is_killed(cluster, tmp_path):
    trials = [
        Trial(PROBLEM, name, seed, BaselineParams(20), 60) for seed in range(12) for name in ("coa", "woa")
    ]
    with Client(cluster, set_as_default=False) as client:
        victim, _ = client.run(os.getpid).values()

    def kill_a_worker(finished, _total):
        if finished == 2:
            os.kill(victim, signal.SIGKILL)

    there = outcomes_of(trials, tmp_path / "journal", 1, cluster.scheduler_address, kill_a_worker)
    assert not psutil.pid_exists(victim) or psutil.Process(victim).status() == psutil.STATUS_ZOMBIE
    assert [each._replace(cpu_seconds=0) for each in there] == [
        run_trial(trial)._replace(cpu_seconds=0) for trial in trials
    ]


def test_a_scheduler_that_is_not_there_is_named(monkeypatch):
    monkeypatch.setattr(executors, "_CONNECT_SECONDS", 0.2)
    address = f"tcp://127.0.0.1:{free_port()}"
    with pytest.raises(InputError, match=f"cluster: no Dask scheduler answers at {address}"):
        solve(PROBLEM, cluster=address)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cluster": ""}, "needs the address"),
        ({"cluster": "nonsense://127.0.0.1:1"}, "needs the address"),
        ({"cluster": "x", "algorithm": "edd"}, "no independent workers"),
    ],
)
def test_what_cannot_go_to_a_cluster_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        solve(PROBLEM, **options)


def test_a_missing_extra_names_the_command_that_installs_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"extra 'cluster': .* pip install 'distributed>="):
        solve(PROBLEM, cluster="x")
