"""The time series in InfluxDB 1.x, 2.x or 3."""

import logging
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import chain, repeat

from data_layer.timeseries.first_values import FirstValues
from data_layer.timeseries.influx_api import ROWS_PER_WRITE, TOO_OLD, InfluxApi, RefusedError
from data_layer.timeseries.line_protocol import point_row, run_tag_row, tag_literal, telemetry_rows
from data_layer.timeseries.series import OnRejects, Point, log_rejects, storable_range
from plant_model.clock import MINUTE_MS, Clock, wall_clock
from plant_model.messages import MEASURES, Reading
from plant_model.sink import Batch, Reject

log = logging.getLogger(__name__)

_PAGE_ROWS = 5000
_WRITES_AT_ONCE = 4
_NS_PER_MS = 1_000_000


class InfluxSeries:
    """A `TimeSeries` at `http://host:8086/BUCKET`. Making one never touches the network.

    2.x and 3 take a token, which also decides the organisation. 1.x takes a user name and a password.
    """

    def __init__(
        self,
        url: str,
        plant: str,
        *,
        token: str | None = None,
        username: str | None = None,
        password: str | None = None,
        on_rejects: OnRejects = log_rejects,
        clock: Clock = wall_clock,
    ) -> None:
        self._api = InfluxApi(url, token, username, password)
        self._plant = plant
        self._on_rejects = on_rejects
        self._clock = clock
        self._first_values = FirstValues(plant, self._store, on_rejects, clock)

    @property
    def repeats(self) -> int:
        return self._first_values.repeats

    def accept(self, batch: Batch) -> None:
        self._first_values.accept(batch)

    def readings(self, line: str, from_ms: int, to_ms: int, run: str | None = None) -> Iterator[Reading]:
        select = (
            f'SELECT {", ".join(MEASURES)}, "run" FROM telemetry WHERE "plant" = {tag_literal(self._plant)}'
            f' AND "line" = {tag_literal(line)}'
        )
        # On InfluxDB 3 no condition finds a tag that was never written, so simulated rows are skipped here.
        if run:
            select += f' AND "run" = {tag_literal(run)}'
        from_ms, to_ms = storable_range(from_ms, to_ms)
        window_ends = [to_ms]
        while from_ms < to_ms:
            end_ms = window_ends[-1]
            try:
                rows = self._api.query(
                    f"{select} AND time >= {from_ms * _NS_PER_MS} AND time < {end_ms * _NS_PER_MS}"
                    f" ORDER BY time LIMIT {_PAGE_ROWS}"
                )
            except RefusedError as error:
                # InfluxDB 3 Core limits the files in a query, about 72 hours' worth. Halving finds windows
                # that fit, and crosses empty decades in a few steps.
                if "file limit" not in error.cause or end_ms - from_ms < MINUTE_MS:
                    raise
                window_ends.append((from_ms + end_ms) // 2)
                continue
            wanted = [row for row in rows if run or not row[-1]]
            for ts_ms, *values, _ in wanted:
                yield Reading(line, ts_ms, *(None if value is None else float(value) for value in values))
            # A short page need not be the last: 1.x may have a row limit of its own. And a page may end
            # among several runs' rows of one instant, before the wanted one.
            from_ms = max(rows[-1][0], (wanted[-1] if wanted else rows[0])[0] + 1) if rows else end_ms
            if from_ms >= end_ms:
                window_ends.pop()

    def write(self, points: Iterable[Point]) -> None:
        rows = [row for point in points if (row := point_row(point, self._plant))]
        # These points are copies from the records, so one that is too old to keep is no loss.
        refused = {index: cause for index, cause in self._api.write(rows).items() if cause != TOO_OLD}
        if refused:
            self._on_rejects(
                [Reject(self._clock(), "", rows[index].encode(), cause) for index, cause in refused.items()]
            )

    def declare_run_tag(self, measurements: Iterable[str]) -> None:
        """Make `"run" = ''` find a real plant's points, whenever they were written.

        InfluxDB 3 takes a missing tag for an empty one only if some point of the measurement has the tag.
        """
        if not self._api.is_version_1_or_2():
            self._api.write([run_tag_row(name, self._plant, self._clock()) for name in measurements])

    def drop_before(self, ms: int) -> None:
        """InfluxDB 3 cannot delete rows. There this only warns: give the database a retention period."""
        _, ms = storable_range(0, ms)
        plant = tag_literal(self._plant)
        try:
            self._api.query(f'DELETE FROM telemetry WHERE "plant" = {plant} AND time < {ms * _NS_PER_MS}')
        except RefusedError as error:
            if "not implemented" not in error.cause.lower():
                raise
            log.warning("This InfluxDB cannot delete old telemetry. Give its database a retention period.")

    def close(self) -> None:
        self._api.close()

    def _store(self, readings: list[Reading], run: str | None) -> list[tuple[Reading, str]]:
        if len(readings) <= ROWS_PER_WRITE:
            return self._store_part(readings, run)
        # A backlog goes in parts at once, so that we spell one while InfluxDB stores another.
        parts = [
            readings[start : start + ROWS_PER_WRITE] for start in range(0, len(readings), ROWS_PER_WRITE)
        ]
        with ThreadPoolExecutor(_WRITES_AT_ONCE, "influx") as writers:
            return list(chain.from_iterable(writers.map(self._store_part, parts, repeat(run))))

    def _store_part(self, readings: list[Reading], run: str | None) -> list[tuple[Reading, str]]:
        refused = self._api.write(telemetry_rows(readings, self._plant, run))
        return [(readings[index], cause) for index, cause in refused.items()]
