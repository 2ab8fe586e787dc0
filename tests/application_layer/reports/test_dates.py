import re

import pytest

from application_layer.reports.replay_report import Replayed, replay_report
from application_layer.reports.solve_report import SearchHistory, solve_report
from application_layer.search.solver import solve
from pultra.problems import load_problem
from tests.support.browser import chromium, watched_page
from tests.support.sheets import CASES

PROBLEM = load_problem(CASES / "long-coil")
FIGURES = ("satisfaction", "setup_hours", "late_hours", "makespan_hours", "revisions")
COUNTS = ("out_of_order_coils", "released_early_coils", "spoiled_sets")
COIL = {"order": "O1", "set": 1, "layer": 1, "line": "L1", "start": 504, "end": 521}


@pytest.fixture(scope="module")
def page():
    with chromium() as browser, watched_page(browser, "about:", timezone_id="America/New_York") as opened:
        yield opened


def show(page, report):
    page.goto("about:blank")
    page.set_content(report)


def drawn(page, chart):
    """The texts on a chart, and the tooltip of its first coil or set."""
    return page.evaluate(
        """(id) => {
          const chart = echarts.getInstanceByDom(document.getElementById(id));
          const { series, tooltip: [{ formatter }] } = chart.getOption();
          const { data: [value], name } = series.find((each) => each.name || each.type === "scatter");
          const texts = chart.getZr().storage.getDisplayList().map(({ style }) => style.text ?? "");
          return [texts.join(" "), formatter({ value, seriesName: name })];
        }""",
        chart,
    )


def test_a_solve_s_report_gives_dates_on_the_plant_s_clocks_and_its_warnings(page):
    show(page, solve_report(PROBLEM, solve(PROBLEM, algorithm="edd"), SearchHistory()))

    axis, tip = drawn(page, "gantt")
    assert re.search("Mon 1 Mar +06:00", axis)
    assert tip.endswith("Mon 22 Mar 06:00 to Mon 22 Mar 23:00")
    assert "complete at Mon 22 Mar 23:00" in drawn(page, "orders")[1]
    assert "downtime leaves at most 16 h" in page.inner_text("main")


def test_with_no_start_it_gives_hours(page):
    problem = PROBLEM.changed(starts_at=None)
    show(page, solve_report(problem, solve(problem, algorithm="edd"), SearchHistory()))

    axis, tip = drawn(page, "gantt")
    assert "Hours" in axis
    assert tip.endswith("504 to 521 h")


def test_a_replay_s_report_gives_dates(page):
    truth = dict.fromkeys(FIGURES + COUNTS, 0) | {"policy": "edd", "tasks": [COIL], "bad_coils": []}
    show(page, replay_report(PROBLEM, [Replayed(truth, PROBLEM.orders, [], [(2.5, "First plan", 0)])], 0))

    assert drawn(page, "gantt-0")[1].endswith("Mon 22 Mar 06:00 to Mon 22 Mar 23:00")
    assert "Mon 01 Mar 2027 08:30" in page.text_content("details")
