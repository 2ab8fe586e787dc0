"""An operator's reports and token, and a planner's corrections."""

import re

import pytest

from data_layer.records.tokens import add_token
from data_layer.state.lifecycle import add_pin
from plant_model.clock import to_rfc3339
from plant_model.errors import InputError
from plant_model.messages import SensorStyle
from plant_model.problem import Pin
from plant_model.sink import Batch, Notice
from tests.support.api import bearer, client_of
from tests.support.floor import SPEED, T0, Floor, limited_plant, small_plant


class Tablet:
    def __init__(self, folder, problem=None):
        self.floor = Floor(problem)
        self.api = client_of(self.floor, folder)

    def tap(self, type_, line="A", status=200, **keys):
        answer = self.api.post(f"/lines/{line}/reports", json={"type": type_} | keys)
        assert answer.status_code == status, answer.text
        return answer.json()

    def work(self, line="A"):
        return self.api.get(f"/lines/{line}/work").json()

    def ledger(self):
        return [(coil.task, coil.grade, coil.ended_ms is not None) for coil in self.floor.state.coils]

    def make(self, hours=10, **keys):
        coil = self.tap("started", **keys)["coil"]
        self.floor.run(hours)
        self.tap("finished", keys.get("line", "A"))
        return coil

    def count_in_total(self):
        self.floor.accept(Batch(notices=[Notice("A", SensorStyle(measure="length_m", counts="total"))]))


@pytest.fixture
def tablet(tmp_path):
    return Tablet(tmp_path)


def at(hours):
    return to_rfc3339(T0 + round(hours * 3_600_000))


def test_a_line_with_no_sensors_progresses_between_taps_and_stands_while_it_is_stopped(tablet):
    tablet.tap("started")
    tablet.floor.run(4)
    assert (tablet.work()["state"], tablet.work()["coil"]["metres"], tablet.floor.alarms()) == (
        "running",
        96,
        [],
    )

    assert tablet.tap("fault", reason="No resin")["state"] == "stopped"
    tablet.floor.run(2)
    assert (tablet.work()["coil"]["metres"], tablet.floor.alarms()) == (96, ["A stopped: No resin"])
    assert tablet.tap("cleared")["coil"]["end"] == at(12)
    tablet.floor.run(6)
    tablet.tap("finished")
    tablet.floor.run(1)

    spans = tablet.api.get("/lines/A/states", params={"from": T0, "to": tablet.floor.now_ms}).json()["items"]
    ends = [(span["state"], span["end"]) for span in spans]
    assert ends == [("running", at(4)), ("stopped", at(6)), ("running", at(12)), ("idle", at(13))]
    assert [coil.metres for coil in tablet.floor.state.coils] == [240]


def test_a_double_tap_counts_once(tablet):
    for type_ in ("started", "scrapped", "started", "finished"):
        tablet.tap(type_)
        tablet.floor.now_ms += 400
        tablet.tap(type_)
        tablet.floor.run(10)
    assert [grade for _, grade, _ in tablet.ledger()] == ["scrapped", "good"]

    last = list(tablet.floor.state.coils)[-1]
    tablet.tap("started", task=last.task)
    tablet.tap("finished", coil=last.id)
    assert len(tablet.ledger()) == 2


@pytest.mark.parametrize("sent_data_once", [False, True])
def test_a_line_that_sends_no_data_gets_its_setup_once_its_operator_is_there(tmp_path, sent_data_once):
    tablet = Tablet(tmp_path, limited_plant({"A": "X", "B": None}, dies=2))
    if sent_data_once:
        tablet.floor.now_ms -= 3_600_000  # before the setup is due
        tablet.floor.run(0.1, B=0)
        tablet.floor.now_ms = T0
    tablet.floor.run(0.5)
    assert not tablet.work("B")["die_change"]["may_start"]

    assert tablet.tap("cleared", "B")["die_change"]["may_start"]
    tablet.floor.run(2.5)
    assert tablet.work("B")["state"] != "no_data"
    assert tablet.tap("die_changed", "B")["next"][0]["may_start"]
    assert tablet.floor.alarms() == []


def test_a_stopped_line_with_a_tablet_holds_up_no_handover(tablet):
    tablet.tap("cleared", "B")
    tablet.tap("fault", back_at=tablet.floor.in_hours(200))
    tablet.floor.replanner.replan()

    assert [task["may_start"] for task in tablet.work("B")["next"]] == [True] * 4


def test_a_report_corrects_the_inferred_task_and_the_counter_is_followed_after_it(tablet):
    planned, other = tablet.floor.queue("A")[:2]
    tablet.floor.run(3, A=SPEED)
    assert tablet.ledger() == [(planned, "good", False)]

    work = tablet.tap("started", task=other)
    assert (work["coil"]["metres"], work["next"][0]["id"]) == (pytest.approx(72, abs=2), planned)
    tablet.floor.run(7, A=SPEED)
    tablet.floor.counters["A"] = 0
    tablet.floor.run(1, A=SPEED)

    assert tablet.ledger() == [(other, "good", True), (planned, "good", False)]


def test_a_coil_that_began_just_before_a_replan_is_the_task_that_was_next_then(tablet):
    floor, planned = tablet.floor, tablet.floor.queue("A")[0]
    floor.run(0.5, A=0)
    floor.run(2 / 60, A=SPEED)
    tablet.tap("started", "B", task="O/2/1/1")
    floor.do(add_pin, Pin(order="O", set=2, layer=2, line="A", turn=0))
    floor.replanner.replan()
    assert floor.queue("A")[0] != planned
    floor.run(1, A=SPEED)

    assert tablet.work()["coil"]["task"] == planned


def test_taps_that_come_before_the_counters_restart_is_believed_make_no_short_coil(tablet):
    tablet.floor.run(10, A=SPEED)
    tablet.tap("finished")
    tablet.tap("started")
    tablet.floor.counters["A"] = 0
    tablet.floor.run(1, A=SPEED)

    assert [coil[1:] for coil in tablet.ledger()] == [("good", True), ("good", False)]
    assert tablet.work()["coil"]["metres"] == pytest.approx(24, abs=2)


def test_a_controllers_finished_ends_the_coil_that_an_operator_corrected(tablet):
    planned, other = tablet.floor.queue("A")[:2]
    tablet.floor.start("A")
    tablet.floor.run(5, A=SPEED)
    tablet.tap("started", task=other)
    tablet.floor.ack("A", running=planned)
    tablet.floor.run(5, A=SPEED)
    tablet.floor.say("A", "finished", task=planned)

    assert tablet.ledger() == [(other, "good", True)]


@pytest.mark.parametrize("hours", [9.7, 10.4])
def test_a_cut_on_a_total_counter_moves_to_where_the_operator_says(tablet, hours):
    tablet.count_in_total()
    tablet.floor.run(hours, A=SPEED)
    tablet.tap("cut")
    tablet.floor.run(2, A=SPEED)

    first, second = tablet.floor.state.coils
    assert (first.grade, tablet.floor.hours(first.ended_ms)) == ("good", pytest.approx(hours))
    assert (first.metres, second.metres) == pytest.approx((24 * hours, 48), abs=2)


def test_a_late_finished_does_not_end_the_coil_that_the_sensors_have_just_begun(tablet):
    tablet.count_in_total()
    tablet.floor.run(10.5, A=SPEED)
    tablet.tap("finished", coil=tablet.work()["coil"]["id"])

    assert [coil[1:] for coil in tablet.ledger()] == [("good", True), ("good", False)]


@pytest.mark.parametrize(("answer", "grade"), [("scrapped", "scrapped"), ("good", "released")])
def test_an_unsure_coil_is_a_question_and_the_answer_settles_it(tablet, answer, grade):
    tablet.floor.run(1.25, A=SPEED)
    tablet.floor.counters["A"] = 0
    tablet.floor.run(0.15, A=SPEED)
    [question] = tablet.work()["questions"]
    assert question["text"] == "Was this 30 m piece scrap?"

    assert tablet.tap(answer, coil=question["coil"]["id"])["questions"] == []
    assert (tablet.ledger()[0][1], tablet.floor.alarms()) == (grade, [])


def test_a_finished_that_comes_far_too_soon_with_no_sensors_is_a_question(tablet):
    coil = tablet.make(hours=1)
    assert tablet.work()["questions"][0]["text"] == "This coil was finished at about 24 of 240 m. Is it good?"

    tablet.tap("good", coil=coil["id"])
    assert [(coil.grade, coil.metres) for coil in tablet.floor.state.coils] == [("released", 240)]


def test_a_coil_of_a_layer_that_its_line_is_not_listed_for_is_planned_around(tmp_path):
    models = [{"id": name, "layers": [{"length_m": 240, "hours": {"B": 10}}]} for name in "XY"]
    tablet = Tablet(tmp_path, small_plant(models=models))
    tablet.make(task="O/1/1/1")
    tablet.floor.replanner.replan()

    assert (tablet.floor.queue("B"), tablet.floor.triggers(), tablet.floor.alarms()) == (["O/2/1/1"], [], [])


def test_other_work_is_no_coil_and_the_plan_waits_for_it(tablet):
    tablet.floor.run(1, A=SPEED)
    tablet.tap("started", other_work="Trial", status=409)
    tablet.tap("started", other_work="Trial", coil=1, back_at=tablet.floor.in_hours(3))
    tablet.floor.replanner.replan()
    tablet.floor.run(2, A=SPEED)

    assert (tablet.ledger(), tablet.floor.alarms(), tablet.work()["other_work"]) == ([], [], "Trial")
    assert tablet.work()["next"][0]["start"] >= at(4)
    assert tablet.tap("finished")["other_work"] is None


def test_a_report_that_cannot_be_so_is_refused_with_its_cause(tablet):
    for report, status, words in [
        ({"type": "started", "task": "O/3/1/1"}, 422, "task: order O has sets 1 to 2"),
        ({"type": "started", "task": "P/1/1/1"}, 422, "task: unknown order"),
        ({"type": "started", "task": "O"}, 422, "task: should be an order, a set"),
        ({"type": "started", "ts": T0 + 10**8}, 422, "ts: should not be in the future"),
        ({"type": "started", "ts": T0 - 10**8}, 409, "ts: should not be before"),
        ({"type": "finished"}, 409, "no coil is on A"),
        ({"type": "good", "coil": 7}, 404, "A has no coil 7"),
        ({"type": "die_changed", "model": "Z"}, 422, "model: unknown model"),
    ]:
        answer = tablet.api.post("/lines/A/reports", json=report)

        assert (answer.status_code, tablet.ledger()) == (status, []), report
        assert words in answer.json()["detail"]


def test_an_operators_token_sees_and_reports_on_its_lines_and_no_more(tablet):
    other_coil = tablet.tap("started", "B")["coil"]["id"]
    api = tablet.api
    api.headers.update(bearer(add_token(tablet.floor.engine, "tablet", "operator", 0, ["A"])))
    paths = api.get("http://127.0.0.1/openapi.json").json()["paths"]
    urls = [(m, re.sub("{.*?}", line, path)) for path in paths for m in paths[path] for line in "AB"]

    allowed = {(m, url) for m, url in urls if api.request(m, f"http://127.0.0.1{url}").status_code != 403}

    own = {
        ("get", "/api/v1/lines/A/work"),
        ("post", "/api/v1/lines/A/reports"),
        ("post", "/api/v1/lines/A/lots"),
    }
    assert allowed == own | {("get", "/api/v1/caller"), ("get", "/healthz")}
    assert api.get("/caller").json() == {"name": "tablet", "role": "operator", "lines": ["A"]}
    tablet.tap("scrapped", coil=other_coil, status=404)


@pytest.mark.parametrize(("role", "lines"), [("operator", []), ("operator", ["Z"]), ("viewer", ["A"])])
def test_only_an_operators_token_has_lines_and_they_are_the_plants(role, lines):
    with pytest.raises(InputError, match="--line"):
        add_token(Floor().engine, "tablet", role, 0, lines)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"task": "O/2/1/1"}, "it is order O, set 2, layer 1"),
        ({"grade": "scrapped"}, "it is scrapped, not good"),
        ({"start": at(1)}, "it started Fri 15 Jan 09:00 UTC, not Fri 15 Jan 08:00 UTC"),
        ({"end": at(9)}, "it ended Fri 15 Jan 17:00 UTC, not Fri 15 Jan 18:00 UTC"),
    ],
)
def test_a_correction_is_audited_in_plain_words_and_can_be_undone(tablet, change, words):
    api = tablet.api
    tablet.make()
    before = api.get("/coils").json()

    assert words in api.patch("/coils/1", json=change).json()["text"]
    assert change.items() <= api.get("/coils").json()["items"][0].items()
    assert (
        api.get("/audit").json()["items"][0]["detail"]
        == f"Correction 1: The coil of order O, set 1, layer 2 on A: {words}."
    )
    tablet.floor.replanner.replan()

    assert api.post("/corrections/1/undo").json()["undone"]
    assert api.get("/coils").json() == before
    assert api.get("/audit").json()["items"][0]["detail"].startswith("Undid correction 1: The coil of")
    assert api.post("/corrections/1/undo").status_code == 409


def test_two_coils_swap_their_tasks_in_two_corrections(tablet):
    first, second = tablet.make()["task"], tablet.make()["task"]

    tablet.api.patch("/coils/2", json={"task": first})
    assert [grade for _, grade, _ in tablet.ledger()] == ["good", "surplus"]
    tablet.api.patch("/coils/1", json={"task": second})

    assert [(task[:-2], grade) for task, grade, _ in tablet.ledger()] == [
        (second[:-2], "good"),
        (first[:-2], "good"),
    ]
    for number in (2, 1):
        tablet.api.post(f"/corrections/{number}/undo")
    assert tablet.ledger() == [(first, "good", True), (second, "good", True)]


def test_an_added_coil_leaves_the_plan_until_that_is_undone(tablet):
    api, queue = tablet.api, tablet.floor.queue("A")
    tablet.floor.run(12)
    coil = {"line": "A", "task": queue[0], "start": at(0), "end": at(10)}

    assert (
        api.post("/coils", json=coil)
        .json()["text"]
        .startswith("Added a good coil of order O, set 1, layer 2 on A")
    )
    assert tablet.floor.queue("A") == queue[1:]
    assert (
        "A made order O, set 1, layer 2 from"
        in api.post("/coils", json=coil | {"start": at(9)}).json()["detail"]
    )
    assert api.post("/coils", json=coil | {"start": at(11), "end": at(13)}).json()["field"] == "end"

    api.post("/corrections/1/undo")
    assert (tablet.ledger(), tablet.floor.queue("A")) == ([], queue)


def test_a_running_coil_is_ended_and_put_back_and_a_later_change_blocks_an_undo(tablet):
    api = tablet.api
    tablet.tap("started")
    tablet.floor.run(5)
    running = tablet.work()["coil"]
    api.patch("/coils/1", json={"end": at(4)})
    api.patch("/coils/1", json={"end": at(3)})
    assert (tablet.work()["coil"], api.post("/corrections/1/undo").status_code) == (None, 409)

    api.post("/corrections/2/undo")
    api.post("/corrections/1/undo")
    assert tablet.work()["coil"] == running
