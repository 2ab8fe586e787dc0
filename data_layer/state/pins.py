"""Pins as the platform keeps them."""

from collections.abc import Iterable
from dataclasses import dataclass

from plant_model.problem import Pin


@dataclass(slots=True)
class PlacedPin:
    id: int
    pin: Pin
    is_support: bool = False
    """It only keeps its task ahead of one whose turn a planner pinned, and it goes when that pin goes."""
    cancelled: bool = False


def problem_pins(placed: Iterable[PlacedPin]) -> list[Pin]:
    """A task that has both a line and a turn on it needs only the second pin."""
    pins = [each.pin for each in placed]
    with_turn = {pin.key for pin in pins if pin.turn is not None}
    return [pin for pin in pins if pin.turn is not None or pin.key not in with_turn]
