"""The algorithms by name. Each is imported when it is asked for, since some are heavy or optional."""

import importlib
from collections.abc import Callable, Iterable
from contextlib import nullcontext
from typing import Any

from application_layer.search.baselines.params import BaselineParams
from application_layer.search.edd import edd
from application_layer.search.run import Run, refuse_limits
from plant_model.errors import InputError, unknown
from plant_model.extras import needing_extra
from plant_model.schedule import Task

Algorithm = Callable[[Run], Iterable[Iterable[Task]]]
"""Returns the best schedules that it found: about `run.max_schedules` at most, as each is then verified."""

_FUNCTIONS = {
    "acoa": "acoa.search.search",
    "acoa-published": "baselines.coa.acoa_published",
    "coa": "baselines.coa.coa",
    "woa": "baselines.woa.woa",
    "nsga2": "baselines.nsga2.nsga2",
    "milp": "exact.milp.search",
}
_EXTRAS = {"nsga2": "study", "milp": "milp"}

PAPERS_FOUR = ("acoa-published", "coa", "woa", "nsga2")
TUNED = "+tuned"
"""After the name of one of the paper's four, it puts that algorithm on the tuned decoder."""
NAMES = (*_FUNCTIONS, "edd", *(name + TUNED for name in PAPERS_FOUR))


def algorithm_named(name: str, parameters: BaselineParams | None = None) -> Algorithm:
    """Only the paper's four take `parameters`."""
    if name not in NAMES:
        raise InputError(unknown("algorithm", name, NAMES), f"algorithm (one of {', '.join(NAMES)})")
    if name == "edd":
        return lambda run: [edd(run.problem)]
    function = _imported(name.removesuffix(TUNED))

    def evolve(run: Run) -> list[list[Task]]:
        from application_layer.search.baselines.evolution import Evolution

        refuse_limits(run.problem, name)
        evolution = Evolution(run, tuned_decoder=name.endswith(TUNED))
        function(evolution, parameters or BaselineParams())
        return evolution.best_schedules()

    return evolve if has_generations(name) else function


def has_generations(name: str) -> bool:
    """Whether it is one of the paper's four, on either decoder."""
    return name.removesuffix(TUNED) in PAPERS_FOUR


def on_tuned_decoder(name: str) -> str:
    if not has_generations(name):
        raise InputError(f"is for {', '.join(PAPERS_FOUR)}, not for {name}", "tuned-decoder")
    return name.removesuffix(TUNED) + TUNED


def _imported(name: str) -> Any:
    module, function = _FUNCTIONS[name].rsplit(".", 1)
    with needing_extra(_EXTRAS[name], name) if name in _EXTRAS else nullcontext():
        return getattr(importlib.import_module(f"{__package__}.{module}"), function)
