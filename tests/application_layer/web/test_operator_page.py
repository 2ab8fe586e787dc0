"""A morning on a plant with no sensors, on a tablet and on the planner's page."""

from contextlib import contextmanager

import pytest
from playwright.sync_api import expect

from application_layer.planning import commands
from data_layer.records.database import open_database
from data_layer.records.tokens import add_token
from pultra.wiring.serving import listen, serving
from tests.support.api import backend_of
from tests.support.browser import watched_page
from tests.support.floor import Floor, small_plant
from tests.support.page import HOSTILE

LAYER = {"length_m": 60, "hours": 1}
PLANT = {
    "workshops": [{"id": "W", "lines": [{"id": "A", "mounted": "X"}, {"id": "B", "mounted": "X"}]}],
    "models": [
        {"id": "X", "layers": [LAYER] * 2},
        {"id": "Y", "layers": [{"length_m": 90, "hours": {"A": 1}}]},
    ],
    "setup_hours": {"X": {"Y": 0.5}, "Y": {"X": 0.5}},
    "orders": [
        {"id": "O", "model": "X", "quantity": 2, "window": [None, None, 3, 9]},
        {"id": HOSTILE, "model": "Y", "quantity": 1, "window": [None, None, 8, 12]},
    ],
}


@pytest.fixture
def floor(tmp_path):
    """Hour 0 is 08:00."""
    return Floor(small_plant(**PLANT), engine=open_database(tmp_path / "records.db"))


@pytest.fixture
def opened(browser, floor, tmp_path):
    @contextmanager
    def open_(address, width, height, tolerated=()):
        size = {"width": width, "height": height}
        with watched_page(browser, url, tolerated, viewport=size, has_touch=True) as page:
            page.goto(address)
            yield page

    with serving(backend_of(floor, tmp_path), listen("127.0.0.1", 0)) as url:
        yield open_


def tap(page, *names):
    for name in names:
        expect(page.locator("body[aria-busy]")).to_have_count(0)
        page.get_by_role("button", name=name).first.tap()


def says(page, text, region="Now"):
    expect(page.get_by_role("region", name=region, exact=True)).to_contain_text(text)


def ledger(floor):
    return [
        (coil.task, coil.grade, coil.ended_ms and floor.hours(coil.ended_ms)) for coil in floor.state.coils
    ]


def test_an_operator_works_a_morning_with_no_sensors(floor, opened):
    token = add_token(floor.engine, "tablet A", "operator", 0, ["A"])
    with opened("/", 1024, 768, ["status of 401", "status of 403"]) as page:
        page.get_by_label("Token").fill(token)
        tap(page, "Sign in")
        page.get_by_role("button", name="A", exact=True).tap()
        says(page, "Press Ready")
        tap(page, "Ready")
        says(page, "Start now")
        says(page, "X → Y at 10:00, after 2 coils", "Next")
        expect(page.locator("body[aria-busy]")).to_have_count(0)
        page.get_by_role("button", name="Started").dblclick()
        says(page, "0 of 60 m")
        tap(page, "Finished", "Back")
        says(page, "0 of 60 m")

        floor.run(0.5)
        tap(page, "Stopped", "Fibre break")
        says(page, "Stopped: Fibre break")
        floor.run(0.25)
        tap(page, "Running again")
        says(page, "Ends 09:15")
        floor.run(0.5)
        says(page, "60 of 60 m")
        tap(page, "Finished", "Other task", "Not in the plan", "O · set 2 · layer 1")
        says(page, "Hold when full")
        floor.run(0.25)
        tap(page, "Scrapped", "Yes, scrap it", "Die changed", "Y")
        says(page, "Y → X", "Next")
        tap(page, "Other task", HOSTILE)
        says(page, "0 of 90 m")
        floor.run(1)
        says(page, "90 of 90 m")
        tap(page, "Finished", "Other task", "Not in the plan", "Trial")
        says(page, "For no order")

    made = [("O/1/2/1", "good", 1.25), ("O/2/1/1", "scrapped", 1.5), (f"{HOSTILE}/1/1/1", "good", 2.5)]
    assert ledger(floor) == made
    assert floor.state.finished_ms(floor.state.orders[HOSTILE])


def test_no_button_is_blue_before_its_time(floor, opened):
    floor.do(commands.cancel_order, "O")
    floor.do(commands.cancel_order, HOSTILE)
    floor.add_order(model="X", release=5)
    floor.replanner.replan()
    with opened("/operator#A", 1024, 768) as page:
        tap(page, "Ready")
        says(page, "Start at 13:00")
        expect(page.locator("button.primary")).to_have_count(0)
        floor.run(5)
        expect(page.locator("button.primary")).to_have_text("Started")


def test_an_upright_tablet_has_big_buttons_and_asks_about_a_short_piece(floor, opened):
    floor.run(0.5, A=1)
    floor.counters["A"] = 0
    floor.run(0.2, A=1)
    with opened("/operator#A", 800, 1280) as page:
        says(page, "Was this 30 m piece scrap?", "Question")
        boxes = [button.bounding_box() for button in page.get_by_role("button").all()]
        assert len(boxes) == 12
        assert all(min(b["width"], b["height"]) >= 75 and b["y"] + b["height"] <= 1280 for b in boxes)
        tap(page, "Scrap")
        expect(page.get_by_role("region", name="Question")).to_have_count(0)

    assert ledger(floor)[0][1] == "scrapped"


def test_lots_from_the_tablet_are_traced_to_a_certificate_and_the_shift_is_handed_over(floor, opened):
    with opened("/operator#A", 1024, 768) as page:
        tap(page, "Ready", "Started")
        says(page, "0 of 60 m")
        floor.run(0.5)
        for material, lots, key in (
            ("Fibre", f"F1\n{HOSTILE}\n", "For the whole coil"),
            ("Resin", "R1", "From now"),
        ):
            tap(page, f"{material} lot")
            expect(page.get_by_role("textbox")).to_be_focused()
            page.keyboard.type(lots)
            tap(page, key)
        expect(page.get_by_role("button", name="Resin lot")).to_contain_text("R1")
        floor.run(0.5)
        tap(page, "Finished")
        says(page, "To start")

        page.goto("/#lines/A")
        tap(page, "Enter a lot")
        page.get_by_role("dialog").get_by_label("Lots").fill("F8; F9")
        page.keyboard.press("Enter")
        says(page, "F8, F9", "Lots")
        tap(page, "Remove")
        page.get_by_role("dialog").get_by_role("button", name="Remove").tap()
        expect(page.get_by_role("link", name="F8")).to_have_count(0)

        page.goto("/#reports/records")
        page.get_by_label("Lot", exact=True).fill(HOSTILE)
        tap(page, "Trace")
        says(page, "0.0 to 60.0", f"Lot {HOSTILE}")
        page.get_by_role("link", name="O · set 1 · layer 2").click()
        page.get_by_role("link", name="certificate").click()
        says(page, "Not complete. No coil for layer 1", "Certificate: order O, set 1")
        says(page, "No resin lot was entered for the first 30.0 m.", "Coil 1: O · set 1 · layer 2")
        tap(page, "Handover")
        says(page, "O · set 1 · layer 2", "What was made")
        tap(page, "On-time delivery")
        expect(page.get_by_text("No order has fallen due")).to_be_visible()
        tap(page, "OEE")
        expect(page.get_by_role("row", name="A from reports")).to_contain_text("100.0%")
        with page.expect_download() as download:
            tap(page, "Workbook")
        assert download.value.suggested_filename == "oee.xlsx"


def test_a_planner_adds_a_coil_corrects_it_and_undoes_that(floor, opened):
    floor.run(2)
    with opened("/#lines/A", 1440, 900) as page:
        tap(page, "Add a coil")
        form = page.get_by_role("dialog")
        form.get_by_label("Order").fill("O")
        form.get_by_label("Start").fill("2027-01-15T09:00")
        form.get_by_role("button", name="Add").tap()
        says(page, "O · set 1 · layer 1", "Coils")

        tap(page, "Correct")
        form.get_by_label("Layer").fill("2")
        form.get_by_label("Grade").select_option("scrapped")
        tap(page, "Save")
        says(page, "it is order O, set 1, layer 2; it is scrapped, not good.", "Corrections")
        assert ledger(floor) == [("O/1/2/1", "scrapped", 2)]
        tap(page, "Undo")
        says(page, "undone", "Corrections")

    assert ledger(floor) == [("O/1/1/1", "good", 2)]
