"""A small plant whose lines and clock a test plays by hand, against the real data layer and planner."""

from application_layer.planning import commands
from application_layer.planning.replanner import Replanner
from application_layer.planning.settings import Planning
from application_layer.search.edd import edd
from data_layer.records.database import IN_MEMORY, open_database
from data_layer.state.observing import state_now
from data_layer.state.plant import Tracking
from plant_model.clock import MINUTE_MS, hours_after, ms_at, to_rfc3339
from plant_model.messages import Ack, LineEvent, Reading
from plant_model.problem import DAYS, Order
from plant_model.schedule import Front
from plant_model.sink import Batch, Notice
from plant_model.solvable import parse_problem
from plant_model.verify import verified
from tests.support.reloading import CheckedPlant

T0 = 1_800_000_000_000
SPEED = 0.4
"""Metres a minute, so that a coil of 240 m takes 10 hours."""


def small_plant(lines=("A", "B"), layers=2, quantity=2, **keys):
    layer = {"length_m": 240, "hours": 10}
    return parse_problem(
        {
            "format": 1,
            "name": "small",
            "workshops": [{"id": "W", "lines": [{"id": line} for line in lines]}],
            "models": [
                {"id": "X", "layers": [layer] * layers, "limits": {"mold_temp_c": [170, 190]}},
                {"id": "Y", "layers": [layer]},
            ],
            "setup_hours": {"X": {"Y": 3}, "Y": {"X": 4}},
            "orders": [{"id": "O", "model": "X", "quantity": quantity, "window": [None, None, 25, 45]}],
        }
        | keys
    )


def limited_plant(mounted, dies, shift=("06:00", "18:00"), calendar=None, **keys):
    """Two sets of one coil, each pinned to one of the lines. A die goes on a bare line in 2 hours."""
    x, y = small_plant(layers=1).to_json()["models"]
    lines = [{"id": line, "mounted": die, "calendar": calendar} for line, die in mounted.items()]
    limits = {
        "starts_at": to_rfc3339(T0),
        "timezone": "UTC",
        "workshops": [{"id": "W", "lines": lines}],
        "models": [x | {"dies": dies, "mount_hours": 2}, y],
        "calendars": [{"id": "days", "weekly": [{"days": DAYS, "from": shift[0], "to": shift[1]}]}],
        "pins": [{"order": "O", "set": n, "layer": 1, "line": line} for n, line in enumerate(mounted, 1)],
    }
    return small_plant(**limits | keys)


def wait(floor, hours, lines):
    """Let time pass, after which these idle lines acknowledge what they were told."""
    floor.run(hours, **dict.fromkeys(lines, 0))
    for line in lines:
        floor.ack(line)


def edd_search(problem, *_):
    return Front(problem.name, (verified(problem, edd(problem)),), 0)


class Floor:
    def __init__(self, problem=None, *, engine=None, search=edd_search, now_ms=T0, **planning):
        self.now_ms = now_ms
        self.engine = engine or open_database(IN_MEMORY)
        self.plant = CheckedPlant(self.engine, lambda: self.now_ms, Tracking(), problem or small_plant())
        self.replanner = Replanner(self.plant, Planning(**planning), search)
        self.told = {}
        self.plant.publish = lambda schedule: self.told.update({schedule.line: schedule})
        self.counters = {}
        self.sinks = [self.plant]
        self.replanner.replan()

    @property
    def state(self):
        with self.plant.reading() as state:
            return state

    def hours(self, ms):
        return hours_after(T0, ms)

    def queue(self, line):
        return [task.id for task in self.told[line].tasks]

    def task(self, id_):
        return next(task for schedule in self.told.values() for task in schedule.tasks if task.id == id_)

    def triggers(self):
        return [item.text for item in self.state.metadata.triggers]

    def alarms(self):
        return [alarm.text for alarm in self.state.alarms.values()]

    def state_of(self, line):
        return state_now(self.state, self.state.lines[line])

    def accept(self, batch):
        for sink in self.sinks:
            sink.accept(batch)

    def say(self, line, type_, **keys):
        self.accept(Batch(notices=[Notice(line, LineEvent(**{"ts": self.now_ms, "type": type_} | keys))]))

    def ack(self, line, running=None, revision=None):
        revision = self.told[line].revision if revision is None else revision
        self.accept(Batch(notices=[Notice(line, Ack(revision=revision, running=running))]))

    def start(self, line, task=None):
        self.counters[line] = 0.0
        self.say(line, "started", task=task or self.queue(line)[0])

    def readings(self, hours, speeds, mold_c=180):
        """Pass the time, and give what lines at these speeds would send, one reading a minute."""
        readings = []
        for minute in range(round(hours * 60)):
            self.now_ms += MINUTE_MS
            wobble = (minute % 3 - 1) / 1000
            for line, speed in speeds.items():
                self.counters[line] = self.counters.get(line, 0.0) + speed
                measures = mold_c + wobble, 170 + wobble, speed and speed + wobble, self.counters[line]
                readings.append(Reading(line, self.now_ms, *measures))
        return readings

    def run(self, hours, mold_c=180, **speeds):
        self.accept(Batch(readings=self.readings(hours, speeds, mold_c)))

    def do(self, action, *arguments):
        with self.plant.changing() as state:
            return action(state, *arguments)

    def add_order(self, id_="N", model="Y", quantity=1, window=(None, None, 50, 60), **keys):
        order = Order(id=id_, model=model, quantity=quantity, window=window, **keys)
        self.do(commands.add_orders, self.plant.history, [order])

    def in_hours(self, hours):
        return ms_at(self.now_ms, hours)
