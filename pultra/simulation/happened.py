"""What really happened in a scenario's range, counted by the same rules as a replay."""

from application_layer.reports.replay_report import Replayed
from plant_model.schedule import DECIMALS, Task
from simulators.scenario import Cancel, Happened, NewOrder, Scenario
from simulators.truth import TrueCoil, TrueLedger


def as_replayed(scenario: Scenario, happened: Happened) -> Replayed:
    ledger = TrueLedger(scenario.problem)
    for event in sorted((e for e in scenario.events if e.at <= happened.hours), key=lambda event: event.at):
        if isinstance(event, NewOrder):
            ledger.add_order(event.order)
        elif isinstance(event, Cancel):
            ledger.cancel(event.order)
    for coil in happened.coils:
        task = Task(coil.order, coil.set, coil.layer, coil.line, coil.start, coil.end)
        ledger.add_coil(TrueCoil(task, coil.good, hold_ran_out=True))
    setup_hours = sum(stop.end - stop.start for stop in happened.stops if stop.state == "setup")
    figures = {"setup_hours": round(setup_hours, DECIMALS), "revisions": len(happened.revisions)}
    return Replayed(
        truth={"policy": "what happened", **figures, **ledger.report(happened.hours)},
        orders=[order for order in ledger.problem.orders if order.id not in ledger.cancelled],
        stops=[(stop.line, stop.state, stop.start, stop.end) for stop in happened.stops],
        revisions=[(revision.at, revision.reason, revision.moved) for revision in happened.revisions],
    )
