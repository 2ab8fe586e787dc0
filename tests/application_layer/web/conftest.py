from contextlib import ExitStack, closing

import pytest

from application_layer.planning.settings import Planning
from data_layer.timeseries import SqliteSeries
from pultra.problems import load_problem
from pultra.wiring.serving import listen, serving
from simulators import bundled
from simulators.scenario import parse_scenario
from tests.support.browser import chromium, watched_page
from tests.support.page import PageSite


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture
def problem():
    """Hour 0 is 08:00 on Monday 5 January in Shanghai. The browser is in New York, on today's date."""
    return load_problem(bundled.problem_path("illustrative")).changed(timezone="Asia/Shanghai")


@pytest.fixture
def start_site(browser, problem, tmp_path):
    with ExitStack() as stack:

        def start(problem=problem, *, approval=False, demo=False, styles=None, **options):
            series = SqliteSeries(tmp_path / "series.db", problem.name, on_rejects=pytest.fail)
            stack.enter_context(closing(series))
            scenario = parse_scenario({"format": 1, "problem": problem} | (styles or {}))
            site = PageSite(scenario, series, Planning(approval=approval), demo, tmp_path / "records.db")
            url = stack.enter_context(serving(site.backend, listen("127.0.0.1", 0)))
            options = {
                "timezone_id": "America/New_York",
                "viewport": {"width": 1400, "height": 1000},
            } | options
            site.page = stack.enter_context(watched_page(browser, url, site.tolerated, **options))
            return site

        yield start


@pytest.fixture
def site(start_site):
    """The plant at hour 3, with its first revision in force."""
    started = start_site()
    started.advance(3)
    return started
