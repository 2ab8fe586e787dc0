import pytest

from application_layer.planning import commands
from application_layer.planning.snapshot import take_snapshot
from data_layer.state.lifecycle import archive
from plant_model.errors import ConflictError
from plant_model.messages import Ack, LineEvent, Reading
from plant_model.sink import Batch, Notice
from tests.support.floor import SPEED, Floor, small_plant


@pytest.fixture
def floor():
    """One line, with two sets of one layer to make."""
    return Floor(small_plant(lines="A", layers=1))


def coils(floor):
    return [(coil.task, coil.grade, coil.ended_ms is not None) for coil in floor.state.coils]


def test_a_running_coil_is_committed_until_its_remaining_metres_are_made(floor):
    floor.start("A")
    floor.run(4, A=SPEED)

    [committed] = take_snapshot(floor.state).problem.committed
    assert (committed.key, committed.end) == (("O", 1, 1), pytest.approx(6, abs=0.02))
    assert floor.state_of("A") == "running"


def test_a_batch_that_comes_twice_counts_once(floor):
    floor.start("A")
    batch = Batch(readings=floor.readings(2, {"A": SPEED}))
    floor.accept(batch)
    metres = floor.state.coils.by_id[1].metres

    floor.accept(batch)
    floor.say("A", "started", task="O/1/1/1", ts=floor.in_hours(-2))

    assert coils(floor) == [("O/1/1/1", "good", False)]
    assert floor.state.coils.by_id[1].metres == metres


def test_a_backlog_with_an_ack_among_its_events_gives_each_coil_its_own_metres(floor):
    floor.start("A")
    readings = floor.readings(10, {"A": SPEED})
    change = [LineEvent(ts=floor.now_ms, type="finished"), LineEvent(ts=floor.now_ms, type="started")]
    floor.counters["A"] = 0
    readings += floor.readings(2, {"A": SPEED})

    floor.accept(Batch(readings, [Notice("A", message) for message in (Ack(revision=1), *change)]))

    assert [coil.metres for coil in floor.state.coils] == pytest.approx([240, 48], abs=2)


def test_a_task_that_an_ack_names_during_its_setup_is_not_a_stopped_coil(floor):
    floor.ack("A", running="O/1/1/1")
    floor.run(3, A=0)
    floor.start("A")

    assert (floor.triggers(), floor.hours(floor.state.coils.by_id[1].started_ms)) == ([], 3)


@pytest.mark.parametrize("pause_hours", [0, 0.5])
def test_a_line_with_no_events_is_followed_by_its_counter(floor, pause_hours):
    floor.run(10, A=SPEED)
    floor.run(pause_hours, A=0)
    floor.counters["A"] = 0
    floor.run(2, A=SPEED)

    assert coils(floor) == [("O/1/1/1", "good", True), ("O/2/1/1", "good", False)]
    assert floor.state.coils.by_id[2].metres == pytest.approx(48, abs=2)
    assert floor.triggers() == []


def test_a_counter_that_restarts_in_mid_coil_does_not_end_a_coil_that_was_announced(floor):
    floor.start("A")
    floor.run(4, A=SPEED)
    floor.counters["A"] = 0
    floor.run(2, A=SPEED)

    assert coils(floor) == [("O/1/1/1", "good", False)]
    assert floor.state.coils.by_id[1].metres == pytest.approx(144, abs=2)


def test_a_coil_that_ends_during_a_silence_is_found_from_the_counter_and_questioned(floor):
    floor.run(8, A=SPEED)
    floor.readings(3, {"A": SPEED})
    floor.counters["A"] -= 240
    floor.run(1, A=SPEED)

    assert coils(floor) == [("O/1/1/1", "unsure", True), ("O/2/1/1", "good", False)]
    assert floor.state.coils.by_id[2].metres == pytest.approx(48, abs=2)


def test_silence_is_not_a_breakdown(floor):
    floor.start("A")
    floor.run(1, A=SPEED)
    floor.run(3)

    assert (floor.state_of("A"), floor.triggers()) == ("no_data", [])
    assert [alarm.kind for alarm in floor.state.alarms.values()] == ["silence"]
    assert take_snapshot(floor.state).problem.committed[0].end == pytest.approx(6, abs=0.02)


def test_an_unreported_stop_is_a_fault_until_the_line_moves(floor):
    floor.start("A")
    floor.run(1, A=SPEED)
    floor.run(2, A=0)
    assert (floor.state_of("A"), floor.alarms()) == ("stopped", ["A stopped in mid-coil"])

    floor.run(0.5, A=SPEED)
    assert floor.triggers() == ["A stopped in mid-coil", "A is back after 2.0 h"]
    assert floor.alarms() == []


def test_short_stops_lengthen_the_next_problems_hours(floor):
    floor.start("A")
    for _ in range(6):
        floor.run(1, A=SPEED)
        floor.run(0.15, A=0)
    floor.run(1, A=SPEED)

    assert floor.triggers() == []
    assert take_snapshot(floor.state).problem.models[0].layers[0].hours_on("A") == pytest.approx(
        10.29, abs=0.03
    )


def test_a_slow_line_is_news_and_sets_the_hours(floor):
    floor.start("A")
    floor.run(3, A=0.8 * SPEED)

    assert floor.triggers()[-1] == "A runs at 80% of its nominal speed"
    assert take_snapshot(floor.state).problem.models[0].layers[0].hours_on("A") == pytest.approx(
        12.5, rel=0.01
    )


def test_a_repair_gets_the_usual_time_and_more_as_it_runs_over(floor):
    floor.say("A", "fault")
    ready = []
    for _ in range(3):
        ready.append(take_snapshot(floor.state).problem.line_by_id["A"].ready_at)
        floor.run(3, A=0)
    assert ready == [4, 1, 10]


def test_a_setup_that_is_due_is_taken_to_be_under_way():
    floor = Floor(small_plant(workshops=[{"id": "W", "lines": [{"id": "A", "mounted": "Y"}]}]))
    floor.run(1, A=0)
    floor.do(commands.request_replan)
    floor.replanner.replan()

    first = floor.told["A"].tasks[0]
    assert floor.state_of("A") == "setup"
    assert (floor.hours(first.setup_start), floor.hours(first.start)) == (0, 4)


def overheat(floor, hours):
    floor.start("A")
    floor.run(1, A=SPEED)
    floor.run(hours, mold_c=205, A=SPEED)
    floor.run(1, A=SPEED)
    floor.replanner.replan()


def test_a_brief_overheat_harms_nothing(floor):
    overheat(floor, 0.1)
    assert coils(floor) == [("O/1/1/1", "good", False)]


def test_an_overheated_coil_is_marked_and_made_again_under_a_new_id(floor):
    overheat(floor, 0.5)

    assert sorted(floor.queue("A")) == ["O/1/1/1", "O/1/1/2", "O/2/1/1"]
    assert floor.alarms() == [
        "The coil of order O, set 1, layer 1 on A is marked: the mold ran at 205 °C, outside 170 to 190 °C"
    ]


def test_a_released_coil_is_not_made_again(floor):
    overheat(floor, 0.5)
    floor.do(commands.release_coil, 1)

    assert (floor.queue("A"), floor.alarms()) == (["O/1/1/1", "O/2/1/1"], [])


def test_a_coil_cannot_be_released_once_its_remake_has_begun(floor):
    overheat(floor, 0.5)
    floor.say("A", "finished")
    floor.start("A", "O/1/1/2")

    with pytest.raises(ConflictError, match="A has begun another coil of this layer"):
        floor.do(commands.release_coil, 1)


def test_an_overheat_in_a_backlog_that_comes_after_newer_readings_still_marks(floor):
    floor.start("A")
    floor.run(1, A=SPEED)
    backlog = floor.readings(1, {"A": SPEED}, mold_c=205)
    floor.run(1, A=SPEED)
    floor.accept(Batch(readings=backlog))

    assert coils(floor) == [("O/1/1/1", "marked", False)]


def test_a_scrapped_coil_frees_its_line_and_is_made_again(floor):
    floor.start("A")
    floor.run(1, A=SPEED)
    floor.say("A", "scrapped")
    floor.replanner.replan()

    assert sorted(floor.queue("A")) == ["O/1/1/2", "O/2/1/1"]


@pytest.mark.parametrize(("hours", "grade"), [(10, "good"), (5, "unsure")])
def test_a_start_ends_the_coil_before_which_is_good_only_if_whole(floor, hours, grade):
    floor.start("A")
    floor.run(hours, A=SPEED)
    floor.start("A", "O/2/1/1")

    assert coils(floor)[0] == ("O/1/1/1", grade, True)


def test_a_finish_whose_start_was_lost_still_counts(floor):
    floor.run(10)
    floor.say("A", "finished", task="O/1/1/1")

    assert (coils(floor), floor.queue("A")) == ([("O/1/1/1", "good", True)], ["O/2/1/1"])


def test_a_task_that_is_no_orders_raises_an_alarm(floor):
    floor.start("A", "O/1/9/1")
    assert floor.alarms() == ["A started 'O/1/9/1', which is not a task of any order"]


@pytest.mark.parametrize("ts_ms", [5_000, 4_000_000_000_000])
def test_a_wrong_clock_raises_an_alarm_and_disturbs_nothing(floor, ts_ms):
    floor.start("A")
    floor.run(1, A=SPEED)
    floor.accept(Batch(readings=[Reading("A", ts_ms, 180, 170, 0, 9999)]))
    assert "A's clock says" in floor.alarms()[0]

    floor.run(1, A=SPEED)
    assert floor.state.coils.by_id[1].metres == pytest.approx(48, abs=2)
    assert (floor.state.lines["A"].cleaner.rejected, floor.alarms()) == ({"wrong_clock": 1}, [])


def test_an_order_long_finished_leaves_the_live_state_and_keeps_its_id(floor):
    for _ in range(2):
        floor.start("A")
        floor.say("A", "finished", task=floor.queue("A")[0])
    floor.run(15 * 24)
    floor.do(archive)

    assert (floor.state.orders, coils(floor)) == ({}, [])
    with pytest.raises(ConflictError, match="never used twice"):
        floor.add_order("O")
