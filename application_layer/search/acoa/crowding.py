"""Who survives a generation: by non-dominated rank, then by the paper's improved crowding distance."""

from collections.abc import Callable

import moocore
import numpy as np
from numpy.typing import NDArray

from application_layer.search.archive import OBJECTIVES, Costs, scaled

Crowding = Callable[[Costs], NDArray[np.float64]]
"""Scores the points of one rank. Higher scores survive."""


def improved_crowding(points: Costs) -> NDArray[np.float64]:
    """Adds up each objective's smaller gap to a neighbour over the larger: 3 is even, an end infinite."""
    distance = np.zeros(len(points))
    for column in points.T:
        order = np.argsort(column, kind="stable")
        gaps = np.diff(column[order])
        smaller, larger = np.minimum(gaps[:-1], gaps[1:]), np.maximum(gaps[:-1], gaps[1:])
        distance[order[1:-1]] += np.divide(smaller, larger, out=np.zeros_like(larger), where=larger > 0)
        distance[order[[0, -1]]] = np.inf
    return distance


def plain_crowding(points: Costs) -> NDArray[np.float64]:
    """NSGA-II's: adds up each objective's span between the two neighbours, as a share of its range."""
    distance = np.zeros(len(points))
    for column in scaled(points).T:
        order = np.argsort(column, kind="stable")
        distance[order[1:-1]] += column[order[2:]] - column[order[:-2]]
        distance[order[[0, -1]]] = np.inf
    return distance


def survivors(costs: Costs, count: int, crowding: Crowding = improved_crowding) -> NDArray[np.intp]:
    """The rows of the best `count` schedules."""
    if len(costs) <= count:
        return np.arange(len(costs))
    points = costs[:, :OBJECTIVES]
    ranks = moocore.pareto_rank(points)
    split_rank = ranks == np.sort(ranks)[count - 1]
    distance = np.zeros(len(points))
    distance[split_rank] = crowding(points[split_rank])
    return np.lexsort((-distance, ranks))[:count]
