"""Points about what has happened, at the plant's own time. Sending one again changes nothing."""

from collections.abc import Callable, Iterator
from dataclasses import asdict
from functools import lru_cache
from itertools import pairwise

from data_layer.grafana.bookmark import (
    Bookmark,
    OpenCoil,
    alarms_after,
    coils_after,
    number_in_force_at,
    revisions_after,
)
from data_layer.grafana.colours import bar_of
from data_layer.grafana.snapshot import Snapshot
from data_layer.records.history import History
from data_layer.state.coils import Coil
from data_layer.state.lines import Span
from data_layer.state.revisions import Revision
from data_layer.state.transitions import FULL_ENOUGH
from data_layer.timeseries import Point
from plant_model.clock import MINUTE_MS, hours_after

SLICE_MS = 15 * MINUTE_MS
"""InfluxQL cannot clip a span to a range, so spans are also cut at each quarter of an hour, to be summed."""
HEARD_STATES = ("running", "setup", "idle", "stopped")
HISTORY_MEASUREMENTS = ("span", "line_time", "coil", "target", "alarm", "revision")


def new_history_points(history: History, snapshot: Snapshot, bookmark: Bookmark) -> Iterator[Point]:
    """All that lies beyond the bookmark, which is moved as the points are taken."""
    for line in snapshot.lines:
        yield from _line_time(history, snapshot, bookmark, line)
    yield from _coils(history, snapshot, bookmark)
    for alarm in alarms_after(history.engine, bookmark.alarm):
        tags = snapshot.tags(alarm.line) | {"kind": alarm.kind, "subject": alarm.subject}
        yield Point("alarm", tags, {"text": alarm.text}, alarm.raised_ms)
        bookmark.alarm = alarm.id
    for head in revisions_after(history.engine, bookmark.revision):
        # Two revisions may share an instant, so the number is a tag.
        tags = snapshot.tags() | {"revision": str(head.number)}
        fields = asdict(head.objectives)
        fields.update(reason=head.reason, made_by=head.made_by, changes=len(head.changes))
        yield Point("revision", tags, fields, head.issued_ms)
        bookmark.revision = head.number


def span_fields(span: Span) -> dict[str, float | str]:
    hours = hours_after(span.start_ms, span.end_ms)
    return {"state": span.state, "start_ms": span.start_ms, "end_ms": span.end_ms, "hours": hours}


def _line_time(history: History, snapshot: Snapshot, bookmark: Bookmark, line: str) -> Iterator[Point]:
    if not (current := snapshot.lines[line].span):
        return
    tags, sent_ms = snapshot.tags(line), bookmark.spans_ms.get(line, 0)
    closed = history.spans(line, sent_ms, current.start_ms) if sent_ms < current.start_ms else []
    yield from (Point("span", tags, span_fields(span), span.end_ms) for span in closed)
    bookmark.spans_ms[line] = current.start_ms

    settled = Span(line, current.state, current.start_ms, current.end_ms // SLICE_MS * SLICE_MS)
    for span in (*closed, settled):
        from_ms = max(span.start_ms, bookmark.slices_ms.get(line, 0))
        if span.state in HEARD_STATES and from_ms < span.end_ms:
            for start_ms, end_ms in pairwise([from_ms, *_cuts(from_ms, span.end_ms - 1), span.end_ms]):
                hours = hours_after(start_ms, end_ms)
                fields = {f"{state}_hours": hours * (state == span.state) for state in HEARD_STATES}
                yield Point("line_time", tags, fields, start_ms)
            bookmark.slices_ms[line] = span.end_ms


def _cuts(after_ms: int, until_ms: int) -> range:
    return range((after_ms // SLICE_MS + 1) * SLICE_MS, until_ms + 1, SLICE_MS)


def _coils(history: History, snapshot: Snapshot, bookmark: Bookmark) -> Iterator[Point]:
    stored = lru_cache(maxsize=1)(history.revision)

    def revision_at(ms: int) -> Revision | None:
        if snapshot.in_force and snapshot.in_force.issued_ms <= ms:
            return snapshot.in_force
        number = number_in_force_at(history.engine, ms)
        return stored(number) if number > bookmark.earlier_revisions else None

    for coil in coils_after(history.engine, bookmark.coil, list(bookmark.open_coils)):
        instants = [] if coil.id in bookmark.open_coils else [coil.started_ms]
        seen = bookmark.open_coils.pop(coil.id, None) or _begun(coil, revision_at)
        if coil.ended_ms is not None and coil.ended_ms <= snapshot.now_ms:
            instants += [*_cuts(seen.sent_ms, coil.ended_ms - 1), coil.ended_ms - 1]
            yield _made(snapshot, coil, coil.ended_ms, seen)
        else:
            # Only as far as the line was heard: a silent one may have moved on to its next coil.
            heard = snapshot.lines[coil.line].span
            instants += _cuts(seen.sent_ms, heard.end_ms if heard else 0)
            bookmark.open_coils[coil.id] = seen._replace(sent_ms=max([seen.sent_ms, *instants]))
        if instants and (fields := _targets(snapshot, coil)):
            tags = snapshot.tags(coil.line)
            yield from (Point("target", tags, fields, ms) for ms in instants)
        bookmark.coil = max(bookmark.coil, coil.id)


def _begun(coil: Coil, revision_at: Callable[[int], Revision | None]) -> OpenCoil:
    revision = revision_at(coil.started_ms)
    slot = revision.slot_by_id.get(coil.task) if revision else None
    return OpenCoil(coil.started_ms, slot.start_ms, slot.end_ms) if slot else OpenCoil(coil.started_ms)


def _made(snapshot: Snapshot, coil: Coil, ended_ms: int, seen: OpenCoil) -> Point:
    # The count of metres runs a few samples behind a coil's end, so a whole coil is given its length.
    cut_short = not coil.counts and coil.metres < FULL_ENOUGH * coil.length_m
    fields: dict[str, float | str | None] = {
        "task": str(coil.key),
        "bar": bar_of(snapshot.plant, coil.model, coil.key),
        "metres": coil.metres if cut_short or coil.doubt == "too_long" else coil.length_m,
        "start_ms": coil.started_ms,
        "end_ms": ended_ms,
        "planned_start_ms": seen.planned_start_ms,
        "planned_end_ms": seen.planned_end_ms,
        "slip_hours": hours_after(seen.planned_end_ms, ended_ms) if seen.planned_end_ms else None,
    }
    return Point("coil", snapshot.tags(coil.line), fields, ended_ms)


def _targets(snapshot: Snapshot, coil: Coil) -> dict[str, float]:
    held = coil.conditions or snapshot.conditions_now(coil)
    fields = {"speed_m_per_min": coil.length_m / held.nominal_hours / 60} if held.nominal_hours else {}
    if coil.line not in snapshot.totalling_lines:
        fields["length_m"] = coil.length_m
    for part, allowed in (("mold", held.mold_temp_c), ("oven", held.oven_temp_c)):
        if allowed:
            fields |= {f"{part}_low_c": allowed[0], f"{part}_high_c": allowed[1]}
    return fields
