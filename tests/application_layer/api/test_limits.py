import json
import threading
from concurrent.futures import ThreadPoolExecutor, as_completed
from itertools import islice

import httpx
import pytest

from application_layer.api.security.body_checks import MAX_DEPTH, MAX_JSON_BYTES
from application_layer.api.security.throttle import MAX_QUEUED
from application_layer.planning import quote_keeping
from application_layer.planning.quote import QuotedPlace
from data_layer.records.database import open_database
from plant_model.clock import LATEST_MS, to_rfc3339
from plant_model.fields import MAX_HOURS, MAX_QUANTITY
from plant_model.messages import LineSchedule
from plant_model.solvable import parse_problem
from pultra.wiring.serving import listen, serving
from tests.support.api import backend_of, client_of
from tests.support.floor import SPEED, Floor, small_plant

ORDER = {"id": "N", "model": "Y", "quantity": 1, "window": [10, 20, 50, 60]}
QUOTE = {"model": "Y", "quantity": 1}
JSON = {"Content-Type": "application/json"}
END = to_rfc3339(LATEST_MS)


@pytest.fixture
def served(tmp_path):
    """Over a real socket, where bodies arrive in pieces and requests side by side."""
    floor = Floor(engine=open_database(tmp_path / "records.db"))
    with (
        serving(backend_of(floor, tmp_path), listen("127.0.0.1", 0)) as url,
        httpx.Client(base_url=f"{url}/api/v1", timeout=60) as client,
    ):
        yield client


def order_with(key, text):
    return json.dumps(ORDER | {key: "?"}).replace('"?"', text).encode()


@pytest.mark.parametrize(
    ("body", "says"),
    [
        (order_with("weight", "NaN"), "weight: should be a finite number"),
        (order_with("window", "[1, 2, 3, 1e999]"), "window: should be a finite number"),
        (order_with("id", r'"\ud800"'), "id: holds half of a surrogate pair"),
        (rb'{"\udfff": 1}', "the body: holds half of a surrogate pair"),
        (order_with("id", "[" * MAX_DEPTH + "]" * MAX_DEPTH), "id: is nested more than 20 levels deep"),
        (b"[" * 500_000, "nested too deeply"),
        (order_with("quantity", "9" * 5000), "too many digits"),
        (order_with("quantity", str(MAX_QUANTITY + 1)), "quantity: should be less than or equal to 1000"),
        (order_with("quantity", '1, "quantity": 2'), "'quantity' appears twice"),
        (b'{"id": "\xff"}', "not UTF-8"),
        (b'{"id": ', "not valid JSON"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_body_past_a_limit_is_refused_with_the_cause(tmp_path, body, says):
    answer = client_of(Floor(), tmp_path).post("/orders", content=body, headers=JSON)

    assert answer.status_code == 422
    assert says in answer.json()["detail"]


def test_a_large_body_is_refused_whether_or_not_its_length_is_declared(served):
    at_limit = json.dumps(ORDER).encode().ljust(MAX_JSON_BYTES)
    for content in (at_limit + b" ", iter([at_limit, b" "])):
        answer = served.post("/orders", content=content, headers=JSON)
        assert answer.status_code == 413
        assert answer.json()["detail"] == "the body is larger than the limit of 1 MB"

    assert served.post("/order-imports", content=iter([at_limit] * 6)).status_code == 413
    assert served.post("/orders", content=iter([at_limit]), headers=JSON).status_code == 201


def test_an_order_that_would_pass_the_size_of_a_problem_is_refused(tmp_path):
    api = client_of(Floor(small_plant(layers=101, quantity=1)), tmp_path)
    answer = api.post("/orders", json=ORDER | {"model": "X", "quantity": MAX_QUANTITY})

    assert answer.json()["detail"] == "orders: come to 101,101 tasks; the limit is 100,000"


def test_quotes_past_the_queue_are_refused_at_once_and_all_else_goes_on(served, monkeypatch):
    go_on = threading.Event()
    monkeypatch.setattr(quote_keeping, "earliest_harmless_place", lambda *_: QuotedPlace(go_on.wait(60), []))
    with ThreadPoolExecutor(MAX_QUEUED + 2) as pool:
        asked = [pool.submit(served.post, "/quotes", json=QUOTE) for _ in range(MAX_QUEUED + 2)]
        early = [future.result() for future in islice(as_completed(asked), 2)]
        others = [served.get(path) for path in ("/trade-offs/1/0", "/schedule.xlsx", "/schedule.csv")]
        others.append(served.post("/order-imports", content=b"order"))
        added = served.post("/orders", json=ORDER)
        go_on.set()

    assert {(answer.status_code, answer.headers["Retry-After"]) for answer in early + others} == {(429, "2")}
    assert added.status_code == 201
    assert sum(future.result().is_success for future in asked) == MAX_QUEUED
    assert served.post("/quotes", json=QUOTE).is_success


@pytest.mark.parametrize("id_", [".", ".."])
def test_a_script_reaches_an_id_of_dots_by_encoding_them(served, id_):
    served.post("/orders", json=ORDER | {"id": id_})
    assert served.get(f"/orders/{id_.replace('.', '%2E')}").json()["id"] == id_


def maintenance(line):
    return "POST", "/maintenance", {"line": line, "start": to_rfc3339(0), "end": END}


def order(**keys):
    return "POST", "/orders", ORDER | keys


EXTREMES = {
    "most sets": [order(quantity=MAX_QUANTITY)],
    "earliest window": [order(window=[-MAX_HOURS] * 4, release=-MAX_HOURS)],
    "latest window": [order(window=[MAX_HOURS] * 4, release=MAX_HOURS, weight=1_000_000)],
    "longest maintenance": [maintenance("A"), maintenance("B")],
    "longest repair": [("PUT", f"/lines/{line}/repair", {"back_at": END}) for line in "AB"],
    "past the year 9999": [order(model="slow", quantity=200)],
}


@pytest.mark.parametrize("requests", EXTREMES.values(), ids=EXTREMES)
def test_a_legal_extreme_is_planned_and_every_view_still_answers(tmp_path, requests):
    plant = small_plant().to_json()
    plant["models"].append({"id": "slow", "layers": [{"length_m": 1, "hours": MAX_HOURS}]})
    plant["setup_hours"] = {before: {"X": 1, "Y": 1, "slow": 1} for before in ("X", "Y", "slow")}
    floor = Floor(parse_problem(plant))
    api = client_of(floor, tmp_path)
    floor.start("A")
    for method, path, body in requests:
        assert api.request(method, path, json=body).is_success

    assert floor.replanner.replan().number == 2
    floor.run(0.5, A=SPEED)
    floor.replanner.replan()

    assert not floor.replanner.is_due()
    for told in floor.told.values():
        LineSchedule.model_validate_json(told.model_dump_json())
    parse_problem(api.get("/problem").json())
    for view in ("orders", "lines", "coils", "maintenance", "schedule"):
        assert api.get(view).status_code == 200
    for export in ("schedule.csv", "schedule.xlsx"):
        assert api.get(export).status_code == (409 if requests is EXTREMES["past the year 9999"] else 200)
    assert api.post("/quotes", json=QUOTE).status_code == 200
