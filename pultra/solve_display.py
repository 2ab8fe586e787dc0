"""What `pultra solve` shows in the terminal."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from rich import box, progress
from rich.console import Console
from rich.table import Table

from application_layer.search.run import Progress
from application_layer.search.score import PlantScore
from data_layer.sheets.spelling import spell_id
from plant_model.objectives import missed_deadlines
from plant_model.problem import Problem
from plant_model.schedule import Front, Schedule

_ROWS = 8
_LOG_LINES = 5
_IN_HOURS = "setup", "deviation", "late", "latest set", "makespan"


@contextmanager
def showing_progress(also: Callable[[Progress], None]) -> Iterator[Callable[[Progress], None]]:
    """A bar on a terminal. Anywhere else, a few plain lines."""
    console = Console(stderr=True)
    columns = (progress.BarColumn(), progress.TaskProgressColumn(), progress.TextColumn("{task.description}"))
    bar = progress.Progress(*columns, console=console, transient=True, disable=not console.is_terminal)
    task, logged = bar.add_task("starting", total=1), 0

    def show(now: Progress) -> None:
        nonlocal logged
        also(now)
        words = f"{now.moves:,} tried, {len(now.costs)} kept; satisfaction missed: {now.costs[0, 0]:.2f}"
        bar.update(task, completed=now.done, description=words)
        if bar.disable and now.done * _LOG_LINES >= logged:
            logged = int(now.done * _LOG_LINES) + 1
            print(f"{now.done:4.0%} {words}", file=sys.stderr)

    with bar:
        yield show


def print_trade_offs(problem: Problem, front: Front, score: PlantScore, out: Path) -> None:
    """The chosen schedule, the best in each objective, and a few between."""
    figures = [schedule.objectives for schedule in front.schedules]
    every = range(len(figures))
    notes = (
        dict.fromkeys(every[:: max(1, len(figures) // (_ROWS - 3))], "")
        if len(figures) > _ROWS
        else dict.fromkeys(every, "")
    )
    notes[min(every, key=lambda index: figures[index].load_deviation_hours)] = "most even"
    notes[min(every, key=lambda index: figures[index].setup_hours)] = "least setup"
    notes[front.chosen] = "chosen"
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, padding=0)
    for heading in ("index", "satisfaction", *(f"{name}\nhours" for name in _IN_HOURS), "score"):
        table.add_column(heading, justify="right")
    for index, note in sorted(notes.items()):
        row = figures[index]
        table.add_row(
            str(index),
            f"{row.satisfaction:.2f}",
            f"{row.setup_hours:.1f}",
            f"{row.load_deviation_hours:.2f}",
            f"{row.late_hours:.1f}",
            f"{row.latest_set_hours:.1f}",
            f"{row.makespan_hours:.1f}",
            f"{score.of(front.schedules[index]):.2f}",
            note,
            style="bold" if index == front.chosen else None,
        )
    # With --out /dev/stdout, the front file has standard output to itself.
    console = Console(stderr=out == Path("/dev/stdout"), markup=False, emoji=False, highlight=False)
    console.print(table)
    if "deadline" in problem.limiting_keys:
        console.print(_deadlines(problem, front.schedules[front.chosen]), soft_wrap=True)
    for name, found in front.search.get("bounds", {}).items():
        proof = f"bound {found['bound']:g}, gap {found['gap']:.1%}" if found["gap"] else "proven optimal"
        console.print(f"{name}: best {found['best']:g}, {proof}")
    most = sum(order.weight * order.quantity for order in problem.orders)
    count = "1 schedule" if len(figures) == 1 else f"{len(figures)} schedules"
    opening = "Interrupted: wrote the best" if front.search.get("interrupted") else "Wrote"
    console.print(f"{opening} {count} to {out}. Full satisfaction is {most:g}.", soft_wrap=True)


def _deadlines(problem: Problem, schedule: Schedule) -> str:
    missed = sorted(missed_deadlines(problem, schedule.tasks), key=lambda each: -each[2])
    if not missed:
        return "The chosen schedule meets every deadline."
    lines = [f"  order {spell_id(order)}, set {number}: {hours:.2f} h" for order, number, hours in missed]
    more = [f"  and {len(lines) - _ROWS} more"] if lines[_ROWS:] else []
    total = f"The chosen schedule misses deadlines by {schedule.objectives.past_deadline_hours:.2f} h in all:"
    return "\n".join([total, *lines[:_ROWS], *more])
