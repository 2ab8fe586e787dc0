"""Random numbers for kernels: SplitMix64, with its state in an array of one word."""

import numpy as np
from numpy.typing import NDArray

from application_layer.search.kernels.jit import inlined

RngState = NDArray[np.uint64]


@inlined
def random_bits(rng: RngState) -> np.uint64:
    rng[0] += np.uint64(0x9E3779B97F4A7C15)
    bits: np.uint64 = rng[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@inlined
def below(rng: RngState, count: int) -> int:
    """A whole number from 0 to count - 1."""
    return (int(np.int64(random_bits(rng) >> np.uint64(33))) * count) >> 31


@inlined
def uniform(rng: RngState) -> float:
    """A number above 0, and at most 1."""
    return (below(rng, 1 << 31) + 1) / (1 << 31)


@inlined
def chance(rng: RngState, probability: float) -> bool:
    return uniform(rng) <= probability
