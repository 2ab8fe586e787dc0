"""`pultra replay`."""

import json
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, get_args

from typer import Exit, Option

from pultra import options


def replay(
    scenario: options.Scenario,
    out: Annotated[Path, Option(metavar="REPORT", help="Where to write what really happened, as JSON.")],
    policy: Annotated[Literal["replan", "static", "edd"], Option(help="How to plan.")] = "replan",
    seed: Annotated[int | None, Option(min=0, show_default="the scenario's")] = None,
    report: Annotated[
        Path | None, Option(metavar="HTML", help="Also run the other policies, and compare all three.")
    ] = None,
) -> None:
    """Run a scenario through the whole loop, as fast as it goes. A seed repeats exactly."""
    from application_layer.planning.replanner import Policy
    from application_layer.reports.replay_report import replay_report
    from pultra.files import require_writable, write_file
    from pultra.simulation.happened import as_replayed
    from pultra.simulation.live import StalledError
    from pultra.simulation.lockstep import Lockstep, budgeted_search
    from pultra.simulation.scenarios import load_scenario
    from simulators.truth import Shortage

    week = load_scenario(scenario)
    seed = week.seed if seed is None else seed
    for path in filter(None, (out, report)):
        require_writable(path)
    replays = [as_replayed(week, week.happened)] if week.happened else []
    for real in replays:
        print(_summary(real.truth))
    for name in get_args(Policy) if report else (policy,):
        print(f"Replaying with the policy {name}", file=sys.stderr)
        lockstep = Lockstep(week, budgeted_search(seed), policy=name, seed=seed)
        try:
            truth = lockstep.run()
        except StalledError as error:
            print(f"pultra: the replay {error}", file=sys.stderr)
            raise Exit(1) from None
        print(_summary(truth))
        if week.problem.limiting_keys:
            waits = (f"{truth[f'waited_for_{what}_hours']:.1f} h for a {what}" for what in get_args(Shortage))
            print(f"  Lines that were told to begin waited {', '.join(waits)}")
        if name == policy:
            write_file(out, json.dumps(truth, ensure_ascii=False) + "\n")
        replays.append(lockstep.replayed())
    if report:
        write_file(
            report, replay_report(week.problem, replays, seed, week.happened.hours if week.happened else None)
        )


def _summary(truth: Mapping[str, Any]) -> str:
    early = truth["out_of_order_coils"] + truth["released_early_coils"]
    unfinished = f", {truth['unfinished_sets']} sets not complete" if truth["unfinished_sets"] else ""
    return (
        f"{truth['policy']}: satisfaction {truth['satisfaction']:.2f}, "
        f"{truth['setup_hours']:.0f} setup hours, {truth['late_hours']:.0f} late hours, "
        f"{early} coils out of order, {truth['spoiled_sets']} sets spoiled, "
        f"{truth['revisions']} revisions{unfinished}"
    )
