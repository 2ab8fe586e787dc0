"""Pultra schedules a pultrusion plant from what its lines are doing right now.

The names in `__all__` keep working in every later release. The modules of this package are private.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from plant_model.errors import InputError
    from plant_model.problem import Problem
    from plant_model.schedule import Front, Objectives, Schedule, Task
    from pultra.problems import load_problem
    from pultra.solving import solve

__all__ = ["Front", "InputError", "Objectives", "Problem", "Schedule", "Task", "load_problem", "solve"]

# Every command imports this package, so each name is imported only when it is first used.
_MODULE_OF = {
    "Front": "plant_model.schedule",
    "InputError": "plant_model.errors",
    "Objectives": "plant_model.schedule",
    "Problem": "plant_model.problem",
    "Schedule": "plant_model.schedule",
    "Task": "plant_model.schedule",
    "load_problem": "pultra.problems",
    "solve": "pultra.solving",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(_MODULE_OF[name]), name)


def __dir__() -> list[str]:
    return __all__
