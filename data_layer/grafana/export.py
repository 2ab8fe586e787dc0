"""Keeps the series that the panels read up with the plant."""

from collections.abc import Callable, Iterable, Sequence
from itertools import islice
from pathlib import Path

from data_layer.grafana import status_tables
from data_layer.grafana.bookmark import Bookmark, load_bookmark
from data_layer.grafana.history_points import new_history_points
from data_layer.grafana.snapshot import Snapshot, is_current, snapshot_of
from data_layer.grafana.status_tables import Board, Risk, TableRow
from data_layer.live import LivePlant
from data_layer.timeseries import Point, TimeSeries
from plant_model.clock import HOUR_MS, Clock, wall_clock
from plant_model.topics import encode_id

RENEW_MS = 12 * HOUR_MS
"""Even an unchanged table is written again, so that no query of a live plant has to look far back."""
_POINTS_PER_WRITE = 5000


class DashboardExporter:
    """`destination` names the series, so that another one is filled from the beginning."""

    def __init__(
        self,
        plant: LivePlant,
        series: TimeSeries,
        destination: str,
        bookmark_file: Path,
        risks: Callable[[], Sequence[Risk]],
        clock: Clock = wall_clock,
    ) -> None:
        self._plant, self._series, self._risks, self._clock = plant, series, risks, clock
        self._destination, self._bookmark_file = destination, bookmark_file
        self._run: str | None = None
        self._renew_at_ms = self._free_edition_ms = 0
        self._shown: dict[Board, object] = {}

    def catch_up(self) -> None:
        """Write whatever is new. After a SinkUnavailableError, the next call makes up for it."""
        snapshot, history = snapshot_of(self._plant), self._plant.history
        if snapshot.awaits_run:
            return
        bookmark = load_bookmark(self._bookmark_file, self._destination, snapshot, history.engine)
        # Editions are timed by the wall, since a simulated clock may stand still, and never step back.
        self._free_edition_ms = max(self._free_edition_ms, bookmark.free_edition_ms, self._clock())
        if snapshot.run != self._run or not self._renew_at_ms:
            self._write(snapshot, [_run_point(snapshot, self._free_edition_ms)])
            self._run, self._renew_at_ms = snapshot.run, self._clock()
        if self._clock() >= self._renew_at_ms:
            self._shown, self._renew_at_ms = {}, self._clock() + RENEW_MS

        self._write(snapshot, new_history_points(history, snapshot, bookmark))
        bookmark.save(self._bookmark_file)
        self._show(snapshot, bookmark, "lines", status_tables.line_rows(snapshot))
        self._show(snapshot, bookmark, "alarms", status_tables.alarm_rows(snapshot))
        number = snapshot.in_force.number if snapshot.in_force else 0
        if self._shown.get("schedule") != number:
            self._publish(snapshot, bookmark, "schedule", status_tables.schedule_rows(snapshot))
            self._shown["schedule"] = number
        self._show(snapshot, bookmark, "risks", status_tables.risk_rows(self._risks()))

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
    }
    return Point("run", snapshot.tags(), fields, wall_ms)
