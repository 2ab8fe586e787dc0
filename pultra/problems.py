"""Reads a problem, in whichever format it was saved."""

import logging
import os
from pathlib import Path

from plant_model.cautions import long_coils, stale_start
from plant_model.clock import wall_clock
from plant_model.errors import InputError
from plant_model.parsing import parse_json
from plant_model.problem import Problem
from plant_model.solvable import parse_problem
from pultra.files import read_bytes

log = logging.getLogger(__name__)

_WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")


def load_problem(path: str | os.PathLike[str], *, config: Path | None = None) -> Problem:
    """Read a problem: a JSON file, an .xlsx workbook or a folder of CSV files.

    Spreadsheets are read by the `sheets` settings, from the environment and `config` (pultra.toml, if it is
    there). Raises InputError, naming the place and the cause, if the problem cannot be scheduled.
    """
    problem = _read(path, config)
    for warning in long_coils(problem, problem.orders):
        log.warning("%s: warning: %s", path, warning)
    return problem


def warn_of_a_stale_start(problem: Problem) -> None:
    """For an offline solve. A platform plans from now, whenever its problem starts."""
    for warning in stale_start(problem, wall_clock()):
        log.warning("warning: %s", warning)


def _read(path: str | os.PathLike[str], config: Path | None) -> Problem:
    source = Path(path)
    if os.path.isdir(source) or source.suffix.lower() in _WORKBOOK_SUFFIXES:  # noqa: PTH112, as it never raises
        from pultra.spreadsheets import load_sheets  # JSON does not wait for openpyxl and the settings.

        return load_sheets(source, config)
    with InputError.within(path):
        if source.suffix.lower() == ".csv":
            raise InputError("is one sheet; name the folder that holds lines.csv, layers.csv and the rest")
        return parse_problem(parse_json(read_bytes(source)))
