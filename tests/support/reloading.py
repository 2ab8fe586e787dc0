"""A live plant that checks, after every change, that a restart would lose nothing."""

from contextlib import contextmanager
from dataclasses import fields

from data_layer.live import LivePlant

WORKED_OUT_AGAIN = {"now_ms", "touched", "queues_changed", "lines_changed", "passed_ms"}
"""The fields of the state that are not stored. Any other, also a new one, is compared."""


def stored_parts(state):
    parts = {field.name: getattr(state, field.name) for field in fields(state)}
    parts["coils"] = state.coils.by_id
    return {name: part for name, part in parts.items() if name not in WORKED_OUT_AGAIN}


class CheckedPlant(LivePlant):
    @contextmanager
    def changing(self, rejects=()):
        with self._lock:
            with super().changing(rejects) as state:
                yield state
            live, reloaded = stored_parts(state), stored_parts(self._load())
            # Old maintenance leaves the live state, but stays in the records.
            reloaded["downtime"] = {
                id_: downtime
                for id_, downtime in reloaded["downtime"].items()
                if id_ in live["downtime"] or downtime.end_ms > state.now_ms
            }
            lost = {name: (part, reloaded[name]) for name, part in live.items() if part != reloaded[name]}
            assert not lost, f"a change was not touched, so a restart would lose it: {lost}"
