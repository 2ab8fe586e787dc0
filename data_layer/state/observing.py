"""Brings the plant's state up to date with a batch of messages, and with the passing of time."""

from collections import defaultdict, deque

from data_layer.state.dispatch import holders_of
from data_layer.state.events import follow_ack, follow_event
from data_layer.state.lines import LineTrack, Span
from data_layer.state.logbook import LineState
from data_layer.state.plant import PlantState
from data_layer.state.sensor_alarms import note_sensor_fault, watch_sensors
from data_layer.state.silence import watch_silence
from data_layer.state.steps import follow_step, state_at, watch_temperatures
from data_layer.state.transitions import note_set_changed, presume_setup
from data_layer.telemetry.line_clock import CLOCK_TOLERANCE_MS
from plant_model.clock import MINUTE_MS, to_rfc3339
from plant_model.messages import MEASURES, Ack, LineEvent, Reading, SensorFault, SensorStyle, Status
from plant_model.sink import Batch, LineMessage

ACK_PATIENCE_MS = 10 * MINUTE_MS
APPROVAL_PATIENCE_MS = 30 * MINUTE_MS
CLOCK_FLOOR_MS = 946_684_800_000
"""The year 2000. A clock that says less has been reset."""


def observe(state: PlantState, batch: Batch) -> None:
    """Lines that the plant does not have are ignored."""
    readings: defaultdict[str, deque[Reading]] = defaultdict(deque)
    messages: defaultdict[str, list[LineMessage]] = defaultdict(list)
    for reading in batch.readings:
        readings[reading.line].append(reading)
    for line, message in batch.notices:
        messages[line].append(message)
    for line in dict.fromkeys([*messages, *readings]):
        if track := state.lines.get(line):
            _follow_line(state, track, readings[line], messages[line])


def _follow_line(
    state: PlantState, track: LineTrack, readings: deque[Reading], messages: list[LineMessage]
) -> None:
    """A backlog holds hours of readings and events, and each makes sense only in its turn.

    Acknowledgements and statuses have no time of their own, so they come last.
    """
    for style in (message for message in messages if isinstance(message, SensorStyle)):
        track.cleaner.set_style(style)
    _check_clock(state, track, readings)
    for event in (message for message in messages if isinstance(message, LineEvent)):
        while readings and readings[0].ts_ms <= event.ts:
            _follow_reading(state, track, readings.popleft())
        _hear(state, track)
        is_sound = _has_sound_clock(state, track, event.ts)
        at_ms = track.clock.corrected(event.ts, state.now_ms) if is_sound else state.now_ms
        follow_event(state, track, event, at_ms)
    for reading in readings:
        _follow_reading(state, track, reading)
    for message in messages:
        if isinstance(message, Ack):
            _hear(state, track)
            follow_ack(state, track, message)
        elif isinstance(message, Status):
            track.offline = not message.online
        elif isinstance(message, SensorFault):
            note_sensor_fault(state, track, message)
    watch_sensors(state, track)
    state.touch(track)


def _check_clock(state: PlantState, track: LineTrack, readings: deque[Reading]) -> None:
    times_ms = (r.ts_ms for r in readings if CLOCK_FLOOR_MS <= r.ts_ms <= state.now_ms + CLOCK_TOLERANCE_MS)
    if not (newest_ms := max(times_ms, default=0)):
        return
    cleaner, before_ms = track.cleaner, track.clock.behind_ms
    lost_ms = track.clock.note_arrival(newest_ms, cleaner.newest_ms, state.now_ms)
    if lost_ms and newest_ms + before_ms > cleaner.newest_ms:
        cleaner.shift(lost_ms)


def _hear(state: PlantState, track: LineTrack) -> None:
    track.heard_ms, track.offline = state.now_ms, False


def pass_time(state: PlantState) -> None:
    """Notice what only the clock shows: a silence, a setup that is due, a committed task that is over."""
    for track in state.lines.values():
        _watch_handovers(state, track)
        # A line whose clock is ahead ends its coil in our future, and only then may the layer below finish.
        if track.free_ms > state.passed_ms and (coil := state.previous_coil_on(track)):
            note_set_changed(state, coil)
        if track.is_followed(state.now_ms):
            presume_setup(state, track, state.now_ms)
        if track.span and state.now_ms - track.span.end_ms >= MINUTE_MS:
            extend_reported_span(state, track, state.now_ms)
        if (is_silent := track.is_silent(state.now_ms)) and track.cleaner.waiting:
            for step in track.cleaner.flush():
                follow_step(state, track, step)
            state.touch(track)
        if is_silent or track.sensor_faults:
            watch_sensors(state, track)
        watch_silence(state, track)
    _watch_proposal(state)
    state.passed_ms = state.now_ms
    if (
        state.plant.committed
        and state.now_ms <= max(t.free_ms for t in state.lines.values()) + CLOCK_TOLERANCE_MS
    ):
        state.queues_changed = True


def state_now(state: PlantState, track: LineTrack) -> LineState:
    """Events are fresher than clean telemetry, so they win where the two differ."""
    if not track.is_followed(state.now_ms):
        return "no_data"
    if track.fault:
        return "stopped"
    coil, span = state.coil_on(track), track.span
    if track.other_work:
        return "running"
    if track.is_attended(state.now_ms) and (track.is_silent(state.now_ms) or not track.is_measured):
        moving = coil is not None
    elif coil:
        moving = not span or span.state == "running" or span.end_ms <= coil.started_ms
    else:
        moving = bool(span and span.state == "running" and span.end_ms > track.free_ms)
    return state_at(state, track, state.now_ms + 1, moving)


def extend_reported_span(state: PlantState, track: LineTrack, at_ms: int) -> None:
    """A line that has never sent data spends its time as its operator says."""
    if track.heard_ms is not None or not track.is_attended(state.now_ms):
        return
    now, span = state_now(state, track), track.span
    if span:
        at_ms = span.end_ms = max(span.end_ms, at_ms)
    if not span or span.state != now:
        if span and span.start_ms < span.end_ms:
            state.touch(span)
        track.span = Span(track.id, now, at_ms, at_ms)
    state.touch(track)


def _has_sound_clock(state: PlantState, track: LineTrack, ts_ms: int) -> bool:
    if CLOCK_FLOOR_MS <= ts_ms <= state.now_ms + CLOCK_TOLERANCE_MS:
        return True
    text = f"{track.id}'s clock says {to_rfc3339(ts_ms)}; its readings are stored but not used"
    state.raise_alarm("clock", track.id, text)
    return False


def _follow_reading(state: PlantState, track: LineTrack, reading: Reading) -> None:
    cleaner = track.cleaner
    if not _has_sound_clock(state, track, reading.ts_ms):
        cleaner.reject("wrong_clock")
        return
    if track.clock.behind_ms:
        reading = reading._replace(ts_ms=track.clock.corrected(reading.ts_ms, state.now_ms))
    measures = [measure for measure, value in zip(MEASURES, reading[2:], strict=True) if value is not None]
    if measures and all(cleaner.measured_ms.get(measure) == reading.ts_ms for measure in measures):
        track.repeated_ms = state.now_ms  # One time, again and again, says nothing of what the line does now.
    else:
        _hear(state, track)
        _note_lateness(state, track, reading.ts_ms, measures)
    if (
        alarm := state.alarms.get(("clock", track.id, ""))
    ) and state.now_ms > alarm.raised_ms + CLOCK_TOLERANCE_MS:
        state.clear_alarm("clock", track.id)
    if track.gap and track.gap.start_ms < reading.ts_ms < track.gap.end_ms:
        # Progress has moved on, but an overheat that went unheard must still mark its coil.
        track.backlog = track.backlog or cleaner.fresh()
        if step := track.backlog.add(reading):
            watch_temperatures(state, track, step)
    if step := cleaner.add(reading):
        follow_step(state, track, step)
    for measure, value in zip(MEASURES, reading[2:], strict=True):
        if value is not None and cleaner.measured_ms.get(measure) == reading.ts_ms:
            track.latest[measure] = value


def _note_lateness(state: PlantState, track: LineTrack, ts_ms: int, measures: list[str]) -> None:
    released_ms = track.cleaner.released_ms
    if released_ms and ts_ms < released_ms[-1] - CLOCK_TOLERANCE_MS:
        for measure in measures:
            track.late_ms[measure] = track.late_ms.get(measure, (state.now_ms,))[0], state.now_ms
    elif track.late_ms:
        track.late_ms = {measure: ms for measure, ms in track.late_ms.items() if measure not in measures}


def _watch_proposal(state: PlantState) -> None:
    if not state.proposal:
        state.clear_alarm("approval", None)
    elif state.now_ms - state.proposal.issued_ms >= APPROVAL_PATIENCE_MS:
        meanwhile = "new orders are not planned, and no task moves" if state.in_force else "no line has work"
        text = f"A revision waits for approval. Until then, {meanwhile}."
        state.raise_alarm("approval", None, text, at_ms=state.proposal.issued_ms)


def _watch_handovers(state: PlantState, track: LineTrack) -> None:
    """A line that fails and is switched off would hold up, unseen, the lines that took its tasks."""
    revision = state.in_force
    if not revision or track.acked_revision in (None, revision.number):
        state.clear_alarm("handover", track.id)
    elif state.now_ms - revision.issued_ms > ACK_PATIENCE_MS:
        moved = (task for task in revision.handovers if task in revision.slot_by_id)
        if any(track.id in holders_of(state, task) for task in moved):
            text = (
                f"Other lines wait for {track.id} to give up its tasks. If it is down, enter its repair time."
            )
            state.raise_alarm("handover", track.id, text)
        else:
            state.clear_alarm("handover", track.id)
