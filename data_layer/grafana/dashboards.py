"""The three dashboards and their data source, as Grafana's JSON."""

from dataclasses import dataclass

from data_layer.grafana import colours, layouts
from data_layer.grafana.snapshot import Snapshot, uid_of
from data_layer.grafana.status_tables import Board
from data_layer.grafana.variables import (
    Json,
    edition_variable,
    line_variable,
    run_variables,
    workshop_variable,
)
from plant_model.clock import HOUR_MS, to_rfc3339

_DAY_MS = 24 * HOUR_MS
_GRID_WIDTH = 24
_SHARED_CROSSHAIR = 1
_ANNOTATIONS = {"replan": ("Replans", colours.PINK), "fault": ("Faults", colours.VERMILION)}


@dataclass(frozen=True)
class DashboardSite:
    """What the dashboards open on. The default is for any plant, as in the provisioning files."""

    uid: str = "pultra"
    """Of the folder and the data source, and the start of each dashboard's."""
    plant: str | None = None
    run: str | None = None
    timezone: str = "browser"
    run_ms: tuple[int, int] | None = None

    @classmethod
    def of(cls, snapshot: Snapshot) -> "DashboardSite":
        """A simulated run reaches to the end of its schedule, in whole days so that it seldom changes."""
        plant, slots = snapshot.plant, snapshot.in_force.slots if snapshot.in_force else []
        run_ms = None
        if snapshot.run:
            last_ms = max([snapshot.now_ms, *(slot.end_ms for slot in slots)])
            days = (last_ms - snapshot.epoch_ms) // _DAY_MS + 1
            run_ms = (snapshot.epoch_ms, snapshot.epoch_ms + days * _DAY_MS)
        return cls(uid_of(plant.name), plant.name, snapshot.run, plant.timezone or "browser", run_ms)

    @property
    def title(self) -> str:
        """Names must differ within one Grafana, so one that had to be tidied gets the uid too."""
        if self.plant is None:
            return "Pultra"
        plain = "".join(c if c.isalnum() or c in " -_." else "_" for c in self.plant)[:60].strip()
        return f"Pultra {plain}" if plain == self.plant else f"Pultra {plain} {self.uid[-6:]}"


@dataclass(frozen=True)
class InfluxSource:
    """How Grafana reaches InfluxDB."""

    origin: str
    bucket: str
    authorization: str | None = None


def data_source(site: DashboardSite, influx: InfluxSource) -> Json:
    source: Json = {
        "uid": site.uid,
        "name": site.title,
        "type": "influxdb",
        "access": "proxy",
        "url": influx.origin,
        "jsonData": {"version": "InfluxQL", "dbName": influx.bucket, "httpMode": "GET"},
    }
    if influx.authorization:
        source["jsonData"]["httpHeaderName1"] = "Authorization"
        source["secureJsonData"] = {"httpHeaderValue1": influx.authorization}
    return source


def dashboards(site: DashboardSite) -> list[Json]:
    of_plant = [workshop_variable(), *_editions("lines", "alarms", "risks", "chances", "dies", "oee")]
    of_line = [line_variable(), *_editions("lines", "dies", "oee")]
    of_schedule = [workshop_variable(), *_editions("lines", "risks", "schedule")]
    return [
        _dashboard(site, "Plant", layouts.plant_rows(), of_plant, ("replan", "fault")),
        # Other lines' faults would only mislead here, and its own are its stops.
        _dashboard(site, "Line", layouts.line_rows(), of_line, ("replan",)),
        _dashboard(site, "Schedule", layouts.schedule_rows(), of_schedule, ("replan", "fault"), "now+7d"),
    ]


def _editions(*boards: Board) -> list[Json]:
    return [edition_variable(board) for board in boards]


def _dashboard(
    site: DashboardSite,
    name: str,
    rows: layouts.Rows,
    variables: list[Json],
    annotated: tuple[str, ...],
    until: str = "now",
) -> Json:
    source = {"type": "influxdb", "uid": site.uid}
    from_, to = map(to_rfc3339, site.run_ms) if site.run_ms else ("now-2d", until)
    variables = [*run_variables(site.plant, site.run), *variables]
    return {
        "uid": f"{site.uid}-{name.lower()}",
        "title": name,
        "tags": [site.uid],
        "schemaVersion": 39,
        "editable": False,
        "timezone": site.timezone,
        "time": {"from": from_, "to": to},
        "refresh": "30s",
        "graphTooltip": _SHARED_CROSSHAIR,
        "links": [_link_to_siblings(site)],
        "templating": {"list": [variable | {"datasource": source} for variable in variables]},
        "annotations": {"list": [_annotations(kind) for kind in annotated]},
        "panels": _laid_out(rows, source),
    }


def _laid_out(rows: layouts.Rows, source: Json) -> list[Json]:
    placed: list[Json] = []
    top = 0
    for height, panels in rows:
        width = _GRID_WIDTH // len(panels)
        for index, panel in enumerate(panels):
            place = {"x": index * width, "y": top, "w": width, "h": height}
            placed.append({"id": len(placed) + 1, **panel, "gridPos": place, "datasource": source})
        top += height
    return placed


def _annotations(kind: str) -> Json:
    name, colour = _ANNOTATIONS[kind]
    return {
        "name": name,
        "datasource": {"type": "grafana", "uid": "-- Grafana --"},
        "enable": True,
        "iconColor": colour,
        "target": {"type": "tags", "tags": ["$annotation_tag", kind], "matchAny": False, "limit": 200},
    }


def _link_to_siblings(site: DashboardSite) -> Json:
    return {
        "type": "dashboards",
        "tags": [site.uid],
        "title": "",
        "icon": "dashboard",
        "tooltip": "",
        "asDropdown": False,
        "targetBlank": False,
        "includeVars": True,
        "keepTime": False,
    }
