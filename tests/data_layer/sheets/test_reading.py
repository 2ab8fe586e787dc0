import io
import zipfile
from datetime import date, datetime

import pytest

from data_layer.sheets import grids
from data_layer.sheets.faults import MAX_FAULTS
from data_layer.sheets.grids import open_workbook
from data_layer.sheets.problem_reader import read_problem
from data_layer.sheets.settings import Sheets
from plant_model.errors import InputError
from tests.support.sheets import TINY, csv_book, faults, tiny, workbook

HEADER = ["order", "model", "quantity", "due"]


def due(*texts):
    return "order;model;quantity;due\n" + "\n".join(f"O{n};X;1;{text}" for n, text in enumerate(texts))


def test_a_messy_file_gives_the_same_problem_as_a_clean_one():
    clean = "order,model,quantity,due,weight,customer\n007,X,2,2027-04-13 14:00,1.5,Müller\nGröße,Y,1,30.25,"
    messy = (
        "Aufträge, KW 12\r\n\r\n; Order ID ;Customer;MODEL;Qty;Due date;Weight \r\n;;;;;;\r\n"
        ";007;Müller; X ;2,0;13.04.2027 14:00;1,5\r\n;;only a note\r\n;Größe;;Y;1;30,25 h\r\n\r\n"
    )

    assert tiny(orders=messy.encode("windows-1252")) == tiny(orders=clean)
    assert [order.id for order in tiny(orders=clean).orders] == ["007", "Größe"]


def test_what_is_not_read_is_named_in_case_it_is_misspelt():
    book = csv_book(TINY | {"orders": "order,model,quantity,due,wieght\nO,X,1,25,3", "downtim": "line"})

    assert read_problem(book, "tiny", Sheets())[1] == ["sheet orders, column E ('wieght')", "sheet downtim"]


def test_hours_stay_right_when_the_clocks_go_forward():
    (order,) = tiny(orders=due("2027-03-29 00:00")).orders

    assert order.window == (None, None, 47, 95)


def test_a_day_without_a_time_is_on_time_from_its_start_to_its_end():
    (order,) = tiny({"early_hours": 5, "late_hours": 10}, orders=due("2027-03-28")).orders

    assert order.window == (19, 24, 47, 57)


def test_tolerances_leave_a_given_window_alone():
    (order,) = tiny({"early_hours": 5}, orders="order,model,quantity,a,b,c,d\nO,X,1,,,10,11").orders

    assert order.window == (None, None, 10, 11)


def test_the_plant_sheet_beats_the_settings():
    plant = TINY["plant"] + "\nDate order,Day-First\nlate_hours,1"
    (order,) = tiny({"date_order": "month-first"}, plant=plant, orders=due("01/04/2027 00:00")).orders

    assert order.window == (None, None, 119, 120)


@pytest.mark.parametrize(
    ("text", "setting", "value", "hours"),
    [
        ("03/04/2027", "date_order", "day-first", 191),
        ("03/04/2027", "date_order", "month-first", -528),
        ("1.234", "decimal_mark", ",", 1234),
        ("1,234", "decimal_mark", ",", 1.234),
    ],
)
def test_what_is_ambiguous_names_the_setting_that_decides(text, setting, value, hours):
    (fault,) = faults(orders=due(text))

    assert fault.startswith("sheet orders, row 2, column D (due): ")
    assert f"sheets.{setting}" in fault
    assert tiny({setting: value}, orders=due(text)).orders[0].window[2] == hours


@pytest.mark.parametrize(
    ("text", "other", "hours"), [("03/04/2027", "25/04/2027", 191), ("1.234", "2,5", 1234)]
)
def test_other_cells_of_the_sheet_can_settle_it(text, other, hours):
    assert tiny(orders=due(text, other)).orders[0].window[2] == hours


def test_every_error_is_told_at_once_with_its_place():
    assert faults(
        plant=TINY["plant"] + "\ntimzone,UTC",
        lines="workshop,line,mounted\nW,A,Xx\nW,A,",
        layers="model,layer,length_m,hours\nX,1,-5,10\nY,2,240,10",
        orders="Orders\norder,model,quantity,due,latest\nO,X,1.5,25,20\nO,,1,soon,",
        downtime="line,from\nA,1",
    ) == [
        "sheet plant, row 4, column A (setting): unknown setting 'timzone'; did you mean 'timezone'?",
        "sheet downtime, row 1: has no column 'to'",
        "sheet lines, row 2, column C (mounted): unknown model 'Xx'; did you mean 'X'?",
        "sheet lines, row 3, column B (line): is also in row 2",
        "sheet layers, row 2, column C (length_m): should be greater than 0, not -5",
        "sheet layers, row 3, column B (layer): Y has no layer 1",
        "sheet orders, row 3, column C (quantity): should be a whole number, not 1.5",
        "sheet orders, row 3, column E (latest): is before due",
        "sheet orders, row 4, column B (model): is empty",
        "sheet orders, row 4, column A (order): is also in row 3",
        "sheet orders, row 4, column D (due): 'soon' is not a date such as 2027-03-04 or 2027-03-04 14:00",
    ]


def test_every_missing_setup_and_unmakeable_order_is_told():
    assert faults(
        layers=TINY["layers"] + "\nZ,1,240,none",
        setups="from,to,hours",
        orders=TINY["orders"] + "\nP,Y,1,25\nQ,Z,1,25",
    ) == [
        "sheet orders, row 4, column B (model): no workshop can make every layer of Z",
        "sheet setups: the plant has no setup from X to Y, a change that can occur on line A",
        "sheet setups: the plant has no setup from Y to X, a change that can occur on line A",
    ]


@pytest.mark.parametrize(
    ("files", "fault"),
    [
        (
            {"plant": "setting,value", "orders": due("2027-04-01", "2027-04-02")},
            "the plant sheet needs starts_at",
        ),
        ({"orders": due("46478")}, "may be a date that lost its format"),
        ({"orders": "order,model,quantity,due,weight\nO,X,1,25,5,2"}, "row 2, column F: has no heading"),
        ({"orders": "order,model,quantity,due,earliest\nO,X,1,25,5"}, "give both earliest and ideal_from"),
        ({"lines": "nothing,here"}, "sheet lines: has no header row with the columns workshop, line"),
        ({"lines": "workshop,line\nNorth,A\nNORTH,B"}, "row 3, column A (workshop): looks like 'North'"),
        ({"Order": TINY["orders"]}, "is a second orders sheet"),
        ({"committed": "order,set,layer,line,end\nO,2,1,A,0"}, "column B (set): order O has no set 2"),
        (
            {"layers": "model,layer,length_m,line,hours\nX,1,9,,1\nX,1,9,A,2\nY,1,9,,1"},
            "one row for all lines",
        ),
    ],
)
def test_what_could_be_misread_is_refused(files, fault):
    (found,) = faults(**files)

    assert fault in found


def test_a_flood_of_errors_is_cut_off():
    assert len(faults(orders=due(*["soon"] * 2 * MAX_FAULTS))) == MAX_FAULTS


def test_excel_s_dates_numbers_and_merged_cells_are_read_as_shown():
    data = workbook(
        HEADER,
        [7, "X", 1, date(2027, 3, 27)],
        [8.0, None, 2.0, datetime.fromisoformat("2027-03-28 00:00")],
        formats={"A2": "000", "D2": "DD/MM/YYYY"},
        merge="B2:B3",
    )

    orders = tiny(book=open_workbook(data)).orders

    assert [(o.id, o.model, o.window[2]) for o in orders] == [("007", "X", 24), ("8", "X", 24)]


def test_a_cell_with_no_usable_value_is_an_error_only_where_it_is_needed():
    data = workbook([*HEADER, "weight", "note"], [date(2027, 1, 2), "X", "#REF!", 25, "=1+1", "#N/A"])

    assert [fault.partition("column ")[2] for fault in faults(book=open_workbook(data))] == [
        "A (order): should be text, but the spreadsheet holds a date; format the cell as text",
        "C (quantity): holds the error #REF!",
        "E (weight): is a formula with no result; open the workbook and save it again",
    ]


def test_a_workbook_that_unzips_past_the_limit_is_refused_unopened():
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(grids.MAX_UNZIPPED_BYTES + 1_000_000))

    with pytest.raises(InputError, match=r"unzips to 51\.0 MB; the limit is 50 MB"):
        open_workbook(file.getvalue())


def test_a_sheet_past_the_row_limit_is_refused():
    assert faults(orders="x\n" * (grids.MAX_ROWS + 1)) == [
        "sheet orders: has too many rows; the limit is 200,000"
    ]


def test_an_old_workbook_is_named_as_one():
    with pytest.raises(InputError, match=r"save it as \.xlsx"):
        open_workbook(b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1")
