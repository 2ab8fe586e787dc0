"""`pultra convert`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from plant_model.errors import InputError


def convert(
    source: Annotated[Path, Argument(help="A JSON file, an .xlsx workbook or a folder of CSV files.")],
    target: Annotated[Path, Argument(help="A name that ends in .json or .xlsx, or a folder for CSV files.")],
) -> None:
    """Write a problem in another form, with nothing lost."""
    import json

    from pultra.files import require_writable, write_file
    from pultra.problems import load_problem
    from pultra.spreadsheets import write_folder, write_workbook

    problem, suffix = load_problem(source), target.suffix.lower()
    if target.resolve() == source.resolve():
        raise InputError("is the source too; name another target", str(target))
    if target.is_dir() or not suffix:
        write_folder(problem, target)
    elif suffix == ".xlsx":
        require_writable(target)
        write_workbook(problem, target)
    elif suffix == ".json":
        require_writable(target)
        write_file(target, json.dumps(problem.to_json(), indent=1, ensure_ascii=False) + "\n")
    else:
        raise InputError("should end in .json or .xlsx, or be a folder for CSV files", str(target))
