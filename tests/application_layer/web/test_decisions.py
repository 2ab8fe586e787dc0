from playwright.sync_api import expect

from plant_model.clock import ms_at, to_rfc3339
from pultra.simulation.lockstep import START_MS


def test_a_point_of_the_plot_is_previewed_and_put_in_force(site):
    page = site.open("trade-offs")
    front = site.get("/trade-offs")
    index = 1 - front["best"]
    point = front["points"][index]
    plot = page.locator(".front canvas")
    x, y = plot.evaluate(
        "(canvas, at) => echarts.getInstanceByDom(canvas.closest('.chart')).convertToPixel('grid', at)",
        [point["setup_hours"], point["satisfaction"]],
    )

    plot.click(position={"x": x, "y": y})

    expect(site.panel("Preview, not in force")).to_be_visible()
    expect(site.panel("Trade-offs").locator(".figures")).to_contain_text("worse")
    previewed = site.get(f"/trade-offs/{front['id']}/{index}")
    assert site.get("/plant")["revision"] == 1

    site.press("Put in force")

    expect(page.locator(".planning")).to_have_text("Revision 2")
    expect(site.panel("Schedule in force")).to_be_visible()
    assert site.get("/schedule")["tasks"] == previewed["tasks"]


def test_a_point_warns_when_the_plant_has_made_its_figures_untrue(site):
    page = site.open("trade-offs")
    page.get_by_label("Trade-off to preview").select_option(index=1)
    expect(site.panel("Preview, not in force")).to_be_visible()
    expect(site.panel("Trade-offs")).not_to_contain_text("The plant has changed")

    line = site.get("/schedule")["tasks"][0]["line"]
    back_at = to_rfc3339(ms_at(START_MS, 200))
    assert page.request.put(f"/api/v1/lines/{line}/repair", data={"back_at": back_at}).ok
    page.reload()
    page.get_by_label("Trade-off to preview").select_option(index=1)

    front = site.get("/trade-offs")
    late_hours = site.get(f"/trade-offs/{front['id']}/0")["objectives"]["late_hours"]
    expect(site.panel("Trade-offs")).to_contain_text(f"{late_hours:,.1f} late hours. Search again")


def test_a_picked_point_stays_when_a_newer_search_ends(site):
    page = site.open("trade-offs")
    page.get_by_label("Trade-off to preview").select_option(index=2)
    expect(site.panel("Preview, not in force")).to_be_visible()

    site.press("Search again")
    site.says("A new search")
    site.advance()

    expect(site.panel("Trade-offs")).to_contain_text("A newer search has run since")
    expect(site.panel("Trade-offs")).to_contain_text("found Mon 5 Jan 08:00")
    site.press("Show the newer")
    expect(site.panel("Trade-offs")).to_contain_text("found Mon 5 Jan 11:00")


def test_the_weights_are_set_in_any_scale(site):
    site.tolerated.append("status of 422")
    site.open("trade-offs")
    with site.form("Set the weights", "Save") as form:
        for name in ("Satisfaction", "Setup time", "Load deviation"):
            form.get_by_label(name).fill("0")
        site.press("Save")
        expect(form.get_by_role("group")).to_contain_text("at least one must be above 0")
        form.get_by_label("Satisfaction").fill("3")
        form.get_by_label("Setup time").fill("1")

    expect(site.panel("Weights").locator("dd")).to_have_text(["75%", "25%", "0%"])


def test_a_proposal_is_approved_and_another_rejected(start_site):
    site = start_site(approval=True)
    site.advance()
    page = site.open("plant")
    expect(site.panel("Schedule")).to_contain_text("The first one waits for approval")
    page.get_by_role("link", name="Review it").click()
    expect(site.panel("Proposed schedule")).to_be_visible()
    site.press("Approve")
    expect(site.panel("Revision 1")).to_contain_text("In force")

    site.inject(
        {"type": "order", "order": {"id": "a/b", "model": "Ty2", "quantity": 1, "window": [1, 2, 90, 99]}}
    )
    site.advance()
    page.get_by_role("link", name="Review it").click()
    expect(site.panel("Revision 2")).to_contain_text("Order a/b was added")
    expect(site.panel("Changes")).to_contain_text("a/b · set 1 · layer 2added")
    site.press("Reject")

    expect(site.panel("Revision 2")).to_contain_text("Rejected")
    expect(page.locator(".notices")).to_have_text("")
    assert site.get("/plant")["revision"] == 1


def test_a_newer_proposal_does_not_slip_under_the_approve_button(start_site):
    site = start_site(approval=True)
    site.advance()
    page = site.open("revisions")
    expect(site.panel("Revision 1")).to_contain_text("Waits for approval")

    site.inject({"type": "cancel", "order": "O3"})
    site.advance()

    expect(site.panel("Revision 1")).to_contain_text("Outdated")
    expect(page.get_by_role("button", name="Approve")).to_have_count(0)
