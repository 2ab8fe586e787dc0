"""How the planning loop behaves."""

from typing import Annotated, Literal

from pydantic import Field

from application_layer.search.score import DEFAULT_INTOLERABLE_LATE_HOURS
from data_layer.state.plant import Hours
from plant_model.parsing import Document


class Planning(Document):
    search_seconds: Annotated[float, Field(gt=0, le=3600)] = 1.0
    workers: Annotated[int, Field(ge=1, le=256)] | None = None
    """All cores, if not set."""
    frozen_hours: Hours = 1.0
    """Tasks that begin this soon stay where they are."""
    notice_hours: Hours = 4.0
    """A die change is announced this long before it begins, unless a fault or a planner overrides that."""
    window_margin_hours: Hours = 0.5
    """Sets are aimed this far inside their windows, so that a small slip costs nothing."""
    switch_margin: Annotated[float, Field(ge=0)] = 0.25
    """What a new schedule must gain over the one in force, in sets delivered on time."""
    move_cost: Annotated[float, Field(ge=0)] = 0.01
    """What each task that changes its line or turn costs, in the same unit."""
    intolerable_late_hours: Annotated[float, Field(gt=0, le=10_000)] = DEFAULT_INTOLERABLE_LATE_HOURS
    """A set that is this late goes first, even if another set then misses its window."""
    timer_hours: Annotated[float, Field(gt=0, le=10_000)] = 8.0
    slip_hours: Annotated[float, Field(gt=0, le=10_000)] = 1.0
    """A line that is this far off its plan brings the next check forward."""
    approval: bool = False
    """Whether a revision that moves tasks, or plans new orders, waits for a planner."""
    write_offs: Literal["automatic", "approval"] = "automatic"
    """Whether Pultra itself writes off a stranded coil or set, or only raises an alarm that proposes it."""
    write_off_cost: Annotated[float, Field(ge=0)] = 0.25
    """What the material of a whole coil is worth, in sets delivered on time."""
