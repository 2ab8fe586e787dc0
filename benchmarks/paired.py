"""Compares two sets of runs that used the same seeds."""

from collections.abc import Sequence
from statistics import fmean, stdev


def paired_change(before: Sequence[float], after: Sequence[float]) -> tuple[float, float]:
    """The mean change, and its standard error."""
    changes = [new - old for old, new in zip(before, after, strict=True)]
    return fmean(changes), stdev(changes) / len(changes) ** 0.5
