"""What the paper's two improvements over COA are each worth, on its own decoder and budget.

    python -m benchmarks.published_parts

Takes about 45 seconds, and repeats exactly.
"""

import numpy as np

from application_layer.search.acoa.crowding import improved_crowding, plain_crowding
from application_layer.search.acoa.params import COLDEST, HOTTEST, SUMMER
from application_layer.search.baselines.coa import evolve
from application_layer.search.baselines.evolution import Evolution
from application_layer.search.baselines.params import GENERATIONS, BaselineParams
from application_layer.search.baselines.temperature import (
    LearnedTemperature,
    RandomTemperature,
    shipped_table,
)
from application_layer.search.run import Run
from application_layer.study.indicators import ReferenceFront
from benchmarks.paired import paired_change
from simulators.generator import generate


class _Fixed:
    def __init__(self, degrees):
        self.degrees = degrees

    def update(self, population, archive):
        pass


TEMPERATURES = {
    "random": RandomTemperature,
    "learned": lambda rng: LearnedTemperature(shipped_table(), rng),
    "always 20": lambda _: _Fixed(COLDEST),
    "always 35": lambda _: _Fixed(HOTTEST),
}
CROWDINGS = {"NSGA-II's": plain_crowding, "improved": improved_crowding}
VARIANTS = [
    ("random", "NSGA-II's"),
    ("random", "improved"),
    ("learned", "NSGA-II's"),
    ("learned", "improved"),
    ("always 20", "improved"),
    ("always 35", "improved"),
]


def _history(problem, seed, temperature, crowding):
    history = []
    run = Run(problem, iterations=GENERATIONS, seed=seed, on_progress=history.append)
    evolution = Evolution(run, tuned_decoder=False)
    evolve(evolution, BaselineParams(), TEMPERATURES[temperature](evolution.rng), CROWDINGS[crowding])
    return history


def _measured(problem, seed):
    histories = [_history(problem, seed, *variant) for variant in VARIANTS]
    reference_front = ReferenceFront([history[-1].costs for history in histories])
    return [
        (reference_front.hv(history[-1].costs), np.mean([each.temperature > SUMMER for each in history]))
        for history in histories
    ]


if __name__ == "__main__":
    sizes = ("small", "medium", "large")
    figures = np.array([_measured(generate(size, seed), seed) for size in sizes for seed in range(1, 11)])
    volumes, summers = figures.T
    print("| temperature | crowding | HV | less `coa`'s, ± 2 standard errors | generations in summer |")
    print("|---|---|---|---|---|")
    for (temperature, crowding), volume, summer in zip(VARIANTS, volumes, summers, strict=True):
        lead, error = paired_change(volumes[0].tolist(), volume.tolist())
        margin = f"{lead:+.3f} ± {2 * error:.3f}"
        print(f"| {temperature} | {crowding} | {volume.mean():.3f} | {margin} | {summer.mean():.0%} |")
