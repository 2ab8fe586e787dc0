"""Lines as real plants wire them. Where Pultra is not sure, it raises an alarm and counts no good coil."""

from datetime import timedelta, timezone

import pytest

from application_layer.planning import commands
from plant_model.clock import HOUR_MS, MINUTE_MS, to_datetime
from tests.support.wired_line import WiredLine

TOTAL = {"counts": "total"}


def good(count):
    return [("good", pytest.approx(60, abs=1))] * count


def signed(width_m):
    return lambda metres: round((metres + width_m / 2) % width_m - width_m / 2, 3)


def kinds(line):
    return [kind for kind, _ in line.standing()]


@pytest.mark.parametrize("sends", ["on change", "heartbeat"])
def test_a_line_that_sends_on_change_and_stands_in_mid_coil_has_a_fault(sends):
    line = WiredLine(sends, on_change=True).pull(20).stand(4)

    assert (line.floor.state_of("A"), line.raised) == ("stopped", ["A stopped in mid-coil"])
    assert line.triggers == ["A stopped in mid-coil"]
    summary = line.summary()
    assert (summary.running_hours, summary.stopped_hours) == pytest.approx((1, 4), abs=0.03)
    assert summary.rejected.keys().isdisjoint({"stuck", "spike"})
    assert (line.make(40).coils(), line.standing()) == (good(1), [])


@pytest.mark.parametrize("sends", ["on change", "heartbeat"])
def test_a_feed_that_seems_to_send_on_change_raises_an_alarm_that_names_the_setting(sends):
    line = WiredLine(sends)
    line.deliver_every_ms = 5 * MINUTE_MS
    line.pull(5).stand(0.5)

    assert line.floor.state_of("A") == "no_data"
    assert ["on_change = true" in text for _, text in line.standing()] == [True]


def test_a_temperature_that_stays_away_while_the_counter_runs_names_the_setting():
    assert any("mold_temp_c" in t and "on_change = true" in t for t in WiredLine("on change").pull(20).raised)


@pytest.mark.parametrize(("minutes", "grade"), [(6, "good"), (15, "marked"), (60, "marked")])
@pytest.mark.parametrize("after_m", [0.5, 20])
def test_a_lone_change_of_temperature_holds(minutes, grade, after_m):
    line = WiredLine("on change", on_change=True).pull(after_m)
    line.die_c = 205
    line.pull(minutes / 3).die_c = 180

    assert line.pull(10).grades() == [grade]


@pytest.mark.parametrize("pause_hours", [0, 0.2])
@pytest.mark.parametrize(
    ("sends", "shown", "counter"),
    [
        pytest.param("periodic", lambda m: m + 81_234.5, {}, id="never wraps"),
        pytest.param("on change", lambda m: float(int(m)), {}, id="whole metres on change"),
        pytest.param("periodic", lambda m: m % 57.5, {"wraps_at": 5750, "scale": 0.01}, id="known width"),
        pytest.param("periodic", lambda m: m % 41, {}, id="unknown width"),
        pytest.param("on change", signed(65.536), {}, id="signed"),
    ],
)
def test_a_total_counter_is_cut_into_the_planned_coils(sends, shown, counter, pause_hours):
    scale = counter.get("scale", 1)
    line = WiredLine(
        sends, shown=lambda m: shown(m) / scale, on_change=sends != "periodic", counter=TOTAL | counter
    )
    line.make(60, 60, 60, 60, pause_hours=pause_hours, resets=False)

    assert (line.coils(), line.raised) == (good(4), [])
    assert line.floor.state.open_orders() == []


@pytest.mark.parametrize("error", [0.992, 1.008])
def test_a_total_counters_small_error_does_not_add_up(error):
    line = WiredLine(shown=lambda m: m * error, counter=TOTAL).make(180, 60, resets=False)

    assert (line.grades(), line.raised, line.floor.state.open_orders()) == (["good"] * 4, [], [])


@pytest.mark.parametrize("pause_hours", [0, 0.2])
def test_a_total_counter_that_is_not_set_so_books_nothing_and_names_the_setting(pause_hours):
    line = WiredLine().make(60, 60, 60, pause_hours=pause_hours, resets=False)

    assert line.grades() == ["too_long"]
    assert any('counts = "total"' in text for _, text in line.standing())


@pytest.mark.parametrize("pause_hours", [0, 0.2])
@pytest.mark.parametrize(
    ("lengths", "grades"),
    [
        ((30, 30), ["short", "short"]),
        ((90, 45, 45), ["too_long", "short", "short"]),
        ((20, 60), ["short", "good"]),
    ],
)
def test_a_piece_of_another_length_is_not_counted(lengths, grades, pause_hours):
    line = WiredLine().make(*lengths, pause_hours=pause_hours)

    assert line.coils() == [(g, pytest.approx(m, abs=1)) for g, m in zip(grades, lengths, strict=True)]
    assert kinds(line) == ["coil"] * (len(grades) - grades.count("good"))


def test_a_coil_with_the_length_of_another_layer_says_so():
    assert WiredLine(lengths=(40, 60)).make(40).grades() == ["other_length"]


def test_an_unsure_coil_is_made_again_unless_a_planner_releases_it():
    line = WiredLine().make(50)
    assert "O/1/1/2" in line.floor.queue("A")

    line.floor.do(commands.release_coil, 1)
    assert ("O/1/1/2" in line.floor.queue("A"), line.standing()) == (False, [])
    assert line.make(60, 60, 60).floor.state.open_orders() == []


def test_an_unsure_coil_that_nobody_settles_holds_up_nothing():
    assert WiredLine().make(50, 60, 60, 60, 60).floor.state.open_orders() == []


@pytest.mark.parametrize("announces_starts", [True, False])
@pytest.mark.parametrize(("metres", "grade"), [(30, "finished_early"), (60, "good"), (90, "too_long")])
def test_a_controllers_finished_is_checked_against_the_counter(metres, grade, announces_starts):
    line = WiredLine()
    if announces_starts:
        line.say("started", task="O/1/1/1")
    line.pull(metres).say("finished", task="O/1/1/1").stand(0.5)

    assert (line.grades(), kinds(line)) == ([grade], [] if grade == "good" else ["coil"])


@pytest.mark.parametrize("jog_m", [1, 2, 4.5])
def test_a_jog_to_thread_the_line_is_no_coil(jog_m):
    line = WiredLine().pull(jog_m).stand(1).reset().make(60).pull(jog_m).stand(1).reset().make(60)

    assert (line.coils(), line.raised) == (good(2), [])


@pytest.mark.parametrize(
    ("shown", "counter", "length_m"),
    [
        pytest.param(lambda m: m % 57.5, {}, 60, id="just before the end"),
        pytest.param(lambda m: m % 25, {"wraps_at": 25}, 60, id="known width"),
        pytest.param(lambda m: m % 65.536, {}, 100, id="uint16"),
        pytest.param(signed(65.536), {}, 60, id="int16"),
        pytest.param(signed(50), {}, 60, id="signed, of any width"),
    ],
)
def test_a_wrap_within_a_coil_is_no_cut_and_no_fault(shown, counter, length_m):
    line = WiredLine(shown=shown, counter=counter, lengths=(length_m,)).make(
        length_m, length_m, pause_hours=0.5
    )

    assert (line.grades(), line.raised) == (["good", "good"], [])


@pytest.mark.parametrize("counter", [{}, TOTAL])
@pytest.mark.parametrize("back_at_m", [10, 40])
def test_a_coil_that_ended_unheard_is_to_be_confirmed(counter, back_at_m):
    line = WiredLine(counter=counter).pull(30)
    line.is_heard = False
    line.pull(30)
    (line if counter else line.reset()).pull(back_at_m).is_heard = True
    line.pull(60 - back_at_m).stand(0.5)

    assert (line.grades(), kinds(line)) == (["unseen", "good"], ["coil"])
    line.floor.do(commands.release_coil, 1)
    assert [(coil.set, coil.counts) for coil in line.floor.state.coils] == [(1, True), (2, True)]


def test_whole_coils_in_a_gap_are_to_be_confirmed():
    line = WiredLine().pull(30)
    line.is_heard = False
    line.pull(30).reset().pull(60).reset().pull(40).is_heard = True

    assert line.make(20).grades() == ["unseen"] * 3


@pytest.mark.parametrize(("pulled_m", "stood_hours"), [(20, 0), (0, 5)])
def test_a_gap_within_a_coil_costs_nothing(pulled_m, stood_hours):
    line = WiredLine().pull(20)
    line.is_heard = False
    line.pull(pulled_m).stand(stood_hours).is_heard = True

    assert (line.make(40 - pulled_m).coils(), line.standing()) == (good(1), [])
    assert [text.partition(",")[0] for text in line.raised] == ["A sends no data"]


def test_plank_that_was_not_planned_raises_an_alarm():
    line = WiredLine().make(60, 60, 60, 60, 20)

    assert (line.coils(), line.raised) == (
        good(4),
        ["A is pulling plank, but has no task. It is not counted as a coil."],
    )


@pytest.mark.parametrize("sends", ["periodic", "on change"])
@pytest.mark.parametrize("counter", [{}, TOTAL])
@pytest.mark.parametrize(("first_hours", "then_hours"), [(5, 5), (0, 1)])
def test_a_clock_that_is_behind_or_steps_back_loses_no_coil(sends, counter, first_hours, then_hours):
    line = WiredLine(sends, on_change=sends != "periodic", counter=counter)
    for hours in (first_hours, then_hours):
        line.behind_ms, line.deliver_every_ms = hours * HOUR_MS, 0
        line.pull(2).deliver_every_ms = HOUR_MS
        line.pull(28)
    line.make(0, 60, resets=not counter)
    assert (line.coils(), kinds(line)) == (good(2), ["clock"])

    line.behind_ms = 0
    assert (line.make(60).coils(), line.standing()) == (good(3), [])


def test_one_reading_from_the_near_future_does_not_silence_its_line():
    line = WiredLine().pull(10)
    line.publish({"ts": line.floor.now_ms + 10 * MINUTE_MS, "die": 180})
    line.deliver_every_ms = 0

    assert (line.pull(2).floor.state_of("A"), line.raised) == ("running", [])


def test_a_backlog_is_not_a_clock_that_is_behind():
    line = WiredLine()
    line.deliver_every_ms = 3 * HOUR_MS

    assert (line.make(60, 60).coils(), line.raised) == (good(2), [])


def test_one_sensor_with_a_clock_of_its_own_raises_an_alarm():
    line = WiredLine()
    line.encode = lambda p: [{"ts": p["ts"] - HOUR_MS, "die": p.pop("die")}, p]

    line.deliver_every_ms = 10 * MINUTE_MS

    assert "mold_temp_c is dated behind" in dict(line.pull(10).standing())["clock"]


def test_a_bad_quality_is_no_value_and_a_sensor_alarm():
    line = WiredLine(mold_temp_c="die.value")
    line.die_c = {"value": 180, "quality": "Good"}
    line.pull(20).die_c = {"value": 0, "quality": "Bad"}
    assert kinds(line.pull(5)) == ["sensor"]

    line.die_c = {"value": 180, "quality": "Good"}
    assert (line.make(35).coils(), line.standing()) == (good(1), [])


def test_the_die_is_picked_by_its_id():
    line = WiredLine(mold_temp_c='die[?(@.id=="Die")].v')
    line.die_c = [{"id": "Die", "v": 180}, {"id": "Oven", "v": 165}]
    line.pull(10).die_c = [{"id": "Oven", "v": 165}]

    assert (line.pull(8).grades(), line.floor.state.lines["A"].latest["mold_temp_c"]) == (["good"], 180)


def test_measures_that_come_apart_with_one_time_are_one_reading():
    line = WiredLine()
    line.encode = lambda payload: [{"ts": payload["ts"], key: payload[key]} for key in list(payload)[1:]]

    assert (line.make(60).coils(), len(line.floor.state.lines["A"].latest), line.raised) == (good(1), 4, [])


def test_a_time_with_no_zone_is_in_the_plants():
    line, tokyo = WiredLine(plant={"timezone": "Asia/Tokyo"}), timezone(timedelta(hours=9))
    line.encode = lambda p: [p | {"ts": f"{to_datetime(p['ts']).astimezone(tokyo):%Y-%m-%d %H:%M:%S}"}]

    assert (line.make(60).coils(), line.raised) == (good(1), [])


def test_an_open_zone_is_ignored_with_an_alarm():
    line = WiredLine(mold_temp_c=[f"die[{zone}]" for zone in range(3)])
    line.die_c = [180, 3276.7, 181]

    assert (line.make(60).coils(), kinds(line)) == (good(1), ["sensor"])
    assert "die[1]" in line.raised[0]


@pytest.mark.parametrize("scan_s", [30, 360])
def test_counter_values_that_waited_at_the_broker_give_the_right_metres(scan_s):
    line, waiting = WiredLine(scan_s=scan_s), []
    line.encode = undated = lambda payload: [{"len": payload["len"]}]
    line.pull(20).encode = lambda payload: waiting.extend(undated(payload)) or []
    line.pull(20).publish(*waiting)
    line.encode = undated

    assert (line.make(20).coils(), line.standing(), line.triggers) == (good(1), [], [])
    assert [text.partition(",")[0] for text in line.raised] == ["A sends no data"]


@pytest.mark.parametrize("pause_hours", [0, 0.5])
@pytest.mark.parametrize("scan_s", [120, 300, 600])
def test_a_slow_scan_is_not_a_stuck_counter(scan_s, pause_hours):
    line = WiredLine(scan_s=scan_s).make(60, 60, 60, 60, pause_hours=pause_hours)

    assert (line.grades(), line.raised) == (["good"] * 4, [])


@pytest.mark.parametrize("sends", ["periodic", "on change"])
def test_a_counter_that_does_stick_raises_an_alarm(sends):
    line = WiredLine(sends, shown=lambda m: min(m, 20), on_change=sends != "periodic")
    line.pull(20)
    for wobble in range(10):
        line.die_c = 180 + wobble % 2
        line.pull(1)

    assert "sensor" in kinds(line)
