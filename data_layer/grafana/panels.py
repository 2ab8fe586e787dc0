"""Grafana's core panels, each set up for the shape of frame that its InfluxQL gives."""

from collections.abc import Mapping, Sequence

from data_layer.grafana import colours
from data_layer.grafana.history_points import SLICE_MS
from data_layer.grafana.variables import Json
from plant_model.clock import MINUTE_MS

INSTANT = "dateTimeAsIso"
HOURS = "suffix: h"
METRES = "suffix: m"
SHARE = "percentunit"
NOT_CURRENT = "No current data"

_LINES_PER_PAGE = 20
_LONGEST_JOINED_GAP_MS = 20 * MINUTE_MS
_COLUMN_WIDTHS = {INSTANT: 170, HOURS: 130}
_LAST_VALUE = {"calcs": ["lastNotNull"], "fields": "", "values": False}
_TOOLTIP = {"mode": "single", "sort": "none"}
_MERGE = {"id": "merge", "options": {}}
_WITHOUT_TIME = {"id": "organize", "options": {"excludeByName": {"Time": True}}}


def stat(title: str, query: str, unit: str = "none", *, alarming: bool = False) -> Json:
    """`alarming` colours any value above 0, and the lack of a value."""
    steps = [{"value": None, "color": "text"}, {"value": 1, "color": colours.VERMILION}]
    defaults: Json = {"unit": unit, "thresholds": {"mode": "absolute", "steps": steps}, "noValue": "–"}
    if alarming:
        missing = {"match": "null", "result": {"text": NOT_CURRENT, "color": colours.VERMILION}}
        defaults |= {"noValue": NOT_CURRENT, "mappings": [{"type": "special", "options": missing}]}
    options = {
        "graphMode": "none",
        "colorMode": "value" if alarming else "none",
        "justifyMode": "auto",
        "textMode": "value",
        "wideLayout": True,
        "showPercentChange": False,
        "percentChangeColorMode": "standard",
        "reduceOptions": _LAST_VALUE,
        "orientation": "auto",
    }
    return _panel("stat", title, [query], options, defaults)


def share_bar(title: str, query: str) -> Json:
    """One bar from 0 to 100%."""
    options = {
        "displayMode": "basic",
        "valueMode": "text",
        "namePlacement": "auto",
        "showUnfilled": True,
        "sizing": "manual",
        "minVizWidth": 8,
        "minVizHeight": 16,
        "maxVizHeight": 48,
        "legend": _legend(shown=False),
        "reduceOptions": _LAST_VALUE,
        "orientation": "horizontal",
    }
    defaults = {"unit": SHARE, "min": 0, "max": 1, "color": _fixed(colours.GREEN), "noValue": "–"}
    return _panel("bargauge", title, [query], options, defaults)


def chart(title: str, query: str, unit: str, **style: object) -> Json:
    """Series are named after their columns."""
    options = {"legend": _legend(shown=False), "tooltip": _TOOLTIP | {"mode": "multi"}}
    defaults = {"unit": unit, "color": _fixed(colours.BLUE), "custom": {"lineWidth": 2, **style}}
    return _panel("timeseries", title, [query], options, defaults)


def chart_with_targets(title: str, measured: str, targets: str, unit: str) -> Json:
    """The curve joins sparse readings, but not a silence. Targets are dashed, and break off between coils."""
    panel = chart(title, measured, unit, showPoints="auto", spanNulls=_LONGEST_JOINED_GAP_MS + 1)
    panel["targets"] = _targets([measured, targets], "time_series")
    panel["options"]["legend"] = _legend(shown=True)
    look = {
        "color": _fixed(colours.ORANGE),
        "custom.lineStyle": {"fill": "dash", "dash": [8, 6]},
        "custom.lineInterpolation": "stepAfter",
        "custom.showPoints": "never",
        "custom.spanNulls": False,
        "custom.insertNulls": SLICE_MS + 1,
    }
    panel["fieldConfig"]["overrides"] = [_override("byFrameRefID", "B", look)]
    return panel | {"interval": "1m"}


def table(
    title: str, queries: Sequence[str], units: Mapping[str, str], empty: str, narrow: Sequence[str] = ()
) -> Json:
    """The queries give the same columns. A point's own time is not shown unless `units` names `Time`.

    Text wraps, in all the width that the columns with a unit and the `narrow` ones leave.
    """
    options = {"frameIndex": 0, "showHeader": True, "cellHeight": "sm"}
    look = {"align": "auto", "inspect": True, "cellOptions": {"type": "auto", "wrapText": True}}
    panel = _panel("table", title, queries, options, {"custom": look, "noValue": empty}, form="table")
    panel["fieldConfig"]["overrides"] = [
        _override("byType", "string", {"noValue": "–"}),
        _override("byType", "number", {"noValue": "–"}),
        *(_override("byName", column, _column_in(unit)) for column, unit in units.items()),
        *(_override("byName", column, {"custom.width": 130}) for column in narrow),
    ]
    return panel | {"transformations": [_MERGE] if "Time" in units else [_MERGE, _WITHOUT_TIME]}


def with_all_clear(panel: Json, count: str, column: str, text: str) -> Json:
    """An empty table may only mean missing data. So `text` shows only if the query `count` gives a 0."""
    panel["targets"] = _targets([*(target["query"] for target in panel["targets"]), count], "table")
    words = [{"type": "value", "options": {"0": {"text": text}}}]
    panel["fieldConfig"]["overrides"].append(_override("byName", column, {"mappings": words}))
    return panel


def _column_in(unit: str) -> Json:
    """A share is a bar. Unlike a bar gauge, a table shows any number of them with their whole names."""
    if unit == SHARE:
        bar = {"type": "gauge", "mode": "basic", "valueDisplayMode": "text"}
        scale = {"unit": unit, "decimals": 0, "min": 0, "max": 1}
        return scale | {"color": _fixed(colours.GREEN), "custom.cellOptions": bar}
    return {"unit": unit, "custom.width": _COLUMN_WIDTHS[unit]} | ({"decimals": 1} if unit == HOURS else {})


def state_timeline(title: str, queries: Sequence[str]) -> Json:
    names = {state: {"text": text, "color": colour} for state, (text, colour) in colours.STATES.items()}
    return _timeline(title, queries, [{"type": "value", "options": names}], legend=True)


def gantt(title: str, query: str) -> Json:
    setup = {"type": "value", "options": {colours.SETUP_BAR: {"color": colours.SLATE}}}
    tasks = [
        {
            "type": "regex",
            "options": {"pattern": rf"/^{index} ([\s\S]*)$/", "result": {"text": "$1", "color": colour}},
        }
        for index, colour in enumerate(colours.MODELS)
    ]
    return _timeline(title, [query], [setup, *tasks], legend=False)


def _timeline(title: str, queries: Sequence[str], mappings: list[Json], *, legend: bool) -> Json:
    """From the columns line, start_ms, end_ms and one value, to a frame a line with two time fields.

    The panel takes the first time field as the starts and the second as the ends, so the point's own goes.
    """
    options = {
        "showValue": "auto",
        "rowHeight": 0.85,
        "mergeValues": False,
        "alignValue": "left",
        "perPage": _LINES_PER_PAGE,
        "legend": _legend(shown=legend),
        "tooltip": _TOOLTIP,
    }
    look = {"fillOpacity": 90, "lineWidth": 1}
    defaults = {"mappings": mappings, "color": _fixed(colours.GREY), "custom": look}
    panel = _panel("state-timeline", title, queries, options, defaults, form="table")
    # Partitioning names each field itself, and only an override can rename it.
    row_name = {"displayName": "${__field.labels.line}"}
    panel["fieldConfig"]["overrides"] = [_override("byType", "string", row_name)]
    conversions = [{"targetField": name, "destinationType": "time"} for name in ("start_ms", "end_ms")]
    steps = [
        _MERGE,
        _WITHOUT_TIME,
        {"id": "convertFieldType", "options": {"conversions": conversions}},
        {"id": "sortBy", "options": {"sort": [{"field": "line"}]}},
        {"id": "partitionByValues", "options": {"fields": ["line"], "keepFields": False}},
    ]
    return panel | {"transformations": steps}


def _panel(
    kind: str,
    title: str,
    queries: Sequence[str],
    options: Json,
    defaults: Json,
    *,
    form: str = "time_series",
) -> Json:
    return {
        "type": kind,
        "title": title,
        "targets": _targets(queries, form),
        "options": options,
        "fieldConfig": {"defaults": defaults, "overrides": []},
    }


def _targets(queries: Sequence[str], form: str) -> list[Json]:
    return [
        {"refId": chr(ord("A") + index), "rawQuery": True, "query": query, "resultFormat": form}
        | ({} if form == "table" else {"alias": "$col"})
        for index, query in enumerate(queries)
    ]


def _override(matcher: str, matching: str, properties: Mapping[str, object]) -> Json:
    return {
        "matcher": {"id": matcher, "options": matching},
        "properties": [{"id": name, "value": value} for name, value in properties.items()],
    }


def _legend(*, shown: bool) -> Json:
    return {"displayMode": "list", "placement": "bottom", "showLegend": shown, "calcs": []}


def _fixed(colour: str) -> Json:
    return {"mode": "fixed", "fixedColor": colour}
