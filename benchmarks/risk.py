"""Whether the orders' chances are true: `python -m benchmarks.risk`. About five minutes on one core.

Replays run on iteration budgets, so their figures do not depend on the machine. With `--keep FOLDER`, each
replay is stored as it ends, and a run that was stopped goes on from there.
"""

import argparse
import json
import random
import time
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from statistics import fmean, median
from typing import Any, NamedTuple

from application_layer.planning.context import replan_context
from application_layer.planning.forecast import forecasting
from application_layer.planning.replanner import Search
from application_layer.planning.snapshot import take_snapshot
from application_layer.risk.choice import MOST_COMPARED, expected_satisfaction
from application_layer.risk.orders import order_risks
from application_layer.search.solver import solve
from benchmarks.paired import paired_change
from plant_model.clock import MINUTE_MS, hours_after
from plant_model.problem import Order, Problem
from plant_model.solvable import parse_problem
from pultra.simulation.lockstep import Lockstep
from pultra.simulation.scenarios import load_scenario
from simulators.generator import generate
from simulators.scenario import RandomStops, Scenario, Sensors, Setups

STOPS = ((60, 3), (120, 6), (250, 4), (500, 4), (100, 2))
"""Mean hours between stops, and to repair. The seeds take turns, and the platform is told none of them."""
HOURS_PER_COIL = (9, 11.5, 14)
"""What the due dates allow for a coil of about 12 hours: too little, barely enough, and plenty."""
LAYERS, ORDERS = 3, 24
FORECAST_HOURS = 12
STEP_MS = 15 * MINUTE_MS
CHOICE_SEEDS = 10


class Forecast(NamedTuple):
    probability: float
    planned_on_time: bool
    was_on_time: bool
    hours_after_likely: float
    hours_after_p90: float


def scenario_of(seed: int) -> Scenario:
    """A small plant with many short orders, since a replay costs by the hour and teaches by the order.

    Every fourth has counted dies, and a crew that works two shifts. In every second, setup times vary.
    """
    plant, rng = generate("small", seed, limits=seed % 4 == 3), random.Random(seed)
    models = [model.changed(layers=model.layers[:LAYERS]) for model in plant.models]
    span_hours = ORDERS * LAYERS * HOURS_PER_COIL[seed % 3] / len(plant.line_by_id)
    dues = [round(24 + rng.uniform(0, span_hours), 1) for _ in range(ORDERS)]
    orders = [
        Order(id=f"O{n}", model=rng.choice(models).id, quantity=1, window=(c - 50, c - 25, c, c + 15))
        for n, c in enumerate(dues, 1)
    ]
    between, repair = STOPS[seed % len(STOPS)]
    return Scenario(
        format=1,
        problem=plant.changed(models=models, orders=orders),
        sensors=Sensors(sample_seconds=300),
        setups=Setups(spread=0.15 if seed % 2 else 0.0),
        random_stops=RandomStops(mean_hours_between=between, mean_repair_hours=repair),
    )


def short_search(seed: int) -> Search:
    return lambda problem, warm, goal: solve(
        problem, iterations=3, seed=seed, workers=1, warm_start=warm, goal=goal
    )


def replay(seed: int, weighs_risk: bool) -> dict[str, Any]:
    """Twice a day, each open order that is not yet overdue is forecast as `GET /orders` does it."""
    scenario = scenario_of(seed)
    week, orders = Lockstep(scenario, short_search(seed), seed=seed), scenario.problem.order_by_id
    week.replanner.weighs_risk, said = weighs_risk, []

    def forecast() -> bool:
        if weighs_risk and week.hours % FORECAST_HOURS == 0:
            with forecasting(week.plant, week.replanner.planning) as (_, expected):
                said.extend(item for item in expected.items() if orders[item[0]].due_hour > week.hours)
        return False

    truth, ends = week.run(forecast, STEP_MS), defaultdict(float)
    for task in truth["tasks"]:
        ends[task["order"]] = max(ends[task["order"]], task["end"])
    on_time = {id_: ends[id_] <= order.due_hour for id_, order in orders.items()}
    forecasts = [
        Forecast(
            each.on_time_probability,
            not each.at_risk,
            on_time[id_],
            ends[id_] - hours_after(week.start_ms, each.likely_completion_ms),
            ends[id_] - hours_after(week.start_ms, each.p90_completion_ms),
        )
        for id_, each in said
    ]
    figures = {key: truth[key] for key in ("satisfaction", "late_hours", "setup_hours")}
    return figures | {"orders_on_time": sum(on_time.values()), "forecasts": forecasts}


def kept_replay(folder: Path | None, seed: int, weighs_risk: bool) -> dict[str, Any]:
    if not folder:
        return replay(seed, weighs_risk)
    folder.mkdir(parents=True, exist_ok=True)
    if not (file := folder / f"{seed}-{'with' if weighs_risk else 'without'}.json").exists():
        file.write_text(json.dumps(replay(seed, weighs_risk)))
    return json.loads(file.read_text())


def fifths(forecasts: list[Forecast]) -> Iterator[tuple[int, int, float, float]]:
    """Each fifth's number, its count, its mean forecast, and the share that was on time."""
    for fifth in range(5):
        if some := [each for each in forecasts if min(int(5 * each.probability), 4) == fifth]:
            yield fifth, len(some), fmean(f.probability for f in some), fmean(f.was_on_time for f in some)


def report_calibration(forecasts: list[Forecast]) -> None:
    print(
        "| forecast | forecasts | mean forecast | on time | difference, points |\n|---|---:|---:|---:|---:|"
    )
    for fifth, count, said, seen in fifths(forecasts):
        name = f"{20 * fifth} to {20 * fifth + 20}%"
        print(f"| {name} | {count} | {said:.1%} | {seen:.1%} | {100 * (seen - said):+.1f} |")
    print(f"\n{len(forecasts)} forecasts. {_brier(forecasts)}")
    print(f"Complete by the likely date: {fmean(each.hours_after_likely <= 0 for each in forecasts):.1%}.")
    print(f"Complete by the 90% date: {fmean(each.hours_after_p90 <= 0 for each in forecasts):.1%}.\n")


def report_by_load(runs: list[dict[str, Any]]) -> None:
    for turn, hours in enumerate(HOURS_PER_COIL):
        some = [Forecast(*each) for run in runs[turn :: len(HOURS_PER_COIL)] for each in run["forecasts"]]
        print(f"With {hours} hours for a coil: {_brier(some)}")


def _brier(forecasts: list[Forecast]) -> str:
    brier = fmean((each.probability - each.was_on_time) ** 2 for each in forecasts)
    yes_or_no = fmean(each.planned_on_time != each.was_on_time for each in forecasts)
    return (
        f"Brier score {brier:.3f}, against {yes_or_no:.3f} for yes or no: {1 - brier / yes_or_no:.0%} better."
    )


def report_choice(pairs: list[tuple[dict[str, Any], dict[str, Any]]]) -> None:
    print("| | without the choice | with it | gain ± standard error |\n|---|---:|---:|---:|")
    for key in ("satisfaction", "orders_on_time", "late_hours", "setup_hours"):
        without, with_it = ([pair[side][key] for pair in pairs] for side in (0, 1))
        gain, error = paired_change(without, with_it)
        print(f"| {key} | {fmean(without):.2f} | {fmean(with_it):.2f} | {gain:+.2f} ± {error:.2f} |")


def report_time(problem: Problem) -> None:
    """CPU seconds, at the first plan, when the most is left to make."""
    week = Lockstep(Scenario(format=1, problem=problem), short_search(0), policy="edd")
    week.run(lambda: True)
    with week.plant.reading() as state:
        snapshot = take_snapshot(state)
    context = replan_context(snapshot, week.replanner.planning)
    tasks, record = [*context.frozen, *context.incumbent], snapshot.record

    def whole() -> None:
        with forecasting(week.plant, week.replanner.planning):
            pass

    def seconds(work: Any) -> float:
        began = time.process_time()
        work()
        return time.process_time() - began

    risk = median(seconds(lambda: order_risks(snapshot.problem, tasks, record)) for _ in range(7))
    choice = median(seconds(lambda: _longest_choice(snapshot.problem, tasks, record)) for _ in range(7))
    share = risk / median(seconds(whole) for _ in range(7))
    print(
        f"{problem.name}: the risk takes {risk:.3f} s, {share:.0%} of a forecast. A choice: {choice:.3f} s."
    )


def _longest_choice(*arguments: Any) -> None:
    for _ in range(MOST_COMPARED):
        expected_satisfaction(*arguments)


def plot(forecasts: list[Forecast], file: Path) -> None:
    from matplotlib.figure import Figure

    _, counts, said, seen = zip(*fifths(forecasts), strict=True)
    said, seen = [100 * share for share in said], [100 * share for share in seen]
    figure = Figure(figsize=(5.2, 5), dpi=110, layout="constrained")
    axes = figure.subplots()
    axes.fill_between((0, 100), (-10, 90), (10, 110), color="0.92", label="within 10 points")
    axes.plot((0, 100), (0, 100), color="0.5", linewidth=1, label="perfect")
    axes.plot(said, seen, "o-", color="#1f5fbf", label="a fifth of the range, with its count", clip_on=False)
    for count, x, y in zip(counts, said, seen, strict=True):
        axes.annotate(
            f"{count:,}", (x, y), xytext=(4, -14) if x > 10 else (10, -3), textcoords="offset points"
        )
    axes.set(
        xlim=(0, 105), ylim=(0, 100), xlabel="Forecast chance of being on time, %", ylabel="Were on time, %"
    )
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False, loc="upper left")
    figure.savefig(file)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--seeds", type=int, default=24, help="The constants were chosen on seeds from 100 on."
    )
    parser.add_argument("--keep", type=Path)
    parser.add_argument("--plot", type=Path, help="such as docs/images/calibration.png")
    parser.add_argument("--time", action="store_true", help="Measure only the time.")
    arguments = parser.parse_args()
    if not arguments.time:
        runs = [kept_replay(arguments.keep, seed, True) for seed in range(arguments.seeds)]
        forecasts = [Forecast(*each) for run in runs for each in run["forecasts"]]
        report_calibration(forecasts)
        report_by_load(runs)
        if arguments.plot:
            plot(forecasts, arguments.plot)
        report_choice(
            [(kept_replay(arguments.keep, n, False), run) for n, run in enumerate(runs[:CHOICE_SEEDS])]
        )
    report_time(load_scenario("workshop-outage").problem)
    report_time(parse_problem(json.loads((Path(__file__).parent / "problems/large-1-crew.json").read_text())))


if __name__ == "__main__":
    main()
