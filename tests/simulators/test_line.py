import json

import pytest

from tests.support.simulated import TOPICS, Bench, line_schedule, line_task

TOP, BOTTOM = line_task("top", 2), line_task("bottom", 1)


def disturbance(at, kind, **keys):
    return {"at": at, "type": kind, "line": "L1"} | keys


def test_a_line_acknowledges_at_once_and_works_through_its_schedule():
    bench = Bench().give(TOP, BOTTOM, revision=7)
    assert bench.sent[0] == ("L1", "status", {"online": True}, True)
    assert bench.messages("ack") == [{"revision": 7, "running": None}]
    assert bench.until(12).events() == [(0, "started"), (5, "finished"), (5, "started"), (10, "finished")]
    assert [(e["task"], e["model"]) for e in bench.messages("events")[::2]] == [("top", "A"), ("bottom", "A")]
    assert bench.spans() == [("running", 0, 10), ("idle", 10, 12)]
    assert bench.plant.metres("L1") == pytest.approx(200)


def test_the_counter_climbs_then_stands_until_the_next_coil_starts():
    bench = Bench().give(TOP, line_task("bottom", 1, start=7)).until(9)
    assert [bench.reading_at(hours)["length_m"] for hours in (1, 5, 6.5, 7.5)] == [20, 100, 100, 10]
    assert bench.reading_at(1)["speed_m_per_min"] == pytest.approx(20 / 60, rel=0.05)
    assert bench.reading_at(6)["speed_m_per_min"] == 0


def test_a_task_is_never_started_twice():
    bench = Bench().give(TOP).until(2).give(TOP, revision=2).until(6).give(TOP, revision=3).until(20)
    assert bench.events() == [(0, "started"), (5, "finished")]
    assert [ack["running"] for ack in bench.messages("ack")] == [None, "top", None]


def test_a_line_waits_for_may_start_and_does_not_skip_ahead():
    bench = Bench(line={"mounted": "B"}).give(TOP | {"may_start": False}, BOTTOM).until(4)
    assert bench.spans() == [("idle", 0, 4)]
    assert bench.give(TOP, BOTTOM).until(8).events() == [(7, "die_changed"), (7, "started")]


def test_a_die_change_waits_for_its_time_and_shows_in_the_temperatures():
    bench = Bench(line={"mounted": "B"}).give(line_task("top", 2, setup_start=1, start=4.5)).until(5)
    assert bench.spans() == [("idle", 0, 1), ("setup", 1, 4), ("idle", 4, 4.5), ("running", 4.5, 5)]
    assert bench.messages("events")[0]["model"] == "A"
    assert bench.reading_at(2.5)["mold_temp_c"] < 50 < bench.reading_at(3.75)["mold_temp_c"] < 170
    assert bench.reading_at(4)["mold_temp_c"] == pytest.approx(180, abs=3)


def test_a_die_change_is_finished_once_begun():
    bench = Bench(line={"mounted": "B"}).give(TOP).until(1).give(revision=2).until(9)
    assert bench.events() == [(3, "die_changed")]


def test_a_running_coil_is_finished_when_it_vanishes_from_the_schedule():
    bench = Bench().give(TOP | {"may_finish": False}, BOTTOM).until(1).give(revision=2).until(20)
    assert bench.events() == [(0, "started"), (5, "finished")]


def test_a_full_coil_is_held_until_it_may_finish():
    bench = Bench().give(BOTTOM | {"may_finish": False}).give(line_task("top", 2, start=1), line="L2")
    assert bench.until(6).give(BOTTOM).events() == [(0, "started"), (6, "finished")]
    assert (bench.reading_at(5.5)["speed_m_per_min"], bench.reading_at(5.5)["length_m"]) == (0, 100)
    assert bench.plant.report()["out_of_order_coils"] == bench.plant.report()["released_early_coils"] == 0


@pytest.mark.parametrize(("keys", "leaves"), [({}, 7), ({"hold_hours": 0.5}, 5.5)])
def test_a_coil_leaves_out_of_order_when_the_hold_runs_out(keys, leaves):
    bench = Bench(**keys).give(BOTTOM | {"may_finish": False}, TOP).until(20)
    assert bench.events()[1] == (leaves, "finished")
    assert bench.plant.report()["out_of_order_coils"] == 1


def test_a_coil_that_the_platform_lets_go_too_soon_is_counted_apart():
    report = Bench().give(BOTTOM, TOP).until(20).plant.report()
    assert (report["out_of_order_coils"], report["released_early_coils"]) == (0, 1)


def test_a_breakdown_pauses_the_coil_and_overlapping_ones_are_one_fault():
    bench = (
        Bench(disturbance(1, "breakdown", hours=2), disturbance(2, "breakdown", hours=2)).give(TOP).until(9)
    )
    assert bench.events() == [(0, "started"), (1, "fault"), (4, "cleared"), (8, "finished")]
    assert bench.messages("events")[1].keys() == {"ts", "type"}
    assert bench.reading_at(3)["length_m"] == 20


def test_a_breakdown_pauses_a_die_change_without_adding_to_setup_hours():
    bench = Bench(disturbance(1, "breakdown", hours=2), line={"mounted": "B"}).give(TOP).until(5)
    assert bench.spans() == [("setup", 0, 1), ("stopped", 1, 3), ("setup", 3, 5)]
    assert bench.plant.report()["setup_hours"] == 3


def test_a_slowdown_lasts_and_is_not_announced():
    bench = Bench(disturbance(4, "slowdown", factor=0.5)).give(TOP, BOTTOM).until(20)
    assert bench.events() == [(0, "started"), (6, "finished"), (6, "started"), (16, "finished")]


def test_a_silenced_line_works_on_then_sends_its_backlog_then_hears_the_latest_schedule():
    bench = Bench(disturbance(4, "silence", hours=3)).give(TOP, BOTTOM).until(4)
    heard = len(bench.sent)
    bench.give(revision=2).give(revision=3).until(6.9)
    assert all(line == "L2" for line, *_ in bench.sent[heard:])
    backlog = [channel for line, channel, *_ in bench.until(7).sent[heard:] if line == "L1"]
    assert backlog == ["telemetry", "events", "events", "telemetry", "ack"]
    assert bench.messages("ack")[1:] == [{"revision": 3, "running": "bottom"}]
    assert len(bench.readings()) == 7 * 60 + 1


def test_an_overheated_coil_is_bad_until_it_is_made_again():
    bench = Bench(disturbance(1, "overheat", hours=0.5)).give(TOP, BOTTOM).until(11)
    assert sum(reading["mold_temp_c"] > 200 for reading in bench.readings()) == pytest.approx(30, abs=1)
    assert not bench.plant.done
    assert [coil["layer"] for coil in bench.plant.report()["bad_coils"]] == [2]
    report = bench.give(line_task("remake", 2), revision=2).until(17).plant.report()
    assert bench.plant.done
    assert [(task["layer"], task["end"]) for task in report["tasks"]] == [(1, 10), (2, 16)]
    assert report["made_twice"] == []


def test_an_overheat_spoils_only_what_is_pulled_through_it_for_long_enough():
    bench = Bench(disturbance(4.9, "overheat", hours=2)).give(TOP, line_task("bottom", 1, start=7)).until(12)
    assert bench.plant.done


def test_temperatures_follow_the_limits_of_the_model():
    model = {"id": "A", "layers": [{"length_m": 1, "hours": 5}] * 2, "limits": {"mold_temp_c": [100, 200]}}
    bench = Bench(disturbance(2, "overheat", hours=1), problem={"models": [model], "setup_hours": {}})
    bench.give(TOP).until(3)
    assert bench.reading_at(1)["mold_temp_c"] == pytest.approx(150, abs=3)
    assert bench.reading_at(1)["oven_temp_c"] == pytest.approx(170, abs=3)
    assert bench.reading_at(2.5)["mold_temp_c"] > 210


@pytest.mark.parametrize(
    ("line", "events"),
    [
        ({"ready_at": 2}, [(2, "started"), (7, "finished")]),
        ({"downtime": [[-1, 2]]}, [(2, "started"), (7, "finished")]),
        ({"downtime": [[1, 3]]}, [(0, "started"), (7, "finished")]),
        ({"downtime": [[4.9, 8]]}, [(0, "started"), (5, "finished")]),
    ],
)
def test_a_line_keeps_to_its_ready_time_and_downtime(line, events):
    assert Bench(line=line).give(TOP).until(9).events() == events


def test_a_committed_task_keeps_its_line_and_counts_as_made():
    committed = [{"order": "O1", "set": 1, "layer": 2, "line": "L1", "end": 3}]
    bench = Bench(problem={"committed": committed}).give(BOTTOM).until(9)
    assert bench.events() == [(3, "started"), (8, "finished")]
    assert bench.plant.done
    assert bench.plant.report()["satisfaction"] == 1
    assert len(bench.give(TOP).until(15).plant.report()["made_twice"]) == 1


@pytest.mark.parametrize(
    ("payload", "cause"),
    [
        (b"{", "not valid JSON"),
        (json.dumps({"format": 1}).encode(), "revision: is missing"),
        (line_schedule("L1", revision=-1)[1], "revision: should be greater"),
        (line_schedule("L2")[1], "meant for line 'L2'"),
        (line_schedule("L1", line_task("x", 3))[1], "cannot make layer 3 of A"),
        (line_schedule("L1", line_task("x", 1, model="Z"))[1], "unknown model 'Z'"),
    ],
)
def test_a_malformed_schedule_is_logged_and_the_last_one_stands(payload, cause, caplog):
    bench = Bench().give(TOP, BOTTOM)
    bench.plant.receive(TOPICS.line("L1", "schedule"), payload)
    assert cause in caplog.text
    assert len(bench.messages("ack")) == 1
    assert bench.until(10).plant.done
