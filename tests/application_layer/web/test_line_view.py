import re

from playwright.sync_api import expect

from data_layer.state.lines import Quarantine
from tests.support.waiting import wait_for


def test_a_lines_charts_show_its_readings_and_grow_with_them(site):
    page = site.open("lines/M11")
    site.press("6 hours")
    reaches = """(ms) => {
        const chart = document.querySelector('[aria-label="Mold temperature over time"]');
        const last = chart && echarts.getInstanceByDom(chart)?.getOption().series[0].data.at(-1);
        return last && Math.abs(last[0] - ms) < 300000 && Math.abs(last[1] - 180) < 10;
    }"""
    for _ in range(2):
        site.advance(1)
        wait_for(lambda: page.evaluate(reaches, site.lockstep.simulated.now_ms), "the newest reading")
    expect(site.panel("Line M11")).to_contain_text(re.compile("Last heard ?Mon 5 Jan 1[23]"))


def test_a_total_counter_is_charted_as_a_total(start_site):
    site = start_site(styles={"sensors": {"on_change": True, "counts": "total"}, "controllers": False})
    site.advance(3)
    site.open("lines/M11")

    expect(site.panel("Line M11")).to_contain_text(re.compile("Total length ?12,?4"))


def test_a_repair_time_is_entered_and_ended(site):
    site.tolerated.append("status of 422")
    page = site.open("lines/M12")
    with site.form("Enter a repair time", "Save") as form:
        back_at = form.get_by_label("Back at")
        back_at.fill("2026-01-05T09:00")
        site.press("Save")
        expect(back_at).to_have_accessible_description(re.compile("should be in the future"))
        back_at.fill("2026-01-06T09:00")
    expect(page.locator(".card").filter(has_text="M12")).to_contain_text("Back Tue 6 Jan 09:00")

    site.press("It works again")
    expect(site.panel("Repair")).to_contain_text("No fault is known")


def test_maintenance_is_planned_drawn_and_cancelled(site):
    site.open("lines/M21")
    with site.form("Plan maintenance", "Save") as form:
        form.get_by_label("Start").fill("2026-01-06T08:00")
        form.get_by_label("End").fill("2026-01-06T16:00")
    site.advance()
    site.open("plant")
    site.tooltip_at("M21", "2026-01-06T04:00Z", "MaintenanceM21Tue 6 Jan 08:00 to Tue 6 Jan 16:00")

    site.open("lines/M21")
    site.press("Call off")
    expect(site.panel("Maintenance")).to_contain_text("None is planned")


def test_a_marked_coil_is_released(site):
    site.inject({"type": "overheat", "line": "M11", "hours": 0.5})
    site.advance(1)
    site.open("lines")
    expect(site.panel("Marked and unsure coils")).to_contain_text("On M11, marked")

    with site.form("Release", "Release"):
        pass

    expect(site.panel("Marked and unsure coils")).to_contain_text("No coil is marked")
    assert [coil["line"] for coil in site.get("/coils?grade=released")["items"]] == ["M11"]


def test_a_coil_and_then_a_whole_set_are_written_off_and_audited(site):
    site.advance(1)
    page = site.open("lines/M11")
    with site.form("Write off", "Write off", site.panel("Coils")):
        expect(page.get_by_role("dialog")).to_contain_text("A running coil is given up")
    expect(site.panel("Corrections")).to_contain_text("on M11 was written off, by a planner")

    site.open("lines/M21")
    with site.form("Write off", "Write off", site.panel("Coils")) as form:
        form.get_by_label("Write off").select_option("Its whole set")
        form.get_by_label("Start a whole set in").select_option("W1")
    site.says("starts again")
    assert [pin["workshop"] for pin in site.get("/pins")["items"]] == ["W1"]
    assert "a planner started its set again in W1" in site.get("/audit")["items"][0]["detail"]


def test_a_planner_ends_a_quarantine(site):
    with site.lockstep.plant.changing() as state:
        state.lines["M11"].quarantine = Quarantine(state.now_ms, "Ty1", [])
    site.advance(1)
    page = site.open("lines/M11")
    expect(page.locator(".card").filter(has_text="M11")).to_contain_text("Quarantine")

    site.press("End the quarantine")
    expect(site.panel("Repair")).not_to_contain_text("in quarantine")
