"""`pultra simulate`."""

import sys
from typing import Annotated, Any

import typer

from pultra import options

_PROGRESS_EVERY_HOURS = 12


def simulate(
    scenario: options.Scenario,
    mqtt: Annotated[str, typer.Option(metavar="URL", help="The broker, such as mqtt://127.0.0.1:1883.")],
    api: Annotated[
        str | None, typer.Option(metavar="URL", help="The platform, for orders. Reads PULTRA_TOKEN.")
    ] = None,
    speed: options.Speed = 3600,
) -> None:
    """Run a simulated plant against a broker, until every set is made."""
    from pultra.settings import load_settings
    from pultra.simulation.live import LiveSimulation, SimulationProgress, StalledError
    from pultra.simulation.order_entry import HttpOrderEntry
    from pultra.simulation.scenarios import load_scenario
    from pultra.wiring.serving import stop_on_signal

    next_hours = 0.0

    def show(progress: SimulationProgress) -> None:
        nonlocal next_hours
        if progress.speed and progress.hours >= next_hours:
            next_hours += _PROGRESS_EVERY_HOURS
            print(f"Hour {progress.hours:3.0f}, coils left: {progress.coils_left}", file=sys.stderr)

    order_entry = None if api is None else HttpOrderEntry(api)
    simulation = LiveSimulation(
        load_scenario(scenario),
        mqtt,
        order_entry,
        speed,
        on_progress=show,
        credentials=load_settings().mqtt_access,
    )
    stop = stop_on_signal()
    try:
        print(_summary(simulation.run(stop)))
    except StalledError as error:
        print(_summary(simulation.report()))
        print(f"pultra: {error}", file=sys.stderr)
        raise typer.Exit(1) from None


def _summary(report: dict[str, Any]) -> str:
    rows = {
        "Sets made": f"{report['sets'] - report['unfinished_sets']} of {report['sets']}",
        "Satisfaction": f"{report['satisfaction']:.2f}",
        "Setup hours": f"{report['setup_hours']:.1f}",
        "Late hours": f"{report['late_hours']:.1f}",
        "Good coils": len(report["tasks"]),
        "Bad coils": len(report["bad_coils"]),
        "Made twice": len(report["made_twice"]),
        "Out of order": report["out_of_order_coils"],
        "Revisions": report["revisions"],
    }
    return "\n".join(f"{name:<14}{value}" for name, value in rows.items())
