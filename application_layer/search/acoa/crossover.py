"""Crossover: new schedules from the workshops of all the schedules that the crayfish have found.

Where no die or crew ties them together, each workshop's cost stands alone. So two workshops of a schedule can
take the sequences of any other two that make the same sets between them, and the child's cost is a sum.
"""

from collections.abc import Sequence
from itertools import combinations

import moocore
import numpy as np
from numpy.typing import NDArray

from application_layer.search.archive import OBJECTIVES, Costs, scaled
from application_layer.search.compiled import CompiledProblem
from application_layer.search.kernels.layout import STEP, Floats, Genes, ProblemArrays, Records, record

Rows = NDArray[np.intp]

_SEQUENCE = record(  # One workshop of one schedule.
    content=np.int64,  # a hash of the kinds of set that it makes; it adds up over workshops
    missed=np.float64,
    lost=np.float64,  # satisfaction missed, and the price of lateness
    setup=np.float64,
    load=np.float64,
    overdue=np.float64,
)
_MOST_BYTES = 40_000_000
_MOST_PARENTS = 2_500
_SEQUENCES_A_CONTENT = 8
_MOST_CHILDREN_TRIED, _MOST_CHILDREN, _CHILDREN_BY_SCORE = 30_000, 24, 2


class WorkshopPool:
    def __init__(self, compiled: CompiledProblem, lateness_counts: bool, rng: np.random.Generator) -> None:
        self._arrays, self._lateness_counts, self._rng = compiled.arrays, lateness_counts, rng
        self._score_prices = compiled.score.prices
        self._kind = _kinds(compiled.arrays)
        self._hash = rng.integers(2**48, size=len(self._kind))[self._kind]
        self._parents: list[Genes] = []
        self._known = np.zeros((0, len(self._arrays.workshops)), _SEQUENCE)
        """The sequences of the first parents. The others' are worked out when they are needed."""

    def add(self, parents: Sequence[Genes]) -> None:
        """Only the latest are kept."""
        self._parents += parents
        room = _MOST_BYTES // (STEP.itemsize * len(self._arrays.sets))
        surplus = max(0, len(self._parents) - max(1, min(room, _MOST_PARENTS)))
        self._parents, self._known = self._parents[surplus:], self._known[surplus:]

    def children(self, front: Sequence[Genes], known: Costs) -> list[Genes]:
        """The best few for the front, and for the plant's score. `known` holds the front's costs."""
        parents, newer = (
            [*front, *self._parents],
            self._sequences([*front, *self._parents[len(self._known) :]]),
        )
        self._known = np.concatenate([self._known, newer[len(front) :]])
        sequences = np.concatenate([newer[: len(front)], self._known])
        workshops = range(sequences.shape[1])
        best = [self._best_rows(sequences[:, workshop]) for workshop in workshops]
        pairs = list(combinations(workshops, 2))
        matches = [self._matches(sequences, len(front), pair, best, len(pairs)) for pair in pairs]
        # For each child and workshop, the parent that gives it.
        sources = np.concatenate(matches)
        parts = sequences[sources, np.arange(len(workshops))]
        costs = np.column_stack([parts["missed"].sum(1), parts["setup"].sum(1), parts["load"].std(1)])
        lost = self._score_lost(parts)
        is_overdue = parts["overdue"].sum(1) > sequences["overdue"][0].sum() + 1e-6
        costs[is_overdue], lost[is_overdue] = np.inf, np.inf
        points = np.concatenate([known[:, :OBJECTIVES] - 1e-6, np.minimum(costs, 1e18)])
        rows = np.flatnonzero(moocore.is_nondominated(points))
        by_worth = rows[np.argsort(-moocore.hv_contributions(scaled(points[rows]), ref=2.0), kind="stable")]
        best_rows = by_worth[by_worth >= len(known)][:_MOST_CHILDREN] - len(known)
        by_score = np.unique(lost.round(6), return_index=True)[1][:_CHILDREN_BY_SCORE]
        by_score = by_score[lost[by_score] < self._score_lost(sequences).min() - 1e-6]
        return [self._assembled(parents, sources[row]) for row in dict.fromkeys([*best_rows, *by_score])]

    def _score_lost(self, sequences: Records) -> Floats:
        costs = [sequences["lost"].sum(1), sequences["setup"].sum(1), sequences["load"].std(1)]
        lost: Floats = np.column_stack(costs) @ np.array(self._score_prices)
        return lost

    def _sequences(self, parents: Sequence[Genes]) -> Records:
        """By parent and workshop."""
        arrays, workshops = self._arrays, len(self._arrays.workshops)
        steps = np.concatenate([genes.steps.view(f"V{STEP.itemsize}") for genes in parents]).view(STEP)
        parent = np.repeat(np.arange(len(parents)), [len(genes.steps) for genes in parents])
        cell, sets = parent * workshops + steps["workshop"], steps["set"]
        last = np.flatnonzero(np.append(cell[1:] != cell[:-1], True))
        hashes = np.where(steps["first"] == arrays.sets["first"][sets], self._hash[sets], 0)
        sequences, ends = np.zeros(len(parents) * workshops, _SEQUENCE), steps[last]
        sequences["content"][cell[last]] = np.add.reduceat(hashes, np.append(0, last[:-1] + 1))
        sequences["missed"][cell[last]] = ends["loss"] + self._lateness_counts * ends["lateness"]
        sequences["lost"][cell[last]] = ends["loss"] + ends["lateness"]
        sequences["setup"][cell[last]], sequences["overdue"][cell[last]] = ends["setup"], ends["overdue"]
        sequences["load"][cell[last]] = ends["load"] * arrays.workshops["load_share"][ends["workshop"]]
        return sequences.reshape(-1, workshops)

    def _best_rows(self, sequences: Records) -> Rows:
        """For each content a few that differ, the best for their setup hours first. Sorted by content."""
        rows = np.lexsort([sequences[key].round(6) for key in ("load", "missed", "setup", "content")])
        rows = rows[
            _starts(*(sequences[key][rows].round(6) for key in ("content", "setup", "missed", "load")))
        ]
        own = sequences[rows]
        place = _place_in_group(_starts(own["content"], own["setup"].round(6)))
        rows = rows[np.lexsort([self._rng.random(len(rows)), place, own["content"]])]
        return rows[_place_in_group(_starts(sequences["content"][rows])) < _SEQUENCES_A_CONTENT]

    def _matches(
        self, sequences: Records, front: int, pair: Sequence[int], best: list[Rows], pairs: int
    ) -> Rows:
        one, other = pair
        contents = sequences["content"]
        lacking = (contents[:front, one] + contents[:front, other])[:, None] - contents[best[one], one]
        offered = contents[best[other], other]
        first = np.searchsorted(offered, lacking.ravel()).clip(max=len(offered) - 1)
        found = np.flatnonzero(offered[first] == lacking.ravel())
        counts = np.searchsorted(offered, offered[first[found]], "right") - first[found]
        cells = found.repeat(counts)
        others = first[cells] + np.arange(len(cells)) - (counts.cumsum() - counts).repeat(counts)
        kept = self._rng.permutation(len(cells))[: _MOST_CHILDREN_TRIED // pairs + 1]
        base, ones = np.divmod(cells[kept], len(best[one]))
        sources = np.repeat(base[:, None], contents.shape[1], axis=1)
        sources[:, one], sources[:, other] = best[one][ones], best[other][others[kept]]
        return sources

    def _assembled(self, parents: Sequence[Genes], sources: Rows) -> Genes:
        """Each set that a parent gives is replaced by the next unused set of its kind."""
        sets, line, parts = self._arrays.sets, np.zeros(len(self._arrays.tasks), np.uint32), []
        unused: dict[int, list[int]] = {}
        for number, kind in enumerate(kinds := self._kind.tolist()):
            unused.setdefault(kind, []).append(number)
        first, stop = sets["first"].tolist(), sets["stop"].tolist()
        for workshop, source in enumerate(sources):
            parent = parents[source]
            steps = parent.steps[parent.steps["workshop"] == workshop]
            olds = steps["set"].tolist()
            new_of = {old: unused[kinds[old]].pop(0) for old in dict.fromkeys(olds)}
            for old, new in new_of.items():
                line[first[new] : stop[new]] = parent.line[first[old] : stop[old]]
            shift = np.array([first[new_of[old]] - first[old] for old in olds], np.int64)
            steps["set"], steps["first"] = [new_of[old] for old in olds], steps["first"] + shift
            steps["stop"] = steps["stop"] + shift
            parts.append(steps)
        return Genes(np.concatenate(parts, dtype=STEP), line)


def _kinds(arrays: ProblemArrays) -> Rows:
    """Sets of one kind can stand in for each other: the same order, open layers, pins and warm lines."""
    kinds: dict[object, int] = {}
    keys = (
        (
            set_["order"],
            set_["committed_end"],
            allowed.tobytes(),
            *tasks[["layer", "warm_line", "floor"]].tolist(),
        )
        for set_, allowed in zip(arrays.sets, arrays.allowed, strict=True)
        for tasks in [arrays.tasks[set_["first"] : set_["stop"]]]
    )
    return np.array([kinds.setdefault(key, len(kinds)) for key in keys], np.intp)


def _starts(*columns: Floats) -> NDArray[np.bool_]:
    """Where sorted rows differ from the row before."""
    return np.append(True, np.any([column[1:] != column[:-1] for column in columns], axis=0))


def _place_in_group(starts: NDArray[np.bool_]) -> Rows:
    rows = np.arange(len(starts))
    return rows - np.maximum.accumulate(np.where(starts, rows, 0))
