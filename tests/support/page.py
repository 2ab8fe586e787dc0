"""A simulated plant behind the real HTTP server, with the planner's page open on it."""

from contextlib import contextmanager

from playwright.sync_api import expect
from prometheus_client import CollectorRegistry

from application_layer.api.backend import Backend
from application_layer.planning.loop import PlanningLoop
from application_layer.search.edd import edd, repair_schedule
from plant_model.schedule import Front
from plant_model.verify import verified
from pultra.simulation.lockstep import Lockstep
from simulators.scenario import parse_event
from tests.support.waiting import wait_for

HOSTILE = "<img src=x onerror=alert(1)>"


def two_rules(problem, *_):
    """A search that needs no compiling: the earliest due date first, and the latest first."""
    backwards = [
        order.model_copy(update={"window": (None, None, -order.window[2], -order.window[2])})
        for order in problem.orders
    ]
    plans = [edd(problem), repair_schedule(problem, edd(problem.changed(orders=backwards)))]
    return Front(problem.name, tuple(verified(problem, tasks) for tasks in plans), 0)


class PageSite:
    """The plant's time stands still, and nothing is planned, until the test calls `advance`."""

    def __init__(self, scenario, series, planning, demo, database):
        self.lockstep = run = Lockstep(
            scenario, two_rules, planning=planning, sinks=[series], database=database
        )
        self.connected = True
        loop = PlanningLoop(run.replanner, lambda _: None)
        inject = self.inject if demo else None
        self.backend = Backend(
            run.plant, series, run.replanner, loop, lambda: self.connected, CollectorRegistry(), inject=inject
        )
        self.page = None
        self.tolerated = []

    def inject(self, event):
        self.lockstep.simulated.inject(parse_event(event))

    def advance(self, hours=0):
        until = self.lockstep.hours + hours
        self.lockstep.run(lambda: self.lockstep.hours >= until - 1e-6)

    def get(self, route):
        return self.page.request.get(f"/api/v1{route}").json()

    def open(self, view):
        self.page.goto(f"/#{view}")
        return self.page

    def panel(self, title):
        return self.page.get_by_role("region", name=title, exact=True)

    def press(self, name, within=None):
        (within or self.page).get_by_role("button", name=name, exact=True).click()

    @contextmanager
    def form(self, opener, verb, within=None):
        """Open a form, let the test fill it in, send it, and wait until it has been accepted."""
        self.press(opener, within)
        dialog = self.page.get_by_role("dialog")
        yield dialog
        self.press(verb, dialog)
        expect(dialog).to_have_count(0)

    def says(self, text):
        expect(self.page.locator(".toast")).to_contain_text(text)

    def point_of(self, line, instant):
        """Where a line's row of the Gantt chart is at an RFC 3339 instant."""
        chart = self.page.locator(".gantt .chart")
        chart.scroll_into_view_if_needed()
        row = self.page.locator(".rows li").filter(has_text=line).bounding_box()
        x = chart.evaluate(
            "(chart, at) => chart.getBoundingClientRect().x + chart.clientWidth"
            " * (Date.parse(at) - chart.dataset.from) / (chart.dataset.to - chart.dataset.from)",
            instant,
        )
        return x, row["y"] + row["height"] / 2

    def point_at(self, line, instant):
        x, y = self.point_of(line, instant)
        self.page.mouse.move(x, y + 1)
        self.page.mouse.move(x, y)

    def tooltip_at(self, line, instant, text):
        """Wait until the bar there is the one whose tooltip has this text, and give the tooltip."""
        tip = self.page.locator(".tip:visible")

        def shows():
            self.point_at(line, instant)
            return text in "".join(tip.all_text_contents())

        wait_for(shows, f"a bar that says {text}", seconds=30)
        return tip
