"""`pultra plant update`."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Typer

from pultra import options

plant = Typer(help="Work with the plant that a data folder holds.", no_args_is_help=True)


@plant.command()
def update(
    problem: Annotated[Path, Argument(help="The plant as it is now: a workbook, CSV folder or JSON file.")],
    data: options.Data = None,
    database: options.Database = None,
    config: options.Config = None,
) -> None:
    """Take over new lines, models, speeds, limits and setup times. Stop the platform first."""
    from pultra.problems import load_problem
    from pultra.settings import load_settings
    from pultra.stores.updating import update_plant

    settings = load_settings(config, data=data, database=database)
    changes = update_plant(settings, load_problem(problem, config=config), problem)
    print(*changes or ["The lines and models are already as the file has them."], sep="\n")
    print("Orders, and the dies and downtime of known lines, are not taken from the file.", file=sys.stderr)
