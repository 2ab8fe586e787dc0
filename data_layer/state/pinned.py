"""Which pins still count."""

from data_layer.state.lifecycle import drop_pins
from data_layer.state.pins import PlacedPin
from data_layer.state.plant import PlantState
from plant_model.problem import Pin, TaskKey


def is_open(state: PlantState, pin: Pin) -> bool:
    """Whether any of the pinned work is wanted and not yet begun."""
    if not state.is_wanted(TaskKey(pin.order, pin.set, 1)):
        return False
    keys = state.keys_of(state.orders[pin.order], pin.set)
    return any(pin.key in (None, key) and not state.coils.counting(key) for key in keys)


def pins_in_effect(state: PlantState) -> list[PlacedPin]:
    """A pin ends when its work begins, and a support when the last pinned turn behind it ends."""
    still_open = [each for each in state.pins.values() if is_open(state, each.pin)]
    last_turns: dict[str | None, int] = {}
    for pin in (each.pin for each in still_open if not each.is_support and each.pin.turn is not None):
        last_turns[pin.line] = max(pin.turn or 0, last_turns.get(pin.line, 0))
    return [
        each
        for each in still_open
        if not each.is_support or (each.pin.turn or 0) < last_turns.get(each.pin.line, 0)
    ]


def tidy_pins(state: PlantState) -> None:
    kept = {each.id for each in pins_in_effect(state)}
    drop_pins(state, (each for each in state.pins.values() if each.id not in kept))
