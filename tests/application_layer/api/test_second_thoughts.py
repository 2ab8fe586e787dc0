"""A coil's grade can change later, and what was seen of the coil meanwhile must not be lost."""

import pytest

from application_layer.planning import commands
from data_layer.state.writing_off import write_off
from tests.support.api import client_of
from tests.support.floor import SPEED, Floor, small_plant


@pytest.fixture
def floor():
    return Floor(small_plant(layers=1, quantity=3))


@pytest.fixture
def api(floor, tmp_path):
    return client_of(floor, tmp_path)


def grades(floor):
    return [coil.grade for coil in floor.state.coils]


def tap(api, type_, line="A", **keys):
    answer = api.post(f"/lines/{line}/reports", json={"type": type_} | keys)
    assert answer.status_code == 200, answer.text


def begin_one_layer_twice(floor, api):
    tap(api, "started", task="O/1/1/1")
    floor.run(0.1)
    tap(api, "started", "B", task="O/1/1/2")
    assert grades(floor) == ["good", "surplus"]


def test_a_surplus_coil_that_overheated_does_not_step_in_for_a_scrapped_one(floor, api):
    begin_one_layer_twice(floor, api)
    floor.run(1, mold_c=197, B=SPEED)
    tap(api, "scrapped")
    assert grades(floor) == ["scrapped", "marked"]


@pytest.mark.parametrize("ending", ["finished", "started", "counter_restarted"])
def test_a_surplus_coil_that_was_cut_short_does_not_step_in_for_a_scrapped_one(floor, api, ending):
    begin_one_layer_twice(floor, api)
    if ending == "counter_restarted":
        floor.run(2, B=SPEED)
        floor.counters["B"] = 0
        floor.run(0.2, B=SPEED)
    else:
        floor.run(2)
        tap(api, ending, "B", task="O/2/1/1" if ending == "started" else None)
    tap(api, "scrapped")
    assert grades(floor)[:2] == ["scrapped", "unsure"]


def test_a_release_covers_the_overheat_that_was_known_and_not_the_next(floor, api):
    floor.start("A")
    floor.run(0.5, mold_c=197, A=SPEED)
    assert api.post("/coils/1/release").status_code == 200
    floor.run(0.5, mold_c=197, A=SPEED)
    floor.run(0.5, A=SPEED)
    assert grades(floor) == ["released"]

    floor.run(0.5, mold_c=197, A=SPEED)
    assert grades(floor) == ["marked"]


def test_a_write_off_cannot_be_taken_back_if_the_coil_has_overheated_since(floor, api):
    floor.start("A")
    floor.run(0.5, A=SPEED)
    api.post("/coils/1/write-off")
    floor.run(0.5, mold_c=197, A=SPEED)

    answer = api.post("/corrections/1/undo")

    assert (answer.status_code, grades(floor)) == (409, ["scrapped"])
    assert "the mold ran at 197 °C" in answer.text


def test_a_coil_whose_write_off_was_taken_back_counts_towards_a_quarantine(floor, api):
    floor.start("A")
    floor.run(0.5, A=SPEED)
    api.post("/coils/1/write-off")
    api.post("/corrections/1/undo")
    floor.run(0.5, mold_c=197, A=SPEED)
    floor.start("A", "O/2/1/1")
    floor.run(0.5, mold_c=197, A=SPEED)
    assert floor.state.lines["A"].quarantine


@pytest.mark.parametrize("coil", [1, 4])
def test_scrapping_a_coil_from_before_a_quarantine_does_not_bring_it_back(floor, api, coil):
    for number in range(1, 5):
        tap(api, "started", task="O/1/1/1" if number == 1 else f"O/2/1/{number}")
        floor.run(10)
        tap(api, "finished")
        if number > 1:
            api.patch(f"/coils/{number}", json={"grade": "marked"})
    assert floor.state.lines["A"].quarantine
    floor.do(commands.lift_quarantine, "A")

    api.patch(f"/coils/{coil}", json={"grade": "scrapped"})

    assert not floor.state.lines["A"].quarantine


def test_the_line_gets_new_times_when_its_operator_cuts_off_a_written_off_coil(floor, api):
    tap(api, "started")
    floor.do(write_off, 1, "by a planner")
    floor.replanner.replan()
    floor.run(0.1)
    tap(api, "scrapped")
    assert floor.triggers() == ["A has given up order O, set 1, layer 1"]


def test_a_coil_that_an_operator_made_while_the_sensors_were_dead_is_not_certified_as_empty(floor, api):
    floor.run(0.2, A=0)
    floor.run(1)
    tap(api, "started")
    floor.run(10)
    tap(api, "finished")

    record = api.get("/coils/1/record").json()

    assert (record["grade"], record["metres"]) == ("good", 240)
    assert "Its length was not measured to the end. It is taken to be whole." in record["missing"]


def test_a_die_change_that_is_reported_in_mid_coil_lasted_only_until_that_coil_began(tmp_path):
    floor = Floor(small_plant(layers=1, workshops=[{"id": "W", "lines": [{"id": "A", "mounted": "Y"}]}]))
    api = client_of(floor, tmp_path)
    tap(api, "cleared")
    floor.run(4)
    tap(api, "started")
    floor.run(5)
    tap(api, "die_changed")
    assert floor.state.lines["A"].setup_factors.total == pytest.approx(1)
