import re

import pytest
from playwright.sync_api import expect

from pultra.problems import load_problem
from simulators import bundled
from tests.support.page import HOSTILE
from tests.support.sheets import CASES
from tests.support.waiting import wait_for

RECORD_PAINTED_TEXT = """() => {
  const pens = CanvasRenderingContext2D.prototype, paint = pens.fillText;
  window.painted = [];
  pens.fillText = function (text, ...rest) { painted.push(text); paint.call(this, text, ...rest); };
}"""


@pytest.fixture
def problem():
    return load_problem(bundled.problem_path("enterprise")).changed(timezone="Asia/Shanghai")


def choose(site, file):
    site.press("Import")
    dialog = site.page.get_by_role("dialog")
    dialog.get_by_label("File", exact=True).set_input_files(file)
    return dialog


def add(site, id_, **keys):
    order = {"id": id_, "model": "Ty1", "quantity": 1, "window": [None, None, 900, 950]} | keys
    assert site.page.request.post("/api/v1/orders", data=order).ok


def test_columns_are_mapped_once_and_the_next_file_is_previewed_and_applied(site):
    site.tolerated += ["status of 422", "status of 409"]
    page = site.open("orders")
    dialog = choose(site, CASES / "erp-monday.csv")
    dialog.get_by_label("Order", exact=True).select_option("Order No.")
    dialog.get_by_label("Model").select_option("Material")
    expect(dialog).to_contain_text("is also in row 3")
    dialog.get_by_label("Order, part 2").select_option("Item")
    expect(dialog).to_contain_text("4 new, 0 already known.")
    site.press("Add the new orders")
    site.says("Added 4 orders. The columns are remembered.")

    page.reload()
    dialog = choose(site, CASES / "erp-tuesday.csv")
    dialog.get_by_label("Update").check()
    expect(dialog).to_contain_text("1 new, 2 changed, 1 unchanged, 1 missing.")
    expect(dialog.locator("tbody tr")).to_contain_text(
        [
            re.compile("4500012312-10.*Missing", re.S),
            re.compile("3 × Ty1.*was 2 × Ty1", re.S),
            re.compile("客户乙.*2030-01-15 24:00.*was 2030-01-18 24:00", re.S),
        ]
    )
    expect(dialog.get_by_label("Cancel the 1 missing order")).not_to_be_checked()

    page.request.delete("/api/v1/orders/4500012311-10")
    site.press("Apply")
    expect(dialog).to_contain_text("The orders changed after the preview")
    expect(dialog.locator(".warnings")).to_contain_text("order 4500012311-10 was cancelled")
    assert site.get("/orders/4500012310-10")["quantity"] == 2

    dialog.get_by_label("Cancel the 1 missing order").check()
    site.press("Apply")
    site.says("Added 1 order, changed 1, cancelled 1.")
    assert site.get("/orders/4500012310-10")["quantity"] == 3
    assert site.get("/orders/4500012312-10")["status"] == "cancelled"


def test_orders_sort_are_found_by_customer_and_keep_their_whole_number(start_site):
    site = start_site(viewport={"width": 800, "height": 900})
    for id_, customer in (("4500012310-100", HOSTILE), ("4500012310-20", "Zeta"), ("4500012310-9", "Beta")):
        add(site, id_, customer=customer)
    page = site.open("orders")
    numbers = page.locator(".orders tbody th button")

    site.press("Order", site.panel("Orders"))
    expect(numbers).to_contain_text(["-9", "-20", "-100", "O1"])
    assert numbers.evaluate_all("all => all.every((each) => each.scrollWidth <= each.clientWidth)")
    site.press("Customer")
    expect(page.locator(".customer").first).to_have_text(HOSTILE)
    site.press("Customer")
    expect(page.locator(".customer")).to_contain_text(["Zeta", "Beta", HOSTILE, "–"])
    expect(page.get_by_role("columnheader", name="Customer")).to_have_attribute("aria-sort", "descending")
    page.get_by_label("Find an order").fill("zet")
    expect(numbers).to_have_text(["4500012310-20"])


def test_a_due_day_shows_as_that_day_and_takes_the_end_of_its_window_along(site):
    add(site, "N", window=[None, None, "2026-01-21T00:00+08:00", "2026-01-23T00:00+08:00"])
    page = site.open("orders")
    page.get_by_label("Find an order").fill("N")
    expect(page.get_by_role("cell", name="Tue 20 Jan", exact=True)).to_be_visible()
    page.evaluate(RECORD_PAINTED_TEXT)
    site.press("N")
    site.press("Window of N")
    wait_for(lambda: "N · due Tue 20 Jan" in page.evaluate("painted"), "the due day on the chart")

    with site.form("Edit", "Save") as form:
        expect(form.get_by_label("Due")).to_have_value("2026-01-20T23:59")
        form.get_by_label("Due").fill("2026-01-30T23:59")
        expect(form.get_by_label("No use after")).to_have_value("2026-02-01T23:59")
        form.get_by_label("Customer").fill("Acme")

    expect(page.get_by_role("cell", name="Fri 30 Jan", exact=True)).to_be_visible()
    order = site.get("/orders/N")
    assert (order["customer"], *order["window"][2:]) == (
        "Acme",
        "2026-01-30T16:00:00.000Z",
        "2026-02-01T16:00:00.000Z",
    )
