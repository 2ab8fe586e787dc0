"""What protecting the packing order is worth where lines often stop: `python -m benchmarks.packing`."""

import argparse
import math
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from statistics import fmean
from unittest.mock import patch

from application_layer.planning import spacing
from application_layer.search.solver import compile_kernels
from benchmarks.paired import paired_change
from pultra.simulation.lockstep import Lockstep, budgeted_search
from pultra.simulation.scenarios import load_scenario

SCENARIO = Path(__file__).parent / "scenarios" / "frequent-stops.json"
ROWS = {
    "early_coils": "coils out of packing order",
    "spoiled_sets": "sets spoiled",
    "spoiled_satisfaction": "their satisfaction",
    "satisfaction": "satisfaction",
    "late_hours": "late hours",
    "setup_hours": "setup hours",
    "moved": "tasks moved",
}


def replay(protects: bool, iterations: int, seed: int) -> dict[str, float]:
    with patch.object(spacing, "FEWEST_REPAIRS", spacing.FEWEST_REPAIRS if protects else math.inf):
        week = Lockstep(load_scenario(str(SCENARIO)), budgeted_search(seed, iterations), seed=seed)
        truth = week.run()
    return {
        **truth,
        "early_coils": truth["out_of_order_coils"] + truth["released_early_coils"],
        "moved": sum(moved for _, _, moved in week.replayed().revisions),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--iterations", type=int, default=10)
    arguments = parser.parse_args()
    compile_kernels()
    with ProcessPoolExecutor() as pool:
        without, with_ = (
            list(pool.map(partial(replay, protects, arguments.iterations), range(arguments.seeds)))
            for protects in (False, True)
        )
    print(f"| mean of {arguments.seeds} seeds | without | with | difference ± standard error |")
    print("|---|---:|---:|---:|")
    for key, name in ROWS.items():
        before, after = ([run[key] for run in runs] for runs in (without, with_))
        gain, error = paired_change(before, after)
        print(f"| {name} | {fmean(before):.1f} | {fmean(after):.1f} | {gain:+.1f} ± {error:.1f} |")


if __name__ == "__main__":
    main()
