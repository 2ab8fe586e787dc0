"""A study's edges: the problems that it names, its folder, and what it shows in the terminal."""

import os
import sys
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import get_args

import typer
from rich import box, progress
from rich.console import Console
from rich.table import Table

from application_layer.reports.study_report import StudyReport
from application_layer.search.solver import cores
from application_layer.study.journal import outcomes_of
from application_layer.study.trials import Case, Outcome, Trial
from data_layer.sheets.writing import to_csv
from plant_model.errors import InputError
from pultra.files import make_folder, require_writable, write_file
from pultra.problems import load_problem
from simulators import bundled, generator

_JOURNAL, _REPORT = "journal.jsonl", "report.html"
_LOG_LINES = 20
_COLUMNS = 9
_INTERRUPTED = 130


def cases_named(names: Sequence[str], count: int) -> list[Case]:
    """A size stands for `count` generated problems, with seeds from 1. A file comes before a bundled name."""
    cases, sizes = [], {size: size for size in get_args(generator.Size)}
    for name in names:
        if name in sizes:
            cases += [Case(name, generator.generate(sizes[name], seed)) for seed in range(1, count + 1)]
            continue
        problem = load_problem(name if os.path.lexists(name) else bundled.problem_path(name) or name)
        if not problem.open_tasks:
            raise InputError("has nothing to schedule", name)
        cases.append(Case(problem.name, problem))
    for name, times in Counter(case.problem.name for case in cases).items():
        if times > 1:
            raise InputError(f"{times} problems are named {name!r}; each needs a name of its own")
    return cases


def run_trials(
    trials: Sequence[Trial], folder: Path, workers: int | None, cluster: str | None
) -> list[Outcome]:
    """Runs those that the folder's journal lacks."""
    if workers is not None and cluster is not None:
        raise InputError("give workers or cluster, not both")
    make_folder(folder)
    for name in (_JOURNAL, _REPORT):
        require_writable(folder / name)
    try:
        with _showing_progress() as on_progress:
            return outcomes_of(trials, folder / _JOURNAL, workers or cores(), cluster, on_progress)
    except KeyboardInterrupt:
        print("Interrupted. The same command goes on from here.", file=sys.stderr)
        raise typer.Exit(_INTERRUPTED) from None


def publish(report: StudyReport, folder: Path) -> None:
    for table in report.tables:
        write_file(folder / f"{table.name}.csv", to_csv(table))
    write_file(folder / _REPORT, report.html)
    first = report.tables[0]
    shown = Table(*first.columns[:_COLUMNS], box=box.SIMPLE_HEAD, pad_edge=False)
    for row in first.rows:
        shown.add_row(*(cell if isinstance(cell, str) else f"{cell:.4g}" for cell in row[:_COLUMNS]))
    console = Console(markup=False, emoji=False, highlight=False, width=1000)  # No name is cut short.
    console.print(shown)
    console.print(f"Wrote {folder / _REPORT}, and its tables as CSV beside it.")


@contextmanager
def _showing_progress() -> Iterator[Callable[[int, int], None]]:
    """A bar on a terminal. Anywhere else, a few plain lines."""
    console = Console(stderr=True)
    columns = progress.BarColumn(), progress.MofNCompleteColumn(), "runs", progress.TimeRemainingColumn()
    bar = progress.Progress(*columns, console=console, transient=True, disable=not console.is_terminal)
    task, logged = bar.add_task(""), 0

    def show(finished: int, total: int) -> None:
        nonlocal logged
        bar.update(task, completed=finished, total=total)
        if bar.disable and finished * _LOG_LINES >= logged * total:
            logged = finished * _LOG_LINES // total + 1
            print(f"{finished} of {total} runs finished", file=sys.stderr)

    with bar:
        yield show
