"""Write-offs, quarantine, short stops, notice for the crews, and approval. A coil takes 10 hours."""

import pytest

from application_layer.planning import commands, issuing
from application_layer.planning.write_offs import BegunCoil, WriteOff, carry_out
from application_layer.search.edd import edd
from data_layer.state import correcting
from data_layer.state.estimates import Reliability
from plant_model.errors import ConflictError, InputError
from plant_model.messages import Status
from plant_model.problem import TaskKey
from plant_model.schedule import Front
from plant_model.sink import Batch, Notice
from plant_model.verify import verified
from tests.support.floor import SPEED, Floor, small_plant


def working_floor(quantity=2, **planning):
    floor = Floor(small_plant(layers=1, quantity=quantity), **planning)
    if floor.state.proposal:
        floor.do(issuing.approve, floor.replanner.planning, 1)
    for line in "AB":
        floor.start(line)
        floor.ack(line)
    floor.run(0.5, A=SPEED, B=SPEED)
    return floor


def stop_a(floor, hours=100):
    floor.say("A", "fault", back_at=floor.in_hours(hours))
    return floor.replanner.replan()


def kinds(floor):
    return [alarm.kind for alarm in floor.state.alarms.values()]


@pytest.mark.parametrize(("hours", "remakes"), [(100, ["O/1/1/2"]), (14, [])])
def test_a_stranded_coil_is_written_off_only_if_waiting_costs_more(hours, remakes):
    floor = working_floor()
    stop_a(floor, hours)
    assert (floor.queue("B")[1:], floor.told["A"].abandon) == (remakes, "O/1/1/1" if remakes else None)


@pytest.mark.parametrize("setting", [{"write_offs": "approval"}, {"approval": True}])
def test_a_write_off_that_needs_approval_is_proposed_until_a_planner_makes_it(setting):
    floor = working_floor(**setting)
    stop_a(floor)
    assert (floor.queue("B")[1:], kinds(floor)) == ([], ["fault", "write_off"])

    floor.do(commands.write_off_coil, 1)
    floor.replanner.replan()
    assert (floor.queue("B")[1:], kinds(floor)) == (["O/1/1/2"], ["fault"])


def test_a_coil_on_a_line_that_is_not_heard_is_written_off_only_once_a_planner_vouches():
    floor = working_floor()
    floor.say("A", "fault", back_at=floor.in_hours(100))
    floor.accept(Batch(notices=[Notice("A", Status(online=False))]))
    floor.replanner.replan()
    assert floor.queue("B")[1:] == []

    floor.do(commands.enter_repair, "A", floor.in_hours(100))
    floor.replanner.replan()
    assert floor.queue("B")[1:] == ["O/1/1/2"]


def test_a_write_off_that_is_taken_back_is_not_made_again():
    floor = working_floor()
    stop_a(floor)
    floor.do(correcting.undo, floor.plant.history.correction(1))
    floor.replanner.replan()
    assert (floor.queue("B")[1:], floor.told["A"].abandon) == ([], None)


def test_a_write_off_cannot_be_taken_back_once_the_coil_is_cut_off():
    floor = working_floor()
    stop_a(floor)
    floor.say("A", "scrapped", task="O/1/1/1")
    with pytest.raises(ConflictError, match="has left its line since"):
        floor.do(correcting.undo, floor.plant.history.correction(1))


def test_a_planner_starts_a_set_again_in_the_workshop_of_their_choice():
    workshops = [{"id": line, "lines": [{"id": line}]} for line in "AB"]
    floor = Floor(small_plant(quantity=1, workshops=workshops))
    floor.start("A")
    with pytest.raises(InputError, match="unknown workshop"):
        floor.do(commands.restart_set, "O", 1, "C")

    floor.do(commands.restart_set, "O", 1, "B")
    floor.replanner.replan()
    assert (floor.queue("A"), floor.queue("B")) == (["O/1/2/1"], ["O/1/2/2", "O/1/1/1"])


def test_a_line_that_scraps_three_coils_in_a_row_gets_no_work_until_a_planner_says_so():
    floor = Floor(small_plant(lines="A", layers=1))
    for _ in range(3):
        assert floor.told["A"].tasks[0].may_start
        floor.start("A")
        floor.now_ms += 1000
        floor.say("A", "scrapped")
        floor.replanner.replan()
    floor.run(1, A=0)
    assert ({task.may_start for task in floor.told["A"].tasks}, kinds(floor)) == ({False}, ["quarantine"])

    floor.do(commands.lift_quarantine, "A")
    floor.replanner.replan()
    first = floor.told["A"].tasks[0]
    assert (first.may_start, first.start, kinds(floor)) == (True, floor.now_ms, [])


@pytest.mark.parametrize(("repairs", "usual"), [([100], 4), ([1, 1, 1, 300, 1], 1), ([9, 9, 9], 9)])
def test_one_long_outage_does_not_change_the_usual_repair(repairs, usual):
    reliability = Reliability()
    for hours in repairs:
        reliability.add_repair(hours)
    assert reliability.hours_to_repair(4) == usual


def test_no_other_line_begins_the_work_of_a_line_that_has_only_just_stopped():
    order = {"id": "O", "model": "X", "quantity": 1, "window": [None, None, 11, 12]}
    floor = Floor(small_plant(layers=1, orders=[order]))
    floor.say("A", "fault")
    floor.replanner.replan()
    assert (floor.queue("B"), floor.replanner.is_due()) == ([], False)

    floor.run(0.6, A=0, B=0)
    floor.replanner.replan()
    assert floor.queue("B") == ["O/1/1/1"]


def test_a_silent_line_is_given_no_more_work():
    floor = working_floor()
    floor.run(1, B=SPEED)
    floor.add_order(model="X", quantity=2, window=(None, None, 20, 30))
    floor.replanner.replan()
    assert (floor.queue("A"), len(floor.queue("B"))) == (["O/1/1/1"], 3)


def idle_line_with_a_new_order(**planning):
    workshops = [{"id": "W", "lines": [{"id": "A", "mounted": "X"}]}]
    floor = Floor(small_plant(workshops=workshops, orders=[]), **planning)
    floor.add_order(window=(None, None, 13.5, 15))
    return floor


def setup_hour(floor):
    floor.replanner.replan()
    return floor.hours(floor.task("N/1/1/1").setup_start)


def test_a_die_change_is_announced_four_hours_ahead_and_then_keeps_its_time():
    floor = idle_line_with_a_new_order()
    assert setup_hour(floor) == 4

    floor.run(1, A=0)
    floor.add_order("M", window=(None, None, 90, 99))
    assert setup_hour(floor) == 4


@pytest.mark.parametrize("topic", ["fault", "request"])
def test_a_fault_or_a_planner_overrides_the_notice(topic):
    floor = idle_line_with_a_new_order()
    floor.do(lambda state: state.request_replan(topic, "Why not"))
    assert setup_hour(floor) == 0


def test_a_die_change_that_a_short_stop_put_off_gets_its_time_back():
    floor = idle_line_with_a_new_order(notice_hours=2)
    assert setup_hour(floor) == 2
    floor.run(1, A=0)
    floor.say("A", "fault")
    assert setup_hour(floor) == 5

    floor.run(0.25, A=0)
    floor.say("A", "cleared")
    assert setup_hour(floor) == 2


def test_with_nobody_approving_new_times_and_remakes_go_out_and_new_orders_wait():
    floor = working_floor(quantity=4, approval=True)
    floor.add_order()
    floor.replanner.replan()
    floor.say("B", "scrapped")
    waiting = floor.replanner.replan()
    assert "O/2/1/2" in floor.queue("A") + floor.queue("B")

    floor.run(1.5, A=SPEED, B=0)
    floor.start("B")
    shifted = floor.replanner.replan()
    assert (shifted.status, floor.state.proposal, "approval" in kinds(floor)) == ("in_force", waiting, True)
    assert {task.order for line in "AB" for task in floor.told[line].tasks} == {"O"}

    approved = floor.do(issuing.approve, floor.replanner.planning, waiting.number)
    assert (approved.number > shifted.number, floor.task("N/1/1/1").order) == (True, "N")


def test_in_a_long_outage_no_set_is_left_intolerably_late_to_keep_the_others_on_time():
    orders = [
        {"id": f"O{n}", "model": "X", "quantity": 1, "window": [None, None, due, due + 5]}
        for n, due in enumerate([10, 10, 20, 30, 40, 50])
    ]

    def first_order_last(problem, *_):
        late = [o.changed(window=(None, None, 999, 999)) if o.id == "O0" else o for o in problem.orders]
        return Front(problem.name, (verified(problem, edd(problem.changed(orders=late))),), 0)

    floor = Floor(small_plant(layers=1, orders=orders), search=first_order_last, intolerable_late_hours=25)
    assert stop_a(floor, 500).objectives.latest_set_hours <= 35


def test_a_set_is_not_started_again_on_a_list_of_coils_that_the_search_has_outlived():
    floor = Floor(small_plant(quantity=1))
    floor.start("A", "O/1/2/1")
    restart = WriteOff([BegunCoil(1, TaskKey("O", 1, 2), "A", 0.1, False)], True, 50)
    floor.start("B", "O/1/1/1")

    assert not floor.do(carry_out, floor.replanner.planning, [restart])
    assert [coil.grade for coil in floor.state.coils] == ["good", "good"]
