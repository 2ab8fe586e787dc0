"""`pultra serve`."""

from typing import Annotated

from typer import Option

from pultra import options


def serve(
    problem: options.Seed = None,
    data: options.Data = None,
    host: Annotated[str | None, Option(help="The address to listen on.", show_default="127.0.0.1")] = None,
    port: Annotated[int | None, Option(help="The port of the page and the API.", show_default="8000")] = None,
    mqtt: options.Mqtt = None,
    influx: options.Influx = None,
    database: options.Database = None,
    grafana: options.Grafana = None,
    clock: options.Clock = None,
    config: options.Config = None,
) -> None:
    """Run the platform: take telemetry in, keep the schedule true, and serve the page and the API."""
    from pultra.logs import start_logging
    from pultra.problems import load_problem
    from pultra.settings import load_settings
    from pultra.stores.tokens import may_have_tokens
    from pultra.wiring.intake import tune_for_intake
    from pultra.wiring.serving import listen, stop_on_signal
    from pultra.wiring.supervision import serve_until

    tune_for_intake()
    stop = stop_on_signal()
    settings = load_settings(
        config,
        problem=problem,
        data=data,
        host=host,
        port=port,
        mqtt=mqtt,
        influx=influx,
        database=database,
        grafana=grafana,
        clock=clock,
    )
    start_logging(settings.log_format)
    seed = load_problem(settings.problem, config=config) if settings.problem else None
    with listen(settings.host, settings.port, lambda: may_have_tokens(settings)) as listener:
        serve_until(stop, settings, seed, listener)
