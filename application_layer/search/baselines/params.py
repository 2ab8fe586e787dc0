"""The settings that the paper's four algorithms share."""

from dataclasses import dataclass

GENERATIONS = 150
"""The paper's budget. The first generation is the random one."""


@dataclass(frozen=True)
class BaselineParams:
    """The defaults are the middle levels of the paper's tuning. `woa` has no use for the two rates."""

    population: int = 100
    crossover_rate: float = 0.85
    mutation_rate: float = 0.1
