"""The sheets of a problem, and their columns."""

import re
import unicodedata
from dataclasses import dataclass, field


def folded(name: str) -> str:
    """What is left of a name without its case, spaces and punctuation: `Length (m)` is `length_m`."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name).casefold())


@dataclass(frozen=True)
class Layout:
    name: str
    columns: tuple[str, ...]
    required: tuple[str, ...]
    measures: tuple[str, ...] = ()
    """The columns of numbers and dates, from which the decimal mark and the date order are told."""
    aliases: dict[str, str] = field(default_factory=dict)

    def columns_in(self, headings: dict[int, str]) -> dict[int, str]:
        """Ours among these headings, by position. An alias counts only if the column's name is absent."""
        own = {folded(column): column for column in self.columns}
        found = {at: own[name] for at, heading in headings.items() if (name := folded(heading)) in own}
        spare = {
            folded(alias): column for alias, column in self.aliases.items() if column not in found.values()
        }
        return found | {at: spare[name] for at, text in headings.items() if (name := folded(text)) in spare}

    def is_named(self, sheet: str) -> bool:
        return folded(sheet).removesuffix("s") == self.name.removesuffix("s")


WINDOW = ("earliest", "ideal_from", "due", "latest")
TIMES = (*WINDOW, "release", "deadline", "ready_at", "from", "to", "end")
"""The columns that take hours or a date, where they are among a sheet's measures."""
LIMIT_COLUMNS = {"mold_temp_c": ("mold_low_c", "mold_high_c"), "oven_temp_c": ("oven_low_c", "oven_high_c")}
RATES = ("hours", "speed_m_per_h")
NO_LINE = "none"
"""In place of a rate: no line can make the layer."""

_TEMPERATURES = tuple(column for pair in LIMIT_COLUMNS.values() for column in pair)

PLANT = Layout("plant", ("setting", "value"), required=("setting", "value"))
LINES = Layout(
    "lines",
    ("workshop", "line", "mounted", "ready_at", "calendar"),
    required=("workshop", "line"),
    measures=("ready_at",),
    aliases={"id": "line"},
)
LAYERS = Layout(
    "layers",
    ("model", "layer", "length_m", "line", *RATES),
    required=("model", "layer", "length_m"),
    measures=("length_m", *RATES),
    aliases={"speed (m/h)": "speed_m_per_h"},
)
SETUPS = Layout(
    "setups", ("from", "to", "hours", "line"), required=("from", "to", "hours"), measures=("hours",)
)
ORDERS = Layout(
    "orders",
    ("order", "model", "quantity", *WINDOW, "weight", "release", "workshops", "deadline", "customer"),
    required=("order", "model", "quantity", "due"),
    measures=("quantity", *WINDOW, "weight", "release", "deadline"),
    aliases={
        "id": "order",
        "order id": "order",
        "qty": "quantity",
        "due date": "due",
        "workshop": "workshops",
    }
    | dict(zip("abcd", WINDOW, strict=True)),
)
DOWNTIME = Layout(
    "downtime", ("line", "from", "to"), required=("line", "from", "to"), measures=("from", "to")
)
LIMITS = Layout("limits", ("model", *_TEMPERATURES), required=("model",), measures=_TEMPERATURES)
COMMITTED = Layout(
    "committed",
    ("order", "set", "layer", "line", "end"),
    required=("order", "set", "layer", "line", "end"),
    measures=("end",),
)
DIES = Layout("dies", ("model", "dies", "mount_hours"), required=("model",), measures=("dies", "mount_hours"))
AWAY = Layout("away", ("model", "from", "to"), required=("model", "from", "to"), measures=("from", "to"))
SHIFTS = Layout("shifts", ("calendar", "days", "from", "to"), required=("calendar", "days", "from", "to"))
CLOSED = Layout("closed", ("calendar", "date"), required=("calendar", "date"), measures=("date",))
CREWS = Layout(
    "crews",
    ("crew", "size", "workshops", "calendar"),
    required=("crew", "size"),
    aliases={"id": "crew", "workshop": "workshops"},
)
BUSY = Layout("busy", ("crew", "from", "to"), required=("crew", "from", "to"), measures=("from", "to"))
PINS = Layout("pins", ("order", "set", "workshop", "layer", "line", "turn"), required=("order", "set"))
LATER_LAYOUTS = (DIES, AWAY, SHIFTS, CLOSED, CREWS, BUSY, PINS)
"""Release 0.1.0 ignored sheets with these names, so a workbook may have one that holds other things."""
LAYOUTS = (PLANT, LINES, LAYERS, SETUPS, ORDERS, DOWNTIME, LIMITS, COMMITTED, *LATER_LAYOUTS)
