"""The study's arithmetic, on cases that can be checked by hand or against the paper."""

import math
from itertools import combinations

import numpy as np
import pytest

from application_layer.search.baselines.params import BaselineParams
from application_layer.study.comparison import MEASURES, Comparison, Standings, gains
from application_layer.study.factors import Experiment, Setting, orthogonal_settings, signal_to_noise_db
from application_layer.study.indicators import ReferenceFront, coverage, shares_of_joint_front
from application_layer.study.ranking import ranking
from application_layer.study.trials import Case, Outcome
from plant_model.errors import InputError
from tests.support.problems import plain_problem

WIDE = np.array([[0.0, 100, 0], [10, 0, 0]])
BEATEN = np.array([[10.0, 100, 0]])
CASE = Case("plain", plain_problem([{"window": [None, None, 10, 10]}]))


def test_indicators_are_measured_on_scaled_objectives():
    yardstick = ReferenceFront([WIDE, BEATEN])
    assert yardstick.hv(WIDE) == pytest.approx((2 * 1.1 * 0.1 - 0.1**2) / 1.1**2)
    assert (yardstick.igd(WIDE), yardstick.gd(WIDE)) == (0, 0)
    assert (yardstick.igd(BEATEN), yardstick.gd(BEATEN)) == (1, 1)


def test_half_a_front_has_no_gd_but_some_igd():
    yardstick = ReferenceFront([WIDE])
    assert (yardstick.gd(WIDE[:1]), yardstick.igd(WIDE[:1])) == pytest.approx((0, math.sqrt(2) / 2))


def test_a_shared_point_counts_for_each_front_and_a_beaten_one_for_none():
    assert shares_of_joint_front([WIDE, WIDE[:1], BEATEN]) == [1, 0.5, 0]
    assert (coverage(WIDE, BEATEN), coverage(BEATEN, WIDE), coverage(WIDE[:1], WIDE)) == (1, 0, 0.5)


def test_the_papers_own_means_give_its_gains_except_in_nr():
    hv = [[0.70, 0.46, 0.44, 0.45], [0.65, 0.43, 0.41, 0.44], [0.60, 0.24, 0.25, 0.35]]
    igd = [[5.36, 88.70, 109.56, 63.05], [19.83, 304.42, 188.48, 322.61], [279.11, 897.01, 894.35, 358.82]]
    gd = [[8.53, 12.02, 11.75, 11.52], [11.25, 17.15, 18.05, 17.32], [25.64, 35.55, 32.68, 28.31]]
    nr = [[0.52, 0.14, 0.14, 0.20], [0.57, 0.13, 0.14, 0.16], [0.52, 0.13, 0.16, 0.20]]
    means = np.stack([hv, igd, gd, nr, *np.ones((3, 3, 4))], axis=-1)
    assert 100 * gains(means).mean(axis=0)[:4] == pytest.approx([76, 80, 28, 254], abs=1)


def test_a_loss_is_a_gain_below_0_and_a_gain_over_nothing_is_undefined():
    [found] = gains(np.array([[[1, 3, 1, 1, 1, 1, 1], [2, 2, 1, 0, 1, 1, 1]]], float))
    assert found[:4] == pytest.approx([-0.5, -0.5, 0, np.nan], nan_ok=True)


def test_a_unanimous_order_has_the_largest_chi_square_and_the_tabled_critical_difference():
    found = ranking(np.tile([0.3, 0.1, 0.2, 0.4], (30, 1)))
    assert found.mean_ranks == [3, 1, 2, 4]
    assert (found.chi_square, found.p_value < 1e-15) == (pytest.approx(90), True)
    assert found.critical_difference == pytest.approx(2.569 * math.sqrt(4 * 5 / (6 * 30)), abs=1e-3)


def test_ties_throughout_are_no_difference_and_too_little_is_not_ranked():
    assert ranking(np.ones((5, 3)))[:3] == ([2, 2, 2], 0, 1)
    assert ranking(np.ones((1, 3))) is ranking(np.ones((5, 2))) is None


def test_standings_credit_each_outcome_to_its_own_algorithm_and_group():
    cases = [CASE, CASE._replace(group="other"), CASE]
    comparison = Comparison(cases, ["coa", "woa", "edd"], 2, BaselineParams(), 1, None)
    setups = {"coa": 2, "woa": 1, "edd": 3}
    standings = Standings(
        comparison, [Outcome([(5, setups[trial.algorithm], 0)], 1, 1, []) for trial in comparison.trials()]
    )
    assert standings.means()[..., MEASURES.index("setup_hours")].tolist() == [[2, 1, 3]] * 2
    assert standings.means()[0, :, MEASURES.index("NR")].tolist() == [0, 1, 0]
    assert standings.coverage()[0].tolist() == [[1, 0, 1], [1, 1, 1], [0, 0, 1]]
    assert standings.ranking("HV").mean_ranks == standings.ranking("IGD").mean_ranks == [2, 1, 3]


@pytest.mark.parametrize(
    ("algorithms", "seconds", "message"),
    [
        (["coa"], None, "needs two or more"),
        (["coa", "woa", "coa"], None, "each named once"),
        (["coa", "wao"], None, "did you mean 'woa'"),
        (["coa", "acoa"], None, "acoa: has no generations"),
        (["coa", "acoa"], math.nan, "seconds: must be a finite number"),
    ],
)
def test_an_unfair_comparison_is_refused(algorithms, seconds, message):
    with pytest.raises(InputError, match=message):
        Comparison([CASE], algorithms, 1, BaselineParams(), 1, seconds)


def test_in_l9_every_pair_of_levels_meets_once():
    columns = list(zip(*orthogonal_settings(), strict=True))
    assert [len(set(column)) for column in columns] == [3] * 4
    assert [len(set(zip(*pair, strict=True))) for pair in combinations(columns, 2)] == [9] * 6


def test_signal_to_noise_rewards_large_satisfaction_and_small_hours():
    assert signal_to_noise_db(np.array([[1, 10, 10, 0]] * 2)) == pytest.approx([0, 20, -20, 60])


@pytest.mark.parametrize("is_orthogonal", [True, False])
def test_main_effects_find_the_one_parameter_that_matters(is_orthogonal):
    experiment = Experiment([CASE, CASE], "coa", 2, is_orthogonal)
    outcomes = [Outcome([(trial.parameters.mutation_rate, 1, 1)], 1, 1, []) for trial in experiment.trials()]
    for effect in experiment.main_effects(experiment.responses(outcomes)):
        expected = effect.level if effect.parameter == "mutation_rate" else Setting().mutation_rate
        assert effect.mean[1] == pytest.approx(expected)
