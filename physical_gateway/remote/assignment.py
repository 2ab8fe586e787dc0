"""Who takes which line, when gateways run as processes of their own, and what is wrong with them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Self

from pydantic import model_validator

from plant_model.errors import InputError, unknown
from plant_model.fields import Id
from plant_model.messages import Message
from plant_model.parsing import Document
from plant_model.problem import Problem

_NAMED = 5
_LONGEST_ERROR = 500


class GatewayLines(Document):
    """One gateway's lines: all those of some workshops, and any others by name."""

    workshops: tuple[Id, ...] = ()
    lines: tuple[Id, ...] = ()

    @model_validator(mode="after")
    def _takes_something(self) -> Self:
        if not self.workshops and not self.lines:
            raise ValueError("needs workshops or lines")
        return self


class GatewayStatus(Message):
    online: bool
    lines: tuple[Id, ...] | None = None
    trouble: str | None = None


@dataclass(frozen=True)
class LineAssignment:
    """The lines of each gateway, as one process sees it. The platform takes every line that is left."""

    lines_of: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    gateway: str | None = None
    """Which of them this process is. None for the platform."""

    def taken(self, lines: Iterable[str]) -> list[str] | None:
        """This process's part of the plant's lines. None if there are no gateways, and it takes them all."""
        if self.gateway is not None:
            return list(self.lines_of[self.gateway])
        others = {line for listed in self.lines_of.values() for line in listed}
        return [line for line in lines if line not in others] if others else None

    def alarms(self, statuses: Mapping[str, GatewayStatus]) -> dict[str, str | None]:
        """By subject, what to raise an alarm about, or None for all is well."""
        found: dict[str, str | None] = {}
        for gateway in dict.fromkeys([*self.lines_of, *statuses]):
            status = statuses.get(gateway, GatewayStatus(online=False))
            assigned = set(self.lines_of.get(gateway, ()))
            disputed = assigned ^ set(status.lines) if status.online and status.lines is not None else set()
            name = f"Gateway {gateway}"
            found[f"offline gateway {gateway}"] = (
                f"{name} is offline, so these lines are silent: {_some(assigned)}"
                if assigned and not status.online
                else None
            )
            found[f"lines of gateway {gateway}"] = (
                f"{name} and the platform have different settings for who takes {_some(disputed)}"
                if disputed
                else None
            )
            found[f"trouble at gateway {gateway}"] = (
                status.trouble and f"{name}: {status.trouble[:_LONGEST_ERROR]}"
            )
        return found


def assign_lines(
    plant: Problem, gateways: Mapping[str, GatewayLines], gateway: str | None = None
) -> LineAssignment:
    """Raises InputError for an unknown name, or a line that two gateways would take."""
    if gateway is not None and gateway not in gateways:
        raise InputError(unknown("gateway", gateway, gateways), "gateways")
    workshops = {workshop.id: workshop for workshop in plant.workshops}
    owners: dict[str, str] = {}
    for id_, listed in gateways.items():
        place = f"gateways.{id_}"
        if stray := [name for name in listed.workshops if name not in workshops]:
            raise InputError(unknown("workshop", stray[0], workshops), place)
        for line in [
            *(line.id for name in listed.workshops for line in workshops[name].lines),
            *listed.lines,
        ]:
            if line not in plant.line_by_id:
                raise InputError(unknown("line", line, plant.line_by_id), place)
            if owners.setdefault(line, id_) != id_:
                raise InputError(f"takes the line {line}, which {owners[line]} takes already", place)
    return LineAssignment(
        {id_: tuple(line for line in owners if owners[line] == id_) for id_ in gateways}, gateway
    )


def _some(lines: set[str]) -> str:
    more = len(lines) - _NAMED
    return ", ".join(sorted(lines)[:_NAMED]) + (f" and {more} more" if more > 0 else "")
