"""The report that compares ways of planning on the same simulated week."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from application_layer.reports.shell import calendar_of, render
from plant_model.cautions import hour_text
from plant_model.problem import Order, Problem, TaskKey


@dataclass(frozen=True)
class Replayed:
    """One policy's week. Times are hours from 0."""

    truth: Mapping[str, Any]
    orders: Sequence[Order]
    """Those that were not cancelled."""
    stops: Sequence[tuple[str, str, float, float]]
    """Line, `setup` or `stopped`, from and to."""
    revisions: Sequence[tuple[float, str, int]]
    """Hour, reason, and how many tasks changed their line or turn."""


def replay_report(
    plant: Problem, replays: Sequence[Replayed], seed: int, real_hours: float | None = None
) -> str:
    """With `real_hours`, the first of the replays is what a real plant did in that time."""
    lines = [*plant.line_by_id, *(coil["line"] for replay in replays for coil in replay.truth["tasks"])]
    data = {
        "calendar": calendar_of(plant),
        "lines": list(dict.fromkeys(lines)),
        "real_hours": real_hours,
        "replays": [
            {
                "policy": replay.truth["policy"],
                "orders": [order.model_dump(include={"id", "window"}) for order in replay.orders],
                "coils": replay.truth["tasks"],
                "completions": list(_completions(plant, replay, real_hours or math.inf)),
                "bad_coils": replay.truth["bad_coils"],
                "stops": replay.stops,
            }
            for replay in replays
        ],
    }
    return render(
        "replay.html",
        title=f"Replays of {plant.name}",
        data=data,
        replays=replays,
        seed=seed,
        real_hours=real_hours,
        date_of=partial(hour_text, plant) if plant.starts_at else None,
        has_limits=bool(plant.limiting_keys),
    )


def _completions(plant: Problem, replay: Replayed, until_hour: float) -> Iterator[tuple[str, int, float]]:
    """Order, set and hour of each set that has all its layers."""
    ends = {task.key: task.end for task in plant.committed if task.end <= until_hour}
    ends |= {
        TaskKey(coil["order"], coil["set"], coil["layer"]): coil["end"] for coil in replay.truth["tasks"]
    }
    for order in replay.orders:
        for number in range(1, order.quantity + 1):
            keys = plant.keys_of(order, number)
            if all(key in ends for key in keys):
                yield order.id, number, max(ends[key] for key in keys)
