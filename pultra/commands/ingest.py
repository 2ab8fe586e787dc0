"""`pultra ingest`."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from pultra import options


def ingest(
    file: Annotated[Path, Argument(help="The export, as CSV.")],
    line: Annotated[str | None, Option(help="The line, for rows that name none.")] = None,
    column: Annotated[
        list[str] | None,
        Option(
            metavar="MEASURE=HEADER", help="What a column holds, such as mold_temp_c=value:°F. Repeat it."
        ),
    ] = None,
    timezone: Annotated[str | None, Option(help="Of times with no zone.", show_default="the plant's")] = None,
    problem: options.Seed = None,
    data: options.Data = None,
    influx: options.Influx = None,
    database: options.Database = None,
    config: options.Config = None,
) -> None:
    """Load a historian's export into the time series, and account for every row."""
    from application_layer.historian.columns import read_choices
    from plant_model.sink import SinkUnavailableError
    from pultra.ingesting import ingest_file
    from pultra.settings import load_settings

    settings = load_settings(config, problem=problem, data=data, influx=influx, database=database)
    try:
        print(ingest_file(file, settings, read_choices(line, column or ()), timezone, config))
    except SinkUnavailableError as error:
        print(f"pultra: {error}. It is safe to load the file again.", file=sys.stderr)
        raise Exit(1) from None
