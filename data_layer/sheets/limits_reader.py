"""The sheets of dies, calendars, crews and pins."""

from collections.abc import Iterator
from datetime import date, datetime, time

from data_layer.sheets import layout
from data_layer.sheets.grids import Cell, ClockTime
from data_layer.sheets.orders import read_workshops
from data_layer.sheets.rows import Json, Known, Row, checked, given, is_first
from data_layer.sheets.shifts import parse_days, parse_time_of_day, require_clear_half_of_day
from data_layer.sheets.spelling import read_id
from data_layer.sheets.values import parse_date
from plant_model.errors import InputError
from plant_model.fields import Amount, Count, Date, Ordinal, Turn
from plant_model.problem import MAX_SHIFTS


def add_dies(rows: list[Row], model_ids: Known, models: dict[str, Json]) -> None:
    seen: dict[object, int] = {}
    for row in rows:
        row.require("model")
        model = row.known("model", "model", model_ids)
        is_first(row, "model", model, seen)
        if "dies" in row.cells and "mount_hours" not in row.cells:
            row.fault("mount_hours", "is empty; counted dies need the hours to put one on a bare line")
        keys = given(dies=row.amount("dies", Count), mount_hours=row.amount("mount_hours", Amount))
        if model in models:
            models[model] |= keys


def require_counted(away: list[Row], dies: list[Row]) -> None:
    counted = {row.id("model") for row in dies if "dies" in row.cells}
    for row in away:
        if (model := row.id("model")) and model not in counted:
            row.fault("model", f"has a die away, so the dies sheet must say how many dies {model} has")


def read_calendars(shifts: list[Row], closed: list[Row], calendar_ids: Known) -> list[Json]:
    calendars: dict[str | None, Json] = {}
    for row in shifts:
        row.require(*layout.SHIFTS.required)
        id_ = row.id("calendar")
        weekly = calendars.setdefault(id_, {"id": id_, "weekly": [], "closed": []})["weekly"]
        weekly.append(_shift(row))
        if len(weekly) == MAX_SHIFTS + 1:
            row.fault("calendar", f"has more than the limit of {MAX_SHIFTS} shifts")
    for row in closed:
        row.require(*layout.CLOSED.required)
        id_, day = row.known("calendar", "calendar", calendar_ids), _closed_date(row)
        if id_ in calendars:
            calendars[id_]["closed"].append(day)
    return list(calendars.values())


def _shift(row: Row) -> Json:
    for column in ("from", "to"):
        if isinstance(cell := row.cells.get(column), ClockTime):
            row.cells[column] = cell.shown
    days = row.read("days", lambda cell: parse_days(read_id(str(cell))))
    begin, end = (row.read(column, lambda cell: parse_time_of_day(str(cell))) for column in ("from", "to"))
    if begin == "24:00":
        row.fault("from", "a shift cannot begin at 24:00; begin it at 00:00 on the next day")
    elif begin and end:
        row.read("from", lambda cell: require_clear_half_of_day(str(cell), str(row.cells["to"]), False))
        row.read("to", lambda cell: require_clear_half_of_day(str(cell), str(row.cells["from"]), True))
    return {"days": days, "from": begin, "to": end}


def _closed_date(row: Row) -> date | None:
    def whole_day(cell: Cell) -> date:
        day = cell if isinstance(cell, date) else parse_date(str(cell), row.heading.date_order)
        if isinstance(day, datetime):
            if day.tzinfo or day.time() != time():
                raise InputError("should be a date alone; a stop of some hours goes in downtime or busy")
            day = day.date()
        return checked(Date, day)

    return row.read("date", whole_day)


def read_crews(rows: list[Row], workshops: Known, calendars: Known) -> dict[str, Json]:
    crews = {}
    seen: dict[object, int] = {}
    for row in rows:
        row.require(*layout.CREWS.required)
        id_ = row.id("crew")
        is_first(row, "crew", id_, seen)
        crews[id_ or ""] = given(
            id=id_,
            size=row.amount("size", Count),
            workshops=read_workshops(row, workshops),
            calendar=row.known("calendar", "calendar", calendars),
        )
    return crews


def read_pins(rows: list[Row], orders: Known, workshops: Known, lines: Known) -> Iterator[Json]:
    for row in rows:
        row.require(*layout.PINS.required)
        of_a_task = [column for column in ("layer", "line", "turn") if column in row.cells]
        if ("workshop" in row.cells) == bool(of_a_task):
            row.fault("workshop", "give either a workshop for the set, or a layer and a line for one task")
        elif of_a_task:
            row.require("layer", "line")
        yield given(
            order=row.known("order", "order", orders),
            set=row.amount("set", Ordinal),
            workshop=row.known("workshop", "workshop", workshops),
            layer=row.amount("layer", Ordinal),
            line=row.known("line", "line", lines),
            turn=row.amount("turn", Turn),
        )
