"""`pultra demo`."""

import socket
from typing import Annotated

from typer import Option

from plant_model.errors import InputError
from pultra import options

USUAL_PORT = 8000


def demo(
    scenario: options.Scenario = "crew-week",
    speed: options.Speed = 3600,
    port: Annotated[int | None, Option(min=0, max=65535, show_default="8000, or a free one")] = None,
) -> None:
    """Run the platform and a simulated plant, live. Nothing is kept afterwards."""
    from pathlib import Path
    from tempfile import TemporaryDirectory

    from pultra.logs import start_logging
    from pultra.settings import Settings
    from pultra.simulation.live import LiveSimulation, StalledError
    from pultra.simulation.order_entry import LocalOrderEntry
    from pultra.simulation.scenarios import load_scenario
    from pultra.wiring.platform import running_platform
    from pultra.wiring.serving import serving, stop_on_signal
    from simulators.scenario import parse_event

    start_logging()
    stop = stop_on_signal()
    week = load_scenario(scenario)
    with (
        _listen(port) as listener,
        TemporaryDirectory(prefix="pultra-demo-") as folder,
        running_platform(Settings(data=Path(folder), clock="simulated"), week.problem) as platform,
    ):
        simulation = LiveSimulation(week, platform.mqtt_url, LocalOrderEntry(platform.backend.plant), speed)
        platform.backend.inject = lambda event: simulation.inject(parse_event(event))
        with serving(platform.backend, listener) as url:
            print(f"Open {url} to watch the plant {week.problem.name}. Ctrl-C stops it.", flush=True)
            try:
                report = simulation.run(stop)
            except StalledError:  # Such as when an order of the scenario was cancelled on the page.
                print("The lines have nothing left to make. The page stays up until Ctrl-C.", flush=True)
            else:
                if not stop.is_set():
                    print(
                        f"Every set is made: satisfaction {report['satisfaction']:.2f}, "
                        f"{report['setup_hours']:.0f} setup hours. The page stays up until Ctrl-C.",
                        flush=True,
                    )
            stop.wait()


def _listen(port: int | None) -> socket.socket:
    from pultra.wiring.serving import listen

    try:
        return listen("127.0.0.1", USUAL_PORT if port is None else port)
    except InputError:
        if port is not None:
            raise
        return listen("127.0.0.1", 0)
