"""The planner's board. Lines A and B are in workshop V, and C is in W. Each makes three coils of 10 hours."""

import re

import pytest
from playwright.sync_api import expect

from plant_model.clock import ms_at, to_rfc3339
from pultra.problems import load_problem
from pultra.simulation.lockstep import START_MS
from simulators import bundled
from tests.support.floor import small_plant
from tests.support.waiting import wait_for


@pytest.fixture
def problem():
    shops = [{"id": "V", "lines": [{"id": "A"}, {"id": "B"}]}, {"id": "W", "lines": [{"id": "C"}]}]
    due = [12] * 3 + [22] * 3 + [32] * 3
    orders = [
        {"id": f"P{n}", "model": "Y", "quantity": 1, "window": [None, None, c, c + 5]}
        for n, c in enumerate(due, 1)
    ]
    return small_plant(workshops=shops, orders=orders)


def at(hours):
    return to_rfc3339(ms_at(START_MS, hours))


def board(site):
    page = site.open("plant")
    site.press("3 days")
    site.tooltip_at("A", at(15), "P4 · set 1")
    return page


def drag(site, source, target):
    site.page.mouse.move(*site.point_of(source[0], at(source[1])))
    site.page.mouse.down()
    site.page.mouse.move(*site.point_of(target[0], at(target[1])), steps=4)
    site.page.mouse.up()


def queue(site, line):
    return [task["order"] for task in site.get("/schedule")["tasks"] if task["line"] == line]


def test_a_dragged_task_is_previewed_by_order_put_in_force_pinned_and_freed(site):
    page = board(site)
    shown = page.locator(".range").inner_text()
    drag(site, ("A", 25), ("B", 12))

    move = site.panel("Move")
    expect(move).to_contain_text("To B, before P5 · set 1 · layer 1")
    expect(move.get_by_role("listitem").filter(has_text="P5")).to_contain_text(
        re.compile(r"h later.*h late; was on time", re.S)
    )
    expect(move.get_by_role("listitem").last).to_contain_text(re.compile(r"P7.*h earlier", re.S))
    expect(site.panel("Preview, not in force")).to_be_visible()
    assert (queue(site, "B"), page.locator(".range").inner_text()) == (["P2", "P5", "P8"], shown)

    site.press("Put in force")
    expect(site.panel("Pins")).to_contain_text("P7 · set 1 · layer 1 Pinned on B")
    assert queue(site, "B") == ["P2", "P7", "P5", "P8"]
    site.tooltip_at("B", at(15), "Pinned on B")
    site.tooltip_at("B", at(25), "Its set is")

    site.press("Remove")
    expect(site.panel("Pins")).to_have_count(0)
    site.open("revisions")
    expect(site.panel("Revision 2").get_by_role("listitem").first).to_contain_text("h later")


def test_a_task_dragged_to_another_workshop_takes_its_set_or_says_why_not(site):
    order = {
        "id": "P4",
        "model": "Y",
        "quantity": 1,
        "window": [None, None, at(22), at(27)],
        "workshops": ["V"],
    }
    assert site.page.request.put("/api/v1/orders/P4", data=order).ok
    site.tolerated.append("status of 422")
    board(site)

    drag(site, ("A", 15), ("C", 15))
    expect(site.panel("Move")).to_contain_text(
        "This cannot be. order P4, set 1 is pinned to W, which is not one"
    )
    expect(site.page.get_by_role("button", name="Put in force")).to_have_count(0)

    drag(site, ("A", 25), ("C", 25))
    expect(site.panel("Move")).to_contain_text("Its whole set goes to W")
    site.press("Put in force")
    expect(site.panel("Pins")).to_contain_text("P7 · set 1 Pinned in W")
    assert "P7" in queue(site, "C")


def test_the_keys_alone_move_a_task(site):
    page = board(site)
    chart, move = page.get_by_role("img", name="Gantt chart"), site.panel("Move")
    for key, task in (("Enter", "P4"), ("ArrowDown", "P5"), ("ArrowRight", "P8")):
        chart.press(key)
        expect(move).to_contain_text(f"{task} · set 1")
    chart.press("Shift+ArrowLeft")
    expect(move).to_contain_text("To B, before P5")
    expect(move.get_by_role("button", name="Put in force")).to_be_enabled()

    page.keyboard.press("Enter")
    page.keyboard.press("Enter")
    expect(site.panel("Pins")).to_contain_text("Pinned on B, in its turn")
    assert queue(site, "B") == ["P2", "P8", "P5"]


def test_a_finger_moves_the_chart_and_moves_a_task_that_it_has_tapped(start_site):
    site = start_site(has_touch=True, viewport={"width": 1024, "height": 1100})
    site.advance(3)
    page = board(site)
    screen = page.context.new_cdp_session(page)

    def swipe(source, target):
        (x, y), (to_x, to_y) = (
            site.point_of(source[0], at(source[1])),
            site.point_of(target[0], at(target[1])),
        )
        for step in range(6):
            point = {"x": x + (to_x - x) * step / 5, "y": y + (to_y - y) * step / 5}
            screen.send(
                "Input.dispatchTouchEvent",
                {"type": "touchMove" if step else "touchStart", "touchPoints": [point]},
            )
        screen.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})

    shown = page.locator(".range").inner_text()
    swipe(("A", 25), ("A", 20))
    expect(page.locator(".range")).not_to_have_text(shown)
    expect(site.panel("Move")).to_have_count(0)

    page.touchscreen.tap(*site.point_of("A", at(25)))
    expect(page.locator(".handle")).to_be_visible()
    swipe(("A", 25), ("B", 12))
    expect(site.panel("Move")).to_contain_text("To B, before P5")


def test_a_what_if_is_compared_order_by_order_and_reaches_the_lines_only_when_applied(site):
    page = site.open("what-if")
    with site.form("Downtime", "Try it") as form:
        form.get_by_label("Line").select_option("C")
        form.get_by_label("From").fill("2026-01-05T11:00")
        form.get_by_label("Until").fill("2026-01-09T00:00")
    with site.form("Cancel an order", "Try it") as form:
        form.get_by_label("Order").select_option("P8")
    site.press("Change an order")
    page.get_by_role("dialog").get_by_label("Order").select_option("P7")
    with site.form("Next", "Try it") as form:
        form.get_by_label("Sets").fill("2")
    site.press("Solve")

    result = site.panel("Result")
    expect(result.get_by_role("listitem").filter(has_text="P8")).to_contain_text("Not planned")
    expect(result.get_by_role("listitem").first).to_contain_text("later")
    site.tooltip_at("C", at(50), "Maintenance")
    assert (site.get("/plant")["revision"], site.get("/maintenance")["items"]) == (1, [])

    site.press("Apply")
    expect(page.locator(".planning")).to_have_text("Revision 2")
    assert (queue(site, "C"), site.get("/orders/P7")["quantity"]) == (["P3"], 2)


def test_a_what_if_tries_shifts_and_dies_and_says_why_one_cannot_be(site):
    site.tolerated.append("status of 422")
    site.open("what-if")
    for to, text in (("12:00", "This cannot be. change 1: order P4"), ("22:00", "later")):
        with site.form("Shifts", "Try it") as form:
            shift = form.get_by_role("group", name="Shift 1")
            for day in ("Mon", "Wed"):
                shift.get_by_label(day).check()
            shift.get_by_label("To").fill(to)
        with site.form("Dies", "Try it") as form:
            form.get_by_label("Model").select_option("Y")
            form.get_by_label("Number of dies").fill("3")
            form.get_by_label("Hours to mount").fill("1")
        site.press("Solve")
        expect(site.panel("Result")).to_contain_text(text)
        site.press("Clear")


def test_a_quoted_date_becomes_the_deadline_and_its_place_is_in_force_at_once(site):
    page = site.open("orders")
    site.press("Quote")
    site.press("Quote", page.get_by_role("dialog"))
    page.get_by_label("Make the promised date its deadline").check()
    with site.form("Add as an order", "Add") as form:
        form.get_by_label("Name").fill("Q")

    site.says("its quoted place is in force")
    order = site.get("/orders/Q")
    assert order["completion"] < order["window"][2] < order["deadline"]
    assert order["p90_completion"] < order["deadline"]
    assert site.get("/schedule")["made_by"] == "quote"


def test_all_eight_lines_fit_a_laptop_and_ten_digit_numbers_are_whole_or_keep_their_ends(start_site):
    plant = load_problem(bundled.problem_path("enterprise"))
    numbers = [f"45000123{n:02}" for n in range(len(plant.orders))]
    orders = [order.changed(id=number) for order, number in zip(plant.orders, numbers, strict=True)]
    site = start_site(plant.changed(orders=orders), demo=True, viewport={"width": 1440, "height": 900})
    site.advance(1)
    site.page.add_init_script(
        """const { fillText } = CanvasRenderingContext2D.prototype;
        window.painted = new Set();
        CanvasRenderingContext2D.prototype.fillText = function (text, ...rest) {
          painted.add(text);
          fillText.call(this, text, ...rest);
        };"""
    )
    page = site.open("plant")

    wait_for(
        lambda: all(any(text.endswith(n[-4:]) for text in page.evaluate("[...painted]")) for n in numbers[:3])
    )
    expect(page.locator(".rows li")).to_have_count(8)
    expect(site.panel("Latest revisions")).to_be_attached()
    assert page.evaluate("document.documentElement.scrollHeight") <= 900
