"""`pultra schedule export`."""

from pathlib import Path
from typing import Annotated

from typer import Option, Typer

from plant_model.errors import InputError
from pultra import options

schedule = Typer(help="Work with a schedule.", no_args_is_help=True)


@schedule.command()
def export(
    out: Annotated[
        Path, Option(help="The file to write: .xlsx, with a list to print for each line and crew, or .csv.")
    ],
    front: Annotated[Path | None, Option(help="A front file, whose chosen schedule is written.")] = None,
    problem: Annotated[Path | None, Option(help="The problem that the front solves.")] = None,
    api: options.Api = None,
) -> None:
    """Write a running platform's schedule, or a front file's, as a spreadsheet."""
    from pultra.files import require_writable, write_file

    suffix = out.suffix.lower()
    if suffix not in (".xlsx", ".csv"):
        raise InputError("should end in .xlsx or .csv", str(out))
    require_writable(out)
    if front and problem and not api:
        if out.resolve() == problem.resolve():
            raise InputError("is the problem too; name another file", str(out))
        write_file(out, _of_front(front, problem, suffix))
    elif front or problem:
        raise InputError("give both --front and --problem, or else --api")
    else:
        from pultra.api_client import api_url, call
        from pultra.settings import load_settings

        url = api_url(api, load_settings())
        write_file(out, call("GET", url, f"/schedule{suffix}", url).content)


def _of_front(front: Path, problem: Path, suffix: str) -> bytes:
    from data_layer.sheets.export import Timetable, schedule_csv, schedule_workbook
    from pultra.fronts import load_chosen
    from pultra.problems import load_problem

    loaded = load_problem(problem)
    timetable = Timetable.of_tasks(loaded, load_chosen(front, loaded).tasks)
    return schedule_workbook(timetable) if suffix == ".xlsx" else schedule_csv(timetable)
