import json
import re

from playwright.sync_api import expect

from application_layer.planning import commands
from plant_model.clock import HOUR_MS
from plant_model.parsing import parse
from plant_model.problem import Problem
from tests.support.floor import small_plant
from tests.support.page import HOSTILE


def row_of(site, order):
    return site.page.locator("tbody").filter(has=site.page.get_by_role("button", name=order, exact=True))


def test_a_warning_about_an_added_order_stays_until_it_is_closed(site):
    with site.lockstep.plant.changing() as state:
        for line in state.lines:
            for start_ms in range(state.now_ms + HOUR_MS, state.now_ms + 80 * HOUR_MS, 4 * HOUR_MS):
                commands.plan_maintenance(state, line, start_ms, start_ms + 2 * HOUR_MS)
    site.open("orders")
    with site.form("Add an order", "Add") as form:
        form.get_by_label("Name").fill("N")
    expect(site.page.locator(".toast.failed")).to_contain_text(re.compile("N is added.*2 h between stops"))


def test_an_order_is_added_edited_and_cancelled(site):
    name = "50% a/b?#"
    site.open("orders")
    with site.form("Add an order", "Add") as form:
        form.get_by_label("Name").fill(name)
        form.get_by_label("Model").select_option("Ty2")
        form.get_by_label("Due").fill("2026-01-20T08:00")
        form.get_by_label("No use after").fill("2026-01-21T08:00")
        form.get_by_label("W1").uncheck()
    expect(row_of(site, name)).to_contain_text(re.compile("1 × Ty2.*Tue 20 Jan 08:00.*On time", re.S))
    added = site.get("/orders")["items"][-1]
    assert added["window"] == [None, None, "2026-01-20T00:00:00.000Z", "2026-01-21T00:00:00.000Z"]
    assert added["workshops"] == ["W2"]

    with site.form("Edit", "Save", row_of(site, name)) as form:
        form.get_by_label("Sets").fill("2")
    expect(row_of(site, name)).to_contain_text("2 × Ty2")
    changed = site.get("/orders")["items"][-1]
    assert all(changed[key] == added[key] for key in ("window", "release", "workshops", "weight"))

    with site.form("Cancel", "Cancel the order", row_of(site, name)):
        pass
    expect(row_of(site, name)).to_have_count(0)
    site.press("All", site.panel("Orders"))
    expect(row_of(site, name)).to_contain_text("Cancelled")


def test_a_refusal_shows_beside_its_field_and_a_refresh_leaves_the_form_alone(site):
    site.tolerated += ["status of 409", "status of 422"]
    page = site.open("orders")
    site.press("Add an order")
    name, window = page.get_by_label("Name"), page.get_by_role("group", name="Delivery window")
    site.press("Add")
    expect(name).to_have_attribute("aria-invalid", "true")

    page.keyboard.type("O")
    site.advance(1)
    expect(page.locator("time")).to_contain_text("12:00")
    page.keyboard.type("1\n")
    expect(name).to_have_accessible_description(re.compile("order O1, id: is taken"))

    name.fill("O9")
    page.get_by_label("No use after").fill("2026-01-06T08:00")
    site.press("Add")
    expect(window).to_have_accessible_description(
        re.compile(
            r"^window: the latest time \(d\), Tue 06 Jan 2026 08:00, is before the due time \(c\), Mon 12"
        )
    )
    expect(name).to_have_accessible_description("")

    page.keyboard.press("Escape")
    expect(page.get_by_role("button", name="Add an order")).to_be_focused()
    assert len(site.get("/orders")["items"]) == 3


def test_a_plan_with_ten_minutes_to_spare_is_tight_and_not_on_time(start_site):
    orders = [
        {"id": id_, "model": "Y", "quantity": 1, "window": [None, None, due, due + 9]}
        for id_, due in (("Close", 10 + 1 / 6), ("Easy", 90))
    ]
    site = start_site(small_plant("A", orders=orders))
    site.advance()
    site.open("orders")
    expect(row_of(site, "Close")).to_contain_text(re.compile(r"Tight, [567]\d% chance"))
    expect(row_of(site, "Easy")).to_contain_text("On time, >99%")

    site.press("Tight", site.panel("Orders"))
    expect(row_of(site, "Easy")).to_have_count(0)
    site.press("Close", site.panel("Orders"))
    expect(row_of(site, "Close")).to_contain_text("with 90% confidence by Mon 5 Jan 10:")


def test_a_quote_becomes_an_order_that_the_plan_makes_in_time(site):
    page = site.open("orders")
    site.press("Quote")
    page.get_by_label("Model").select_option("Ty3")
    site.press("Quote", page.get_by_role("dialog"))
    expect(page.locator("output")).to_contain_text(re.compile("1 × Ty3: ready.*with 90% confidence", re.S))

    with site.form("Add as an order", "Add"):
        page.get_by_label("Name").fill("Quoted")

    expect(row_of(site, "Quoted")).to_contain_text(re.compile("1 × Ty3.*(On time|Tight)", re.S))


def test_an_order_at_risk_says_why_and_picking_it_shows_its_window(site):
    site.inject({"type": "breakdown", "line": "M11", "hours": 30})
    site.inject(
        {"type": "order", "order": {"id": "Late", "model": "Ty1", "quantity": 1, "window": [4, 5, 6, 7]}}
    )
    site.advance(1)
    page = site.open("orders")
    site.press("At risk")
    for reason in site.get("/orders/Late")["why"]:
        expect(row_of(site, "Late")).to_contain_text(reason)
    expect(row_of(site, "Late")).to_contain_text("after its window")

    chart = page.locator(".gantt canvas")
    unpicked = chart.evaluate("(canvas) => canvas.toDataURL()")
    page.get_by_role("button", name="Late", exact=True).press("Enter")
    site.press("Window of Late")

    expect(page.locator(".range")).to_contain_text("Sun 4 Jan")
    assert chart.evaluate("(canvas) => canvas.toDataURL()") != unpicked


def test_markup_in_any_name_shows_as_text_everywhere(start_site, problem):
    text = json.dumps(problem.to_json())
    line, model = f"{HOSTILE}/{{a|b}}", f"{HOSTILE}{{c}}"
    for old, new in {
        "O2": HOSTILE,
        "M11": line,
        "Ty2": model,
        "W1": HOSTILE,
        "illustrative": HOSTILE,
    }.items():
        text = text.replace(f'"{old}"', json.dumps(new))
    site = start_site(parse(Problem, json.loads(text)), demo=True)
    site.advance(3)
    site.inject({"type": "breakdown", "line": line, "hours": 3})
    site.advance(1)

    def shows_as_text(*places):
        for place in places:
            expect(place).to_contain_text(HOSTILE)
        expect(site.page.locator("img:not(h1 img)")).to_have_count(0)

    page = site.open("plant")
    shows_as_text(*map(site.panel, ["Alarms", "Orders", "Latest revisions", "Demo"]), page.locator(".legend"))
    site.press("Day")
    made_on = next(coil["line"] for coil in site.get("/coils")["items"] if coil["order"] == HOSTILE)
    shows_as_text(site.tooltip_at(made_on, "2026-01-05T01:00Z", f"{HOSTILE} · set"))
    page.locator(".card").first.click()
    shows_as_text(site.panel(f"Line {line}"))
    site.open("revisions/1")
    shows_as_text(site.panel("Changes"))
    site.open("orders")
    site.press(HOSTILE)
    shows_as_text(row_of(site, HOSTILE), page.locator(".picked"))
    with site.form("Edit", "Save", row_of(site, HOSTILE)) as form:
        shows_as_text(form)
    shows_as_text(page.locator(".toast"))
