"""Alarms about a line's sensors and its clock. Each names the setting that would end it, if there is one."""

from data_layer.state.lines import LineTrack
from data_layer.state.plant import PlantState
from plant_model.clock import HOUR_MS, MINUTE_MS
from plant_model.messages import MEASURES, SensorFault

COILS_IN_A_TOTAL = 2
BRIEF_FAULT_MS = MINUTE_MS
LONGEST_LATE_MS = 15 * MINUTE_MS
_ON_CHANGE = "If it is sent only when it changes, set on_change = true."


def note_sensor_fault(state: PlantState, track: LineTrack, notice: SensorFault) -> None:
    """A backlog may hold both ends of a fault, and that fault still belongs in the list of alarms."""
    subject, before = notice.subject, track.sensor_faults.get(notice.subject)
    if notice.fault:
        since_ms = before[0] if before else min(notice.ts + track.clock.behind_ms, state.now_ms)
        track.sensor_faults[subject] = (since_ms, notice.fault)
    elif before:
        if subject != "clock" and notice.ts + track.clock.behind_ms - before[0] >= BRIEF_FAULT_MS:
            state.raise_alarm("sensor", track.id, f"{track.id}'s {subject}: {before[1]}", subject, before[0])
        del track.sensor_faults[subject]


def watch_sensors(state: PlantState, track: LineTrack) -> None:
    for measure in MEASURES:
        if text := _sensor_trouble(state, track, measure):
            state.raise_alarm("sensor", track.id, text, measure)
        else:
            state.clear_alarm("sensor", track.id, measure)
    if text := _clock_trouble(state, track):
        state.raise_alarm("clock", track.id, text, "behind")
    else:
        state.clear_alarm("clock", track.id, "behind")


def seems_to_send_on_change(state: PlantState, track: LineTrack) -> bool:
    alarms = (state.alarms.get(("sensor", track.id, measure)) for measure in MEASURES)
    return any(alarm and alarm.text.endswith(_ON_CHANGE) for alarm in alarms)


def _sensor_trouble(state: PlantState, track: LineTrack, measure: str) -> str | None:
    cleaner, name = track.cleaner, f"{track.id}'s {measure}"
    if fault := track.sensor_faults.get(measure):
        return f"{name}: {fault[1]}" if state.now_ms - fault[0] >= BRIEF_FAULT_MS else None
    if measure in cleaner.stuck:
        or_else = ". If it is right, then length_m is stuck." if measure == "speed_m_per_min" else ""
        return f"{name} is stuck, and is not used{or_else}"
    if measure not in cleaner.measured_ms:
        return None
    counted_m = abs(cleaner.counter.value_m or 0.0)
    if measure == "length_m" and cleaner.shows_cuts and counted_m > COILS_IN_A_TOTAL * state.longest_coil_m:
        return f'{name} is far beyond the longest coil. If it never restarts, set counts = "total".'
    if cleaner.is_missing(measure):
        hint = "" if measure in cleaner.on_change else f" {_ON_CHANGE}"
        return f"{name} has no new values, but the line's other sensors have.{hint}"
    if measure in cleaner.on_change or track.offline or not track.is_silent(state.now_ms):
        return None
    if track.repeated_ms > (track.heard_ms or 0) + cleaner.gap_ms and measure == cleaner.leading_measure:
        return f"{name} keeps coming with one old time. {_ON_CHANGE}"
    if measure == "speed_m_per_min" and cleaner.ended_with_its_first_stop:
        return f"{name} fell to 0, and nothing has come since. {_ON_CHANGE}"
    return None


def _clock_trouble(state: PlantState, track: LineTrack) -> str | None:
    if fault := track.sensor_faults.get("clock"):
        return f"{track.id}'s clock is wrong: {fault[1]}"
    if behind_ms := track.clock.behind_ms:
        amount = (
            f"{behind_ms / HOUR_MS:.1f} h" if behind_ms >= HOUR_MS / 2 else f"{behind_ms // MINUTE_MS} min"
        )
        return f"{track.id}'s clock is {amount} behind. Check it, and the feed's timezone."
    for measure, (first_ms, last_ms) in track.late_ms.items():
        if last_ms - first_ms > LONGEST_LATE_MS:
            return (
                f"{track.id}'s {measure} is dated behind its other sensors, and is not used. Check its clock."
            )
    return None
