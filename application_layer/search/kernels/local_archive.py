"""Catches, during one annealing job, the solutions that nothing known so far beats."""

from typing import NamedTuple

import numpy as np

from application_layer.search.kernels.jit import inlined
from application_layer.search.kernels.layout import (
    STEP,
    Floats,
    Indices,
    ProblemArrays,
    Records,
    Solution,
    padded,
)
from application_layer.search.kernels.totals import Costs

LOCAL_CAPACITY = 32
"""For the solutions of one job."""
COLUMNS = 7
"""Of `Costs`."""
OVERDUE, SCORE_LOST = 5, 6
RECOMMENDED = LOCAL_CAPACITY
"""The slot of the best solution by the plant's score, which others may beat on all three objectives."""
_TIE, _OVERDUE_TIE = 1e-7, 1e-5


class LocalArchive(NamedTuple):
    costs: Floats
    """Its own rows, RECOMMENDED the last, then the main archive's. A row of infinities is empty."""
    known: Indices
    """How many rows of `costs` are in use, and the one that last beat an offer."""
    length: Indices
    """Steps in each solution."""
    steps: Records
    line: Indices


def new_local_archive(problem: ProblemArrays, known: int) -> LocalArchive:
    return LocalArchive(
        costs=np.full((RECOMMENDED + 1 + known, COLUMNS), np.inf),
        known=padded(2, np.uint32),
        length=np.zeros(RECOMMENDED + 1, np.uint32),
        steps=np.zeros((RECOMMENDED + 1, len(problem.tasks)), STEP),
        line=np.zeros((RECOMMENDED + 1, len(problem.tasks)), np.uint32),
    )


@inlined
def offer(archive: LocalArchive, solution: Solution, costs: Costs) -> None:
    best = archive.costs[RECOMMENDED]
    saved_hours = best[OVERDUE] - costs[OVERDUE]
    if saved_hours > _OVERDUE_TIE or (saved_hours > -_OVERDUE_TIE and _scores_better(costs, best)):
        _store(archive, RECOMMENDED, solution, costs)
    if _covers(archive.costs[archive.known[1]], costs):
        return
    for row in range(archive.known[0]):
        if row != RECOMMENDED and _covers(archive.costs[row], costs):
            archive.known[1] = row
            return
    _store(archive, _make_room(archive, costs), solution, costs)


@inlined
def _scores_better(costs: Costs, best: Floats) -> bool:
    """Of two that tie, the one that frees the lines sooner."""
    gain = best[SCORE_LOST] - costs[SCORE_LOST]
    return bool(gain > _TIE or (gain > -_TIE and costs[4] < best[4] - _TIE))


@inlined
def _store(archive: LocalArchive, slot: int, solution: Solution, costs: Costs) -> None:
    for column in range(len(costs)):
        archive.costs[slot, column] = costs[column]
    count = 0
    for workshop in range(len(solution.length)):
        for position in range(solution.length[workshop]):
            archive.steps[slot, count] = solution.steps[workshop, position]
            count += 1
    archive.length[slot] = count
    for task in range(len(solution.line)):
        archive.line[slot, task] = solution.line[task]


@inlined
def _covers(other: Floats, costs: Costs) -> bool:
    """Whether another solution is better, or no worse even by the tie rule."""
    loss, setup, spread, late, busy, overdue, _ = costs
    if abs(other[OVERDUE] - overdue) > _OVERDUE_TIE:
        return bool(other[OVERDUE] < overdue and other[0] < np.inf)
    if (other[0] > loss + _TIE) | (other[1] > setup + _TIE) | (other[2] > spread + _TIE):
        return False
    if (other[0] < loss - _TIE) | (other[1] < setup - _TIE) | (other[2] < spread - _TIE):
        return True
    return bool(other[3] < late - _TIE or (other[3] <= late + _TIE and other[4] <= busy + _TIE))


@inlined
def _make_room(archive: LocalArchive, costs: Costs) -> int:
    """Drop the solutions that a new one beats. Returns an empty slot, or else the least satisfying one's."""
    slot = 0
    for row in range(LOCAL_CAPACITY):
        entry = archive.costs[row]
        is_beaten = (
            costs[0] <= entry[0] + _TIE and costs[1] <= entry[1] + _TIE and costs[2] <= entry[2] + _TIE
        )
        if is_beaten or costs[OVERDUE] < entry[OVERDUE] - _OVERDUE_TIE:
            entry[0] = np.inf
        if entry[0] > archive.costs[slot, 0]:
            slot = row
    return slot
