"""How soon the platform answers: `python -m benchmarks.reaction`. About a minute; needs Mosquitto.

Each figure stands beside the search time that it contains.
"""

import json
import queue
import tempfile
import time
from pathlib import Path
from statistics import median

from application_layer.planning.settings import Planning
from application_layer.search.solver import compile_kernels
from physical_gateway.mqtt.link import Link
from plant_model.clock import wall_clock
from plant_model.messages import LineEvent
from plant_model.topics import Topics
from pultra.problems import load_problem
from pultra.simulation.lockstep import Lockstep, budgeted_search
from pultra.simulation.scenarios import load_scenario
from simulators.bundled import problem_path
from tests.support.commands import Running
from tests.support.servers import Mosquitto

FAULTS = 10


def fault_to_schedule_seconds() -> list[float]:
    """From publishing a fault to that line's hearing a new revision, with the default settings."""
    path = problem_path("large-1")
    problem = load_problem(path)
    topics, heard = Topics(problem.name), queue.SimpleQueue()
    with (
        tempfile.TemporaryDirectory() as folder,
        Mosquitto() as broker,
        Running(Path(folder), "serve", "--problem", path, "--port", 0, "--mqtt", broker.url),
    ):
        link = Link(
            broker.url, "lines", [topics.every_line("schedule")], lambda _, p, __: heard.put(json.loads(p))
        )
        link.start()
        revision, seconds = heard.get(timeout=300)["revision"], []
        for line in list(problem.line_by_id)[::2][:FAULTS]:
            began = time.perf_counter()
            link.publish(
                topics.line(line, "events"), LineEvent(ts=wall_clock(), type="fault").encode(), False
            )
            while (schedule := heard.get(timeout=60))["line"] != line or schedule["revision"] <= revision:
                pass
            revision = schedule["revision"]
            seconds.append(time.perf_counter() - began)
        link.stop()
    return seconds


def replay_seconds() -> tuple[float, float]:
    """The whole of rough-week, and the part of that spent searching."""
    search, searching = budgeted_search(0), []

    def timed(*arguments):
        began = time.perf_counter()
        front = search(*arguments)
        searching.append(time.perf_counter() - began)
        return front

    began = time.perf_counter()
    Lockstep(load_scenario("rough-week"), timed).run()
    return time.perf_counter() - began, sum(searching)


def main() -> None:
    compile_kernels()
    faults, search = fault_to_schedule_seconds(), Planning().search_seconds
    rows = {
        "Fault to new schedule at the line, on large-1: median": (median(faults), search),
        f"The same, the slowest of {len(faults)}": (max(faults), search),
        "Replay of rough-week": replay_seconds(),
    }
    print("| | seconds | of which search | ratio |\n|---|---:|---:|---:|")
    for name, (whole, searching) in rows.items():
        print(f"| {name} | {whole:.2f} | {searching:.2f} | {whole / searching:.2f} |")


if __name__ == "__main__":
    main()
