"""Every number that steers `acoa`."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from application_layer.search.acoa.crowding import Crowding, improved_crowding
from application_layer.search.acoa.temperature import QTable, shipped_table
from application_layer.search.kernels.annealing import Move

Ends = tuple[float, float]
"""The two ends of a range. Values between them are spaced geometrically."""

_MOVE_SHARES = {
    Move.SHIFT: 25,
    Move.SWAP: 10,
    Move.TRANSFER: 10,
    Move.TRADE: 15,
    Move.TRADE_BLOCKS: 3,
    Move.SPLIT: 2,
    Move.JOIN: 4,
    Move.FLIP_LINE: 6,
    Move.HAND_OVER: 7,
    Move.SWAP_LINES: 4,
    Move.MOVE_LAYER: 14,
    Move.CHANGE_HOLD: 5,
    Move.CHANGE_RANK: 4,
    Move.SHIFT_BLOCK: 6,
    Move.SWAP_BLOCKS: 2,
    Move.EXCHANGE_LINES: 15,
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
    crossover_rate: float = 0.4
    newcomer_rate: float = 0.25
    """The chance that a crayfish born in summer starts from a new schedule."""
    challenger_rate: float = 0.3
    """The chance that any other born in summer starts from the population, and not from the archive."""
    starts_by_model: bool = True
    """A new schedule shares the lines out among the models. If not, it only follows the due dates."""
    q_table: QTable | None = field(default_factory=lambda: shipped_table("acoa"))
    """Learned further in place. With None, the water's temperature is drawn at random."""
    birth_age: Ends = (0.6, 0.05)
    """In the coldest and in the warmest water. These values are spaced evenly."""
    lifespan: Ends = (0.06, 0.3)
    """In the coldest and in the warmest water, as a share of the first crayfish's."""

    # What a crayfish aims for.
    score_share: Ends = (0.15, 0.6)
    """Of crayfish that aim for the plant's score: offline, and for a live plant."""
    setup_weights: Ends = (0.02, 6.0)
    deviation_weights: Ends = (0.1, 20.0)
    satisfaction_first_share: float = 0.25
    """The most satisfying end of the front is the hardest to reach, and planners look at it first."""
    satisfaction_first_setup_weights: Ends = (0.02, 0.15)
    satisfaction_first_deviation_weights: Ends = (0.05, 0.4)
    satisfaction_first_late_price: float = 0.5
    """A set past its window loses no more by being later, so only a high price wins it back."""
    satisfaction_first_until_age: float = 0.7
    """After this age, the usual `late_price` applies."""

    # The annealing.
    move_shares: Mapping[Move, int] = field(default_factory=_MOVE_SHARES.copy)
    """How often each move is tried."""
    move_greed: float = 0.5
    """How strongly the moves that have done well are preferred. With 0, nothing is learned."""
    cost_cap: float = 1.0
    """The unit of temperature is at most this many times the cost that is left to save."""
    load_slack: float = 0.08
    """In task hours. A move is decoded only if it could pay with this much less deviation than expected."""
    lateness_price: Ends = (0.0, 0.0)
    temperature: Ends = (0.33, 0.022)
    quench_age: float = 0.85
    """From this age on, the temperature falls further, to `quench` times its usual value."""
    quench: float = 0.2
    late_price: Ends = (0.007, 0.0015)
    """Late hours and busy hours give a slope where satisfaction is flat, and they break ties."""
    busy_price: Ends = (0.045, 0.003)
    overdue_price: Ends = (2.0, 200.0)
    """Of an hour past a deadline."""
    deviation_share: Ends = (0.15, 1.0)
    """How much of its weight on load deviation a crayfish applies."""
    reassign_depth: int = 5
    """The most steps after a change whose tasks may change line because of it."""
    pruning_slack: float = 1.5
    """The higher it is, the later the decoder gives up on a move that looks too costly."""

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if name.endswith(("_share", "_rate")) and isinstance(value, float) and not 0 <= value <= 1:
                raise ValueError(f"{name} must be from 0 to 1, but is {value}")
        if min(self.effort, self.population, self.least_iterations) < 1:
            raise ValueError("effort, population and least_iterations must be 1 or more")
