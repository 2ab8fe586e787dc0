"""Keeps a Grafana up with the plant: its folder, data source and dashboards, and the annotations."""

from pathlib import Path

from data_layer.grafana.bookmark import Bookmark, alarms_after, load_bookmark, revisions_after
from data_layer.grafana.client import Grafana
from data_layer.grafana.dashboards import DashboardSite, InfluxSource, dashboards, data_source
from data_layer.grafana.snapshot import Snapshot, is_current, snapshot_of
from data_layer.live import LivePlant


class GrafanaSync:
    def __init__(self, plant: LivePlant, grafana: Grafana, influx: InfluxSource, bookmark_file: Path) -> None:
        self._plant, self._grafana, self._influx, self._bookmark_file = plant, grafana, influx, bookmark_file
        self._installed: DashboardSite | None = None

    def catch_up(self) -> None:
        """Send whatever is new. After a SinkUnavailableError, the next call makes up for it."""
        snapshot = snapshot_of(self._plant)
        site = DashboardSite.of(snapshot)
        # Forgotten if this round fails, since Grafana may come back empty.
        installed, self._installed = self._installed, None
        if site != installed:
            self._install(site)
        if not snapshot.awaits_run:
            engine = self._plant.history.engine
            bookmark = load_bookmark(self._bookmark_file, self._grafana.url, snapshot, engine)
            try:
                self._annotate(snapshot, bookmark)
            finally:
                bookmark.save(self._bookmark_file)
        self._installed = site

    def _install(self, site: DashboardSite) -> None:
        self._grafana.put_folder(site.uid, site.title)
        self._grafana.put_data_source(data_source(site, self._influx))
        for dashboard in dashboards(site):
            self._grafana.put_dashboard(dashboard, site.uid)

    def _annotate(self, snapshot: Snapshot, bookmark: Bookmark) -> None:
        engine = self._plant.history.engine

        def put(kind: str, text: str, at_ms: int, end_ms: int | None = None) -> None:
            if is_current(self._plant, snapshot):
                self._grafana.put_annotation([snapshot.annotation_tag, kind], text, at_ms, end_ms)

        for head in revisions_after(engine, bookmark.revision):
            put("replan", f"Revision {head.number}: {head.reason}", head.issued_ms)
            bookmark.revision = head.number
        for alarm in alarms_after(engine, bookmark.alarm, also=list(bookmark.open_faults)):
            if alarm.kind == "fault" and (alarm.id > bookmark.alarm or alarm.cleared_ms):
                put("fault", alarm.text, alarm.raised_ms, alarm.cleared_ms)
                if not alarm.cleared_ms:
                    bookmark.open_faults.append(alarm.id)
                elif alarm.id in bookmark.open_faults:
                    bookmark.open_faults.remove(alarm.id)
            bookmark.alarm = max(bookmark.alarm, alarm.id)
