"""Absences, deadlines, and what the API says of dies and crews."""

import pytest

from data_layer.records.database import open_database
from data_layer.state.plant import Tracking
from plant_model.clock import to_rfc3339
from plant_model.messages import ClockTick
from plant_model.sink import Batch
from tests.support.api import client_of
from tests.support.floor import T0, Floor, small_plant
from tests.support.reloading import CheckedPlant

EVERY_DAY = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
ORDER = {"id": "N", "model": "Y", "quantity": 1, "window": [None, None, 500, 600]}


def at(hours):
    return to_rfc3339(T0 + round(hours * 3_600_000))


def limited_plant(**keys):
    """Hour 0 is 08:00 UTC on 15 January 2027. Both lines are bare, and one crew works from 06:00 to 22:00."""
    layers = [{"length_m": 240, "hours": 10}]
    limits = {
        "models": [{"id": "X", "layers": layers, "dies": 2, "mount_hours": 2}, {"id": "Y", "layers": layers}],
        "orders": [{"id": "O", "model": "X", "quantity": 2, "window": [None, None, 15, 45]}],
        "calendars": [{"id": "days", "weekly": [{"days": EVERY_DAY, "from": "06:00", "to": "22:00"}]}],
        "crews": [{"id": "fitters", "size": 2, "calendar": "days"}],
    }
    return small_plant(starts_at=at(0), timezone="UTC", **limits | keys)


@pytest.fixture
def floor():
    return Floor(limited_plant())


@pytest.fixture
def api(floor, tmp_path):
    return client_of(floor, tmp_path)


def setup_starts(api, floor):
    floor.replanner.replan()
    return [setup["start"] for setup in api.get("/crews/fitters/setups").json()["items"]]


def test_a_crews_absence_is_planned_around_named_and_audited_until_it_is_removed(api, floor):
    entry = {"crew": "fitters", "places": 2, "start": at(0), "end": at(5)}
    entered = api.post("/absences/crews", json=entry).json()

    assert floor.triggers() == ["Crew fitters short of 2 places from Fri 15 Jan 08:00 UTC"]
    assert setup_starts(api, floor) == [at(5)] * 2
    assert api.get("/absences").json()["items"] == [entered]
    assert api.get("/crews").json()["items"][0]["absent"] == 2
    assert "waits 5.0 h for crew fitters, which has no free place" in api.get("/orders/O").json()["why"][1]

    assert api.delete(f"/absences/{entered['id']}").status_code == 204
    assert setup_starts(api, floor) == [at(0)] * 2
    assert api.delete(f"/absences/{entered['id']}").status_code == 404
    assert [(e["action"], e["outcome"]) for e in api.get("/audit").json()["items"]][1:] == [
        ("DELETE /api/v1/absences/1", "done"),
        ("POST /api/v1/absences/crews", "done"),
    ]


def test_dies_that_are_away_are_waited_for_and_named(api, floor):
    api.post("/absences/dies", json={"model": "X", "dies": 2, "start": at(-1), "end": at(6)})

    assert setup_starts(api, floor) == [at(6)] * 2
    assert api.get("/dies").json()["items"] == [
        {"model": "X", "dies": 2, "on_lines": [], "away": 2, "in_store": 0}
    ]
    why = api.get("/orders/O").json()["why"]
    assert why[1].endswith("waits 6.0 h for a die for X, which is away until Fri 15 Jan 14:00 UTC.")


def test_a_holiday_of_a_calendar_stops_its_crew_and_not_the_lines_without_one(api, floor):
    api.post("/absences/holidays", json={"calendar": "days", "first_day": "2027-01-15"})

    assert setup_starts(api, floor) == [at(22)] * 2
    [crew] = api.get("/crews").json()["items"]
    assert (crew["on_shift"], crew["shift_changes_at"]) == (False, at(22))
    assert api.get("/off-shift", params={"from": T0, "to": floor.in_hours(30)}).json() == [
        {"calendar": "days", "lines": [], "crews": ["fitters"], "spans": [{"start": at(0), "end": at(22)}]}
    ]


def test_a_holiday_stops_a_plant_with_no_calendar_for_the_23_hours_of_the_clocks_change(tmp_path):
    floor = Floor(small_plant(timezone="Europe/Berlin"), now_ms=1_806_181_200_000)  # 27 March 2027, 22:00.
    api = client_of(floor, tmp_path)
    api.post("/absences/holidays", json={"first_day": "2027-03-28"})
    floor.replanner.replan()

    assert min(task["start"] for task in api.get("/schedule").json()["tasks"]) == 2 + 23
    assert "Holiday of the whole plant until Mon 29 Mar 00:00 CEST." in api.get("/orders/O").json()["why"]


SPAN = {"start": at(1), "end": at(2)}


@pytest.mark.parametrize(
    ("route", "entry", "field", "cause"),
    [
        ("crews", SPAN | {"crew": "fiters"}, "crew", "did you mean 'fitters'"),
        ("crews", SPAN | {"crew": "fitters", "places": 3}, "places", "at most 2"),
        ("crews", SPAN | {"crew": "fitters", "end": at(1)}, "end", "after the start"),
        ("crews", {"crew": "fitters", "start": at(-2), "end": at(-1)}, "end", "in the past"),
        ("dies", SPAN | {"model": "Z"}, "model", "unknown model"),
        ("dies", SPAN | {"model": "Y"}, "model", "how many dies"),
        ("dies", SPAN | {"model": "X", "dies": 3}, "dies", "at most 2"),
        ("dies", SPAN | {"model": "X", "end": "2207-01-16T00:00Z"}, "end", "two years"),
        ("holidays", {"calendar": "nights", "first_day": "2027-02-01"}, "calendar", "unknown calendar"),
        ("holidays", {"first_day": "1/2/2027"}, "first_day", "a date such as"),
        ("holidays", {"first_day": "2027-01-14"}, "first_day", "in the past"),
        ("holidays", {"first_day": "2027-02-02", "last_day": "2027-02-01"}, "last_day", "before the first"),
    ],
)
def test_a_bad_entry_is_refused_by_field_and_changes_nothing(api, floor, route, entry, field, cause):
    answer = api.post(f"/absences/{route}", json=entry)

    assert (answer.status_code, answer.json()["field"]) == (422, field)
    assert cause in answer.json()["detail"]
    assert (floor.state.absences, floor.triggers()) == ({}, [])


@pytest.mark.parametrize("database", ["sqlite", "postgres"])
def test_absences_and_deadlines_outlive_a_restart_and_keep_their_instants(request, tmp_path, database):
    url = request.getfixturevalue("postgres").url if database == "postgres" else tmp_path / "records.db"
    plant, engine = limited_plant(crews=[{"id": "fitters", "size": 2, "busy": [[3, 9]]}]), open_database(url)
    api = client_of(Floor(plant, engine=engine), tmp_path)
    api.post("/absences/dies", json={"model": "X", "start": at(4), "end": at(8), "note": "worn\x00"})
    api.delete(f"/absences/{api.post('/absences/holidays', json={'first_day': '2027-02-01'}).json()['id']}")
    api.post("/orders", json=ORDER | {"deadline": 100})

    later = client_of(Floor(plant, engine=engine, now_ms=T0 + 3_600_000), tmp_path)
    problem = later.get("/problem").json()

    assert ([2, 8] in problem["crews"][0]["busy"], problem["models"][0]["away"]) == (True, [[3, 7]])
    assert (problem["orders"][1]["deadline"], problem["calendars"][0].get("closed")) == (99, None)
    assert [absence["note"] for absence in later.get("/absences").json()["items"]] == [None, "worn\x00"]
    engine.dispose()


def test_a_new_simulated_run_forgets_the_absences_that_were_entered(floor, tmp_path):
    engine = open_database(tmp_path / "records.db")
    floor.plant = CheckedPlant(engine, lambda: T0, Tracking(), limited_plant(), simulated=True)
    floor.plant.accept(Batch(tick=ClockTick(run="one", ts=T0, speed=0)))
    assert client_of(floor, tmp_path).post("/absences/dies", json=SPAN | {"model": "X"}).status_code == 201

    floor.plant.accept(Batch(tick=ClockTick(run="two", ts=T0, speed=0)))

    with CheckedPlant(engine, lambda: T0, Tracking(), None, simulated=True).reading() as state:
        assert state.absences == {}


def test_a_deadline_that_cannot_be_kept_is_taken_and_reported(api, floor):
    order = api.post("/orders", json=ORDER | {"deadline": at(4)}).json()
    floor.replanner.replan()
    planned = api.get("/orders/N").json()

    assert (order["deadline"], order["at_risk"]) == (at(4), True)
    assert planned["past_deadline_hours"] >= 6  # Its coil takes 10 hours.
    assert f"{planned['past_deadline_hours']:.1f} h after its deadline, with" in planned["why"][0]
    assert api.get("/plant").json()["past_deadline_hours"] == pytest.approx(planned["past_deadline_hours"])


def test_a_change_without_the_key_keeps_the_deadline_and_null_removes_it(api, floor):
    api.post("/orders", json=ORDER | {"deadline": 100})
    floor.run(1)

    assert api.put("/orders/N", json=ORDER | {"quantity": 2}).json()["deadline"] == at(100)
    assert api.put("/orders/N", json=ORDER | {"deadline": None}).json()["deadline"] is None


def test_a_quote_says_by_how_much_it_misses_a_deadline(api):
    def quote(**keys):
        return api.post("/quotes", json={"model": "Y", "quantity": 1} | keys).json()

    assert quote(deadline=at(4))["past_deadline_hours"] == pytest.approx(quote()["hours"] - 4)
    assert quote(deadline=400)["past_deadline_hours"] == 0


def test_a_setup_is_followed_from_the_crews_list_to_the_line(api, floor):
    def seen():
        [crew], [dies] = (api.get(route).json()["items"] for route in ("/crews", "/dies"))
        setups = api.get("/crews/fitters/setups").json()["items"]
        return (
            [setup["line"] for setup in crew["setups"]],
            sorted((setup["line"], setup["begun"]) for setup in setups),
            [(die["line"], die["in_use"]) for die in dies["on_lines"]],
            [line["id"] for line in api.get("/lines").json()["items"] if line["bare"]],
        )

    assert seen() == ([], [("A", False), ("B", False)], [], ["A", "B"])
    floor.ack("A")
    floor.run(1 / 60, A=0)
    floor.run(1, A=0)
    assert seen() == (["A"], [("A", True), ("B", False)], [("A", True)], ["B"])
    floor.say("A", "die_changed", model="X")
    assert seen() == ([], [("B", False)], [("A", False)], ["B"])
