import json
import sys
from dataclasses import astuple

import moocore
import numpy as np
import pytest
from hypothesis import given, settings

from application_layer.search.acoa.crowding import plain_crowding
from application_layer.search.algorithms import PAPERS_FOUR, TUNED, algorithm_named, on_tuned_decoder
from application_layer.search.baselines.coa import acoa_published
from application_layer.search.baselines.evolution import Evolution
from application_layer.search.baselines.genomes import PublishedGenome, TunedGenome
from application_layer.search.baselines.operators import GeneticOperators
from application_layer.search.baselines.params import BaselineParams
from application_layer.search.baselines.temperature import shipped_table
from application_layer.search.baselines.training import trained_table
from application_layer.search.compiled import CompiledProblem
from application_layer.search.run import Run
from application_layer.search.solver import solve
from plant_model.errors import InputError
from plant_model.verify import verified
from simulators.generator import generate
from tests.support.problems import plain_problem, problems

ON_BOTH_DECODERS = [name + decoder for name in PAPERS_FOUR for decoder in ("", TUNED)]
FIRST_ONLY = np.array([True, False])


def progress_of(algorithm, generations, parameters=None):
    seen = []
    run = Run(generate("small", 1), iterations=generations, on_progress=seen.append, max_schedules=1)
    algorithm_named(algorithm, parameters)(run)
    return seen


@pytest.mark.parametrize("kind", [PublishedGenome, TunedGenome])
@settings(max_examples=40)
@given(problem=problems().filter(lambda problem: problem.open_tasks))
def test_any_keys_decode_to_a_valid_schedule_at_the_cost_that_the_verifier_finds(kind, problem):
    genome = kind(CompiledProblem.of(problem))
    chromosomes = GeneticOperators(genome, np.random.default_rng(0)).random(5)
    chromosomes[0], chromosomes[1] = 0.0, 1.0
    found = np.array([astuple(verified(problem, genome.tasks(row)).objectives) for row in chromosomes])
    costs = genome.costs(chromosomes)
    assert costs[:, 1:3] == pytest.approx(found[:, 1:3], abs=1e-4)
    assert np.ptp(costs[:, 0] + found[:, 0]) < 1e-4


def test_the_tuned_genome_reaches_every_line_of_a_workshop_of_100():
    problem = plain_problem([{"window": [None, None, 10, 10], "quantity": 25}], lines=[100], layers=4)
    genome = TunedGenome(CompiledProblem.of(problem))
    assert len({task.line for task in genome.tasks(np.zeros(len(genome.set_of_gene)))}) == 100


class TestOperators:
    @pytest.fixture(autouse=True, params=range(3))
    def _parents(self, request):
        self.genome = PublishedGenome(CompiledProblem.of(generate("medium", 1)))
        self.operators = GeneticOperators(self.genome, np.random.default_rng(request.param))
        self.ones, self.others = self.operators.random(2), self.operators.random(2)
        self.before = self.ones.copy(), self.others.copy()

    def changed_genes(self):
        changed = self.ones != self.before[0]
        assert changed[0].any()
        assert not changed[1].any()
        return changed[0]

    def assert_genes_were_only_exchanged(self):
        assert (np.sort([self.ones, self.others], axis=0) == np.sort(self.before, axis=0)).all()

    def assert_a_few_whole_sets_changed(self, among):
        changed, set_of_gene = self.changed_genes(), self.genome.set_of_gene
        assert len(set(set_of_gene[changed])) <= 3
        assert (changed == np.isin(set_of_gene, set_of_gene[changed]) & among).all()

    def test_x1_exchanges_a_few_whole_sets(self):
        self.operators.exchange_sets(self.ones, self.others, FIRST_ONLY)
        self.assert_a_few_whole_sets_changed(among=True)
        self.assert_genes_were_only_exchanged()

    def test_x2_exchanges_only_lines_of_one_workshop(self):
        self.operators.cross_lines(self.ones, self.others, FIRST_ONLY)
        changed = self.changed_genes()
        assert not changed[: self.genome.sets].any()
        homes = [self.genome.workshops(each)[0, self.genome.set_of_gene[changed]] for each in self.before]
        assert set.intersection(*map(set, zip(*homes, strict=True)))
        self.assert_genes_were_only_exchanged()

    def test_m1_redraws_a_few_whole_sets(self):
        self.operators.redraw_workshops(self.ones, FIRST_ONLY)
        self.assert_a_few_whole_sets_changed(among=True)

    def test_m2_leaves_the_workshops_alone(self):
        self.operators.redraw_lines(self.ones, FIRST_ONLY)
        self.assert_a_few_whole_sets_changed(among=np.arange(self.ones.shape[1]) >= self.genome.sets)


def test_plain_crowding_is_the_span_between_neighbours():
    points = np.array([[0, 10, 5], [1, 9, 5], [4, 2, 5], [10, 0, 5]], float)
    assert plain_crowding(points).tolist() == pytest.approx([np.inf, 0.4 + 0.8, 0.9 + 0.9, np.inf])


@pytest.mark.parametrize("algorithm", ON_BOTH_DECODERS)
def test_a_seed_repeats_exactly_and_another_does_not(algorithm):
    def schedules_of(seed):
        front = solve(generate("small", 1), algorithm=algorithm, iterations=4, seed=seed, max_schedules=5)
        return json.dumps(front.to_json()["schedules"])

    assert schedules_of(7) == schedules_of(7) != schedules_of(8)


@pytest.mark.parametrize("algorithm", PAPERS_FOUR)
@settings(max_examples=10)
@given(problem=problems())
def test_every_key_of_a_problem_is_supported(algorithm, problem):
    front = solve(problem, algorithm=algorithm, iterations=3)
    assert all(verified(problem, schedule.tasks) == schedule for schedule in front.schedules)


@pytest.mark.parametrize("algorithm", PAPERS_FOUR)
def test_each_spends_the_same_evaluations_and_beats_as_many_random_schedules(algorithm):
    evolved = progress_of(algorithm, 60, BaselineParams(population=31))[-1]
    [drawn] = progress_of("woa", 1, BaselineParams(population=60 * 31))
    assert evolved.moves == drawn.moves == 60 * 31
    corner = np.concatenate([evolved.costs, drawn.costs]).max(axis=0) * 1.1
    assert moocore.hypervolume(evolved.costs, ref=corner) > moocore.hypervolume(drawn.costs, ref=corner)


@pytest.mark.parametrize("algorithm", ["acoa-published", "coa", "nsga2"])
def test_without_crossover_and_mutation_nothing_new_is_found(algorithm):
    first, *_, last = progress_of(algorithm, 20, BaselineParams(20, crossover_rate=0, mutation_rate=0))
    assert first.costs.tolist() == last.costs.tolist()


def test_a_learned_temperature_moves_in_steps_and_a_random_one_jumps():
    def largest_step(algorithm):
        degrees = [progress.temperature for progress in progress_of(algorithm, 40, BaselineParams(10))]
        assert 20 <= min(degrees) < max(degrees) <= 35
        return np.abs(np.diff(degrees)).max()

    assert largest_step("acoa-published") <= 2.001 < largest_step("coa")


def test_training_repeats_exactly():
    one, again = (trained_table([generate("small", 9000)]) for _ in range(2))
    assert one.any()
    assert (one == again).all()


def test_a_search_starts_from_the_shipped_table():
    def front_with(table):
        evolution = Evolution(Run(generate("small", 1), iterations=30), tuned_decoder=False)
        acoa_published(evolution, BaselineParams(20), table)
        return evolution.archive.costs.tolist()

    assert front_with(None) == front_with(shipped_table()) != front_with(np.zeros((3, 3)))


def test_only_the_papers_four_can_change_decoder():
    assert on_tuned_decoder("woa") == on_tuned_decoder("woa+tuned") == "woa+tuned"
    with pytest.raises(InputError, match="not for milp"):
        on_tuned_decoder("milp")


@pytest.mark.parametrize(
    ("algorithm", "package", "extra"), [("nsga2", "pymoo.core.problem", "study"), ("milp", "highspy", "milp")]
)
def test_a_missing_extra_names_the_command_that_installs_it(monkeypatch, algorithm, package, extra):
    for name in [name for name in sys.modules if name.endswith(f".{algorithm}") and "search" in name]:
        monkeypatch.delitem(sys.modules, name)
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(
        InputError, match=rf"{algorithm} needs the extra '{extra}': .* pip install '{package[:5]}"
    ):
        algorithm_named(algorithm)
