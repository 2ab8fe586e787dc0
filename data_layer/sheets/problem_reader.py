"""A problem from its sheets."""

from contextlib import suppress
from datetime import UTC, date, datetime

from data_layer.sheets import layout
from data_layer.sheets.faults import CellError, Findings
from data_layer.sheets.grids import Book
from data_layer.sheets.layout import LIMIT_COLUMNS, NO_LINE, RATES, Layout, folded
from data_layer.sheets.limits_reader import add_dies, read_calendars, read_crews, read_pins, require_counted
from data_layer.sheets.orders import OrderRow, read_order_rows
from data_layer.sheets.plant_sheet import PlantSheet, read_plant_sheet
from data_layer.sheets.refusals import check_solvable
from data_layer.sheets.rows import Json, Known, Row, given, is_first, text_of
from data_layer.sheets.settings import Sheets
from data_layer.sheets.setup_matrix import matrix_rows
from data_layer.sheets.spelling import composed, likeness, read_id
from data_layer.sheets.tables import read_rows, sheet_named
from plant_model.errors import InputError
from plant_model.fields import Amount, Hour, Ordinal, Positive
from plant_model.parsing import parse
from plant_model.problem import Problem

_FOUNDING_COLUMNS = (("lines", "workshop"), ("layers", "model"), ("shifts", "calendar"))
"""Where an id that repeats is first named."""


def read_problem(
    book: Book, name: str, sheets: Sheets, findings: Findings | None = None
) -> tuple[Problem, list[str]]:
    """The problem, and what was ignored. It has `name` unless it gives its own. Raises SheetError.

    Pass `findings` to learn the warnings.
    """
    findings = findings or Findings()
    plant = read_plant_sheet(book, sheets, UTC, findings)
    read: dict[str, list[Row] | None] = {}
    for each in layout.LAYOUTS[1:]:
        matrix = _matrix(book, read["layers"], plant, findings) if each is layout.SETUPS else None
        read[each.name] = _rows(book, each, plant, findings) if matrix is None else matrix
    for sheet, column in _FOUNDING_COLUMNS:
        _spell_alike(read[sheet] or [], column)
    findings.ignored += [f"sheet {s}" for s in book if not any(each.is_named(s) for each in layout.LAYOUTS)]
    line_ids, workshop_ids = _ids(read["lines"], "line"), _ids(read["lines"], "workshop")
    model_ids, calendar_ids = _ids(read["layers"], "model"), _ids(read["shifts"], "calendar")
    rows = {sheet: own or [] for sheet, own in read.items()}
    for sheet, column in _FOUNDING_COLUMNS:
        _refuse_lookalikes(rows[sheet], column)

    workshops = _workshops(rows["lines"], model_ids, calendar_ids, plant.origin)
    lines = {line["id"]: line for workshop in workshops for line in workshop["lines"]}
    models = _models(rows["layers"], line_ids)
    setup_hours = _setups(rows["setups"], model_ids, line_ids, lines)
    order_rows = read_order_rows(rows["orders"], plant.sheets, model_ids, workshop_ids)
    orders = [order_row.order(plant.origin) for order_row in order_rows]
    _add_spans(rows["downtime"], "line", line_ids, lines, "downtime", plant.origin)
    _add_limits(rows["limits"], model_ids, models)
    by_id = None if read["orders"] is None else {order.id: order for order in order_rows if order.id}
    committed = _committed(rows["committed"], by_id, models, line_ids, plant.origin)
    add_dies(rows["dies"], model_ids, models)
    _add_spans(rows["away"], "model", model_ids, models, "away", plant.origin)
    if read["dies"] is not None:
        require_counted(rows["away"], rows["dies"])
    calendars = read_calendars(rows["shifts"], rows["closed"], calendar_ids)
    crews = read_crews(rows["crews"], workshop_ids, calendar_ids)
    _add_spans(rows["busy"], "crew", _ids(read["crews"], "crew"), crews, "busy", plant.origin)
    pins = list(read_pins(rows["pins"], by_id, workshop_ids, line_ids))
    findings.require_none()

    parts = {"workshops": workshops, "models": list(models.values()), "setup_hours": setup_hours}
    work = {"orders": orders, "committed": committed}
    limits = {"calendars": calendars, "crews": list(crews.values()), "pins": pins}
    problem = parse(Problem, {"format": 1, "name": name} | plant.keys | parts | work | limits)
    check_solvable(problem, rows, findings)
    findings.require_none()
    return problem, findings.ignored


def _rows(book: Book, wanted: Layout, plant: PlantSheet, findings: Findings) -> list[Row] | None:
    sheet = sheet_named(book, wanted, findings)
    rows = read_rows(book, sheet, wanted, plant.sheets, plant.zone, findings) if sheet else []
    if (not sheet and wanted is layout.LAYERS) or (rows == [] and wanted is layout.LINES):
        findings.add(CellError("has no rows" if sheet else "is missing", sheet or wanted.name))
        return None
    return rows


def _matrix(book: Book, layers: list[Row] | None, plant: PlantSheet, findings: Findings) -> list[Row] | None:
    sheets = [name for name in book if layout.SETUPS.is_named(name)]
    models = {
        read_id(text_of(c)) for row in layers or () if not isinstance(c := row.cells.get("model", ""), date)
    }
    with suppress(InputError):  # It is told when the sheet is read as a list.
        if len(sheets) == 1:
            return matrix_rows(book[sheets[0]](), sheets[0], models, plant.sheets, plant.zone, findings)
    return None


def _spell_alike(rows: list[Row], column: str) -> None:
    """An accent can be typed in two ways. The first row's way holds."""
    firsts: dict[str, str] = {}
    for row in rows:
        if isinstance(cell := row.cells.get(column), str) and cell == read_id(cell):
            row.cells[column] = firsts.setdefault(composed(cell), cell)


def _ids(rows: list[Row] | None, column: str) -> Known:
    return None if rows is None else {id_: None for row in rows if (id_ := row.id(column))}


def _refuse_lookalikes(rows: list[Row], column: str) -> None:
    """Where an id repeats, a slip of the shift key would quietly found another workshop or model."""
    firsts: dict[str, str] = {}
    for row in rows:
        id_ = row.id(column)
        if id_ and id_ == row.cells[column] and (first := firsts.setdefault(likeness(id_), id_)) != id_:
            row.fault(
                column, f"looks like {first!r}; spell it the same, or put it in quotes if it is another"
            )


def _workshops(rows: list[Row], models: Known, calendars: Known, origin: datetime | None) -> list[Json]:
    workshops: dict[str | None, Json] = {}
    seen: dict[object, int] = {}
    for row in rows:
        row.require("workshop", "line")
        workshop, id_ = row.id("workshop"), row.id("line")
        is_new = is_first(row, "line", id_, seen)
        line = given(
            id=id_,
            mounted=row.known("mounted", "model", models),
            ready_at=row.hours("ready_at", origin),
            calendar=row.known("calendar", "calendar", calendars),
        )
        if is_new:
            workshops.setdefault(workshop, {"id": workshop, "lines": []})["lines"].append(line)
    return list(workshops.values())


def _models(rows: list[Row], lines: Known) -> dict[str, Json]:
    grouped: dict[str, dict[int, list[Row]]] = {}
    for row in rows:
        row.require("model", "layer", "length_m")
        model, number = row.id("model"), row.amount("layer", Ordinal)
        if model and number:
            grouped.setdefault(model, {}).setdefault(number, []).append(row)
        else:
            _layer([row], lines)
    for model, layers in grouped.items():
        for number, (first, *_) in layers.items():
            if number > 1 and number - 1 not in layers:
                first.fault("layer", f"{model} has no layer {number - 1}")
    return {
        model: {"id": model, "layers": [_layer(layers[number], lines) for number in sorted(layers)]}
        for model, layers in grouped.items()
    }


def _layer(rows: list[Row], lines: Known) -> Json:
    """One row for all lines, or one for each line that can make the layer."""
    first = rows[0]
    length_m = first.amount("length_m", Positive)
    kind = next((rate for row in rows for rate in RATES if rate in row.cells), RATES[0])
    rates: dict[str | None, float] = {}
    seen: dict[object, int] = {}
    for row in rows:
        line = row.known("line", "line", lines)
        is_first(row, "line" if line else "layer", line, seen)
        if ("line" in row.cells) != ("line" in first.cells):
            row.fault("line", f"with row {first.number}: a layer has one row for all lines, or one a line")
        if row.amount("length_m", Positive) != length_m and length_m:
            row.fault("length_m", f"differs from row {first.number}, which is the same layer")
        if [rate for rate in RATES if rate in row.cells] != [kind]:
            row.fault(kind, "give either hours or speed_m_per_h, and the same one in every row of a layer")
        elif str(row.cells[kind]).lower() != NO_LINE:
            rates[line] = row.amount(kind, Positive)
    return {"length_m": length_m, kind: rates.get(None, rates)}


def _setups(rows: list[Row], models: Known, line_ids: Known, lines: dict[str, Json]) -> Json:
    """The plant's setups. A line's own go into `lines`."""
    plant: Json = {}
    seen: dict[object, int] = {}
    for row in rows:
        row.require(*(("from", "to", "hours") if {"to", "hours"} & set(row.cells) else ("from",)))
        before, after = row.known("from", "model", models), row.known("to", "model", models)
        line = row.known("line", "line", line_ids)
        is_new = is_first(row, "to", (line, before, after), seen)
        hours = row.amount("hours", Amount)
        if is_new and before:
            table = lines.get(line, {}).setdefault("setup_hours", {}) if line else plant
            table.setdefault(before, {}).update({after: hours} if after else {})
    return plant


def _add_spans(
    rows: list[Row], noun: str, known: Known, owners: dict[str, Json], key: str, origin: datetime | None
) -> None:
    """Each row adds its `from` and `to` under `key` to the line, model or crew that it names."""
    for row in rows:
        row.require(noun, "from", "to")
        is_for_all = noun == "line" and _means_all_lines(row.id(noun), known)
        named = list(owners) if is_for_all else [row.known(noun, noun, known)]
        begin, end = row.hours("from", origin), row.hours("to", origin, day_ends=True)
        if begin is not None and end is not None and end <= begin:
            row.fault("to", "should be after from")
        for owner in named:
            if owner in owners:
                owners[owner].setdefault(key, []).append((begin, end))


def _means_all_lines(id_: str | None, lines: Known) -> bool:
    return id_ is not None and id_ not in (lines or ()) and (id_ == "*" or folded(id_) in ("all", "alllines"))


def _add_limits(rows: list[Row], model_ids: Known, models: dict[str, Json]) -> None:
    seen: dict[object, int] = {}
    for row in rows:
        row.require("model")
        model, limits = row.known("model", "model", model_ids), {}
        is_first(row, "model", model, seen)
        for measure, columns in LIMIT_COLUMNS.items():
            if set(columns) & set(row.cells):
                row.require(*columns)
                low, high = limits[measure] = [row.amount(column, Hour) for column in columns]
                if low is not None and high is not None and high <= low:
                    row.fault(columns[1], f"should be above {columns[0]}")
        if model in models:
            models[model]["limits"] = limits


def _committed(
    rows: list[Row],
    orders: dict[str, OrderRow] | None,
    models: dict[str, Json],
    lines: Known,
    origin: datetime | None,
) -> list[Json]:
    tasks = []
    seen: dict[object, int] = {}
    for row in rows:
        row.require(*layout.COMMITTED.required)
        id_, number, layer = (
            row.known("order", "order", orders),
            row.amount("set", Ordinal),
            row.amount("layer", Ordinal),
        )
        is_first(row, "layer", (id_, number, layer), seen)
        if order := (orders or {}).get(id_ or ""):
            if number and order.quantity and number > order.quantity:
                row.fault("set", f"order {id_} has no set {number}")
            if layer and order.model in models and layer > len(models[order.model]["layers"]):
                row.fault("layer", f"model {order.model} has no layer {layer}")
        line, end = row.known("line", "line", lines), row.hours("end", origin, day_ends=True)
        tasks.append({"order": id_, "set": number, "layer": layer, "line": line, "end": end})
    return tasks
