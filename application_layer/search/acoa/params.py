"""Every number that steers `acoa`."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from application_layer.search.acoa.crowding import Crowding, improved_crowding
from application_layer.search.kernels.annealing import Move

COLDEST, SUMMER, HOTTEST = 20.0, 30.0, 35.0
"""The water's temperatures in the paper. In summer, crayfish explore; otherwise they forage."""

Ends = tuple[float, float]
"""The two ends of a range. Values between them are spaced geometrically."""

_MOVE_SHARES = {
    Move.SHIFT: 25,
    Move.SWAP: 10,
    Move.TRANSFER: 10,
    Move.TRADE: 12,
    Move.JOIN_NEIGHBOUR: 5,
    Move.TRADE_BLOCKS: 3,
    Move.SPLIT: 2,
    Move.JOIN: 2,
    Move.FLIP_LINE: 10,
    Move.HAND_OVER: 15,
    Move.SWAP_LINES: 8,
    Move.MOVE_LAYER: 11,
    Move.CHANGE_HOLD: 5,
    Move.CHANGE_RANK: 4,
    Move.EXCHANGE_BLOCKS: 60,
    Move.EXCHANGE_LINES: 60,
}


@dataclass(frozen=True)
class AcoaParams:
    """Temperatures and prices are multiples of a problem's own units, which `ProblemScales` works out.

    A crayfish's age goes from 0 to 1. A pair that changes with age gives its value at 0, then at 1.
    """

    # The budget.
    effort: int = 500_000
    """The tasks that one worker decodes in one iteration."""
    usual_seconds: float = 0.01
    """About how long that takes."""
    least_iterations: int = 5
    """If the search time would not hold this many iterations, they are made smaller."""
    opening_share: float = 0.3
    """The share of the budget for the first crayfish."""
    iterations_per_squared_set: float = 0.06
    """Limits that share. A longer life gains less than a new crayfish does."""
    has_generations: bool = True
    """If not, the first crayfish take the whole budget, which is plain annealing."""
    tidying_share: float = 0.06
    """The last share of the budget. It gives up nothing, and so only cuts late hours and idle time."""

    # The population.
    population: int = 12
    crowding: Crowding = improved_crowding
    crossovers: int = 10
    """How many times in a search the workshops of the schedules found are recombined."""
    newcomer_rate: float = 0.25
    """The chance that a crayfish born in summer starts from a new schedule."""
    challenger_rate: float = 0.3
    """The chance that any other born in summer starts from the population, and not from the archive."""
    defers_late_sets: bool = True
    """A new schedule puts the sets that would miss their windows last, unless it aims for the score."""
    starts_by_model: bool = True
    """A new schedule shares the lines out among the models. If not, it only follows the due dates."""
    birth_age: Ends = (0.6, 0.05)
    """In the coldest and in the warmest water. These values are spaced evenly."""
    lifespan: Ends = (0.06, 0.3)
    """In the coldest and in the warmest water, as a share of the first crayfish's."""

    # What a crayfish aims for.
    score_share: Ends = (0.3, 0.6)
    """Of crayfish that aim for the plant's score: offline, and for a live plant."""
    corners: tuple[tuple[float, float], ...] = ((0.5, 10.0), (5.0, 0.5), (5.0, 12.0))
    """The weights on setups and on deviation of some of the first crayfish."""
    setup_weights: Ends = (0.02, 6.0)
    deviation_weights: Ends = (0.2, 30.0)
    satisfaction_first_share: Ends = (0.25, 0.6)
    """The most satisfying end of the front is the hardest to reach, and planners look at it first.

    The second share is for a plant of one workshop, whose front has no loads to even out.
    """
    satisfaction_first_setup_weights: Ends = (0.005, 0.15)
    satisfaction_first_deviation_weights: Ends = (0.05, 0.4)
    satisfaction_first_late_price: float = 0.5
    """A set past its window loses no more by being later, so only a high price wins it back."""
    satisfaction_first_until_age: float = 0.7
    """After this age, the usual `late_price` applies."""

    # The annealing.
    move_shares: Mapping[Move, int] = field(default_factory=_MOVE_SHARES.copy)
    """How often each move is tried."""
    move_greed: float = 0.8
    """How strongly the moves that have done well are preferred. With 0, nothing is learned."""
    load_slack: float = 0.08
    """In task hours. A move is decoded only if it could pay with this much less deviation than expected."""
    temperature: Ends = (0.33, 0.05)
    refining_temperature: float = 0.4
    refining_busy_price: float = 0.05
    """Of the usual values, for a crayfish that starts from the best score. They keep it near its start."""
    sequencing_heat: float = 0.3
    """Where each set is one task and satisfaction comes first, the unit of temperature is at most this share
    of the least satisfaction missed so far. If few sets are late, more heat would hide all differences."""
    quench_age: float = 0.78
    """From this age on, the temperature falls further, to `quench` times its usual value."""
    quench: float = 0.05
    late_price: Ends = (0.01, 0.001)
    """Late hours and busy hours give a slope where satisfaction is flat, and they break ties."""
    busy_price: Ends = (0.25, 0.001)
    sequencing_busy_price: float = 7.0
    """In its place where each set is one task and satisfaction comes first. It is in temperatures a task."""
    overdue_price: Ends = (2.0, 200.0)
    """Of an hour past a deadline."""
    deviation_share: Ends = (0.4, 1.0)
    """How much of its weight on load deviation a crayfish applies."""
    reassign_depth: int = 8
    """The most steps after a change whose tasks may change line because of it."""
    pruning_slack: float = 0.8
    """The higher it is, the later the decoder gives up on a move that looks too costly."""

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if name.endswith(("_share", "_rate")) and isinstance(value, float) and not 0 <= value <= 1:
                raise ValueError(f"{name} must be from 0 to 1, but is {value}")
        if min(self.effort, self.population, self.least_iterations) < 1:
            raise ValueError("effort, population and least_iterations must be 1 or more")

    def for_budget(self, iterations: float, sets: int) -> "AcoaParams":
        """Where time is very short for the problem's size, start cooler, and give up on a move sooner."""
        shortage = self.iterations_per_squared_set * sets**2 / max(self.opening_share * iterations, 1.0)
        share = min(max(math.log(shortage / 8 + 1e-9) / math.log(12), 0.0), 1.0)

        def scaled(value: float, factor: float) -> float:
            """The factor applies in full to the shortest budgets."""
            return value * math.pow(factor, share)

        return replace(
            self,
            opening_share=min(scaled(self.opening_share, 2.5), 1.0),
            temperature=(scaled(self.temperature[0], 0.4), scaled(self.temperature[1], 0.6)),
            reassign_depth=round(scaled(self.reassign_depth, 0.3)),
            pruning_slack=scaled(self.pruning_slack, 0.25),
            corners=tuple((scaled(setup, 2.0), scaled(deviation, 0.2)) for setup, deviation in self.corners),
        )
