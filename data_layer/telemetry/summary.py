"""How a line spent a range of time, worked out from its raw readings."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from data_layer.state.lines import Span
from data_layer.telemetry.cleaning import Cause, Cleaner, Step
from plant_model.clock import HOUR_MS
from plant_model.messages import Reading

MARGIN_MS = HOUR_MS
"""How far beyond the range to read, so that the steps across its edges are whole and clean."""


@dataclass(frozen=True)
class Summary:
    """Running, stopped and no-data hours add up to the range. Setup and idle are parts of stopped."""

    run_speed_m_per_h: float | None
    metres: float
    running_hours: float
    stopped_hours: float
    no_data_hours: float
    setup_hours: float
    idle_hours: float
    availability: float | None
    rejected: dict[Cause, int]


def summarise(
    readings: Iterable[Reading],
    spans: Sequence[Span],
    from_ms: int,
    to_ms: int,
    cleaner: Cleaner | None = None,
) -> Summary:
    """`readings` and `spans` are in time order. The spans say which stops were setups or idle time.

    Give a fresh `cleaner` that knows how the line's sensors send, if that is known.
    """
    cleaner = cleaner or Cleaner()
    starts_ms = [span.start_ms for span in spans]
    ms = dict.fromkeys(("running", "stopped", "setup", "idle"), 0)
    metres = heard_metres = 0.0
    rejected_before: dict[Cause, int] = {}
    rejected: dict[Cause, int] = {}
    for step in clean_steps(cleaner, readings):
        if step.end_ms <= from_ms:
            rejected_before = dict(cleaner.rejected)
        inside_ms = min(step.end_ms, to_ms) - max(step.start_ms, from_ms)
        if inside_ms <= 0:
            continue
        rejected = dict(cleaner.rejected)
        made = step.metres * inside_ms / (step.end_ms - step.start_ms)
        metres += made
        if step.heard:
            heard_metres += 0.0 if step.is_burst else made
            ms["running" if step.moving else _kind_of_stop(step, spans, starts_ms)] += inside_ms
    running, unplanned, setup, idle = (value / HOUR_MS for value in ms.values())
    return Summary(
        run_speed_m_per_h=heard_metres / running if running else None,
        metres=metres,
        running_hours=running,
        stopped_hours=unplanned + setup + idle,
        no_data_hours=(to_ms - from_ms - sum(ms.values())) / HOUR_MS,
        setup_hours=setup,
        idle_hours=idle,
        availability=running / (running + unplanned) if running + unplanned else None,
        rejected={cause: count - rejected_before.get(cause, 0) for cause, count in rejected.items()},
    )


def clean_steps(cleaner: Cleaner, readings: Iterable[Reading]) -> Iterator[Step]:
    yield from filter(None, map(cleaner.add, readings))
    yield from cleaner.flush()


def _kind_of_stop(step: Step, spans: Sequence[Span], starts_ms: Sequence[int]) -> str:
    middle_ms = (step.start_ms + step.end_ms) // 2
    index = bisect_right(starts_ms, middle_ms) - 1
    if index >= 0 and middle_ms < spans[index].end_ms and spans[index].state in ("setup", "idle"):
        return spans[index].state
    return "stopped"
