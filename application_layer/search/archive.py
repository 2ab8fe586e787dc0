"""The best trade-offs found so far, whatever their genes."""

import math
from collections.abc import Sequence
from typing import Generic, TypeVar

import moocore
import numpy as np
from numpy.typing import NDArray

from plant_model.objectives import TOLERANCE_HOURS
from plant_model.schedule import DECIMALS

Member = TypeVar("Member")
Costs = NDArray[np.float64]
"""A row for each schedule: satisfaction missed, setup hours, load deviation, then any tie-breakers."""
OBJECTIVES = 3
CAPACITY = 200


class Archive(Generic[Member]):
    """Members of which none beats another, most satisfying first."""

    def __init__(
        self, columns: int = OBJECTIVES, first_column: int | None = None, score_column: int | None = None
    ) -> None:
        """Only members with the lowest `first_column` stay, if one is given.

        The one with the lowest `score_column` is kept apart as `recommended`, even if others beat it.
        """
        self._first_column, self._score_column = first_column, score_column
        self.recommended: Member | None = None
        self._recommended_key = (math.inf, math.inf)
        self.members: list[Member] = []
        self.costs: Costs = np.empty((0, columns))

    def add(self, members: Sequence[Member], costs: Costs) -> None:
        if not members:
            return
        if self._first_column is not None and self._score_column is not None:
            keys = costs[:, [self._first_column, self._score_column]].round(DECIMALS - 1).tolist()
            if (key := tuple(min(keys))) <= self._recommended_key:
                self.recommended, self._recommended_key = members[keys.index(min(keys))], key
        members, costs = [*self.members, *members], np.concatenate([self.costs, costs])
        rows = np.arange(len(costs)) if self._first_column is None else lowest(costs[:, self._first_column])
        kept = rows[non_dominated(costs[rows])]
        if len(kept) > CAPACITY:
            kept = kept[spread(costs[kept], CAPACITY * 3 // 4)]
        self.members, self.costs = [members[row] for row in kept], costs[kept]

    def best(self, count: int) -> list[Member]:
        """A well-spread `count` of them, and the recommended one."""
        best = [self.members[row] for row in spread(self.costs, count)]
        is_apart = self.recommended is not None and all(member is not self.recommended for member in best)
        return [*best, self.recommended] if is_apart and self.recommended is not None else best


def lowest(hours: Costs) -> NDArray[np.intp]:
    return np.flatnonzero(hours <= hours.min() + TOLERANCE_HOURS)


def non_dominated(costs: Costs) -> NDArray[np.intp]:
    """The rows that none beats, most satisfying first. Of rows that tie on every column, the first."""
    rounded = costs.round(DECIMALS)
    order = np.lexsort(rounded.T[::-1])
    points = rounded[order, :OBJECTIVES]
    distinct = np.concatenate([[True], (points[1:] != points[:-1]).any(axis=1)])
    return np.compress(moocore.is_nondominated(points[distinct]), order[distinct])


def spread(costs: Costs, count: int, keeping: Sequence[int] = ()) -> NDArray[np.intp]:
    """At most `count` rows of a front: each objective's best, and those that add the most hypervolume."""
    rows = np.arange(len(costs))
    points = scaled(costs)
    extremes = list(dict.fromkeys([*keeping, *points.argmin(axis=0).tolist()]))[:count]
    while len(rows) > count:
        worth = moocore.hv_contributions(points[rows], ref=2.0)
        worth[np.searchsorted(rows, extremes)] = np.inf
        # Dropping one raises its neighbours' worth, so only a long way from the end do several go at once.
        rows = np.delete(rows, np.argsort(worth, kind="stable")[: 1 + (len(rows) - count) // 12])
    return rows


def scaled(costs: Costs) -> Costs:
    """The three objectives, each from 0 at its best to 1 at its worst."""
    points = costs[:, :OBJECTIVES] - costs[:, :OBJECTIVES].min(axis=0)
    result: Costs = points / np.maximum(points.max(axis=0), 10.0**-DECIMALS)
    return result
