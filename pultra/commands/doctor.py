"""`pultra doctor`."""

import logging
from typing import Annotated

from typer import Exit, Option

from pultra import options


def doctor(
    seconds: Annotated[int, Option(min=0, max=3600, help="How long to listen to the lines, at most.")] = 15,
    problem: options.Seed = None,
    data: options.Data = None,
    mqtt: options.Mqtt = None,
    influx: options.Influx = None,
    database: options.Database = None,
    grafana: options.Grafana = None,
    clock: options.Clock = None,
    config: options.Config = None,
) -> None:
    """Check the settings, the servers and what each line is sending. InfluxDB gets one test reading."""
    from pultra.checkup.checks import examine
    from pultra.settings import load_settings

    settings = load_settings(
        config,
        problem=problem,
        data=data,
        mqtt=mqtt,
        influx=influx,
        database=database,
        grafana=grafana,
        clock=clock,
    )
    logging.disable()  # The findings say it all, once.
    verdicts = set()
    for finding in examine(settings, seconds, config):
        print(finding, flush=True)
        verdicts.add(finding.verdict)
    if "WRONG" in verdicts:
        raise Exit(1)
