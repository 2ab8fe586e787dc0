"""How much warning the crews get: `python -m benchmarks.notice [SCENARIO ...]`, with and without notice.

A die change is new if the revision before had none to that model on that line. First plans do not count.
"""

import argparse
from collections.abc import Sequence
from itertools import pairwise
from statistics import fmean

from application_layer.planning.settings import Planning
from data_layer.state.revisions import Revision, Slot
from plant_model.clock import hours_after
from pultra.simulation.lockstep import MOST_ITERATIONS, Lockstep, budgeted_search
from pultra.simulation.scenarios import load_scenario


def _setups(revision: Revision) -> dict[tuple[str, str], Slot]:
    return {(s.line, s.model): s for s in reversed(revision.slots) if s.setup_start_ms < s.start_ms}


def warning_hours(revisions: Sequence[Revision]) -> list[float]:
    return [
        hours_after(after.issued_ms, slot.setup_start_ms)
        for before, after in pairwise(revisions)
        for key, slot in _setups(after).items()
        if key not in _setups(before)
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="*", default=["breakdown", "rough-week", "crew-week"])
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--iterations", type=int, default=MOST_ITERATIONS)
    arguments = parser.parse_args()
    print("| scenario | `notice_hours` | new die changes | under 1 h | under 4 h | satisfaction |")
    print("|---|" + "---:|" * 5)
    for name in arguments.scenarios:
        for planning in (Planning(notice_hours=0), Planning()):
            hours, satisfaction = [], []
            for seed in range(arguments.seeds):
                search = budgeted_search(seed, arguments.iterations)
                week = Lockstep(load_scenario(name), search, seed=seed, planning=planning)
                satisfaction.append(week.run()["satisfaction"])
                numbers = range(1, len(week.replayed().revisions) + 1)
                hours += warning_hours(list(filter(None, map(week.plant.history.revision, numbers))))
            short = " | ".join(str(sum(each < limit - 0.01 for each in hours)) for limit in (1, 4))
            figures = f"{planning.notice_hours:g} | {len(hours)} | {short} | {fmean(satisfaction):.2f}"
            print(f"| {name} | {figures} |", flush=True)


if __name__ == "__main__":
    main()
