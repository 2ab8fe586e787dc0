"""What each of the three dashboards shows. A row is its height, then its panels, which share its width."""

from data_layer.grafana.history_points import HEARD_STATES
from data_layer.grafana.panels import (
    HOURS,
    INSTANT,
    METRES,
    NOT_CURRENT,
    SHARE,
    chart,
    chart_with_targets,
    gantt,
    share_bar,
    stat,
    state_timeline,
    table,
    with_all_clear,
)
from data_layer.grafana.status_tables import OEE_RANGES, Board
from data_layer.grafana.variables import (
    OF_LINE,
    OF_RUN,
    OF_WORKSHOP,
    OVERLAPS_RANGE,
    Json,
    in_current_edition,
    in_edition,
)

Rows = list[tuple[int, list[Json]]]

_NEWEST = "ORDER BY time DESC LIMIT 500"
_NOT_RECORDED = "Nothing is recorded in this range"
_BAR = '"line", "start_ms", "end_ms"'


def plant_rows() -> Rows:
    made = f'FROM "coil" WHERE {OF_WORKSHOP} AND $timeFilter'
    hourly = f'SELECT sum("metres") AS "Metres" {made} GROUP BY time($__interval) fill(0)'
    output = chart("Output over time", hourly, METRES, drawStyle="bars", fillOpacity=80, barAlignment=1)
    raised = (
        f'SELECT "kind" AS "Kind", "text" AS "Alarm" FROM "alarm" WHERE {OF_RUN} AND $timeFilter {_NEWEST}'
    )
    headline = [
        stat("Coils made", f'SELECT count("metres") {made}'),
        stat("Output", f'SELECT sum("metres") {made}', METRES),
        stat("Availability", _availability(OF_WORKSHOP), SHARE),
        _count("Alarms", "alarms"),
        _count("Orders at risk", "risks"),
        stat("As of", _of_edition("as_of_ms", "lines"), INSTANT),
    ]
    of_lines = _availability(OF_WORKSHOP) + ' GROUP BY "line"'
    by_line = table("Availability by line", [of_lines], {"Availability": SHARE}, _NOT_RECORDED)
    return [
        (4, headline),
        (14, [_states("Line states", OF_WORKSHOP)]),
        (9, [output | {"interval": "1h", "maxDataPoints": 48}, by_line]),
        (9, [_chances(), _die_changes("Next die changes", OF_WORKSHOP)]),
        (9, [_risks()]),
        (7, [_standing_alarms()]),
        (8, [table("Alarms raised", [raised], {"Time": INSTANT}, _NOT_RECORDED, ["Kind"])]),
        *((9, [_oee(days)]) for days in OEE_RANGES),
    ]


def line_rows() -> Rows:
    now = f'FROM "board_lines" WHERE {OF_LINE} AND {in_edition("lines")}'
    coil = share_bar("Coil on the line", _current('"progress"', "lines", OF_LINE))
    task = table("Task", [_current('"task" AS "Task"', "lines", OF_LINE)], {}, NOT_CURRENT)
    oee = stat(f"OEE, last {OEE_RANGES[1]}", _current('"oee"', "oee", f'{OF_LINE} AND "days" = 1'), SHARE)
    time = f'FROM "line_time" WHERE {OF_LINE} AND $timeFilter'
    hours = [stat(state.title(), f'SELECT sum("{state}_hours") {time}', HOURS) for state in HEARD_STATES]
    temperatures = [
        _against(
            f"{part.title()} temperature",
            f'mean("{part}_temp_c")',
            f'"{part}_low_c" AS "Low limit", "{part}_high_c" AS "High limit"',
            "celsius",
        )
        for part in ("mold", "oven")
    ]
    speed = _against("Speed", 'mean("speed_m_per_min")', '"speed_m_per_min" AS "Plan"', "suffix: m/min")
    progress = _against("Coil progress", 'last("length_m")', '"length_m" AS "Full length"', METRES)
    columns = '"start_ms" AS "From", "end_ms" AS "To", "hours" AS "Lasted"'
    stopped = "\"state\" = 'stopped'"
    stops = [
        f"SELECT {columns} {now} AND {stopped}",
        f'SELECT {columns} FROM "span" WHERE {OF_LINE} AND {OVERLAPS_RANGE} AND {stopped} {_NEWEST}',
    ]
    return [
        (4, [task, coil, stat("Availability", _availability(OF_LINE), SHARE)]),
        (4, [_die_changes("Next die change", OF_LINE), oee]),
        (3, hours),
        (5, [_states("State", OF_LINE)]),
        (9, temperatures),
        (9, [speed, progress]),
        (7, [table("Stops", stops, {"From": INSTANT, "To": INSTANT, "Lasted": HOURS}, _NOT_RECORDED)]),
    ]


def schedule_rows() -> Rows:
    # A table is timed by when it was written, so no time filter hides the future. The panel's axis clips it.
    planned = f'SELECT {_BAR}, "bar" FROM "board_schedule" WHERE {OF_WORKSHOP} AND {in_edition("schedule")}'
    made = f'SELECT {_BAR}, "bar" FROM "coil" WHERE {OF_WORKSHOP} AND {OVERLAPS_RANGE}'
    coils = f'FROM "coil" WHERE {OF_WORKSHOP} AND $timeFilter'
    slip = chart(
        "Coil ends against plan", f'SELECT "slip_hours" AS "Behind plan" {coils}', HOURS, drawStyle="points"
    )
    compared = (
        'SELECT "line" AS "Line", "task" AS "Task", "planned_start_ms" AS "Planned start",'
        ' "start_ms" AS "Start", "planned_end_ms" AS "Planned end", "end_ms" AS "End",'
        f' "slip_hours" AS "Behind plan" {coils} {_NEWEST}'
    )
    units = dict.fromkeys(("Planned start", "Start", "Planned end", "End"), INSTANT) | {"Behind plan": HOURS}
    issued = f'FROM "revision" WHERE {OF_RUN} AND $timeFilter'
    objectives = [
        chart(
            name,
            f'SELECT "{field}" AS "{name}" {issued}',
            unit,
            lineInterpolation="stepAfter",
            showPoints="always",
        )
        for name, field, unit in (
            ("Satisfaction", "satisfaction", "none"),
            ("Setup time", "setup_hours", HOURS),
            ("Load deviation", "load_deviation_hours", HOURS),
        )
    ]
    revisions = (
        'SELECT "revision" AS "Revision", "reason" AS "Reason", "made_by" AS "Made by",'
        ' "changes" AS "Changes", "satisfaction" AS "Satisfaction", "setup_hours" AS "Setup time",'
        ' "load_deviation_hours" AS "Load deviation", "late_hours" AS "Late", "makespan_hours" AS "Makespan"'
        f" {issued} {_NEWEST}"
    )
    in_hours = dict.fromkeys(("Setup time", "Load deviation", "Late", "Makespan"), HOURS)
    counts = ["Revision", "Made by", "Changes", "Satisfaction"]
    headline = [
        stat("Revision in force", _of_edition("revision", "schedule")),
        _count("Orders at risk", "risks"),
        stat("As of", _of_edition("as_of_ms", "lines"), INSTANT),
    ]
    return [
        (3, headline),
        (14, [gantt("Schedule in force", planned)]),
        (14, [gantt("Coils as made", made)]),
        (7, [slip]),
        (9, [table("Planned against actual", [compared], units, _NOT_RECORDED)]),
        (7, objectives),
        (9, [table("Revisions", [revisions], {"Time": INSTANT} | in_hours, _NOT_RECORDED, counts)]),
    ]


def _risks() -> Json:
    columns = '"order" AS "Order", "completion_ms" AS "Expected", "late_hours" AS "Late", "why" AS "Why"'
    units = {"Expected": INSTANT, "Late": HOURS}
    panel = table("Why orders are at risk", [_current(columns, "risks")], units, NOT_CURRENT, ["Order"])
    return _or_none(panel, "risks", "Why", "No order is at risk")


def _chances() -> Json:
    columns = (
        '"order" AS "Order", "on_time_probability" AS "On time", "due_ms" AS "Due",'
        ' "p90_completion_ms" AS "90% sure by"'
    )
    units = {"On time": SHARE, "Due": INSTANT, "90% sure by": INSTANT}
    panel = table("Chance of being on time", [_current(columns, "chances")], units, NOT_CURRENT)
    return _or_none(panel, "chances", "Orders", "No order is open")


def _die_changes(title: str, whose: str) -> Json:
    columns = '"line" AS "Line", "die" AS "Die", "next_die" AS "Next die", "start_ms" AS "Planned"'
    return table(title, [_current(columns, "dies", whose)], {"Planned": INSTANT}, NOT_CURRENT)


def _oee(days: int) -> Json:
    columns = (
        '"line" AS "Line", "oee" AS "OEE", "availability" AS "Availability", "performance" AS "Performance",'
        ' "quality" AS "Quality", "running_hours" AS "Running"'
    )
    query = _current(columns, "oee", f'{OF_WORKSHOP} AND "days" = {days}')
    units = dict.fromkeys(("OEE", "Availability", "Performance", "Quality"), SHARE) | {"Running": HOURS}
    return table(f"OEE, last {OEE_RANGES[days]}", [query], units, NOT_CURRENT)


def _standing_alarms() -> Json:
    query = _current('"raised_ms" AS "Since", "kind" AS "Kind", "text" AS "Alarm"', "alarms")
    panel = table("Standing alarms", [query], {"Since": INSTANT}, NOT_CURRENT, ["Kind"])
    return _or_none(panel, "alarms", "Alarm", "No alarm stands")


def _current(columns: str, board: Board, whose: str = OF_RUN) -> str:
    return f'SELECT {columns} FROM "board_{board}" WHERE {whose} AND {in_current_edition(board)}'


def _or_none(panel: Json, board: Board, column: str, text: str) -> Json:
    return with_all_clear(panel, _size_of(board, column) + ' AND "rows" = 0', column, text)


def _count(title: str, board: Board) -> Json:
    return stat(title, _size_of(board, title), alarming=True)


def _size_of(board: Board, name: str) -> str:
    whose = f"{OF_RUN} AND \"board\" = '{board}'"
    return f'SELECT "rows" AS "{name}" FROM "edition" WHERE {whose} AND {in_current_edition(board)}'


def _of_edition(field: str, board: Board) -> str:
    return f'SELECT "{field}" FROM "edition" WHERE {OF_RUN} AND "board" = \'{board}\' AND {in_edition(board)}'


def _availability(whose: str) -> str:
    """A line that was never meant to run has none. Without the filter, InfluxQL would call 0 / 0 zero."""
    return (
        'SELECT sum("running_hours") / (sum("running_hours") + sum("stopped_hours")) AS "Availability"'
        f' FROM "line_time" WHERE {whose} AND $timeFilter AND ("running_hours" > 0 OR "stopped_hours" > 0)'
    )


def _states(title: str, whose: str) -> Json:
    closed = f'SELECT {_BAR}, "state" FROM "span" WHERE {whose} AND {OVERLAPS_RANGE}'
    still_open = f'SELECT {_BAR}, "state" FROM "board_lines" WHERE {whose} AND {in_edition("lines")}'
    return state_timeline(title, [closed, still_open])


def _against(title: str, measured: str, targets: str, unit: str) -> Json:
    where = f"WHERE {OF_LINE} AND $timeFilter"
    return chart_with_targets(
        title,
        f'SELECT {measured} AS "Measured" FROM "telemetry" {where} GROUP BY time($__interval) fill(null)',
        f'SELECT {targets} FROM "target" {where}',
        unit,
    )
