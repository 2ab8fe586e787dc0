"""What replanning is worth: `python -m benchmarks.replay [SCENARIO ...]`. About half an hour on two cores.

Replays run on iteration budgets, so their figures do not depend on the machine.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from statistics import fmean

from application_layer.search.solver import compile_kernels, solve
from plant_model.problem import Layer, Problem
from pultra.simulation.lockstep import WORKERS, Lockstep, budgeted_search
from pultra.simulation.scenarios import load_scenario
from simulators.scenario import Breakdown, Cancel, NewOrder, Scenario, Slowdown

POLICIES = ("replan", "static", "edd")
IGNORING = "replan, limits ignored"
FORESIGHT_ITERATIONS = 600
"""About the five seconds that `pultra solve` takes by default."""
FIGURES = ("satisfaction", "setup_hours", "late_hours", "out_of_order_coils", "revisions", "moved", "waited")


def with_foresight(scenario: Scenario) -> Problem:
    """Breakdowns as downtime, slowdowns from hour 0, added orders released at their time, none cancelled."""
    problem, events = scenario.problem, scenario.events
    factors = {event.line: event.factor for event in events if isinstance(event, Slowdown)}
    cancelled = {event.order for event in events if isinstance(event, Cancel)}
    added = [e.order.model_copy(update={"release": e.at}) for e in events if isinstance(e, NewOrder)]
    data = problem.changed(orders=[o for o in (*problem.orders, *added) if o.id not in cancelled]).to_json()
    for line in (line for workshop in data["workshops"] for line in workshop["lines"]):
        stops = [(e.at, e.at + e.hours) for e in events if isinstance(e, Breakdown) and e.line == line["id"]]
        line["downtime"] = [*line.get("downtime", ()), *stops]

    def slowed(layer: Layer) -> Layer:
        hours = {line: h / factors.get(line, 1) for line in problem.line_by_id if (h := layer.hours_on(line))}
        return Layer(length_m=layer.length_m, hours=hours)

    data["models"] = [m.model_copy(update={"layers": tuple(map(slowed, m.layers))}) for m in problem.models]
    return Problem(**data)


def without_limits(problem: Problem) -> Problem:
    """As a planner sees it who counts on any number of dies and crews, at every hour."""
    shops = [
        shop.changed(lines=[line.changed(calendar=None) for line in shop.lines]) for shop in problem.workshops
    ]
    models = [model.changed(dies=None, away=()) for model in problem.models]
    return problem.changed(workshops=shops, models=models, crews=(), calendars=())


def measure(name: str, policy: str, seed: int) -> dict[str, float]:
    scenario = load_scenario(name)
    if policy == "foresight":
        front = solve(with_foresight(scenario), iterations=FORESIGHT_ITERATIONS, seed=seed, workers=WORKERS)
        return vars(front.schedules[front.chosen].objectives)
    keys = {"believed": without_limits(scenario.problem)} if policy == IGNORING else {"policy": policy}
    week = Lockstep(scenario, budgeted_search(seed), seed=seed, **keys)
    truth = week.run()
    [first] = week.plant.history.revisions(2, 1)
    moved = sum(moved for _, _, moved in week.replayed().revisions)
    waited = sum(truth[f"waited_for_{cause}_hours"] for cause in ("die", "crew", "shift"))
    return {**truth, "moved": moved, "waited": waited, "planned": first.objectives.satisfaction}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "scenarios", nargs="*", default=["breakdown", "rough-week", "workshop-outage", "crew-week", "calm"]
    )
    parser.add_argument("--seeds", type=int, default=10)
    arguments = parser.parse_args()
    compile_kernels()
    columns = (
        "satisfaction | of foresight | setup h | late h | out of order | revisions | tasks moved | waited h"
    )
    print(f"| scenario | policy | {columns} |")
    print("|---|---|" + "---:|" * 8)
    notes = []
    with ProcessPoolExecutor() as pool:
        for name in arguments.scenarios:
            scenario = load_scenario(name)
            disturbed = bool(scenario.events)
            policies = [*(POLICIES if disturbed else POLICIES[:1]), *[IGNORING] * scenario.problem.has_limits]
            runs = {
                policy: [pool.submit(measure, name, policy, seed) for seed in range(arguments.seeds)]
                for policy in ("foresight", *policies)
            }
            results = {policy: [run.result() for run in futures] for policy, futures in runs.items()}
            foresight = fmean(run["satisfaction"] for run in results["foresight"])
            for policy, found in results.items():
                first, *rest = (fmean(run[f] for run in found) if f in found[0] else None for f in FIGURES)
                others = " | ".join("" if mean is None else f"{mean:.1f}" for mean in rest)
                print(f"| {name} | {policy} | {first:.2f} | {first / foresight:.1%} | {others} |", flush=True)
            if not disturbed:
                notes.append(_calmness(name, results["replan"]))
    print("", *notes, sep="\n")


def _calmness(name: str, runs: list[dict[str, float]]) -> str:
    kept = [run["satisfaction"] / run["planned"] for run in runs]
    return (
        f"On {name}, `replan` realises {fmean(kept):.1%} of its first plan's satisfaction. "
        f"The worst seeds have {min(kept):.1%}, {max(run['moved'] for run in runs)} tasks moved, and "
        f"{max(run['out_of_order_coils'] for run in runs)} coils out of order."
    )


if __name__ == "__main__":
    main()
