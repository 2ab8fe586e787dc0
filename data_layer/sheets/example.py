"""A small invented plant, as a workbook to type over."""

from datetime import datetime, time, timedelta
from zoneinfo import ZoneInfo

from data_layer.sheets import layout
from data_layer.sheets.writing import Table, Value, put, saved, to_workbook

_SPEEDS_M_PER_H = {"L1": 24, "L2": 21.5, "L3": 22, "L4": 20.5}
_LENGTHS_M = {"Cap-60": (245, 255, 340), "Cap-75": (250, 335), "Cap-90": (330, 285)}
_NOTES = {
    "plant": "The plant, and how to read the other sheets. An empty value takes its default.",
    "lines": "One row a line. mounted is the model whose die is on it; ready_at is when it can take work."
    " With no calendar it always works.",
    "layers": "Give hours or speed_m_per_h. Leave line empty for all lines, or add a row for each line.",
    "setups": "Hours to change the die from one model to another. A row with a line is for it alone.",
    "orders": "due is enough: a date, with or without a time, or hours from starts_at."
    " A deadline is a promise, and counts before all else.",
    "downtime": "When a line cannot work.",
    "limits": "The temperatures within which a model's coils are good.",
    "dies": "How many dies a model has, and the hours to put one on a bare line."
    " With no row, there are enough.",
    "away": "When one die of a model cannot be used, such as during a repair.",
    "shifts": "When a calendar works. Days are such as Mon-Fri or daily. A shift may end on the next day.",
    "closed": "Whole days on which a calendar does not work.",
    "crews": "size is how many setups a crew can do at once. With no workshops, it serves them all.",
    "busy": "When a crew can do one setup fewer, such as during an absence.",
    "pins": "Keep a set in a workshop, or one layer on a line. Layers with a turn come first on their line.",
}


def example_workbook(now: datetime, timezone: str) -> bytes:
    """Its orders fall due in the days after `now`."""
    rows = _rows(now.astimezone(ZoneInfo(timezone)), timezone)
    sheets = [sheet for sheet in layout.LAYOUTS if sheet.name in rows]
    workbook = to_workbook(Table(sheet.name, sheet.columns, rows[sheet.name]) for sheet in sheets)
    for sheet in workbook.worksheets:
        sheet.insert_rows(1, 2)
        sheet.freeze_panes = "A4"
        put(sheet, 1, 1, _NOTES[sheet.title])
    return saved(workbook)


def _rows(now: datetime, timezone: str) -> dict[str, list[tuple[Value, ...]]]:
    day = [now.date() + timedelta(days=days) for days in range(10)]

    def at(days: int, hour: int) -> datetime:
        return datetime.combine(day[days], time(hour))

    return {
        "plant": [
            ("name", "example"),
            ("timezone", timezone),
            ("starts_at", now.replace(minute=0).isoformat(" ", "minutes")),
            *(
                (name, None)
                for name in ("load_basis", "date_order", "decimal_mark", "early_hours", "late_hours")
            ),
        ],
        "lines": [
            ("North", "L1", "Cap-60", None, None),
            ("North", "L2", None, 4, None),
            ("South", "L3", "Cap-75", None, None),
            ("South", "L4", None, None, "weekdays"),
        ],
        "layers": [
            *(("Cap-60", n, metres, None, None, 22) for n, metres in enumerate(_LENGTHS_M["Cap-60"], 1)),
            *(("Cap-75", n, metres, None, 10 + n, None) for n, metres in enumerate(_LENGTHS_M["Cap-75"], 1)),
            *(
                ("Cap-90", n, metres, line, None, speed)
                for n, metres in enumerate(_LENGTHS_M["Cap-90"], 1)
                for line, speed in _SPEEDS_M_PER_H.items()
            ),
        ],
        "setups": [
            *((before, after, 4, None) for before in _LENGTHS_M for after in _LENGTHS_M if before != after),
            ("Cap-60", "Cap-90", 6.5, "L1"),
        ],
        "orders": [
            ("A-101", "Cap-60", 2, None, None, day[2], None, None, None, None, None, "Customer A"),
            ("A-102", "Cap-75", 3, None, None, at(3, 14), None, 2, None, "South", day[7], "Customer B"),
            ("A-103", "Cap-90", 2, day[2], day[3], day[4], day[6], None, day[1], None, None, "Customer A"),
            ("A-104", "Cap-60", 1, "72 h", "96 h", "120 h", "144 h", None, None, None, None, None),
        ],
        "downtime": [("L2", at(2, 6), at(2, 14)), ("L4", day[5], day[5])],
        "limits": [(model, 170, 190, 160, 180) for model in _LENGTHS_M],
        "dies": [("Cap-60", 3, 2), ("Cap-75", 2, 2), ("Cap-90", 2, 2.5)],
        "away": [("Cap-60", day[6], day[7])],
        "shifts": [
            ("weekdays", "Mon-Fri", "00:00", "24:00"),
            ("two shifts", "Mon-Fri", "06:00", "22:00"),
            ("two shifts", "Sat, Sun", "06:00", "14:00"),
        ],
        "closed": [("two shifts", day[9])],
        "crews": [("Fitters", 2, None, "two shifts")],
        "busy": [("Fitters", at(4, 6), at(4, 14))],
        "pins": [("A-101", 1, "North", None, None, None)],
    }
