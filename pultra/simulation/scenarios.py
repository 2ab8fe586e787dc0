"""Reads a scenario file, and the problem that it names."""

import os
from pathlib import Path

from plant_model.errors import InputError
from plant_model.parsing import parse_json
from pultra.files import read_bytes
from pultra.problems import load_problem
from simulators import bundled
from simulators.scenario import Scenario, parse_scenario


def load_scenario(name_or_path: str | os.PathLike[str]) -> Scenario:
    """Read a scenario file or, if there is no such file, the bundled one of that name. Raises InputError."""
    name = os.fspath(name_or_path)
    with InputError.within(name):
        path = _file_or(Path(name), bundled.scenario_path(name))
        if not os.path.lexists(path):
            raise InputError(f"no such file; the bundled scenarios are {', '.join(bundled.scenario_names())}")
        data = parse_json(read_bytes(path))
        if isinstance(data, dict) and isinstance(problem := data.get("problem"), str):
            data["problem"] = load_problem(_file_or(path.parent / problem, bundled.problem_path(problem)))
        return parse_scenario(data)


def _file_or(path: Path, fallback: Path | None) -> Path:
    return fallback if fallback and not path.is_file() else path
