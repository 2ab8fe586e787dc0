"""How smoothly the Gantt chart drags on huge-1: `python -m benchmarks.board`. Half a minute; needs Chromium.

Each figure stands beside the time between frames of the same page when nothing moves.
"""

import tempfile
import time
from contextlib import closing
from pathlib import Path
from statistics import median, quantiles

from playwright.sync_api import Page, expect

from application_layer.planning.settings import Planning
from data_layer.timeseries import SqliteSeries
from plant_model.clock import ms_at, parse_instant, to_rfc3339
from pultra.problems import load_problem
from pultra.wiring.serving import listen, serving
from simulators.scenario import parse_scenario
from tests.support.browser import chromium, watched_page
from tests.support.page import PageSite

DRAG = """async ([x, y, step]) => {
    const chart = document.querySelector(".gantt .chart");
    const fire = (type, clientX) => chart.dispatchEvent(
        new PointerEvent(type, { clientX, clientY: y, pointerId: 9, isPrimary: true, bubbles: true }));
    const times = [];
    fire("pointerdown", x);
    for (let frame = 0; frame <= 120; frame += 1) {
        fire("pointermove", x + step * (30 - Math.abs((frame % 60) - 30)));
        times.push(await new Promise(requestAnimationFrame));
    }
    fire("pointercancel", x);
    return times.slice(1).map((time, index) => time - times[index]);
}"""


def report(page: Page, name: str, point: tuple[float, float], step: int, still_ms: float | None) -> float:
    frames_ms = page.evaluate(DRAG, [*point, step])
    usual, slow = median(frames_ms), quantiles(frames_ms, n=20)[-1]
    print(f"| {name} | {usual:.1f} | {slow:.1f} | {usual / (still_ms or usual):.2f} |", flush=True)
    return float(usual)


def measure(site: PageSite) -> None:
    page, schedule = site.open("plant"), site.get("/schedule")
    first_line = next(iter(site.backend.plant.plant.line_by_id))
    task = [task for task in schedule["tasks"] if task["line"] == first_line][2]
    middle = to_rfc3339(ms_at(parse_instant(schedule["issued_at"]), (task["start"] + task["end"]) / 2))
    site.tooltip_at(first_line, middle, "Planned")
    x, y = site.point_of(first_line, middle)
    print("| | ms between frames, median | 95th percentile | ratio |\n|---|---:|---:|---:|")
    still_ms = report(page, "Nothing moves", (0, 0), 0, None)
    report(page, "The chart is dragged, with one workshop on show", (x, 0), 6, still_ms)
    page.get_by_label("Workshop", exact=True).select_option(label="All workshops")
    expect(page.locator(".rows li")).to_have_count(len(site.backend.plant.plant.line_by_id))
    site.press("Week")
    site.tooltip_at(first_line, middle, "Planned")
    x, y = site.point_of(first_line, middle)
    report(page, "A task is dragged, with all lines on show", (x, y), 6, still_ms)
    report(page, "The chart is dragged, with all lines on show", (x, 0), 6, still_ms)
    began = time.perf_counter()
    answer = page.request.post("/api/v1/move-previews", data={"task": task["id"], "workshop": "W2"})
    print(f"\nA move's preview takes {time.perf_counter() - began:.2f} s, with status {answer.status}.")


def main() -> None:
    problem = load_problem(Path(__file__).with_name("problems") / "huge-1.json")
    with (
        tempfile.TemporaryDirectory() as folder,
        closing(SqliteSeries(Path(folder, "series.db"), problem.name)) as series,
    ):
        scenario = parse_scenario({"format": 1, "problem": problem})
        site = PageSite(scenario, series, Planning(), False, Path(folder, "records.db"))
        site.advance()
        with (
            chromium() as browser,
            serving(site.backend, listen("127.0.0.1", 0)) as url,
            watched_page(browser, url, viewport={"width": 1440, "height": 900}) as site.page,
        ):
            measure(site)


if __name__ == "__main__":
    main()
