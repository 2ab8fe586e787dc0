"""Keeps the series that the panels read up with the plant."""

from collections.abc import Callable, Iterable, Sequence
from itertools import islice
from pathlib import Path
from typing import get_args

from data_layer.grafana import status_tables
from data_layer.grafana.bookmark import Bookmark, load_bookmark
from data_layer.grafana.history_points import HISTORY_MEASUREMENTS, SLICE_MS, new_history_points
from data_layer.grafana.snapshot import Snapshot, is_current, snapshot_of
from data_layer.grafana.status_tables import OEE_RANGES, Board, Risk, TableRow
from data_layer.live import LivePlant
from data_layer.production.oee import oee_by_line
from data_layer.timeseries import InfluxSeries, Point
from plant_model.clock import HOUR_MS, MINUTE_MS, Clock, wall_clock
from plant_model.topics import encode_id

RENEW_MS = 12 * HOUR_MS
"""The run and the schedule are written again this often, so that no retention period removes them."""
CONFIRM_MS = MINUTE_MS
"""A real plant's other tables are written again this often, to show that they are still true."""
STALE_MINUTES = 10
_POINTS_PER_WRITE = 5000
_MEASUREMENTS = (
    "telemetry",
    "run",
    "edition",
    *HISTORY_MEASUREMENTS,
    *(f"board_{b}" for b in get_args(Board)),
)


class DashboardExporter:
    """`destination` names the series, so that another one is filled from the beginning."""

    def __init__(
        self,
        plant: LivePlant,
        series: InfluxSeries,
        destination: str,
        bookmark_file: Path,
        risks: Callable[[], Sequence[Risk]],
        clock: Clock = wall_clock,
    ) -> None:
        self._plant, self._series, self._risks, self._clock = plant, series, risks, clock
        self._destination, self._bookmark_file = destination, bookmark_file
        self._run: str | None = None
        self._renew_at_ms = self._confirm_at_ms = self._free_edition_ms = 0
        self._failed = False
        self._oee_of: tuple[str | None, int] | None = None
        self._oee: list[TableRow] = []
        self._shown: dict[Board, object] = {}

    def catch_up(self) -> None:
        """Write whatever is new. After a SinkUnavailableError, the next call makes up for it."""
        last_failed, self._failed = self._failed, True
        self._catch_up()
        self._failed = False
        if last_failed:
            self._renew_at_ms = 0  # InfluxDB may have come back empty.

    def _catch_up(self) -> None:
        snapshot, history = snapshot_of(self._plant), self._plant.history
        if snapshot.awaits_run:
            return
        bookmark = load_bookmark(self._bookmark_file, self._destination, snapshot, history.engine)
        # Editions are timed by the wall, since a simulated clock may stand still, and never step back.
        self._free_edition_ms = max(self._free_edition_ms, bookmark.free_edition_ms, self._clock())
        self._renew(snapshot)

        self._write(snapshot, new_history_points(history, snapshot, bookmark))
        bookmark.save(self._bookmark_file)
        self._show(snapshot, bookmark, "lines", status_tables.line_rows(snapshot))
        self._show(snapshot, bookmark, "alarms", status_tables.alarm_rows(snapshot))
        number = snapshot.in_force.number if snapshot.in_force else 0
        if self._shown.get("schedule") != number:
            self._publish(snapshot, bookmark, "schedule", status_tables.schedule_rows(snapshot))
            self._shown["schedule"] = number
        with self._plant.reading() as state:
            dies = status_tables.die_rows(state)
        self._show(snapshot, bookmark, "dies", dies)
        risks = self._risks()
        self._show(snapshot, bookmark, "risks", status_tables.risk_rows(risks))
        self._show(snapshot, bookmark, "chances", status_tables.chance_rows(risks))
        self._show(snapshot, bookmark, "oee", self._oee_rows(snapshot))

    def _oee_rows(self, snapshot: Snapshot) -> list[TableRow]:
        """It reads a week of every line's records, so it is worked out once in a quarter of an hour."""
        now_ms = snapshot.now_ms
        if self._oee_of != (quarter := (snapshot.run, now_ms // SLICE_MS)):
            self._oee = [
                row
                for days in OEE_RANGES
                for row in status_tables.oee_rows(
                    days, oee_by_line(self._plant, now_ms - days * 24 * HOUR_MS, now_ms)
                )
            ]
            self._oee_of = quarter
        return self._oee

    def _renew(self, snapshot: Snapshot) -> None:
        now_ms = self._clock()
        if snapshot.run != self._run or now_ms >= self._renew_at_ms:
            self._write(snapshot, [_run_point(snapshot, self._free_edition_ms)])
            if not snapshot.run:
                self._series.declare_run_tag(_MEASUREMENTS)
            self._run, self._shown, self._renew_at_ms = snapshot.run, {}, now_ms + RENEW_MS
        if not snapshot.run and now_ms >= self._confirm_at_ms:
            self._shown, self._confirm_at_ms = {"schedule": self._shown.get("schedule")}, now_ms + CONFIRM_MS

    def _show(self, snapshot: Snapshot, bookmark: Bookmark, board: Board, rows: list[TableRow]) -> None:
        if self._shown.get(board) != rows:
            self._publish(snapshot, bookmark, board, rows)
            self._shown[board] = rows

    def _publish(
        self, snapshot: Snapshot, bookmark: Bookmark, board: Board, rows: Sequence[TableRow]
    ) -> None:
        edition_ms = self._free_edition_ms
        # Saved first, so that no restart can use these instants again.
        bookmark.free_edition_ms = self._free_edition_ms = edition_ms + len(rows) + 1
        bookmark.save(self._bookmark_file)
        self._shown.pop(board, None)  # A write that fails may still have arrived.
        self._write(snapshot, status_tables.edition_points(snapshot, board, rows, edition_ms))
        self._write(snapshot, [status_tables.edition_mark(snapshot, board, len(rows), edition_ms)])

    def _write(self, snapshot: Snapshot, points: Iterable[Point]) -> None:
        waiting = iter(points)
        while (part := list(islice(waiting, _POINTS_PER_WRITE))) and is_current(self._plant, snapshot):
            self._series.write(part)


def _run_point(snapshot: Snapshot, wall_ms: int) -> Point:
    """What the dashboards' variables need to know of a run. The real plant is the run with no name."""
    fields = {
        "name": encode_id(snapshot.run or ""),
        "annotation_tag": snapshot.annotation_tag,
        "editions_since": "0" if snapshot.run else "now() - 2d",
        # A simulated run that has ended is not out of date.
        "if_current": None if snapshot.run else f"AND time > now() - {STALE_MINUTES}m",
    }
    return Point("run", snapshot.tags(), fields, wall_ms)
