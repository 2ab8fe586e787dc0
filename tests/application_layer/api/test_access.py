import json
import re

import pytest

from application_layer.api.security import authentication
from application_layer.planning import commands
from data_layer.records.database import open_database
from data_layer.records.tokens import add_token, revoke_token
from tests.support.api import bearer, client_of
from tests.support.floor import Floor

ORDER = {"id": "N", "model": "Y", "quantity": 1, "window": [10, 20, 50, 60]}
CSV = b"order,model,quantity,due\nC1,Y,1,2027-02-01\n"
GIVEN = "a token from the settings".replace(" ", "-") * 2


@pytest.fixture
def floor():
    return Floor()


@pytest.fixture
def api(floor, tmp_path):
    return client_of(floor, tmp_path, inject=lambda event: None)


@pytest.fixture
def planner(floor):
    return bearer(add_token(floor.engine, "day shift", "planner", 0))


@pytest.fixture
def viewer(floor):
    return bearer(add_token(floor.engine, "wall", "viewer", 0))


def operations(api):
    """Every route in the OpenAPI document, as its method, a URL for it, and its description."""
    paths = api.get("http://127.0.0.1/openapi.json").json()["paths"]
    return [
        (method.upper(), f"http://127.0.0.1{re.sub(r'{.*?}', '1', path)}?apply=true", operation)
        for path, methods in paths.items()
        for method, operation in methods.items()
    ]


def log_of(api, headers=None):
    entries = api.get("/audit", headers=headers).json()["items"]
    return [(e["who"], e["action"], e["outcome"], e["detail"]) for e in entries if e["address"]][::-1]


def test_every_route_but_the_health_check_needs_a_token_and_says_so(api, planner):
    assert len(operations(api)) > 35
    for method, url, operation in operations(api):
        is_open = "/healthz" in url
        assert ("security" not in operation) == is_open, url
        for headers in ({}, bearer("wrong"), {"Authorization": planner["Authorization"].split()[1]}):
            assert api.request(method, url, headers=headers).status_code == (200 if is_open else 401), url
        assert api.request(method, url, headers=planner).status_code not in (401, 403), url


def test_a_viewer_reads_everything_and_changes_nothing_and_each_try_is_logged(api, viewer):
    refused = 0
    for method, url, _ in operations(api):
        may = method == "GET" or "/quotes" in url or "/move-previews" in url
        assert (api.request(method, url, headers=viewer).status_code != 403) == may, url
        refused += not may

    assert [(who, outcome) for who, _, outcome, _ in log_of(api, viewer)] == [("wall", "refused")] * refused
    assert api.get("/caller", headers=viewer).json() == {"name": "wall", "role": "viewer"}


def test_a_viewer_may_ask_for_a_quote_and_preview_an_import(api, floor, viewer):
    assert api.post("/quotes", json={"model": "Y", "quantity": 1}, headers=viewer).status_code == 200
    assert api.post("/order-imports", content=CSV, headers=viewer).status_code == 200
    for query in ("apply=1", "apply=yes", "apply=false&apply=true", "%61pply=on"):
        assert api.post(f"/order-imports?{query}", content=CSV, headers=viewer).status_code == 403
    assert list(floor.state.orders) == ["O"]


def test_a_route_added_later_is_guarded_too(api, viewer):
    api.app.post("/later")(lambda: None)

    assert api.post("http://127.0.0.1/later").status_code == 401
    assert api.post("http://127.0.0.1/later", headers=viewer).status_code == 403


@pytest.mark.usefixtures("planner")
def test_the_page_and_its_files_need_no_token_and_lead_to_nothing_else(api):
    for path in ("/", "/docs", "/static/js/main.js"):
        assert api.get(f"http://127.0.0.1{path}").status_code == 200
    for path in ("/static/%2E%2E/api/v1/plant", "/static/%2E%2E/pages.py", "/healthz/%2E%2E/metrics"):
        assert api.get(f"http://127.0.0.1{path}").status_code in (401, 404)


@pytest.mark.parametrize(("on_loopback", "status"), [(True, 200), (False, 401)])
def test_revoking_the_last_token_opens_only_a_server_on_loopback(
    floor, tmp_path, planner, on_loopback, status
):
    api = client_of(floor, tmp_path, on_loopback=on_loopback)
    assert (api.get("/plant").status_code, api.get("/plant", headers=planner).status_code) == (401, 200)

    revoke_token(floor.engine, "day shift", 0)

    assert api.get("/plant").status_code == api.get("/plant", headers=planner).status_code == status


def test_a_token_from_the_settings_shuts_the_api_and_admits_a_planner(floor, tmp_path):
    api = client_of(floor, tmp_path, planner_token=GIVEN)

    assert api.get("/caller").status_code == 401
    assert api.get("/caller", headers=bearer(GIVEN)).json() == {"name": "(settings)", "role": "planner"}


def test_while_the_database_is_away_known_tokens_read_and_nothing_changes(postgres, tmp_path, monkeypatch):
    monkeypatch.setattr(authentication, "RETRY_SECONDS", 0)
    floor = Floor(engine=open_database(postgres.url))
    planner = bearer(add_token(floor.engine, "day shift", "planner", 0))
    api, never_asked = client_of(floor, tmp_path), client_of(floor, tmp_path)
    assert api.post("/replans", headers=planner).status_code == 202

    postgres.stop()

    assert (api.get("/plant").status_code, api.get("/plant", headers=planner).status_code) == (401, 200)
    assert api.post("/orders", json=ORDER, headers=planner).status_code == 503
    assert never_asked.get("/plant").status_code == 503
    assert list(floor.state.orders) == ["O"]


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({}, 202),
        ({"Origin": "http://127.0.0.1", "Sec-Fetch-Site": "same-origin"}, 202),
        ({"Host": "localhost:9000", "Origin": "http://localhost:9000"}, 202),
        ({"Host": "[::1]:8000"}, 202),
        ({"Origin": "http://127.0.0.1:3000"}, 403),
        ({"Origin": "null"}, 403),
        ({"Sec-Fetch-Site": "same-site"}, 403),
        ({"Sec-Fetch-Site": "cross-site"}, 403),
        ({"Host": "other.test", "Origin": "http://other.test", "Sec-Fetch-Site": "same-origin"}, 403),
        ({"Host": "127.0.0.1.other.test"}, 403),
        ({"Host": "[::1"}, 403),
        ({"Content-Type": "text/plain;charset=UTF-8"}, 415),
        ({"Content-Type": "application/x-www-form-urlencoded"}, 415),
        ({"Content-Type": "Multipart/Form-Data; boundary=x"}, 415),
    ],
)
def test_an_open_api_takes_changes_only_from_scripts_and_its_own_page(api, floor, headers, status):
    assert api.post("/replans", headers=headers).status_code == status
    assert bool(floor.triggers()) == (status == 202)


def test_with_a_token_a_proxy_may_call_the_server_anything(api, planner):
    headers = planner | {"Host": "pultra:8000", "Origin": "https://plant.test"}
    assert api.post("/replans", headers=headers).status_code == 202


def test_the_log_has_who_what_and_the_outcome_of_each_change_and_nothing_else(api, planner):
    api.post("/orders", json=ORDER, headers=planner)
    api.post("/orders", json=ORDER, headers=planner)
    api.post("/orders", json=ORDER)
    api.post("/quotes", json={"model": "Y", "quantity": 1}, headers=planner)
    api.post("/order-imports", content=CSV, headers=planner)
    api.post("/order-imports?apply=true", content=CSV, headers=planner)
    api.delete("/orders/N", headers=planner)

    assert log_of(api, planner) == [
        ("day shift", "POST /api/v1/orders", "done", json.dumps(ORDER)),
        ("day shift", "POST /api/v1/orders", "refused", "order N, id: is taken; an id is never used twice"),
        ("day shift", "POST /api/v1/order-imports", "done", '{"added": ["C1"]}'),
        ("day shift", "DELETE /api/v1/orders/N", "done", None),
    ]
    first = api.get("/audit?limit=3", headers=planner).json()
    rest = api.get(f"/audit?cursor={first['next']}", headers=planner).json()
    assert [entry["id"] for entry in first["items"] + rest["items"]] == [5, 4, 3, 2, 1]


def test_a_change_is_in_the_log_before_it_is_tried_and_a_failure_after(api, floor, monkeypatch):
    def fail(_state):
        raise RuntimeError(log_of(api))

    monkeypatch.setattr(commands, "request_replan", fail)
    with pytest.raises(RuntimeError, match="unknown"):
        api.post("/replans")

    assert log_of(api) == [(None, "POST /api/v1/replans", "failed", None)]


def test_a_token_in_the_wrong_place_stays_out_of_the_log(floor, tmp_path):
    api = client_of(floor, tmp_path, planner_token=GIVEN)
    for secret in (GIVEN, add_token(floor.engine, "erp", "planner", 0)):
        api.headers.update(bearer(secret))
        api.post(f"/replans?token={secret}")
        api.delete(f"/orders/{secret}")
        api.post("/orders", json=ORDER | {"id": secret})
        api.post("/orders", json=ORDER | {"quantity": secret})

        assert secret[8:40] not in api.get("/audit").text
    assert len(log_of(api)) == 8
