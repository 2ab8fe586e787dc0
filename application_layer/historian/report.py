"""What became of an export, in words."""

from collections.abc import Iterator, Sequence
from datetime import timedelta, tzinfo
from typing import get_args

from application_layer.historian.loading import Loaded
from application_layer.historian.reading import HistorianExport, Outcome
from plant_model.clock import to_datetime

_MOST_LISTED = 20


def report(export: HistorianExport, loaded: Sequence[Loaded], zone: tzinfo) -> Iterator[str]:
    def local(ms: int) -> str:
        return f"{to_datetime(ms).astimezone(zone):%Y-%m-%d %H:%M:%S %Z}"

    yield from (f"Column {column}." for column in export.columns)
    if export.used_zones:
        yield f"Times with no zone are read in {' and '.join(map(str, export.used_zones))}."
    yield f"\n{export.outcomes.total():>9,} rows"
    for outcome in get_args(Outcome):
        if export.outcomes[outcome] or outcome == "added":
            yield f"{export.outcomes[outcome]:>9,} {outcome}"
    steps = [
        f"row {row}: back {timedelta(milliseconds=from_ms - to_ms)}, from {local(from_ms)} to {local(to_ms)}"
        for row, from_ms, to_ms in export.clock_steps
    ]
    yield from _listed("Clock steps", steps)
    yield from _listed("Left out", [f"row {row}: {cause}" for row, cause in sorted(export.left_out)])
    for line, from_ms, to_ms, summary in loaded:
        found = [f"{cause.replace('_', ' ')} {count:,}" for cause, count in sorted(summary.rejected.items())]
        yield f"\n{line}: {local(from_ms)} to {local(to_ms)}, with {summary.no_data_hours:,.1f} h of gaps"
        yield f"  cleaning found: {', '.join(found) or 'nothing'}"


def _listed(title: str, items: Sequence[str]) -> Iterator[str]:
    if items:
        yield f"\n{title}:"
        yield from (f"  {item}" for item in items[:_MOST_LISTED])
    if len(items) > _MOST_LISTED:
        yield f"  and {len(items) - _MOST_LISTED:,} more"
