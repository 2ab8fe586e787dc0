import re
from datetime import datetime

import pytest
from playwright.sync_api import expect

from plant_model.clock import ms_at, to_ms, to_rfc3339
from tests.support.page import HOSTILE

CREW = f"a/b {HOSTILE}"


@pytest.fixture
def limited(start_site, problem):
    """One crew of one, which works from 06:00 to 22:00, and two dies of each model."""
    days = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
    site = start_site(
        problem.changed(
            starts_at="2026-01-05T08:00:00+08:00",
            models=[model.changed(dies=2, mount_hours=2) for model in problem.models],
            calendars=[{"id": "days", "weekly": [{"days": days, "from": "06:00", "to": "22:00"}]}],
            crews=[{"id": CREW, "size": 1, "calendar": "days"}],
        )
    )
    site.advance(1)
    return site


def test_a_crew_has_its_setups_on_a_list_that_prints_alone_and_on_the_chart(limited):
    page = limited.open("plant")
    [crew] = limited.get("/crews")["items"]
    [begun] = crew["setups"]
    expect(limited.tooltip_at(CREW, "2026-01-05T01:30:00Z", "Setup")).to_contain_text(begun["line"])
    limited.tooltip_at(CREW, "2026-01-05T18:00:00Z", "Off shift")

    page.get_by_role("link", name="Crews and dies").click()
    setups = limited.panel(f"Setups of {CREW}")
    expect(setups.locator("tr").filter(has_text="Begun")).to_contain_text(begun["line"])
    expect(limited.panel("Crews")).to_contain_text(f"Puts {begun['model']} on {begun['line']}")
    expect(limited.panel("Dies").get_by_role("row").filter(has_text=begun["model"])).to_contain_text(
        begun["line"]
    )

    page.emulate_media(media="print")
    expect(setups.get_by_text("printed Mon 5 Jan 09:00")).to_be_visible()
    expect(page.locator(".panel:visible, .top:visible")).to_have_count(1)


def test_a_setup_is_drawn_apart_from_a_coil_that_starts_in_the_crews_night(limited):
    order = {"id": "N", "model": "Ty2", "quantity": 1, "window": [None, None, 900, 950]}
    for open_order in limited.get("/orders")["items"]:
        limited.page.request.delete(f"/api/v1/orders/{open_order['id']}")
    limited.page.request.post("/api/v1/orders", data=order | {"release": "2026-01-08T05:00:00+08:00"})
    limited.advance(0.1)
    schedule = limited.get("/schedule")
    task = max(schedule["tasks"], key=lambda task: task["setup_start"])

    assert task["setup_start"] < task["setup_end"] < task["start"] - 1

    def midway(begin, end):
        issued_ms = to_ms(datetime.fromisoformat(schedule["issued_at"]))
        return to_rfc3339(ms_at(issued_ms, (task[begin] + task[end]) / 2))

    limited.open("plant")
    limited.tooltip_at(task["line"], midway("setup_start", "setup_end"), "Setup for Ty2")
    limited.tooltip_at(task["line"], midway("setup_end", "start"), "Waits with its die")


def test_absences_are_entered_in_the_plants_zone_refused_by_field_and_removed(limited):
    limited.tolerated += ["status of 422"]
    limited.open("crews")
    with limited.form("Crew absent", "Save") as form:
        form.get_by_label("Places absent").fill("2")
        limited.press("Save", form)
        expect(form.locator("#error-places")).to_contain_text("at most 1")
        form.get_by_label("Places absent").fill("1")
        form.get_by_label("Note").fill(HOSTILE)
    with limited.form("Die away", "Save") as form:
        form.get_by_label("Model").select_option("Ty2")
        form.get_by_label("Start").fill("2026-01-07T08:00")
        form.get_by_label("End").fill("2026-01-08T08:00")
    with limited.form("Holiday", "Save") as form:
        form.get_by_label("Closed").select_option("days")
        form.get_by_label("First day").fill("2026-01-09")

    assert [(a["kind"], a["subject"], a["start"]) for a in limited.get("/absences")["items"]] == [
        ("crew", CREW, "2026-01-05T02:00:00.000Z"),
        ("die", "Ty2", "2026-01-07T00:00:00.000Z"),
        ("holiday", "days", "2026-01-08T16:00:00.000Z"),
    ]
    entries = limited.panel("Absences").get_by_role("listitem")
    expect(entries).to_contain_text([HOSTILE, "Ty2: 1 die away", "Fri 9 Jan"])
    limited.press("Remove", entries.nth(1))
    expect(entries).to_have_count(2)


def test_a_plant_without_limits_has_no_rows_for_them_but_can_have_a_holiday(site):
    page = site.open("lines")
    page.get_by_role("link", name="Holidays").click()
    with site.form("Holiday", "Save"):
        pass

    page.get_by_role("link", name="Plant", exact=True).click()
    expect(page.locator(".legend")).to_contain_text("Off shift")
    expect(page.locator(".rows .resources")).to_have_count(0)
    expect(page.get_by_role("link", name="Crews and dies")).to_have_count(0)


def test_a_missed_deadline_is_loud_in_a_quote_an_order_and_a_revision(site):
    page = site.open("orders")
    site.press("Quote")
    page.get_by_label("Deadline").fill("2026-01-05T12:00")
    site.press("Quote", page.get_by_role("dialog"))
    expect(page.locator("output")).to_contain_text("misses the deadline by")
    with site.form("Add as an order", "Add") as form:
        form.get_by_label("Name").fill("Ship")
    site.advance(0.1)

    row = page.locator("tbody").filter(has_text="Ship").filter(has_text="Mon 5 Jan 12:00")
    expect(row).to_contain_text(re.compile("Misses deadline by.*after its deadline", re.S))
    expect(page.locator(".notices")).to_contain_text("A deadline will be missed")
    page.get_by_role("link", name="Revisions").click()
    expect(page.locator(".figures")).to_contain_text("Past deadline")
