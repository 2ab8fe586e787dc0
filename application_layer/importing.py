"""Puts a previewed file of orders into the plant."""

from application_layer.planning import commands
from data_layer.records.history import History
from data_layer.sheets.order_changes import FIELDS
from data_layer.sheets.order_import import ImportPreview
from data_layer.state.plant import PlantState


def apply_import(state: PlantState, history: History, preview: ImportPreview, cancel_missing: bool) -> None:
    """Call it within `LivePlant.changing`, which undoes all of it if any of it is refused."""
    for missing in preview.missing if cancel_missing else ():
        commands.cancel_order(state, missing.id)
    changed = [entry for entry in preview.entries if entry.changes]
    for entry in changed:
        order = state.orders[entry.placed.id]
        for column in entry.changes:
            setattr(order, FIELDS[column], getattr(entry.placed, FIELDS[column]))
        state.touch(order)
        if entry.changes != ["customer"]:
            state.queues_changed = True
            state.request_replan("order", f"Order {order.id} was changed")
    if (new := [entry.new for entry in preview.entries if entry.new]) or changed:
        commands.add_orders(state, history, new)  # This checks the whole plant, so the changed orders too.
    for entry in preview.entries:
        if (listed := state.orders.get(entry.placed.id)) and not listed.imported:
            listed.imported = True
            state.touch(listed)
