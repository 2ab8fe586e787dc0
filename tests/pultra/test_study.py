import csv
import json
import signal
import subprocess
import sys

import pytest
from playwright.sync_api import expect

from application_layer.reports.study_report import experiment_report
from application_layer.search.baselines.params import BaselineParams
from application_layer.study.factors import Experiment
from application_layer.study.trials import Outcome, Trial, run_trial
from plant_model.errors import InputError
from pultra.studies import cases_named
from simulators.generator import generate
from tests.support.browser import chromium, watched_page
from tests.support.commands import Running, pultra
from tests.support.problems import plain_problem

HOSTILE = "=1+1 </script><img src=x onerror=alert(1)>"
QUICK = ("--population", 10, "--workers", 1)


def rows_of(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def entries_of(folder):
    return (folder / "journal.jsonl").read_text().split()


@pytest.fixture(scope="module")
def browser():
    with chromium() as opened:
        yield opened


def test_a_comparison_writes_its_tables_and_a_page_in_which_names_stay_text(tmp_path, browser):
    problem = tmp_path / "problem.json"
    problem.write_text(json.dumps(generate("small", 5).to_json() | {"name": HOSTILE}))
    design = ("small", problem, "--count", 2, "--runs", 2, "--generations", 5, *QUICK)
    done = pultra("study", "compare", *design, "--out", tmp_path / "study")
    assert done.returncode == 0, done.stderr
    assert "24 of 24 runs finished" in done.stderr
    runs = rows_of(tmp_path / "study/runs.csv")
    assert [row["evaluations"] for row in runs] == ["50"] * 24
    assert {row["problem"] for row in runs} == {"small-seed-1", "small-seed-2", json.dumps(HOSTILE)}
    assert rows_of(tmp_path / "study/gains.csv")[-1]["NR %"] == "220"
    report = (tmp_path / "study/report.html").as_uri()
    with watched_page(browser, report) as page:
        page.goto(report)
        expect(page.locator(".chart canvas")).to_have_count(4 + 2 + 6 + 1)
        expect(page.locator("#means")).to_contain_text(HOSTILE)
        shown = "echarts.getInstanceByDom(document.getElementById('front-0')).getOption().series[0].data"
        first = page.evaluate(shown)
        page.get_by_label("Problem").select_option(HOSTILE)
        assert page.evaluate(shown) != first


def test_an_interrupted_study_goes_on_without_redoing_a_run(tmp_path):
    design = ("small", "--count", 1, "--runs", 10, "--algorithms", "coa,woa", "--seconds", 0.1, *QUICK)
    command = ("study", "compare", *design, "--out", tmp_path)
    with Running(tmp_path, *command) as running:
        running.wait_for_output("2 of 20 runs")
        assert running.stop(signal.SIGINT) == (130, [])
        assert "Traceback" not in running.output
    finished = entries_of(tmp_path)
    assert 2 <= len(finished) < 20
    with (tmp_path / "journal.jsonl").open("a") as journal:
        journal.write("\n" + finished[0][:50])  # as a power cut would leave it
    assert pultra(*command).stderr.startswith(f"{len(finished)} of 20 runs finished")
    assert entries_of(tmp_path)[: len(finished)] == finished
    assert len(entries_of(tmp_path)) == 20 + 1
    assert all(float(row["cpu_seconds"]) >= 0.1 for row in rows_of(tmp_path / "runs.csv"))


def test_a_killed_study_leaves_no_process_behind(tmp_path):
    design = ("small", "--algorithms", "coa,woa", "--seconds", 0.1, *QUICK)
    with Running(tmp_path, "study", "compare", *design, "--out", tmp_path) as running:
        running.wait_for_output("10 of 200 runs")
        assert running.stop(signal.SIGKILL)[1] == []


def test_any_change_to_a_trial_makes_it_another():
    problem = generate("small", 1)
    trials = [
        Trial(problem, "coa", 0),
        Trial(problem.changed(orders=problem.orders[1:]), "coa", 0),
        Trial(problem, "woa", 0),
        Trial(problem, "coa", 1),
        Trial(problem, "coa", 0, BaselineParams(mutation_rate=0.2)),
        Trial(problem, "coa", 0, generations=9),
        Trial(problem, "coa", 0, cpu_seconds=1),
    ]
    assert len({trial.fingerprint() for trial in trials}) == len(trials)
    assert Trial(generate("small", 1), "coa", 0).fingerprint() == trials[0].fingerprint()


@pytest.mark.parametrize("algorithm", ["acoa", "coa"])
def test_a_runs_history_ends_at_its_verified_front(algorithm):
    outcome = run_trial(Trial(generate("small", 1), algorithm, 0, generations=8))
    assert outcome.history[-1][:4] == pytest.approx([1, *outcome.best], abs=1e-3)
    assert outcome.history[0].satisfaction <= outcome.history[-1].satisfaction


def test_tuning_runs_the_nine_settings(tmp_path):
    problem = tmp_path / "problem.json"
    problem.write_text(json.dumps(plain_problem([{"window": [None, None, 10, 10]}]).to_json()))
    done = pultra(
        "study", "tune", problem, "--runs", 2, "--algorithm", "woa", "--workers", 1, "--out", tmp_path
    )
    assert done.returncode == 0, done.stderr
    assert [len(rows_of(tmp_path / f"{name}.csv")) for name in ("runs", "settings", "effects")] == [18, 9, 12]


@pytest.mark.parametrize("is_orthogonal", [True, False])
def test_an_experiments_page_draws_each_responses_main_effects(tmp_path, browser, is_orthogonal):
    experiment = Experiment(cases_named(["illustrative"], 1), "coa", 2, is_orthogonal)
    outcomes = [Outcome([(trial.generations, trial.seed, 0)], 1, 1, []) for trial in experiment.trials()]
    path = tmp_path / "report.html"
    path.write_text(experiment_report(experiment, experiment.responses(outcomes)).html, encoding="utf-8")
    with watched_page(browser, path.as_uri()) as page:
        page.goto(path.as_uri())
        expect(page.locator(".chart canvas")).to_have_count(4)


@pytest.mark.parametrize(
    ("names", "message"),
    [(["small", "small"], "2 problems are named 'small-seed-1'"), (["smal"], "smal: cannot be read")],
)
def test_problems_that_cannot_be_told_apart_or_found_are_refused(names, message):
    with pytest.raises(InputError, match=message):
        cases_named(names, 1)


@pytest.mark.parametrize(
    "options", ["acoa-published", "coa", "woa", "nsga2 --tuned-decoder", "milp --mps model.mps"]
)
def test_each_algorithms_front_passes_the_independent_judge(shared, tmp_path, options):
    problem = shared / "problems/illustrative.json"
    budget = ("--seconds", 0.3, "--out", "front.json")
    done = pultra("solve", problem, *budget, "--algorithm", *options.split(), cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    judge = [sys.executable, shared / "check_front.py", problem, tmp_path / "front.json"]
    assert subprocess.run(judge, capture_output=True, check=False).returncode == 0
    assert json.loads((tmp_path / "front.json").read_text())["search"]["algorithm"].endswith("+tuned") == (
        "--tuned-decoder" in options
    )
    assert ("gap" in done.stdout) == (tmp_path / "model.mps").exists() == ("milp" in options)
