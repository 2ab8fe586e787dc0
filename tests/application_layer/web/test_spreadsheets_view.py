import io
import re

from openpyxl import load_workbook
from playwright.sync_api import expect

from tests.support.page import HOSTILE
from tests.support.sheets import workbook

HEADER = ["Order", "Model", "Quantity", "Due", "Remark"]


def choose(site, *rows):
    dialog = site.page.get_by_role("dialog")
    with site.page.expect_file_chooser() as chooser:
        dialog.get_by_label("File", exact=True).click()
    chooser.value.set_files({"name": "orders.xlsx", "mimeType": "", "buffer": workbook(HEADER, *rows)})
    return dialog


def ids(site):
    return {order["id"] for order in site.get("/orders")["items"]}


def test_orders_are_previewed_then_added_once(site):
    rows = [HOSTILE, "Ty2", 2, "2026-01-20"], ["007", "Ty1", 1, 200]
    site.open("orders")
    with site.form("Import", "Add the new orders"):
        dialog = choose(site, *rows)
        expect(dialog.get_by_role("row").nth(1)).to_contain_text(
            re.compile(f"{re.escape(HOSTILE)}.*2 × Ty2.*2026-01-20 24:00.*New", re.S)
        )
        expect(dialog).to_contain_text("Not read: sheet orders, column E ('Remark')")
        assert ids(site) == {"O1", "O2", "O3"}
    site.says("Added 2 orders.")
    assert ids(site) == {"O1", "O2", "O3", HOSTILE, "007"}

    site.advance(1)
    site.press("Import")
    expect(choose(site, *rows)).to_contain_text("0 new, 2 already known.")
    expect(dialog.get_by_role("button", name="Add the new orders")).to_be_disabled()


def test_every_error_is_listed_and_the_form_settles_an_ambiguous_date(site):
    site.tolerated += ["status of 422"]
    site.open("orders")
    site.press("Import")

    dialog = choose(site, ["N", HOSTILE, 1, 50], ["M", "Ty1", 1, "03/04/2026"])
    expect(dialog.locator("tbody tr")).to_contain_text([f"B (model)unknown model '{HOSTILE}'", "date_order"])
    expect(dialog.get_by_role("button", name="Add the new orders")).to_be_disabled()

    expect(choose(site, ["M", "Ty1", 1, "03/04/2026"])).to_contain_text("1 error.")
    dialog.get_by_label("Date order").select_option("day-first")
    expect(dialog).to_contain_text("2026-04-03 24:00")
    site.press("Add the new orders")
    site.says("Added 1 order.")


def test_the_schedule_in_force_is_downloaded(site):
    page = site.open("orders")

    def download(name):
        with page.expect_download() as started:
            page.get_by_role("button", name=name).click()
        return started.value.path().read_bytes()

    assert "M11" in load_workbook(io.BytesIO(download("Workbook"))).sheetnames
    assert len(download("CSV").splitlines()) == len(site.get("/schedule")["tasks"]) + 1
