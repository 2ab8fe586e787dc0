"""`pultra gateway`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from pultra import options


def gateway(
    id_: Annotated[str, Argument(metavar="ID", help="Its name under `gateways` in the settings.")],
    problem: Annotated[Path | None, Option(help="The plant, as the platform was seeded with it.")] = None,
    data: Annotated[Path | None, Option(help="The folder of its spool.", show_default="pultra-data")] = None,
    mqtt: options.Mqtt = None,
    influx: options.Influx = None,
    config: options.Config = None,
) -> None:
    """Take some of the lines in a process of its own: store their readings, and pass them to the platform."""
    from plant_model.errors import InputError
    from pultra.logs import start_logging
    from pultra.problems import load_problem
    from pultra.settings import load_settings
    from pultra.wiring.gateway import run_gateway
    from pultra.wiring.intake import tune_for_intake
    from pultra.wiring.serving import stop_on_signal

    tune_for_intake()
    stop = stop_on_signal()
    settings = load_settings(config, problem=problem, data=data, mqtt=mqtt, influx=influx)
    start_logging(settings.log_format)
    if not settings.problem:
        raise InputError("a gateway needs the plant's name and lines; give them with --problem", "problem")
    run_gateway(settings, load_problem(settings.problem, config=config), id_, stop)
