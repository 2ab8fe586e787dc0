"""Sheets as plants keep them: other headings, totals, matrices, and numbers that mean something else."""

from datetime import timedelta

import pytest

import pultra
from data_layer.sheets.grids import open_workbook
from data_layer.sheets.settings import Sheets
from plant_model.cautions import long_coils, stale_start
from plant_model.clock import HOUR_MS, to_datetime, to_ms, wall_clock
from plant_model.errors import InputError
from plant_model.parsing import parse
from pultra.problems import load_problem
from tests.support.sheets import CASES, ERP_COLUMNS, TINY, faults, tiny, warnings, workbook

ERP = {"columns": ERP_COLUMNS}
ERP_HEADER = "Order No.;Item;Material;Qty;Due date\n"
COMPOSED, COMBINING = "Gr\u00f6\u00dfe", "Gro\u0308\u00dfe"


def due(*texts):
    return "order;model;quantity;due\n" + "\n".join(f"O{n};X;1;{text}" for n, text in enumerate(texts))


def ids(problem):
    return [order.id for order in problem.orders]


def test_several_headings_make_up_an_id_in_a_workbook_too():
    data = workbook(
        ["ITEM", "order no", "Material", "Qty", "Due"], [10, 4500012310, "X", 1, 25], [None, 7, "X", 1, 25]
    )

    assert ids(tiny(ERP, book=open_workbook(data))) == ["4500012310-10", "7"]


def test_an_id_is_never_made_of_less_than_the_mapping_says():
    assert faults(ERP, orders="Order No.;Material;Qty;Due\n1;X;1;25") == [
        "sheet orders, row 1: has no column 'Item', to which order is mapped"
    ]
    assert faults(ERP, orders=ERP_HEADER + "1;10;X;1;25\n;20;X;1;25") == [
        "sheet orders, row 3, column A (order): is empty"
    ]


@pytest.mark.parametrize("item", ["10", "10.0", "10,0", "\uff11\uff10"])
def test_an_item_gives_one_id_however_it_is_saved(item):
    assert ids(tiny(ERP, orders=f"{ERP_HEADER}1;{item};X;1;25")) == ["1-10"]


@pytest.mark.parametrize(("id_", "words"), [("4,5E+09;10", "a spreadsheet rounded"), ("1;", "empty 'Item'")])
def test_an_id_that_lost_something_is_questioned(id_, words):
    (warning,) = warnings(ERP, orders=f"{ERP_HEADER}{id_};X;1;25")

    assert words in warning


def test_a_mapping_leaves_a_file_with_our_own_headings_alone():
    assert tiny({"columns": {"order": ["Order", "Item"], "model": "Material"}}) == tiny()


def test_one_heading_can_feed_two_columns_and_an_absent_one_is_told():
    settings = {"columns": ERP_COLUMNS | {"due": "Due date", "deadline": "Due date", "release": "Start"}}
    orders = ERP_HEADER + "1;10;X;1;25"

    assert tiny(settings, orders=orders).orders[0].deadline == 25
    assert warnings(settings, orders=orders) == [
        "sheet orders: has no column 'Start', so release is not read"
    ]


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"modle": "M"}, "did you mean 'model'"),
        ({"due": ""}, "needs a heading"),
        ({"due": ["a", "b"]}, "one heading"),
    ],
)
def test_a_bad_mapping_is_refused(columns, cause):
    with pytest.raises(InputError, match=cause):
        parse(Sheets, {"columns": columns})


@pytest.mark.parametrize(
    "row", ["Total;;;3;", ";;Grand total:;3;", ";Summe;;3;", "合计;;;3;", "1 Total;;;9;", ";;;3;"]
)
def test_a_row_of_totals_is_no_order(row):
    assert ids(tiny(ERP, orders=f"{ERP_HEADER}1;10;X;1;25\nTotal;10;X;2;25\n{row}")) == ["1-10", "Total-10"]


@pytest.mark.parametrize("row", [";;;4;", "2;10;;3;", "Total;;X;3;"])
def test_an_incomplete_order_is_not_taken_for_a_total(row):
    assert "row 4" in faults(ERP, orders=f"{ERP_HEADER}1;10;X;1;25\n1;20;X;2;25\n{row}")[0]


@pytest.mark.parametrize("text", ["15.03", "03.15", "1.04", "270115", "150127"])
def test_a_short_date_is_questioned_and_among_dates_refused(text):
    (warning,) = warnings(orders=due(text))
    (fault,) = faults(orders=due(text, "2027-04-01"))

    assert f"row 2, column D (due): '{text}' looks like a date, but is read as hours" in warning
    assert f"row 2, column D (due): '{text}' may be a date or hours" in fault
    assert warnings(orders=due(f"{text} h", "2027-04-01")) == []


def test_hours_are_questioned_only_among_dates():
    assert warnings(orders=due("72", "15.03", "30.25")) == []
    assert (
        "'72' stands among dates, but is read as hours (and 1 more"
        in warnings(orders=due("72", "9", "1.4.2027"))[0]
    )
    assert "sheet downtime, row 2, column C (to)" in warnings(downtime="line,from,to\nA,1,28.03")[0]


def test_a_date_too_far_ahead_is_told_as_a_date():
    assert faults(orders=due("2199-01-01 06:00"))[0].endswith(
        "is in 2199, too far from the start of the plan in 2027"
    )


@pytest.mark.parametrize(
    ("case", "words"),
    [
        ("short-date", "'15.03' looks like a date"),
        ("weight-in-kg", "column E (weight): 350 looks like kilograms"),
        ("long-coil", "takes 17 h on line L1, but downtime leaves at most 16 h between stops"),
    ],
)
def test_loading_logs_the_warning(case, words, caplog):
    load_problem(CASES / case)

    (message,) = caplog.messages
    assert words in message


def test_a_priority_can_be_mapped_in_place_of_kilograms():
    orders = "order,model,quantity,due,Weight,Priority\nO,X,1,25,350,3"

    assert ["kilograms" in each for each in warnings(orders=orders)] == [True, False]
    assert "'Priority' is not read" in warnings(orders=orders)[1]
    for heading, weight in (("Priority", 3), ("", 1), ("Weight", 350)):
        settings = {"columns": {"weight": heading}}
        assert (tiny(settings, orders=orders).orders[0].weight, warnings(settings, orders=orders)) == (
            weight,
            [],
        )


@pytest.mark.parametrize(
    ("hours", "mounted", "lines", "words"),
    [
        (17, "X", "All", "layer 1 of X takes 17 h"),
        (14, "Y", "All", "the setup and the first coil of X take 18 h"),
        (16, "X", "All", None),
        (17, "X", "A", None),
    ],
)
def test_a_coil_that_fits_between_no_stops_on_any_line_is_named(hours, mounted, lines, words):
    problem = tiny(
        lines=f"workshop,line,mounted\nW,A,{mounted}\nW,B,{mounted}",
        layers=f"model,layer,length_m,hours\nX,1,240,{hours}\nY,1,240,10",
        downtime="line,from,to\n" + "\n".join(f"{lines},{24 * day + 16},{24 * day + 24}" for day in range(5)),
    )

    found = long_coils(problem, problem.orders)

    assert len(found) == bool(words)
    assert all(words in each and each.endswith("before Thu 01 Apr 2027 01:00") for each in found)


def test_a_solve_from_a_start_in_the_past_warns(caplog):
    week_ago = tiny().changed(starts_at=to_datetime(wall_clock()) - timedelta(days=7))

    pultra.solve(week_ago, algorithm="edd")

    assert "7.0 days ago, so the schedule begins in the past, and 1 of 1 open orders" in caplog.text
    assert stale_start(week_ago, to_ms(week_ago.starts_at) + 5 * HOUR_MS) == []


@pytest.mark.parametrize(("one", "other"), [(COMPOSED, COMBINING), (COMBINING, COMPOSED)])
def test_an_accent_may_be_typed_either_way(one, other):
    problem = tiny(
        lines=f"workshop,line\n{one},A\n{other},B",
        layers=f"model,layer,length_m,hours\n{one},1,240,10\n{other},2,240,10",
        setups="from,to,hours",
        orders=f"order,model,quantity,due,workshops\nO,{other},1,25,{other}",
    )

    assert [(model.id, len(model.layers)) for model in problem.models] == [(one, 2)]
    assert (problem.orders[0].model, problem.orders[0].workshops, len(problem.workshops)) == (one, (one,), 1)


@pytest.mark.parametrize(
    "matrix",
    [
        "from/to,X,Y\nX,-,3\nY,4,",
        "Die changes\n\n;From;Y;X\n;X;3,0;x\n;Y;;4",
        "to \\ from,X,Y\nX,,4\nY,3,",
        ",X,Y\nX,,3\nY,4,",
    ],
)
def test_a_setup_matrix_is_read(matrix):
    assert tiny(setups=matrix).setup_hours == {"X": {"Y": 3}, "Y": {"X": 4}}
    assert bool(warnings(setups=matrix)) == matrix.startswith(",")


def test_a_fault_in_a_matrix_names_its_cell():
    assert "column C (to): unknown model 'y'; did you mean 'Y'?" in faults(setups="from,x,y\nX,,3\nY,4,")[0]
    assert faults(setups="from,X,Y\nX,0,soon\nYy,4,") == [
        "sheet setups, row 2, column C (hours): should be a number, not 'soon'",
        "sheet setups, row 3, column A (from): unknown model 'Yy'; did you mean 'Y'?",
    ]


def test_downtime_for_all_lines_unless_one_has_that_name():
    def stopped(**files):
        problem = tiny(downtime="line,from,to\nAll,1,2", **files)
        return [line.id for line in problem.line_by_id.values() if line.downtime]

    assert stopped() == ["A", "B"]
    assert stopped(lines=TINY["lines"] + "\nW,All") == ["All"]


def test_a_bad_customer_keeps_no_order_out():
    orders = f"order,model,quantity,due,customer\nO,X,1,25,{'x' * 201}"

    assert tiny(orders=orders) == tiny()
    assert "column E (customer): is not read" in warnings(orders=orders)[0]
