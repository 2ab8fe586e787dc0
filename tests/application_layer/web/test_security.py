import threading
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

from data_layer.records import audit
from data_layer.records.tokens import add_token, revoke_token
from tests.support.page import HOSTILE

CSV = "order,model,quantity,due\nFOREIGN,Ty1,1,2027-02-01\n"


@pytest.fixture
def engine(site):
    site.tolerated += ["401", "403", "415"]
    return site.backend.plant.history.engine


def sign_in(site, token):
    site.page.get_by_label("Token").fill(token)
    site.press("Sign in")


def test_a_planner_signs_in_downloads_and_finds_a_change_in_the_audit_log(site, engine):
    token, asked = add_token(engine, HOSTILE, "planner", 0), []
    site.page.on("request", lambda request: asked.append(request.url))
    page = site.open("plant")
    for wrong in (token[:-1], "pässword"):
        sign_in(site, wrong)
        expect(page.get_by_role("alert")).to_contain_text("does not know this token")
    sign_in(site, f" {token} ")
    expect(page.locator(".caller")).to_contain_text(HOSTILE)

    with page.expect_download() as started:
        site.press("CSV")
    assert started.value.suggested_filename == "schedule-1.csv"
    assert b"M11" in started.value.path().read_bytes()

    page.evaluate(
        """async () => {
          const { send } = await import("./static/js/api.js");
          for (let count = 0; count < 25; count++) await send("POST", "/replans");
        }"""
    )
    page.get_by_role("link", name="Audit").click()
    expect(page.locator(".audit tbody tr").first).to_contain_text(f"{HOSTILE} 127.0.0.1 POST /replans Done")
    site.press("Older")
    expect(page.locator(".audit tbody tr")).to_contain_text(["add the planner token"])

    site.press("Sign out")
    expect(page.get_by_label("Token")).to_be_visible()
    assert page.evaluate("localStorage.length") == 0
    assert not [url for url in asked if token[:20] in url]


def test_a_viewer_is_told_why_not_and_is_signed_out_when_revoked(site, engine):
    add_token(engine, "day shift", "planner", 0)
    page = site.open("trade-offs")
    sign_in(site, add_token(engine, "wall", "viewer", 0))
    site.press("Search again")
    site.says("a viewer cannot change anything")

    revoke_token(engine, "wall", 0)

    expect(page.get_by_label("Token")).to_be_visible()


def test_the_reference_tries_a_route_with_the_pages_token_and_does_not_show_it(site, engine):
    token = add_token(engine, "day shift", "planner", 0)
    page = site.open("orders")
    sign_in(site, token)
    page.get_by_role("link", name="API").click()
    page.get_by_text("/api/v1/caller").click()
    site.press("Try it out")
    site.press("Execute")

    expect(page.locator(".live-responses-table")).to_contain_text("day shift")
    assert token not in page.content()


@contextmanager
def another_site(folder):
    (folder / "index.html").write_text("<!doctype html><title>Another site</title>")
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=folder)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server.server_port
        server.shutdown()


TRIES = """async ([api, csv]) => {
  const order = JSON.stringify({ id: "FOREIGN", model: "Ty1", quantity: 1, window: [1, 2, 3, 4] });
  const blind = (route, body) => fetch(api + route, { method: "POST", mode: "no-cors", body });
  await blind("/replans");
  await blind("/orders", order);
  await blind("/orders", new Blob([order]));
  await blind("/order-imports?apply=true", new Blob([csv]));
  const asked = [fetch(api + "/orders/O1", { method: "DELETE" }), fetch(api + "/orders")];
  return (await Promise.allSettled(asked)).map((each) => each.status);
}"""
FORM = """(action) => document.body.appendChild(
  Object.assign(document.createElement("form"), { action, method: "POST" })).submit()"""


def test_with_no_tokens_another_site_in_the_browser_changes_nothing(site, engine, browser, tmp_path):
    own = urlsplit(site.open("orders").url)
    api, before = f"http://{own.netloc}/api/v1", site.get("/orders")
    with another_site(tmp_path) as port, browser.new_page() as other:
        for host in ("127.0.0.1", "localhost"):  # The same site to a browser, and then a different one.
            other.goto(f"http://{host}:{port}/")
            assert other.evaluate(TRIES, [api, CSV]) == ["rejected", "rejected"]
            other.evaluate(FORM, f"{api}/replans")
            expect(other.locator("body")).to_contain_text("comes from another site")

        # A browser resolves this name to loopback by itself, which is what a rebinding site achieves.
        other.goto(f"http://rebound.localhost:{own.port}/healthz")
        statuses = other.evaluate(
            """() => Promise.all([fetch("/api/v1/replans", { method: "POST" }), fetch("/api/v1/orders")])
              .then((answers) => answers.map((answer) => answer.status))"""
        )

    assert statuses == [403, 403]
    assert site.get("/orders") == before
    assert audit.entries(engine, None, 10) == []

    site.page.evaluate(TRIES, [api, CSV])  # From its own page, the same requests do get through.
    done = [entry.action for entry in audit.entries(engine, None, 10) if entry.outcome == "done"]
    assert done == ["DELETE /api/v1/orders/O1", "POST /api/v1/order-imports", "POST /api/v1/replans"]
