import json
import re
from pathlib import Path

import pytest
from jsonschema import Draft7Validator

from data_layer.grafana.dashboards import DashboardSite, dashboards
from data_layer.grafana.provisioning import provisioning_files
from plant_model.clock import HOUR_MS, MINUTE_MS
from tests.support.hostile import HOSTILE_IDS

DEPLOYED = Path(__file__).parents[3] / "deploy" / "grafana"
SITES = [
    DashboardSite(),
    DashboardSite("pultra-0123", "it's", "run/1", "Asia/Shanghai", (10**12, 2 * 10**12)),
]
PANELS = [panel for dashboard in dashboards(DashboardSite()) for panel in dashboard["panels"]]


def faults(shared, file, definition, instance):
    schema = json.loads((shared / "grafana" / f"{file}.jsonschema.json").read_text())
    schema["$ref"] = f"#/definitions/{definition}"
    return [
        f"{error.json_path}: {error.message}"
        for error in Draft7Validator(_loosened(schema)).iter_errors(instance)
    ]


def _loosened(schema):
    """The schemas say `object` for a matcher's options and an override's value, which may be anything.

    They also want a table cell to fit just one kind, though each kind admits every `type`.
    """
    if cell := schema["definitions"].get("TableCellOptions"):
        cell["anyOf"] = cell.pop("oneOf")
    for definition, key in (("MatcherConfig", "options"), ("DynamicConfigValue", "value")):
        if definition in schema["definitions"]:
            schema["definitions"][definition]["properties"][key] = {}
    return schema


@pytest.mark.parametrize("site", SITES)
def test_each_dashboard_fits_grafanas_schema(shared, site):
    for dashboard in dashboards(site):
        assert faults(shared, "dashboard", "Dashboard", dashboard) == []


def test_the_schema_notices_a_wrong_dashboard(shared):
    dashboard = dashboards(DashboardSite())[0]
    dashboard["panels"][0]["gridPos"]["w"] = "wide"
    assert faults(shared, "dashboard", "Dashboard", dashboard)


def test_each_panels_options_and_styles_fit_its_own_schema(shared):
    for panel in PANELS:
        file, config = panel["type"].replace("-", ""), panel["fieldConfig"]
        assert faults(shared, file, "Options", panel["options"]) == []
        overridden = {
            setting["id"].removeprefix("custom."): setting["value"]
            for override in config["overrides"]
            for setting in override["properties"]
            if setting["id"].startswith("custom.")
        }
        if custom := config["defaults"].get("custom", {}) | overridden:
            assert faults(shared, file, "FieldConfig", custom) == []


def test_no_query_leaves_the_quoting_of_a_variable_to_the_data_source():
    used = {use for p in PANELS for t in p["targets"] for use in re.findall(r"\$\{?\w+:?\w*", t["query"])}
    assert {use for use in used if ":" not in use} == {"$timeFilter", "$__interval", "${__from", "${__to"}


def test_a_curve_joins_readings_that_are_minutes_apart_but_not_a_silence_of_an_hour():
    curves = [p for p in PANELS if '"telemetry"' in p["targets"][0]["query"]]
    assert len(curves) == 4
    for panel in curves:
        assert 10 * MINUTE_MS < panel["fieldConfig"]["defaults"]["custom"]["spanNulls"] < HOUR_MS


def test_long_texts_wrap_in_a_table_of_the_full_width():
    for panel in (p for p in PANELS if re.search('AS "(Why|Alarm|Reason)"', p["targets"][0]["query"])):
        assert panel["fieldConfig"]["defaults"]["custom"]["cellOptions"]["wrapText"]
        assert panel["gridPos"]["w"] == 24


def test_a_timelines_row_has_room_for_its_name():
    """A unit of the grid is 38 pixels high. The title, the axis, the legend and the pages take about 150."""
    for panel in (p for p in PANELS if p["type"] == "state-timeline" and p["title"] != "State"):
        assert (38 * panel["gridPos"]["h"] - 150) / panel["options"]["perPage"] >= 18


def test_plants_with_any_names_get_different_plain_titles():
    titles = {DashboardSite(f"pultra-{index:06}", name).title for index, name in enumerate(HOSTILE_IDS)}
    assert len(titles) == len(HOSTILE_IDS)
    assert all(re.fullmatch(r"[\w .-]+", title) for title in titles)


def test_the_provisioning_files_are_what_the_code_makes():
    files = (path for path in DEPLOYED.rglob("*") if path.is_file())
    held = {path.relative_to(DEPLOYED).as_posix(): path.read_text() for path in files}
    drifted = {path for path, _ in held.items() ^ provisioning_files().items()}
    assert not drifted, "run: python -m data_layer.grafana.provisioning deploy/grafana"
