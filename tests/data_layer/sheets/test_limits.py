from datetime import date, time, timedelta

import pytest

from data_layer.sheets.grids import open_workbook
from data_layer.sheets.problem_reader import read_problem
from data_layer.sheets.settings import Sheets
from tests.support.sheets import TINY, csv_book, faults, tiny, workbook

SHIFTS = "calendar;days;from;to\nC;{};{};{}"
PINS = "order,set,workshop,layer,line,turn\n"
DAY_SHIFT = {"shifts": SHIFTS.format("daily", "06:00", "14:00")}


def shift(**keys):
    return tiny(**keys).calendars[0].weekly[0]


@pytest.mark.parametrize(
    ("typed", "days"),
    [
        ("Mon-Fri", "mon tue wed thu fri"),
        ("Sat, Sun", "sat sun"),
        ("Fri-Mon", "fri sat sun mon"),
        ("Daily", "mon tue wed thu fri sat sun"),
        ("MONDAY to wednesday and Sat.", "mon tue wed sat"),
        ("Tues – Thurs / Sundays", "tue wed thu sun"),
    ],
)
def test_days_are_read_as_people_type_them(typed, days):
    assert shift(shifts=SHIFTS.format(typed, "06:00", "22:00")).days == tuple(days.split())


@pytest.mark.parametrize(
    "typed", ["T", "S-M", "weekdays", "1-5", "Mon-Wed-Fri", "Mon-Mon", "Mon-", ",", "Mond4y"]
)
def test_days_that_are_not_clear_are_refused(typed):
    (fault,) = faults(shifts=SHIFTS.format(typed, "06:00", "22:00"))

    assert fault.startswith(f"sheet shifts, row 2, column B (days): {typed!r}")


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        (("6:00", "24:00"), ("06:00", "24:00")),
        (("22:00:00", "6:00"), ("22:00", "06:00")),
        (("6 am", "2:30 P.M."), ("06:00", "14:30")),
        (("12pm", "12 AM"), ("12:00", "00:00")),
        (("09:00", "05:00"), ("09:00", "05:00")),
    ],
)
def test_times_are_read_as_people_type_them(typed, meant):
    read = shift(shifts=SHIFTS.format("daily", *typed))

    assert (read.from_, read.to) == meant


@pytest.mark.parametrize(
    ("begin", "end", "column"),
    [
        *(
            (typed, "22:00", "C (from)")
            for typed in ("6", "0.25", "6.30", "600", "24:00", "13 pm", "6:00:30")
        ),
        ("06:00", "24:30", "D (to)"),
        ("9:00", "5:00", "D (to)"),
        ("6:00", "6:00", "D (to)"),
        ("2:00", "10 pm", "C (from)"),
    ],
)
def test_times_that_are_not_clear_are_refused(begin, end, column):
    (fault,) = faults(shifts=SHIFTS.format("daily", begin, end))

    assert fault.startswith(f"sheet shifts, row 2, column {column}: ")


@pytest.mark.parametrize(
    ("cell", "number_format", "meant"),
    [
        (time(22, 30), "h:mm", "22:30"),
        (time(2), "hh:mm", "02:00"),
        (time(2), "h:mm AM/PM", "02:00"),
        (0.583333333333333, "h:mm", "14:00"),
        (timedelta(days=1), "[h]:mm:ss", "24:00"),
        (1, "hh:mm", "24:00"),
    ],
)
def test_a_spreadsheet_s_own_time_cells_are_read(cell, number_format, meant):
    rows = ["calendar", "days", "from", "to"], ["C", "daily", time(6), cell]
    read = shift(book=open_workbook(workbook(*rows, title="shifts", formats={"D2": number_format})))

    assert (read.from_, read.to) == ("06:00", meant)


def test_a_closed_date_follows_the_sheet_s_date_order_and_a_deadline_ends_its_day():
    problem = tiny(
        **DAY_SHIFT,
        closed="calendar,date\nC,01/04/2027\nC,25/12/2027",
        orders="order,model,quantity,due,deadline\nO,X,1,25,2027-03-28",
    )

    assert problem.calendars[0].closed == (date(2027, 4, 1), date(2027, 12, 25))
    assert problem.orders[0].deadline == 47


@pytest.mark.parametrize(
    ("files", "fault"),
    [
        ({"dies": "model,dies\nX,2"}, "dies, row 2, column mount_hours: is empty"),
        (DAY_SHIFT | {"closed": "calender,date\nC,2027-04-01"}, "closed, row 1: has no column 'calendar'"),
        (DAY_SHIFT | {"closed": "date\n2027-04-01"}, "closed, row 1: has no column 'calendar'"),
        ({"away": "model,from,to\nX,1,2"}, "away, row 2, column A (model): has a die away"),
        ({"busy": "crew,from,to\nF,1,2"}, "busy, row 2, column A (crew): unknown crew 'F'"),
        ({"lines": "workshop,line,calendar\nW,A,C"}, "lines, row 2, column C (calendar): unknown calendar"),
        (
            DAY_SHIFT | {"closed": "calendar,date\nC,2027-04-01 14:00"},
            "closed, row 2, column B (date): should",
        ),
        (DAY_SHIFT | {"plant": "setting,value"}, "shifts: calendars: need starts_at and timezone"),
        (
            DAY_SHIFT | {"lines": "workshop,line,calendar\nW,A,C"},
            "orders, row 2, column B (model): layer 1 of X takes 10 h on line A, but the longest shift",
        ),
        (
            {"dies": "model,dies,mount_hours\nX,1,2", "lines": "workshop,line,mounted\nW,A,X\nW,B,X"},
            "dies, row 2, column B (dies): is 1, but it is mounted on 2 lines",
        ),
        ({"crews": "crew,size,workshops\nF,1,\nG,1,W"}, "crews, row 3, column C (workshops): W already has"),
        ({"pins": PINS + "O,1,W,1,A,"}, "pins, row 2, column C (workshop): give either"),
        ({"pins": PINS + "O,2,W,,,"}, "pins, row 2, column B (set): order O has no set 2"),
        ({"pins": PINS + "O,1,,1,A,\nO,1,,1,B,"}, "pins, row 3, column E (line): order O, set 1, layer 1 is"),
        (
            {"pins": PINS + "O,1,V,,,\nO,1,,1,A,", "lines": "workshop,line\nW,A\nV,B"},
            "pins, row 2, column C (workshop): order O, set 1 is pinned to V and W",
        ),
        (
            {"pins": PINS + "O,1,,2,A,2\nO,1,,1,A,1", "layers": TINY["layers"] + "\nX,2,240,10"},
            "pins, row 3, column F (turn): their turns form a circle",
        ),
    ],
)
def test_a_refusal_names_its_cell(files, fault):
    (found,) = faults(**files)

    assert found.startswith(f"sheet {fault}")


def test_a_sheet_that_only_shares_its_name_with_a_later_one_is_listed_as_not_read():
    problem, ignored = read_problem(csv_book(TINY | {"Crews": "crew,phone\nF,123"}), "tiny", Sheets())

    assert problem == tiny()
    assert ignored == ["sheet Crews, which lacks the columns crew, size, workshops, calendar"]
