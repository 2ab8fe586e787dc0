"""One line as a plant wires it, from MQTT payloads through the real decoder to the ledger and the alarms.

Four coils of 60 m are planned, at 20 m/h. The mold's limits are 170 to 190 °C.
"""

import json

from benchmarks.following import alarms_of
from data_layer.telemetry.summary import summarise
from physical_gateway.protocols.feed_mapper import Mapper
from physical_gateway.protocols.feeds import Feed
from physical_gateway.protocols.native import Decoder
from physical_gateway.spooling.batches import join
from plant_model.clock import HOUR_MS
from plant_model.messages import MEASURES
from plant_model.parsing import parse
from plant_model.sink import Batch
from plant_model.topics import Topics
from tests.support.floor import T0, Floor, small_plant

TOPICS = Topics("small")
M_PER_MIN = 1 / 3
PATHS = dict(zip(MEASURES, ("die", "oven", "speed", "len"), strict=True))
_DELIVER_EVERY_MS = HOUR_MS
"""Storing is slow, so scans reach the live plant in batches."""


class WiredLine:
    """`sends` is how the gateway behaves: periodic, on change, or with a heartbeat that repeats its time."""

    def __init__(self, sends="periodic", *, shown=None, scan_s=30, lengths=(60,), plant=None, **feed):
        layers = [{"length_m": metres, "hours": metres / 20} for metres in lengths]
        model = {"id": "X", "layers": layers, "limits": {"mold_temp_c": [170, 190]}}
        keys = {"models": [model], "setup_hours": {"X": {}}} | (plant or {})
        self.floor = Floor(small_plant("A", quantity=4 // len(lengths), **keys))
        self.raised = alarms_of(self.floor.plant)
        paths = PATHS | {"length_m": {"path": "len"} | feed.pop("counter", {})}
        feeds = [parse(Feed, {"topic": "hall/{line}"} | paths | feed)]
        mapper = Mapper(feeds, "A", {("A", "mold_temp_c"): 180}, None, keys.get("timezone"))
        self._decoder = Decoder(TOPICS, "A", lambda: self.floor.now_ms, mapper=mapper)
        self._sends, self._shown, self._scan_ms = sends, shown or (lambda metres: metres), scan_s * 1000
        self._sent, self._changed_ms, self._batches, self._delivered_ms = {}, T0, [], T0
        self.counter_m, self.die_c, self.behind_ms, self.is_heard = 0.0, 180, 0, True
        self.deliver_every_ms = _DELIVER_EVERY_MS
        self.encode = lambda payload: [payload]
        self.readings, self.triggers = [], []
        self._scanned_ms = 0

    def pull(self, metres):
        self._scan(M_PER_MIN)
        for _ in range(scans := round(metres / M_PER_MIN * 60_000 / self._scan_ms)):
            self._pass_a_scan(M_PER_MIN, metres / scans)
        return self._deliver()

    def stand(self, hours):
        for _ in range(round(hours * HOUR_MS / self._scan_ms)):
            self._pass_a_scan(0, 0)
        return self._deliver()

    def reset(self):
        self.counter_m = 0.0
        return self

    def make(self, *lengths, pause_hours=0.2, resets=True):
        for metres in lengths:
            self.pull(metres).stand(pause_hours)
            if resets:
                self.reset()
        return self.stand(0.2 + 7 * self._scan_ms / HOUR_MS)

    def say(self, type_, **keys):
        event = {"ts": self.floor.now_ms - self.behind_ms, "type": type_} | keys
        self.publish(event, topic=TOPICS.line("A", "events"))
        return self._deliver()

    def publish(self, *payloads, topic="hall/A"):
        self._batches += self._decoder.decode([(topic, json.dumps(each).encode()) for each in payloads])

    def coils(self):
        """Of each: its doubt or else its grade, and its metres."""
        return [
            (c.doubt if c.grade == "unsure" else c.grade, round(c.metres)) for c in self.floor.state.coils
        ]

    def grades(self):
        return [grade for grade, _ in self.coils()]

    def standing(self):
        return [(alarm.kind, alarm.text) for alarm in self.floor.state.alarms.values()]

    def summary(self):
        readings = sorted(self.readings, key=lambda reading: reading.ts_ms)
        return summarise(readings, (), T0, self.floor.now_ms, self.floor.state.lines["A"].cleaner.fresh())

    def _pass_a_scan(self, speed, metres):
        self.floor.now_ms += self._scan_ms
        self.counter_m += metres
        self._scan(speed)
        if self.floor.now_ms - self._delivered_ms >= self.deliver_every_ms:
            self._deliver()

    def _scan(self, speed):
        values = {
            "die": self.die_c,
            "oven": 170,
            "speed": speed,
            "len": self._shown(round(self.counter_m, 3)),
        }
        changes = {key: value for key, value in values.items() if self._sent.get(key) != value}
        is_new_scan = self._scanned_ms < self.floor.now_ms
        if self.is_heard and is_new_scan:
            self._sent, self._scanned_ms = values, self.floor.now_ms
            if changes or self._sends == "periodic":
                self._changed_ms = self.floor.now_ms
            said = changes if self._sends == "on change" else values
            self.publish(*(self.encode({"ts": self._changed_ms - self.behind_ms} | said) if said else ()))
        elif is_new_scan:
            self.publish()

    def _deliver(self):
        batch, self._batches, self._delivered_ms = join([Batch(), *self._batches]), [], self.floor.now_ms
        self.readings += batch.readings
        self.floor.accept(batch)
        if triggers := self.floor.triggers():
            self.triggers += triggers
            self.floor.replanner.replan()
        return self
