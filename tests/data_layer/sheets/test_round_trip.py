import csv
import io
from datetime import date

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from openpyxl import load_workbook

from data_layer.sheets.grids import open_workbook
from data_layer.sheets.problem_reader import read_problem
from data_layer.sheets.problem_writer import problem_tables
from data_layer.sheets.settings import Sheets
from data_layer.sheets.writing import saved, to_csv, to_workbook
from plant_model.problem import DAYS
from plant_model.solvable import parse_problem
from tests.support.hostile import HOSTILE_IDS
from tests.support.problems import problems
from tests.support.sheets import csv_book

SHEET_IDS = [
    *(
        "007",
        "1e5",
        "1.50",
        "TRUE",
        "#N/A",
        "none",
        "2027-03-04",
        "workshop",
        "a;b;c\td",
        "\r",
        " ",
        "\ufeff",
    ),
    *("=1+1", "-1", "@x", "'007", '"q"', '="007"', '["a"]', "_x000D_", "_x005F_", "x005F_", "<&>"),
]
CONTRARY = Sheets(decimal_mark=",", date_order="month-first", encoding="gb18030", early_hours=1, late_hours=2)


ALWAYS = {"days": DAYS, "from": "00:00", "to": "24:00"}


def every_key(one, two, number, weekly=(), closed=("2027-03-04", "1970-01-01")):
    """A problem with every optional key, whose workshops, lines, models and orders share two ids."""
    rated = [{"length_m": number, "hours": {two: number, one: 1.125}}, {"length_m": 9, "speed_m_per_h": 3}]
    first = {"id": one, "mounted": two, "ready_at": -number, "downtime": [[46_000, 46_000.125], [-number, 0]]}
    return parse_problem(
        {
            "format": 1,
            "name": one,
            "load_basis": "total",
            "starts_at": "2027-10-31T02:30:00.000123+01:00",
            "timezone": "Europe/Berlin",
            "workshops": [
                {"id": one, "lines": [first]},
                {"id": two, "lines": [{"id": two, "setup_hours": {one: {two: 0}, two: {}}, "calendar": two}]},
            ],
            "models": [
                {"id": one, "layers": rated, "limits": {"oven_temp_c": [-number, number]}},
                {
                    "id": two,
                    "layers": rated[:1],
                    "limits": {},
                    "dies": 2,
                    "mount_hours": number,
                    "away": [[-number, 46_000]],
                },
                {"id": "unmade", "layers": [{"length_m": 1, "speed_m_per_h": {}}], "mount_hours": 0},
            ],
            "setup_hours": {one: {two: number}, two: {one: 2}, "unmade": {}},
            "orders": [
                {"id": one, "model": one, "quantity": 2, "window": [None, None, number, 1e6], "weight": 0},
                {
                    "id": two,
                    "model": two,
                    "quantity": 1,
                    "window": [-number, 0, 0, number],
                    "release": number,
                    "deadline": -number,
                    "customer": one,
                },
                {"id": "both", "model": one, "quantity": 1, "window": [0, 1, 2, 3], "workshops": [two, one]},
                {
                    "id": "first",
                    "model": one,
                    "quantity": 1,
                    "window": [0, 1, 2, 3],
                    "workshops": [one],
                    "deadline": 0,
                },
            ],
            "committed": [{"order": one, "set": 2, "layer": 2, "line": two, "end": -number}],
            "calendars": [
                {"id": one, "weekly": [ALWAYS, *weekly], "closed": closed},
                {"id": two, "weekly": [ALWAYS]},
            ],
            "crews": [
                {"id": one, "size": 1234, "workshops": [one], "calendar": one, "busy": [[-number, number]]},
                {"id": two, "size": 1, "workshops": [two]},
            ],
            "pins": [
                {"order": two, "set": 1, "workshop": one},
                {"order": one, "set": 1, "layer": 2, "line": one, "turn": 0},
                {"order": one, "set": 1, "layer": 1, "line": one},
            ],
        }
    )


def as_workbook(problem):
    return saved(to_workbook(problem_tables(problem)))


def as_files(problem):
    return {table.name: to_csv(table) for table in problem_tables(problem)}


def assert_nothing_is_lost(problem):
    for book in (open_workbook(as_workbook(problem)), csv_book(as_files(problem))):
        again, ignored = read_problem(book, "other", CONTRARY)
        assert (again.to_json(), ignored) == (problem.to_json(), [])


@pytest.mark.parametrize("id_", HOSTILE_IDS + SHEET_IDS, ids=ascii)
def test_any_id_survives(id_):
    assert_nothing_is_lost(every_key(id_, "line", 0.1 + 0.2))


@settings(max_examples=25)
@given(st.lists(st.text(min_size=1, max_size=8), min_size=2, max_size=2, unique=True), st.floats(0.001, 1e6))
@example(["a", "A"], 1.234)
@example(["a", "b"], 46_478.0)
@example(["o\u0308", "\u00f6"], 15.03)
def test_any_text_and_every_digit_survive(ids, number):
    assert_nothing_is_lost(every_key(*ids, number))


DAY_RANGES = st.builds(lambda first, count: (DAYS * 3)[first:][:count], st.integers(0, 6), st.integers(1, 9))
CLOCK = st.times().map(lambda time: f"{time:%H:%M}")
SHIFTS = st.fixed_dictionaries(
    {
        "days": DAY_RANGES | st.lists(st.sampled_from(DAYS), min_size=1),
        "from": CLOCK,
        "to": CLOCK | st.just("24:00"),
    }
)


@settings(max_examples=10)
@given(st.lists(SHIFTS, max_size=8), st.lists(st.dates(date(1970, 1, 1), date(2255, 1, 1)), max_size=3))
def test_any_calendar_survives(weekly, closed):
    assert_nothing_is_lost(every_key("a", "b", 1, weekly, closed))


@settings(max_examples=10)
@given(problems())
def test_any_problem_survives(problem):
    assert_nothing_is_lost(problem)


def test_text_never_becomes_a_formula():
    problem = every_key("=1+1", "@SUM(A1)", 2)

    cells = [
        cell for sheet in load_workbook(io.BytesIO(as_workbook(problem))) for row in sheet for cell in row
    ]
    texts = [
        cell
        for data in as_files(problem).values()
        for row in csv.reader(io.StringIO(data.decode()))
        for cell in row
    ]

    assert {cell.data_type for cell in cells if cell.value == "=1+1"} == {"s"}
    assert '"=1+1"' in texts
    assert not [text for text in texts if text.startswith(("=", "@"))]
