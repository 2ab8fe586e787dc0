"""Learns, during a search, which moves are worth their time on this problem."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from application_layer.search.kernels.annealing import Move
from application_layer.search.kernels.layout import Records

_STAGES = 3
_LEARNING_RATE = 0.15
_LEAST, _MOST = 0.15, 5.0
"""Times a move's usual share. None is ever dropped, since it may be needed later."""
_POOL_SIZE = 400


class MoveChoice:
    """Q-learning with no discount. The state is the stage of a crayfish's life, and an action is a move.

    The reward is the cost that the move saved for its effort, beside the other moves of the same job.
    """

    def __init__(self, shares: Mapping[Move, int], greed: float) -> None:
        self._moves, self._shares = np.array(list(shares), np.uint8), np.array(list(shares.values()), float)
        self._greed = greed
        self._worth = np.ones((_STAGES, len(shares)))

    def pool(self, age: float) -> NDArray[np.uint8]:
        """The moves to draw from, each as often as it is listed."""
        shares = self._shares * np.clip(self._worth[_stage(age)] ** self._greed, _LEAST, _MOST)
        return np.repeat(self._moves, np.ceil(shares * (_POOL_SIZE / shares.sum())).astype(int))

    def learn(self, age: float, tally: Records) -> None:
        gain, effort = tally["gain"][self._moves], tally["effort"][self._moves]
        if gain.sum() > 0:
            reward = gain / np.maximum(effort, 1) * (effort.sum() / gain.sum())
            self._worth[_stage(age)] += _LEARNING_RATE * (reward - self._worth[_stage(age)])


def _stage(age: float) -> int:
    return min(int(age * _STAGES), _STAGES - 1)
