"""How good a front is, beside the others that were found for the same problem."""

from collections.abc import Sequence

import moocore
import numpy as np

from application_layer.search.archive import OBJECTIVES, Costs, non_dominated

_CORNER = 1.1


class ReferenceFront:
    """Scales each objective from 0 to 1 over all the fronts. Their joint front stands for the true one."""

    def __init__(self, fronts: Sequence[Costs]) -> None:
        points = np.concatenate(fronts)
        self._low, self._span = points.min(axis=0), np.ptp(points, axis=0)
        self._reference = self._scaled(joint_front(fronts))

    def hv(self, front: Costs) -> float:
        """The share of the box up to 1.1 that the front dominates."""
        return float(moocore.hypervolume(self._scaled(front), ref=_CORNER) / _CORNER**OBJECTIVES)

    def igd(self, front: Costs) -> float:
        """The mean distance from a point of the joint front to the nearest of this one."""
        return float(moocore.igd(self._scaled(front), ref=self._reference))

    def gd(self, front: Costs) -> float:
        """The mean distance from a point of this front to the nearest of the joint one."""
        return float(moocore.igd(self._reference, ref=self._scaled(front)))

    def _scaled(self, front: Costs) -> Costs:
        points: Costs = (front - self._low) / np.where(self._span > 0, self._span, 1.0)
        return points


def joint_front(fronts: Sequence[Costs]) -> Costs:
    points = np.concatenate(fronts)
    return points[non_dominated(points)]


def shares_of_joint_front(fronts: Sequence[Costs]) -> list[float]:
    """NR. A point that several fronts hold counts for each."""
    joint = joint_front(fronts)
    return [coverage(front, joint) for front in fronts]


def coverage(one: Costs, other: Costs) -> float:
    """The C-metric: the share of the other's points that a point of this one beats or equals."""
    return float((one[:, None] <= other).all(axis=2).any(axis=0).mean())
