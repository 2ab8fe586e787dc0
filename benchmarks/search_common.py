"""What the search benchmarks share: the problems, the check of a front, its score, and the tables."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import moocore
import numpy as np

from plant_model.schedule import Schedule, Task
from plant_model.verify import verified
from pultra import load_problem
from simulators import bundled

FOLDER = Path(__file__).parent
PAPER_SIZED = ("enterprise", "small-1", "small-2", "medium-1", "medium-2", "large-1", "large-2")
SEEDS = (1, 2, 3)
WORKERS = 2


class SolveResult(NamedTuple):
    schedules: list[Schedule]
    """The most satisfying first."""
    seconds: float
    megabytes: float


def problem_file(name):
    return bundled.problem_path(name) or FOLDER / "problems" / f"{name}.json"


def solve_and_verify(reference, path, *options, env=None):
    """Run `pultra solve` on a problem file, and verify the front that it writes.

    With a `reference` folder, the independent judge there must accept the front too.
    """
    with tempfile.TemporaryDirectory() as folder:
        out, started = Path(folder) / "front.json", time.perf_counter()
        arguments = ["solve", path, "--out", out, "--workers", WORKERS, *options]
        command = [sys.executable, "-m", "pultra", *map(str, arguments)]
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, env=env)
        _, status, usage = os.wait4(process.pid, 0)
        seconds, process.returncode = time.perf_counter() - started, status
        assert status == 0, command
        if reference:
            judge = [sys.executable, reference / "check_front.py", path, out]
            subprocess.run(judge, check=True, stdout=subprocess.DEVNULL)
        written = json.loads(out.read_text())["schedules"]
    problem = load_problem(path)
    schedules = [verified(problem, (Task(**task) for task in each["tasks"])) for each in written]
    return SolveResult(schedules, seconds, usage.ru_maxrss / 1024)


def of_best_known(name, schedules):
    """The schedules' hypervolume, as a share of that of the best-known points."""
    best = json.loads((FOLDER / "best_known" / f"{name}.json").read_text())
    figures = [schedule.objectives for schedule in schedules]
    ours = [(each.satisfaction, each.setup_hours, each.load_deviation_hours) for each in figures]
    corner = [0, *best["box"][1:]]
    ours, theirs = (moocore.hypervolume(np.array(p) * [-1, 1, 1], ref=corner) for p in (ours, best["points"]))
    return ours / theirs


def print_head(*headings):
    print()
    print_row(*headings)
    print("|" + "---|" * len(headings))


def print_row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
