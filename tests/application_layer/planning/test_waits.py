"""Schedules written by hand, in which it is known what each set waited for."""

import pytest

from application_layer.planning.waits import Waits
from plant_model.problem import TaskKey
from plant_model.schedule import Task
from plant_model.verify import verified
from tests.support.floor import small_plant

DAYS = {"id": "days", "weekly": [{"days": ["mon", "tue", "wed"], "from": "06:00", "to": "22:00"}]}
CLOCK = {"starts_at": "2027-03-01T06:00:00Z", "timezone": "UTC", "calendars": [DAYS]}
CREW = {"id": "fitters", "size": 1}


def waits_of_set_2(first, second, *, dies=2, away=(), line=None, release=0, **keys):
    """Two sets of one 10-hour coil, on two bare lines. A setup takes 2 hours."""
    model = {"id": "X", "layers": [{"length_m": 240, "hours": 10}], "dies": dies, "mount_hours": 2}
    order = {"id": "O", "model": "X", "quantity": 2, "window": [None, None, 5, 9], "release": release}
    problem = small_plant(
        workshops=[{"id": "W", "lines": [{"id": id_} | (line or {}) for id_ in "AB"]}],
        models=[model | {"away": away}],
        setup_hours={},
        orders=[order],
        **keys,
    )
    tasks = [Task("O", 1, 1, *first), Task("O", 2, 1, *second)]
    verified(problem, tasks)
    waits = Waits(problem, tasks).behind(TaskKey("O", 2, 1))
    return [(wait.task.set, *wait[1:]) for wait in waits]


def test_a_set_waits_for_the_only_die():
    assert waits_of_set_2(("A", 2, 12), ("B", 14, 24), dies=1) == [(2, "die", "X", 0, 12)]


def test_a_set_waits_for_the_crew_and_not_for_a_die_that_is_free():
    assert waits_of_set_2(("A", 2, 12), ("B", 4, 14), crews=[CREW]) == [(2, "crew busy", "fitters", 0, 2)]


def test_a_set_waits_through_the_wait_of_the_work_before_it():
    assert waits_of_set_2(("A", 7, 17), ("A", 17, 27), dies=1, away=[[0, 5]]) == [(1, "die", "X", 0, 5)]


def test_a_die_that_comes_free_at_night_and_the_crews_night_are_both_named():
    crews = [CREW | {"calendar": "days"}]
    assert waits_of_set_2(("A", 8, 18), ("B", 26, 36), dies=1, crews=crews, **CLOCK) == [
        (2, "crew off shift", "fitters", 16, 24),
        (2, "die", "X", 6, 16),
    ]


def test_a_coil_that_does_not_fit_the_rest_of_a_shift_waits_for_the_next():
    waits = waits_of_set_2(("A", 2, 12), ("A", 24, 34), line={"calendar": "days"}, **CLOCK)
    assert waits == [(2, "line off shift", "A", 16, 24)]


def test_a_late_setup_is_named_if_it_cost_the_coil_its_shift():
    crews = [CREW | {"busy": [[2, 8]]}]
    waits = waits_of_set_2(("A", 2, 12), ("B", 24, 34, 8), line={"calendar": "days"}, crews=crews, **CLOCK)
    assert waits == [(2, "line off shift", "B", 16, 24), (2, "crew busy", "fitters", 0, 8)]


def test_a_late_setup_is_not_named_if_the_coil_had_missed_its_shift_anyway():
    line = {"calendar": "days", "ready_at": 6}
    waits = waits_of_set_2(("A", 24, 34, 6), ("B", 24, 34, 8), line=line, crews=[CREW], **CLOCK)
    assert waits == [(2, "line off shift", "B", 16, 24)]


@pytest.mark.parametrize(
    ("first", "second", "keys"),
    [
        (("A", 2, 12), ("B", 20, 30), {"dies": 1}),  # The die had long been free.
        (
            ("A", 9, 19, 0),
            ("B", 9, 19, 2),
            {"crews": [CREW], "release": 9},
        ),  # The coil waits for its release.
        (("A", 2, 12), ("A", 12, 22), {"dies": 1, "crews": [CREW]}),  # It needs no setup.
    ],
)
def test_a_die_or_a_crew_that_held_nothing_up_is_not_named(first, second, keys):
    assert waits_of_set_2(first, second, **keys) == []
