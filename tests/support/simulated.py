"""A two-line plant that can be checked by eye, and the least that it takes to drive its simulator.

Every layer is 100 m and takes 5 h. Model A has two layers and B has one. A die change takes 3 h.
"""

import json

from plant_model.clock import hours_after, ms_at, parse_instant, to_rfc3339
from plant_model.setups import with_setups
from plant_model.topics import Topics
from simulators.plant import SimulatedPlant
from simulators.scenario import parse_scenario

STARTS_AT = "2027-03-01T06:00:00Z"
START_MS = parse_instant(STARTS_AT)
TOPICS = Topics("tiny")


def tiny_scenario(*events, line=None, problem=None, **keys):
    """As JSON. `line` adds keys to line L1, and `problem` to the problem."""
    layer = {"length_m": 100, "hours": 5}
    plant = {
        "format": 1,
        "name": "tiny",
        "starts_at": STARTS_AT,
        "workshops": [{"id": "W", "lines": [{"id": "L1"} | (line or {}), {"id": "L2"}]}],
        "models": [{"id": "A", "layers": [layer, layer]}, {"id": "B", "layers": [layer]}],
        "setup_hours": {"A": {"B": 3}, "B": {"A": 3}},
        "orders": [{"id": "O1", "model": "A", "quantity": 1, "window": [None, None, 10, 20]}],
    } | (problem or {})
    return {"format": 1, "problem": plant, "events": list(events), "speed_drift": {"spread": 0}} | keys


def line_task(task_id, layer, *, start=0, setup_start=0, **keys):
    return {
        "id": task_id,
        "order": "O1",
        "set": 1,
        "layer": layer,
        "model": "A",
        "length_m": 100,
        "setup_start": to_rfc3339(ms_at(START_MS, setup_start)),
        "start": to_rfc3339(ms_at(START_MS, start)),
        "end": to_rfc3339(ms_at(START_MS, start + 5)),
        "may_start": True,
        "may_finish": True,
    } | keys


def line_schedule(line, *tasks, revision=1, **keys):
    schedule = {"format": 1, "revision": revision, "issued_at": STARTS_AT, "line": line, "tasks": tasks}
    return TOPICS.line(line, "schedule"), json.dumps(schedule | keys).encode()


def following(problem, tasks):
    """An undisturbed plant whose lines have been told to make these tasks."""
    quiet = {"sensors": {"sample_seconds": 3600}, "speed_drift": {"spread": 0}}
    scenario = parse_scenario({"format": 1, "problem": problem} | quiet)
    plant = SimulatedPlant(scenario, START_MS, lambda *_: None, None)
    for line in problem.line_by_id:
        queue = [
            line_task(
                str(task.key), task.layer, start=task.start, setup_start=setup.begin if setup else task.start
            )
            | {"order": task.order, "set": task.set, "model": problem.order_by_id[task.order].model}
            for task, setup in with_setups(problem, tasks)
            if task.line == line
        ]
        plant.receive(Topics(problem.name).line(line, "schedule"), line_schedule(line, *queue)[1])
    return plant


class Bench:
    """A simulated plant, with what it has published and told the order entry. Times are hours."""

    def __init__(self, *events, seed=None, **keys):
        self.sent = []
        self.order_calls = []
        scenario = parse_scenario(tiny_scenario(*events, **keys))
        self.plant = SimulatedPlant(scenario, START_MS, self._publish, self, seed)

    def _publish(self, topic, payload, retain):
        self.sent.append((*TOPICS.parse_line(topic), json.loads(payload), retain))

    def add(self, order, start_ms):
        self.order_calls.append(("add", order.id, start_ms))

    def cancel(self, order_id):
        self.order_calls.append(("cancel", order_id))

    def give(self, *tasks, line="L1", revision=1, **keys):
        self.plant.receive(*line_schedule(line, *tasks, revision=revision, **keys))
        return self

    def until(self, hours):
        self.plant.advance(ms_at(START_MS, hours))
        return self

    def messages(self, channel, line="L1"):
        return [payload for *source, payload, _ in self.sent if source == [line, channel]]

    def events(self, line="L1"):
        return [
            (hours_after(START_MS, event["ts"]), event["type"]) for event in self.messages("events", line)
        ]

    def readings(self, line="L1"):
        messages = self.messages("telemetry", line)
        return [reading for one in messages for reading in (one if isinstance(one, list) else [one])]

    def reading_at(self, hours):
        return next(reading for reading in self.readings() if reading["ts"] == ms_at(START_MS, hours))

    def spans(self):
        spans = self.plant.spans("L1")
        return [(s.state, hours_after(START_MS, s.from_ms), hours_after(START_MS, s.to_ms)) for s in spans]
