import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

import pultra as api
from application_layer.reports.solve_report import SearchHistory, solve_report
from application_layer.search.score import PlantScore, Preferences
from plant_model.schedule import Front, Task
from plant_model.verify import verified
from pultra.solve_display import print_trade_offs
from tests.support.commands import Running, pultra
from tests.support.problems import plain_problem

ROOT = Path(__file__).parents[2]
ENTERPRISE = ROOT / "simulators/bundled/problems/enterprise.json"


def test_the_enterprise_front_passes_the_independent_judge(shared, tmp_path):
    out = tmp_path / "front.json"
    result = pultra("solve", ENTERPRISE, "--out", out, "--iterations", 100, "--workers", 2)
    assert "chosen" in result.stdout
    assert "100%" in result.stderr
    judge = [sys.executable, shared / "check_front.py", ENTERPRISE, out]
    assert (
        json.loads(subprocess.run(judge, check=True, capture_output=True).stdout)["best_satisfaction"] >= 15
    )


def test_the_command_and_the_function_give_the_same_front(tmp_path):
    out = tmp_path / "front.json"
    options = ["--iterations", 5, "--seed", 3, "--workers", 2, "--max-schedules", 4]
    pultra("solve", ENTERPRISE, "--out", out, *options, "--pairwise", "1,2,4; 1/2,1,2; 1/4,1/2,1")
    front = api.solve(ENTERPRISE, iterations=5, seed=3, workers=2, max_schedules=4, weights=(4, 2, 1))
    assert json.loads(out.read_text()) == front.to_json()
    assert len(front.schedules) == 4


def test_ctrl_c_writes_the_best_found_so_far(tmp_path):
    with Running(tmp_path, "solve", ENTERPRISE, "--out", "front.json", "--seconds", 3600) as solving:
        solving.wait_for_output("tried")
        assert solving.stop() == (0, [])
    assert "Interrupted" in solving.output
    assert json.loads((tmp_path / "front.json").read_text())["schedules"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["typo.json", "--out", "front.json"], "did you mean 'orders'"),
        ([ENTERPRISE, "--out", "nowhere/front.json"], "does not exist"),
        (["typo.json", "--out", "typo.json"], "is named twice"),
        ([ENTERPRISE, "--out", "front.json", "--weights", "1,1/0,1"], "weights: '1/0' is not a number"),
    ],
)
def test_bad_input_gets_one_message_and_writes_nothing(tmp_path, options, message):
    text = ENTERPRISE.read_text().replace('"orders"', '"oders"')
    (tmp_path / "typo.json").write_text(text)
    result = pultra("solve", *options, cwd=tmp_path)
    assert result.returncode == 2
    assert message in result.stderr
    assert len(result.stderr.splitlines()) == 1
    assert [path.read_text() for path in tmp_path.iterdir()] == [text]


def test_the_function_takes_parsed_json_and_refuses_what_cannot_be_scheduled():
    data = json.loads(ENTERPRISE.read_text())
    assert isinstance(api.solve(data, algorithm="edd"), api.Front)
    with pytest.raises(api.InputError, match="setup_hours: no entry"):
        api.solve(api.load_problem(ENTERPRISE).changed(setup_hours={}))


def run_python(code, **options):
    return subprocess.run(
        [sys.executable, "-c", code], check=True, capture_output=True, text=True, **options
    ).stdout


def test_the_package_is_light_and_edd_needs_no_compiler():
    code = f"""
import sys, pultra
print("pydantic" in sys.modules)
pultra.solve({str(ENTERPRISE)!r}, algorithm="edd")
print("numba" in sys.modules)"""
    assert run_python(code).split() == ["False", "False"]


def test_compiled_kernels_are_kept_outside_the_install_and_never_outlive_an_edit(tmp_path):
    for package in ("application_layer", "plant_model"):
        shutil.copytree(
            ROOT / package, tmp_path / package, ignore=shutil.ignore_patterns("__pycache__", "web")
        )
    env = os.environ | {"XDG_CACHE_HOME": str(tmp_path / "cache"), "NUMBA_CACHE_DIR": ""}
    code = "from application_layer.search.kernels.annealing import anneal; print(anneal.stats.cache_path)"
    before = run_python(code, cwd=tmp_path, env=env)
    with (tmp_path / "application_layer/search/kernels/timing.py").open("a") as callee:
        callee.write("# edited\n")
    assert run_python(code, cwd=tmp_path, env=env) != before
    assert before.startswith(str(tmp_path / "cache"))


def test_the_report_draws_its_charts_from_one_file_and_keeps_ids_as_text(tmp_path):
    if not (chromium := shutil.which("chromium")):
        pytest.skip("chromium is not installed")
    hostile = "</script><img src=x onerror=document.title='broken'>"
    window = [None, None, 20, 30]
    orders = [{"id": hostile, "window": window}, {"model": "B", "window": window}]
    problem = plain_problem(orders, lines=(2, 1), layers=2, models=("A", "B"), name=hostile)
    front = api.solve(problem, iterations=5, report=tmp_path / "report.html")
    with sync_playwright() as playwright:
        page, errors, requests = playwright.chromium.launch(executable_path=chromium).new_page(), [], []
        page.on("pageerror", lambda error: errors.append(error))
        page.on("request", lambda request: requests.append(request.url))
        page.goto((tmp_path / "report.html").as_uri())
        page.locator("tbody button").last.click()
        page.evaluate("""echarts.getInstanceByDom(document.getElementById("orders"))
            .dispatchAction({type: "showTip", seriesIndex: 1,
                dataIndex: DATA.schedules.at(-1).sets.findIndex(([, order]) => order === 0)})""")
        page.locator("#orders").get_by_text(hostile).wait_for()
        assert page.locator("h1").inner_text() == f"Schedules for {hostile}"
        assert page.locator(".shown").first.inner_text() == str(len(front.schedules) - 1)
        assert (page.locator(".chart:has(canvas)").count(), page.locator("img").count()) == (5, 0)
    assert (errors, len(requests)) == ([], 1)


def test_the_report_and_the_terminal_show_shifts_crews_dies_and_missed_deadlines(tmp_path, capsys):
    if not (chromium := shutil.which("chromium")):
        pytest.skip("chromium is not installed")
    order = {"id": "<img src=x>", "window": [None, None, 20, 30], "release": 12, "deadline": 20.5}
    model = {"id": "A", "layers": [{"length_m": 200, "hours": 10}], "dies": 2, "mount_hours": 3}
    problem = plain_problem([order], starts_at="2027-03-01T06:00:00Z", timezone="UTC").changed(
        models=[model],
        calendars=[{"id": "days", "weekly": [{"days": ["mon"], "from": "06:00", "to": "14:00"}]}],
        crews=[{"id": "fitters", "size": 1, "calendar": "days"}],
    )
    schedule = verified(problem, [Task(order["id"], 1, 1, "L0-0", 12, 22, setup_start=4)])
    front = Front("plain", (schedule,), 0, {"algorithm": "hand", "seed": 0})
    print_trade_offs(problem, front, PlantScore(problem, Preferences()), tmp_path / "front.json")
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_page()
        page.set_content(solve_report(problem, front, SearchHistory()))
        gantt = page.evaluate("""() => {
            const {yAxis, series} = echarts.getInstanceByDom(document.getElementById("gantt")).getOption();
            return [yAxis[0].data, series.map(({data}) => data.map((bar) => bar.slice(0, 3)))];
        }""")
        assert page.locator("#missed li").all_inner_texts() == ["<img src=x>, set 1: 1.5 h past its deadline"]
    rows, (off_shift, _, setups, coils, dies) = gantt
    assert rows == ["W0 · L0-0", "fitters · place 1 of 1", "A · die 1 of 2"]
    assert (off_shift, setups) == ([[1, 8, 32]], [[0, 4, 7], [1, 4, 7]])
    assert (coils, dies) == ([[0, 12, 22]], [[2, 4, 22]])
    assert "by 1.50 h in all:\n  order <img src=x>, set 1: 1.50 h" in capsys.readouterr().out
