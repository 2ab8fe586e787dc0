"""The archive, survival and the temperature."""

import numpy as np
import pytest

from application_layer.search.acoa.crowding import improved_crowding, survivors
from application_layer.search.acoa.move_choice import MoveChoice
from application_layer.search.archive import Archive
from application_layer.search.baselines.temperature import (
    ACTIONS,
    COLDEST,
    HOTTEST,
    LearnedTemperature,
    shipped_table,
)
from application_layer.search.kernels.annealing import TALLY, Move


def test_the_archive_drops_what_is_beaten_and_breaks_ties_by_late_hours():
    archive = Archive(columns=4)
    archive.add(["beaten", "late", "other"], np.array([[2.0, 2, 2, 0], [1, 1, 1, 9], [0, 5, 5, 0]]))
    archive.add(["sooner", "same"], np.array([[1.0, 1, 1, 3], [0, 5, 5, 0]]))
    assert archive.members == ["other", "sooner"]


def test_a_thinned_archive_keeps_each_objectives_best_and_has_no_large_gap():
    points = np.random.default_rng(0).dirichlet([1, 1, 1], 2000)
    archive = Archive()
    for rows in np.split(np.arange(2000), 40):
        archive.add(list(rows), points[rows])
    kept = archive.best(50)
    assert len(kept) == 50
    assert set(points.argmin(axis=0)) <= set(kept)
    assert np.linalg.norm(points[:, None] - points[kept], axis=2).min(axis=1).max() < 0.25


def test_the_improved_crowding_distance_rewards_even_gaps():
    points = np.array([[0.0, 5, 0], [1, 4, 1], [2, 3, 2], [5, 0, 5]])
    assert improved_crowding(points).tolist() == pytest.approx([np.inf, 3, 1, np.inf])


def test_survival_goes_by_rank_and_then_by_crowding():
    points = np.array([[0.0, 5, 0], [1, 4, 1], [2, 3, 2], [5, 0, 5], [9, 9, 9]])
    assert set(survivors(points, 4)) == {0, 1, 2, 3}
    assert set(survivors(points, 3)) == {0, 1, 3}


def test_the_temperature_learns_the_action_that_brings_the_population_to_the_archive():
    table = np.zeros((3, len(ACTIONS)))
    temperature, gap = LearnedTemperature(table, np.random.default_rng(0)), 0.5
    archive, seen = np.array([[0.0, 1, 0], [1, 0, 0]]), set()
    for _ in range(2000):
        before, temperature.degrees = 28.0, 28.0
        temperature.update(np.array([[gap, gap, 0]]) / 2 + 0.5, archive)
        gap += 1e-5 * np.sign(temperature.degrees - before)  # cooling helps
        seen.add(temperature.degrees)
    assert seen == {26, 28, 30}
    assert list(ACTIONS)[table[0].argmax()] == "cooler"


def test_the_temperature_stays_in_its_range():
    temperature = LearnedTemperature(shipped_table(), rng := np.random.default_rng(0))
    for _ in range(300):
        temperature.update(rng.random((4, 3)), rng.random((4, 3)))
        assert COLDEST <= temperature.degrees <= HOTTEST


def test_the_move_that_saves_most_for_its_effort_is_tried_more_but_only_at_that_age():
    choice, tally = MoveChoice({Move.SHIFT: 10, Move.SWAP: 10}, greed=0.8), np.zeros(len(Move), TALLY)
    tally[[Move.SHIFT, Move.SWAP]] = [(100, 1000, 1.0), (100, 1000, 20.0)]
    for _ in range(20):
        choice.learn(0.1, tally)
    young, old = (np.bincount(choice.pool(age)) for age in (0.1, 0.9))
    assert young[Move.SWAP] > 5 * young[Move.SHIFT] > 0
    assert old[Move.SWAP] == old[Move.SHIFT]
