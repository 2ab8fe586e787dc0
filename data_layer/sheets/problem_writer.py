"""A problem as sheets, from which `read_problem` gives the same problem again."""

from collections.abc import Iterator, Sequence

from data_layer.sheets import layout
from data_layer.sheets.grids import MAX_ROWS
from data_layer.sheets.layout import LIMIT_COLUMNS, NO_LINE
from data_layer.sheets.rows import looks_like_a_date
from data_layer.sheets.shifts import spell_days
from data_layer.sheets.spelling import in_quotes, spell_apart, spell_id, spell_ids
from data_layer.sheets.values import looks_like_a_short_date
from data_layer.sheets.writing import Table, Value
from plant_model.errors import InputError
from plant_model.problem import Problem

Rows = Iterator[Sequence[Value]]


def problem_tables(problem: Problem) -> list[Table]:
    """Every sheet, also those without rows. Times are hours, since a date would round them."""
    writers = (_plant, _lines, _layers, _setups, _orders, _downtime, _limits, _committed)
    later = (_dies, _away, _shifts, _closed, _crews, _busy, _pins)
    tables = [
        Table(sheet.name, sheet.columns, [_unlike(sheet.columns, row) for row in write(problem)])
        for sheet, write in zip(layout.LAYOUTS, writers + later, strict=True)
    ]
    for table in tables:
        if len(table.rows) >= MAX_ROWS:
            raise InputError(f"would have too many rows; the limit is {MAX_ROWS:,}", f"sheet {table.name}")
    return tables


def _unlike(header: Sequence[str], row: Sequence[Value]) -> Sequence[Value]:
    """A row that repeats the header would be skipped."""
    return (in_quotes(header[0]), *row[1:]) if row == header else row


def _hours(hours: float | None) -> Value:
    is_doubtful = hours and (looks_like_a_date(hours) or looks_like_a_short_date(f"{hours:.15g}"))
    return f"{hours!r} h" if is_doubtful else hours


def _id(id_: str | None) -> Value:
    return id_ and spell_id(id_)


def _spans(owner: str, spans: Sequence[tuple[float, float]]) -> Rows:
    return ((spell_id(owner), _hours(begin), _hours(end)) for begin, end in spans)


def _plant(problem: Problem) -> Rows:
    yield "format", problem.format
    yield "name", spell_id(problem.name)
    yield "timezone", problem.timezone
    yield "starts_at", problem.starts_at.isoformat() if problem.starts_at else None
    yield "load_basis", problem.load_basis


def _lines(problem: Problem) -> Rows:
    spelled = spell_apart(workshop.id for workshop in problem.workshops)
    for workshop in problem.workshops:
        for line in workshop.lines:
            ids = spelled[workshop.id], spell_id(line.id), _id(line.mounted)
            yield *ids, _hours(line.ready_at or None), _id(line.calendar)


def _layers(problem: Problem) -> Rows:
    spelled = spell_apart(problem.model_by_id)
    for model in problem.models:
        for number, layer in enumerate(model.layers, 1):
            rate = layer.speed_m_per_h if layer.hours is None else layer.hours
            by_line: Sequence[tuple[Value, Value]] = (
                [(spell_id(line), value) for line, value in rate.items()]
                if isinstance(rate, dict)
                else [(None, rate)]
            )
            for line, value in by_line or [(None, NO_LINE)]:
                rates = (None, value) if layer.hours is None else (value, None)
                yield spelled[model.id], number, layer.length_m, line, *rates


def _setups(problem: Problem) -> Rows:
    own = [(spell_id(line.id), line.setup_hours) for line in problem.line_by_id.values()]
    for line, table in [(None, problem.setup_hours), *own]:
        for before, changes in table.items():
            if not changes:
                yield spell_id(before), None, None, line
            for after, hours in changes.items():
                yield spell_id(before), spell_id(after), hours, line


def _orders(problem: Problem) -> Rows:
    for order in problem.orders:
        yield (
            spell_id(order.id),
            spell_id(order.model),
            order.quantity,
            *map(_hours, order.window),
            order.weight,
            _hours(order.release or None),
            spell_ids(order.workshops) if order.workshops else None,
            _hours(order.deadline),
            _id(order.customer),
        )


def _downtime(problem: Problem) -> Rows:
    for line in problem.line_by_id.values():
        yield from _spans(line.id, line.downtime)


def _limits(problem: Problem) -> Rows:
    for model in problem.models:
        if model.limits is not None:
            ranges = (getattr(model.limits, measure) or (None, None) for measure in LIMIT_COLUMNS)
            yield spell_id(model.id), *(edge for pair in ranges for edge in pair)


def _committed(problem: Problem) -> Rows:
    for task in problem.committed:
        yield spell_id(task.order), task.set, task.layer, spell_id(task.line), _hours(task.end)


def _dies(problem: Problem) -> Rows:
    for model in problem.models:
        if model.mount_hours is not None:
            yield spell_id(model.id), model.dies, model.mount_hours


def _away(problem: Problem) -> Rows:
    for model in problem.models:
        yield from _spans(model.id, model.away)


def _shifts(problem: Problem) -> Rows:
    spelled = spell_apart(problem.calendar_by_id)
    for calendar in problem.calendars:
        for shift in calendar.weekly:
            yield spelled[calendar.id], spell_days(shift.days), shift.from_, shift.to


def _closed(problem: Problem) -> Rows:
    return ((spell_id(calendar.id), day) for calendar in problem.calendars for day in calendar.closed)


def _crews(problem: Problem) -> Rows:
    for crew in problem.crews:
        yield (
            spell_id(crew.id),
            crew.size,
            spell_ids(crew.workshops) if crew.workshops else None,
            _id(crew.calendar),
        )


def _busy(problem: Problem) -> Rows:
    for crew in problem.crews:
        yield from _spans(crew.id, crew.busy)


def _pins(problem: Problem) -> Rows:
    for pin in problem.pins:
        yield spell_id(pin.order), pin.set, _id(pin.workshop), pin.layer, _id(pin.line), pin.turn
