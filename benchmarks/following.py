"""How well lines are followed without controllers: `python -m benchmarks.following week|calm`.

Replays run on iteration budgets, so their figures do not depend on the machine.
"""

import argparse
from collections import Counter
from collections.abc import Sequence
from statistics import fmean
from typing import Any, NamedTuple

from data_layer.live import LivePlant
from data_layer.state.plant import Alarm, PlantState, Record
from plant_model.clock import MINUTE_MS
from pultra.simulation.lockstep import Lockstep, budgeted_search
from pultra.simulation.scenarios import load_scenario
from simulators.scenario import Scenario

ITERATIONS = 4
"""Of each search. Both sides of the comparison get the same."""
PERIODS_SECONDS = (1, 60, 300, 600)
MOST_SAMPLES = 72_000
"""Of each line. At a short period, only the start of the week is run."""
SETTLING_MS = 90 * MINUTE_MS
"""After the last coil, cleaning needs a few more samples."""


class Followed(NamedTuple):
    satisfaction: float
    coils: int
    wrong_coils: int
    """Those in the ledger or in the truth that the other lacks, by layer, line and whether they are good."""
    overheated: int
    marked: int


def with_sensors(scenario: Scenario, **keys: Any) -> Scenario:
    return scenario.model_copy(update={"sensors": scenario.sensors.model_copy(update=keys)})


def run_by_hand(scenario: Scenario) -> Scenario:
    return with_sensors(scenario, on_change=True, counts="total").model_copy(update={"controllers": False})


def follow(week: Lockstep) -> Followed:
    """Run the week, and compare the ledger with the truth."""
    truth = week.run()
    week.run_on(SETTLING_MS)

    def entries(key: str, grade: str) -> Counter[tuple[Any, ...]]:
        return Counter((c["order"], c["set"], c["layer"], c["line"], grade) for c in truth[key])

    bad = entries("bad_coils", "marked")
    true = entries("tasks", "good") + entries("made_twice", "surplus") + bad
    with week.plant.reading() as state:
        ledger = Counter((*c.key, c.line, c.grade if c.ended_ms else "running") for c in state.coils)
    wrong = (ledger - true) + (true - ledger)
    return Followed(truth["satisfaction"], true.total(), wrong.total(), bad.total(), (bad & ledger).total())


def compare(seeds: Sequence[int]) -> None:
    scenario = load_scenario("rough-week")
    print("| lines | satisfaction | coils | recorded wrongly | overheated | marked |")
    print("|---|" + "---:|" * 5)
    for name, variant in (("with controllers", scenario), ("run by hand", run_by_hand(scenario))):
        runs = [follow(Lockstep(variant, budgeted_search(seed, ITERATIONS), seed=seed)) for seed in seeds]
        satisfactions, *counts = zip(*runs, strict=True)
        print(
            f"| {name} | {fmean(satisfactions):.2f} | {' | '.join(str(sum(c)) for c in counts)} |", flush=True
        )


def alarms_of(plant: LivePlant) -> list[str]:
    """Gets the text of each alarm that is raised from now on."""
    texts: list[str] = []
    seen: set[int] = set()

    def note(_: PlantState, records: Sequence[Record]) -> None:
        for alarm in records:
            if isinstance(alarm, Alarm) and alarm.id not in seen:
                seen.add(alarm.id)
                texts.append(alarm.text)

    plant.listeners.append(note)
    return texts


def calm_alarms(period_seconds: float) -> tuple[float, list[str]]:
    """The hours that were run, and the alarms in them."""
    scenario = with_sensors(load_scenario("calm"), sample_seconds=period_seconds)
    week = Lockstep(scenario, budgeted_search(0), policy="edd")
    alarms = alarms_of(week.plant)
    week.run(until=lambda: week.hours * 3600 >= MOST_SAMPLES * period_seconds)
    return week.hours, alarms


def count_alarms(periods_seconds: Sequence[float]) -> None:
    print("| sample period, s | hours | alarms |\n|---:|---:|---:|")
    for seconds in periods_seconds:
        hours, alarms = calm_alarms(seconds)
        print(f"| {seconds:g} | {hours:.0f} | {len(alarms)} |", *alarms, flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=("week", "calm"))
    parser.add_argument("--seeds", type=int, nargs="+", default=range(10))
    parser.add_argument("--periods", type=float, nargs="+", default=PERIODS_SECONDS)
    arguments = parser.parse_args()
    if arguments.what == "week":
        compare(arguments.seeds)
    else:
        count_alarms(arguments.periods)


if __name__ == "__main__":
    main()
