"""The report that compares ways of planning on the same simulated week."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from application_layer.reports.shell import calendar_of, render
from plant_model.cautions import hour_text
from plant_model.problem import Order, Problem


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


def replay_report(plant: Problem, replays: Sequence[Replayed], seed: int) -> str:
    data = {
        "calendar": calendar_of(plant),
        "lines": list(plant.line_by_id),
        "replays": [
            {
                "policy": replay.truth["policy"],
                "orders": [order.model_dump(include={"id", "window"}) for order in replay.orders],
                "coils": replay.truth["tasks"],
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
        date_of=partial(hour_text, plant) if plant.starts_at else None,
        has_limits=bool(plant.limiting_keys),
    )
