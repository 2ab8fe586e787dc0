"""Problems as workbooks and folders of CSV files on disk."""

import logging
from functools import partial
from pathlib import Path

from data_layer.sheets.faults import Findings
from data_layer.sheets.grids import Book, Grid, csv_grid, open_workbook, require_within_size_limit
from data_layer.sheets.problem_reader import read_problem
from data_layer.sheets.problem_writer import problem_tables
from data_layer.sheets.writing import saved, to_csv, to_workbook
from plant_model.errors import InputError
from plant_model.problem import Problem
from pultra.files import make_folder, read_bytes, write_file
from pultra.settings import load_settings

log = logging.getLogger(__name__)


def load_sheets(path: Path, config: Path | None) -> Problem:
    sheets = load_settings(config).sheets
    findings = Findings()
    with InputError.within(path):
        book = _folder(path, sheets.encoding) if path.is_dir() else open_workbook(read_bytes(path))
        problem, ignored = read_problem(book, path.resolve().stem or "plant", sheets, findings)
    if ignored:
        log.warning("%s: not read: %s", path, "; ".join(ignored))
    for warning in findings.warnings:
        log.warning("%s: warning: %s", path, warning)
    return problem


def write_workbook(problem: Problem, path: Path) -> None:
    with InputError.within(path):
        workbook = saved(to_workbook(problem_tables(problem)))
        require_within_size_limit(workbook)  # Or it could not be read again.
    write_file(path, workbook)


def write_folder(problem: Problem, folder: Path) -> None:
    """Sheets without rows are written too, so that none is left over from an earlier problem."""
    with InputError.within(folder):
        tables = problem_tables(problem)
    make_folder(folder)
    for table in tables:
        write_file(folder / f"{table.name}.csv", to_csv(table))


def _folder(folder: Path, encoding: str | None) -> Book:
    def grid(file: Path) -> Grid:
        return csv_grid(read_bytes(file), encoding)

    files = sorted(folder.glob("[!.]*.[cC][sS][vV]"))
    if not files:
        raise InputError("is a folder with no CSV files, such as lines.csv and layers.csv")
    return {file.stem: partial(grid, file) for file in files}
