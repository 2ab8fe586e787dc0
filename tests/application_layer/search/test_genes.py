"""The kernels keep their own accounts, move by move. These hold them to the verifier's."""

from dataclasses import astuple

import numpy as np
import pytest
from hypothesis import assume, given, settings

from application_layer.search.acoa.annealer import Annealer
from application_layer.search.acoa.crayfish import ObjectiveWeights, ProblemScales
from application_layer.search.acoa.crossover import WorkshopPool
from application_layer.search.acoa.encoding import by_due_date, encoded
from application_layer.search.acoa.params import AcoaParams
from application_layer.search.baselines.decoder import PublishedDecoder
from application_layer.search.compiled import CompiledProblem
from application_layer.search.edd import edd
from application_layer.search.kernels.annealing import Move
from application_layer.search.kernels.local_archive import COLUMNS, OVERDUE
from benchmarks.shapes import one_layer_jobs
from plant_model.objectives import measure
from plant_model.schedule import Task
from plant_model.verify import verified
from simulators.generator import generate
from tests.support.problems import any_problems, plain_problem, problems

NOTHING_KNOWN = np.empty((0, COLUMNS))
few = settings(max_examples=80)


def compiled_of(problem):
    assume(problem.open_tasks)
    return CompiledProblem.of(problem)


def hot_annealing(compiled, genes, seed):
    params = (
        ProblemScales(compiled, AcoaParams())
        .tidying(30_000)
        ._replace(first_temperature=50.0, last_temperature=1.0, tidying=False)
    )
    return Annealer(compiled).anneal(genes, params, seed, NOTHING_KNOWN)


def verified_costs(problem, tasks):
    """As the kernels count: satisfaction missed and late hours, over the sets that have open tasks."""
    open_sets = {key[:2] for key in problem.open_tasks}
    closed = measure(
        problem.changed(committed=[t for t in problem.committed if t.key[:2] not in open_sets]), []
    )
    satisfaction, setup, deviation, late, _, overdue, *_ = astuple(verified(problem, tasks).objectives)
    most = sum(problem.order_by_id[order].weight for order, _ in open_sets) + closed.satisfaction
    return pytest.approx(
        [
            most - satisfaction,
            setup,
            deviation,
            late - closed.late_hours,
            overdue - closed.past_deadline_hours,
        ],
        abs=1e-4,
    )


@few
@given(any_problems())
def test_annealing_knows_what_its_last_solution_and_those_it_found_cost(problem):
    compiled = compiled_of(problem)
    result = hot_annealing(compiled, encoded(compiled, edd(problem)), seed=1)
    for genes, costs in zip([result.genes, *result.found], [result.costs, *result.found_costs], strict=True):
        assert [*costs[:4], costs[OVERDUE]] == verified_costs(problem, Annealer(compiled).tasks(genes))


@few
@given(problems())
def test_any_schedule_is_encoded_with_its_lines_and_sequences(problem):
    compiled = compiled_of(problem)
    annealer = Annealer(compiled)
    shuffled = annealer.tasks(
        hot_annealing(compiled, by_due_date(compiled, np.random.default_rng(0)), seed=2).genes
    )
    for tasks in (edd(problem), shuffled):
        decoded = annealer.tasks(encoded(compiled, tasks))
        assert queues(decoded) == queues(tasks)
        assert (
            verified(problem, decoded).objectives.satisfaction >= measure(problem, tasks).satisfaction - 1e-5
        )


def queues(tasks):
    return [(task.line, task.key) for task in sorted(tasks, key=lambda task: (task.line, task.end))]


@few
@given(problems())
def test_a_child_keeps_the_rules_and_is_new_to_the_front_or_has_the_best_score(problem):
    compiled, rng = compiled_of(problem), np.random.default_rng(0)
    annealer, pool = Annealer(compiled), WorkshopPool(compiled, False, rng)
    assume(len(problem.workshops) > 1)
    results = [hot_annealing(compiled, by_due_date(compiled, rng), seed) for seed in (3, 4)]
    parents, known = [g for r in results for g in r.found], np.concatenate([r.found_costs for r in results])
    pool.add(parents)
    best_score = max(compiled.score.of(verified(problem, annealer.tasks(genes))) for genes in parents)
    for child in pool.children(parents, known):
        score = compiled.score.of(verified(problem, annealer.tasks(child)))
        is_beaten = (known[:, :3] <= annealer.costs([child])[0, :3] - 1e-5).all(axis=1).any()
        assert not is_beaten or score > best_score


def test_a_child_takes_each_workshop_from_the_parent_that_does_it_better():
    orders = [{"window": [None, None, due, due], "quantity": 2} for due in (10, 20)]
    compiled = CompiledProblem.of(plain_problem(orders, lines=[1, 1]))

    def parent(*queues):
        tasks = [
            Task(order, number, 1, f"L{shop}-0", 10 * turn, 10 * turn + 10)
            for shop, queue in enumerate(queues)
            for turn, (order, number) in enumerate(queue)
        ]
        tidying = ProblemScales(compiled, AcoaParams()).tidying(0)
        return Annealer(compiled).anneal(encoded(compiled, tasks), tidying, 0, NOTHING_KNOWN)

    # Both have sets number 1 in the right order, but in different workshops.
    good, bad = [("O0", 1), ("O1", 1)], [("O1", 2), ("O0", 2)]
    one, other = parent(good, bad), parent(bad, good)
    pool = WorkshopPool(compiled, False, np.random.default_rng(0))
    pool.add([other.genes])
    [child] = pool.children([one.genes], one.costs[None])
    assert (one.costs[0], other.costs[0]) == (1, 1)
    assert verified(compiled.problem, Annealer(compiled).tasks(child)).objectives.satisfaction == 4


def test_on_one_line_the_block_exchange_descends_and_then_proposes_nothing_in_vain():
    compiled = CompiledProblem.of(one_layer_jobs(jobs=30, lines=1, models=30, tightness=0.5))
    params = AcoaParams(move_shares={Move.EXCHANGE_BLOCKS: 1})
    job = ProblemScales(compiled, params).annealing(20_000, ObjectiveWeights(0.1, 0.1), 1.0, 1.0)
    job = job._replace(first_temperature=1e-12, last_temperature=1e-12)
    start = by_due_date(compiled, np.random.default_rng(0))
    annealer = Annealer(compiled)
    descent = annealer.anneal(start, job._replace(effort=2_000_000), 1, NOTHING_KNOWN)
    assert descent.costs[0] < annealer.costs([start])[0, 0] / 2
    # At a local optimum, an exact estimate lets nothing through to be rejected.
    assert annealer.anneal(descent.genes, job, 2, NOTHING_KNOWN).tally["tries"].sum() == 0


def test_tidying_improves_a_schedule_and_gives_up_nothing():
    compiled = CompiledProblem.of(generate("medium", 1))
    start = hot_annealing(compiled, by_due_date(compiled, np.random.default_rng(0)), seed=5)
    tidied = Annealer(compiled).anneal(
        start.genes, ProblemScales(compiled, AcoaParams()).tidying(100_000), 6, NOTHING_KNOWN
    )
    assert (tidied.costs[:3] <= start.costs[:3] + 1e-6).all()
    assert (tidied.costs[:3] < start.costs[:3] - 0.01).any()


def test_tidying_frees_the_lines_sooner_where_no_objective_is_left_to_gain():
    problem = plain_problem([{"window": [None, None, 1000, 1000], "quantity": 6}], lines=[3], layers=2)
    on_one_line = [
        Task(*key, "L0-0", 10 * turn, 10 * turn + 10) for turn, key in enumerate(problem.open_tasks)
    ]
    compiled = CompiledProblem.of(problem)
    annealer, tidying = Annealer(compiled), ProblemScales(compiled, AcoaParams()).tidying(100_000)
    tidied = annealer.anneal(encoded(compiled, on_one_line), tidying, 1, NOTHING_KNOWN)
    assert astuple(verified(problem, on_one_line).objectives)[:5] == (6, 0, 0, 0, 120)
    assert astuple(verified(problem, annealer.tasks(tidied.genes)).objectives)[:5] == (6, 0, 0, 0, 40)


def test_the_published_decoder_makes_higher_layers_first():
    compiled = CompiledProblem.of(plain_problem([{"window": [0, 0, 50, 60], "quantity": 2}], layers=2))
    tasks = sorted(PublishedDecoder(compiled).tasks(np.zeros(6, np.int64)), key=lambda task: task.end)
    assert [(task.set, task.layer) for task in tasks] == [(1, 2), (2, 2), (1, 1), (2, 1)]
