"""What replanning is worth: `python -m benchmarks.replay [SCENARIO ...]`.

Replays run on iteration budgets, so their figures do not depend on the machine.
"""

import argparse
import time
from collections.abc import Mapping, Sequence
from concurrent.futures import Future, ProcessPoolExecutor
from dataclasses import replace
from itertools import takewhile
from statistics import fmean
from typing import Any

from application_layer.search.run import Goal
from application_layer.search.score import PlantScore, Preferences
from application_layer.search.solver import compile_kernels, solve
from plant_model.fields import SetupHours
from plant_model.objectives import measure
from plant_model.problem import Layer, Model, Problem
from plant_model.schedule import Schedule, Task
from pultra.simulation.lockstep import WORKERS, Lockstep, budgeted_search
from pultra.simulation.scenarios import load_scenario
from simulators.random_events import agenda
from simulators.scenario import Breakdown, Cancel, NewOrder, Scenario, Slowdown

SCENARIOS = ("breakdown", "rough-week", "workshop-outage", "crew-week", "calm")
BASELINES = ("static", "edd")
IGNORING = "replan, limits ignored"
FORESIGHT_ITERATIONS = 1000
"""Twenty times the most that a replan gets."""
FORESEEN_HOURS = 1000
COLUMNS = {
    "score": "score",
    "score_lost": "below foresight",
    "setup_hours": "setup h",
    "late_hours": "late h",
    "out_of_order_coils": "coils out of order",
    "spoiled_sets": "sets spoiled",
    "revisions": "revisions",
    "moved": "tasks moved",
    "waited": "waited h",
}

Figures = dict[str, float]


def with_foresight(scenario: Scenario, seed: int) -> Problem:
    """Real breakdowns as downtime, slowdowns from hour 0, mean setups, and only the orders that stay."""
    problem, setups = scenario.problem, scenario.setups
    events = list(takewhile(lambda event: event.at < FORESEEN_HOURS, agenda(scenario, seed)))
    factors = {event.line: event.factor for event in events if isinstance(event, Slowdown)}
    cancelled = {event.order for event in events if isinstance(event, Cancel)}
    added = [e.order.model_copy(update={"release": e.at}) for e in events if isinstance(e, NewOrder)]

    def stretched(table: SetupHours) -> SetupHours:
        return {a: {b: hours * setups.factor for b, hours in row.items()} for a, row in table.items()}

    def slowed(layer: Layer) -> Layer:
        hours = {line: h / factors.get(line, 1) for line in problem.line_by_id if (h := layer.hours_on(line))}
        return Layer(length_m=layer.length_m, hours=hours)

    def real(model: Model) -> Model:
        mount_hours = setups.mount_hours if model.mount_hours is None else model.mount_hours
        return model.changed(layers=tuple(map(slowed, model.layers)), mount_hours=mount_hours * setups.factor)

    data = problem.changed(orders=[o for o in (*problem.orders, *added) if o.id not in cancelled]).to_json()
    for line in (line for workshop in data["workshops"] for line in workshop["lines"]):
        stops = [(e.at, e.at + e.hours) for e in events if isinstance(e, Breakdown) and e.line == line["id"]]
        line["downtime"] = [*line.get("downtime", ()), *stops]
        line["setup_hours"] = stretched(line.get("setup_hours", {}))
    data |= {"models": list(map(real, problem.models)), "setup_hours": stretched(problem.setup_hours)}
    return Problem(**data)


def without_limits(problem: Problem) -> Problem:
    """As a planner sees it who counts on any number of dies and crews, at every hour."""
    shops = [
        shop.changed(lines=[line.changed(calendar=None) for line in shop.lines]) for shop in problem.workshops
    ]
    models = [model.changed(dies=None, away=()) for model in problem.models]
    return problem.changed(workshops=shops, models=models, crews=(), calendars=())


def foresee(scenario: Scenario, seed: int, iterations: int) -> Figures:
    """A live goal gives most of the search to the one schedule with the best score."""
    problem = with_foresight(scenario, seed)
    front = solve(problem, iterations=iterations, workers=WORKERS, goal=Goal(is_live=True), choose_by="score")
    best = front.schedules[front.chosen]
    return vars(best.objectives) | {"score": PlantScore(problem, Preferences()).of(best)}


def score_of(problem: Problem, truth: Mapping[str, Any]) -> float:
    """The plant's score of what the lines really made."""
    tasks = tuple(Task(**task) for task in truth["tasks"] if task["order"] in problem.order_by_id)
    objectives = replace(measure(problem, tasks), setup_hours=truth["setup_hours"])
    return PlantScore(problem, Preferences()).of(Schedule(objectives, tasks))


def replay(scenario: Scenario, policy: str, seed: int) -> Figures:
    keys = {"believed": without_limits(scenario.problem)} if policy == IGNORING else {"policy": policy}
    week = Lockstep(scenario, budgeted_search(seed), seed=seed, **keys)
    truth = week.run()
    [first] = week.plant.history.revisions(2, 1)
    return {
        **truth,
        "score": score_of(with_foresight(scenario, seed), truth),
        "moved": sum(moved for _, _, moved in week.replayed().revisions),
        "waited": sum(truth[f"waited_for_{cause}_hours"] for cause in ("die", "crew", "shift")),
        "planned": first.objectives.satisfaction,
    }


def _submit(
    pool: ProcessPoolExecutor, scenario: Scenario, arguments: argparse.Namespace
) -> dict[str, list[Future[Figures]]]:
    """By policy, a run for each seed. Seeds that give the same week share one foresight."""
    if arguments.sample_seconds:
        scenario = scenario.changed(sensors=scenario.sensors.changed(sample_seconds=arguments.sample_seconds))
    seeds = range(arguments.seeds)
    weeks = [with_foresight(scenario, seed).model_dump_json() for seed in seeds]
    plans = {
        week: pool.submit(foresee, scenario, weeks.index(week), arguments.foresight_iterations)
        for week in dict.fromkeys(weeks)
    }
    baselines = [*(BASELINES if scenario.events else ()), *[IGNORING] * scenario.problem.has_limits]
    policies = {"replan": seeds} | dict.fromkeys(baselines, seeds[: arguments.baseline_seeds])
    return {"foresight": [plans[week] for week in weeks]} | {
        policy: [pool.submit(replay, scenario, policy, seed) for seed in own]
        for policy, own in policies.items()
    }


def _row(runs: Sequence[Figures], foresights: Sequence[Figures]) -> str:
    """Each run is compared with the foresight of its own seed."""
    foresights = foresights[: len(runs)]
    means = {key: fmean(run[key] for run in runs) for key in ("satisfaction", *COLUMNS) if key in runs[0]}
    means["score_lost"] = fmean(plan["score"] for plan in foresights) - means["score"]
    share = means["satisfaction"] / fmean(plan["satisfaction"] for plan in foresights)
    others = " | ".join(f"{means[key]:.1f}" if key in means else "" for key in COLUMNS)
    return f"{len(runs)} | {means['satisfaction']:.2f} | {share:.1%} | {others}"


def _calmness(name: str, runs: Sequence[Figures]) -> str:
    kept = [run["satisfaction"] / run["planned"] for run in runs]
    return (
        f"On {name}, `replan` realises {fmean(kept):.1%} of its first plan's satisfaction. "
        f"The worst seeds have {min(kept):.1%}, {max(run['moved'] for run in runs)} tasks moved, and "
        f"{max(run['out_of_order_coils'] for run in runs)} coils out of order."
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="*", default=SCENARIOS)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--baseline-seeds", type=int, help="fewer seeds for the policies other than replan")
    parser.add_argument(
        "--sample-seconds", type=float, help="slower sensors than the scenario's, to save time"
    )
    parser.add_argument("--foresight-iterations", type=int, default=FORESIGHT_ITERATIONS)
    parser.add_argument("--processes", type=int)
    arguments, started = parser.parse_args(), time.monotonic()
    scenarios = {name: load_scenario(name) for name in arguments.scenarios}
    for has_limits in {scenario.problem.has_limits for scenario in scenarios.values()}:
        compile_kernels(has_limits)
    print(f"| scenario | policy | seeds | satisfaction | of foresight | {' | '.join(COLUMNS.values())} |")
    print("|---|---|" + "---:|" * (3 + len(COLUMNS)))
    notes = []
    with ProcessPoolExecutor(arguments.processes) as pool:
        submitted = {name: _submit(pool, scenario, arguments) for name, scenario in scenarios.items()}
        for name, by_policy in submitted.items():
            foresights = [plan.result() for plan in by_policy["foresight"]]
            for policy, futures in by_policy.items():
                errors = {seed: error for seed, run in enumerate(futures) if (error := run.exception())}
                if errors:  # The other rows are still worth having.
                    print(f"| {name} | {policy} | failed, by seed: {errors} |", flush=True)
                    continue
                runs = [run.result() for run in futures]
                print(f"| {name} | {policy} | {_row(runs, foresights)} |", flush=True)
                if policy == "replan" and not scenarios[name].events:
                    notes.append(_calmness(name, runs))
    print("", *notes, f"It took {(time.monotonic() - started) / 60:.0f} minutes.", sep="\n")


if __name__ == "__main__":
    main()
