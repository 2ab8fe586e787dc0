"""`pultra solve`: one offline solve."""

import json
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from plant_model.errors import InputError
from plant_model.extras import needing_extra

if TYPE_CHECKING:
    from plant_model.problem import Problem


def solve(
    problem: Annotated[Path, typer.Argument(help="The problem file.")],
    out: Annotated[Path, typer.Option(help="Where to write the front file.")],
    seconds: Annotated[
        float | None, typer.Option(help="Search time by the wall clock; 5 by default.")
    ] = None,
    iterations: Annotated[
        int | None, typer.Option(help="Search this many iterations instead, so that a seed repeats exactly.")
    ] = None,
    seed: Annotated[int, typer.Option(help="Of the random numbers.")] = 0,
    workers: Annotated[int | None, typer.Option(help="Threads; one a core by default.")] = None,
    algorithm: Annotated[
        str, typer.Option(help="acoa, acoa-published, coa, woa, nsga2, edd or milp.")
    ] = "acoa",
    tuned_decoder: Annotated[
        bool,
        typer.Option("--tuned-decoder", help="Run one of the paper's four algorithms on acoa's decoder."),
    ] = False,
    weights: Annotated[
        str | None, typer.Option(help="How much satisfaction, setups and even loads matter, such as 5,2,3.")
    ] = None,
    pairwise: Annotated[
        str | None, typer.Option(help="The same as an AHP matrix, such as '1,3,2; 1/3,1,1/2; 1/2,2,1'.")
    ] = None,
    choose_by: Annotated[
        Literal["score", "entropy"] | None,
        typer.Option(help="The plant's score, or the paper's entropy weights, which its own algorithms use."),
    ] = None,
    intolerable_late_hours: Annotated[
        float | None, typer.Option(help="A set this late goes before one that is on time; 72 by default.")
    ] = None,
    max_schedules: Annotated[int, typer.Option(help="The most schedules to keep in the front.")] = 50,
    report: Annotated[Path | None, typer.Option(help="Also write a self-contained HTML report.")] = None,
    mps: Annotated[Path | None, typer.Option(help="Also write the problem as a MILP, in MPS format.")] = None,
    cluster: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Send the workers to this Dask scheduler.")
    ] = None,
) -> None:
    """Find the best trade-offs for a problem file, and choose one. Ctrl-C writes the best found so far."""
    from application_layer.reports.solve_report import SearchHistory, solve_report
    from application_layer.search import solver
    from application_layer.search.algorithms import on_tuned_decoder
    from application_layer.search.choice import weights_from
    from application_layer.search.run import Goal
    from application_layer.search.score import PlantScore, Preferences
    from pultra.files import write_file
    from pultra.problems import load_problem, warn_of_a_stale_start
    from pultra.solve_display import print_trade_offs, showing_progress

    matrix = None if pairwise is None else [_numbers(row, "pairwise") for row in pairwise.split(";")]
    preferences = Preferences(weights_from(None if weights is None else _numbers(weights, "weights"), matrix))
    if intolerable_late_hours is not None:
        preferences = preferences._replace(intolerable_late_hours=intolerable_late_hours)
    _require_outputs(problem, [path for path in (out, report, mps) if path is not None])
    loaded, history = load_problem(problem), SearchHistory()
    warn_of_a_stale_start(loaded)
    if mps is not None:
        _export(loaded, mps)
    with _stopping_on_interrupt() as stop:
        with showing_progress(history.note) as on_progress:
            front = solver.solve(
                loaded,
                algorithm=on_tuned_decoder(algorithm) if tuned_decoder else algorithm,
                seconds=seconds,
                iterations=iterations,
                seed=seed,
                workers=workers,
                goal=Goal(preferences),
                choose_by=choose_by,
                max_schedules=max_schedules,
                on_progress=on_progress,
                stop=stop,
                cluster=cluster,
            )
        write_file(out, json.dumps(front.to_json()) + "\n")
        if report is not None:
            write_file(report, solve_report(loaded, front, history))
    print_trade_offs(loaded, front, PlantScore(loaded, preferences), out)


def _numbers(text: str, option: str) -> list[float]:
    numbers = []
    for entry in text.split(","):
        above, stroke, below = entry.partition("/")
        try:
            numbers.append(float(above) / (float(below) if stroke else 1))
        except (ValueError, ZeroDivisionError):
            raise InputError(
                f"{entry.strip()!r} is not a number, or a fraction such as 1/3", option
            ) from None
    return numbers


def _export(problem: "Problem", path: Path) -> None:
    from pultra.files import write_file

    with needing_extra("milp", "HiGHS", "mps"):
        from application_layer.search.exact.formulation import Formulation
    if not problem.open_tasks:
        raise InputError("the problem has nothing to schedule", "mps")
    write_file(path, Formulation(problem).to_mps())


def _require_outputs(problem: Path, outputs: list[Path]) -> None:
    from pultra.files import require_writable

    taken = {problem.resolve()}
    for path in outputs:
        require_writable(path)
        if path.resolve() in taken:
            raise InputError(
                "is named twice; the problem and each output need a file of their own", str(path)
            )
        taken.add(path.resolve())


@contextmanager
def _stopping_on_interrupt() -> Iterator[threading.Event]:
    """The first Ctrl-C sets the event. A second one interrupts as usual."""
    stop = threading.Event()

    def on_interrupt(*_: object) -> None:
        stop.set()
        signal.signal(signal.SIGINT, signal.default_int_handler)

    usual = signal.signal(signal.SIGINT, on_interrupt)
    try:
        yield stop
    finally:
        signal.signal(signal.SIGINT, usual)
