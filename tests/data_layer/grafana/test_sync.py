import os
from copy import deepcopy
from uuid import uuid4

import httpx
import pytest

from data_layer.grafana.client import Grafana
from data_layer.grafana.dashboards import DashboardSite, InfluxSource
from data_layer.grafana.snapshot import snapshot_of
from data_layer.grafana.sync import GrafanaSync
from plant_model.clock import HOUR_MS
from plant_model.errors import InputError
from plant_model.sink import SinkUnavailableError
from tests.support.floor import T0, Floor, small_plant
from tests.support.grafana import TOKEN, GrafanaApi
from tests.support.servers import free_port

INFLUX = InfluxSource("http://127.0.0.1:8086", "pultra", "Token secret")


@pytest.fixture
def grafana():
    with GrafanaApi(prefix="/grafana") as api:
        yield api


@pytest.fixture
def sync(grafana, tmp_path):
    def start(floor, file="bookmark.json", token=TOKEN, url=grafana.url):
        return GrafanaSync(floor.plant, Grafana(url, token), INFLUX, tmp_path / file)

    return start


def held(grafana):
    return deepcopy((grafana.folders, grafana.sources, grafana.dashboards, grafana.annotations))


def annotated(grafana):
    return [(a["tags"][1], a["text"], a["time"] - T0, a["timeEnd"] - T0) for a in grafana.annotations]


def test_any_number_of_starts_leaves_the_same_grafana(grafana, sync):
    floor = Floor()
    floor.say("A", "fault")
    sync(floor).catch_up()
    first = held(grafana)
    assert list(map(len, first)) == [1, 1, 3, 2]
    (source,) = grafana.sources.values()
    assert source["secureJsonData"] == {"httpHeaderValue1": "Token secret"}
    assert {panel["datasource"]["uid"] for panel in grafana.dashboard("Line")["panels"]} == {source["uid"]}
    sync(floor).catch_up()
    sync(floor, "lost.json").catch_up()
    assert held(grafana) == first


def test_a_dashboard_that_was_changed_is_put_right(grafana, sync):
    floor = Floor()
    sync(floor).catch_up()
    panels = grafana.dashboard("Plant").pop("panels")
    sync(floor).catch_up()
    assert grafana.dashboard("Plant")["panels"] == panels


def test_two_plants_share_a_grafana(grafana, sync):
    for index, name in enumerate(("a/b", "a+b")):
        sync(Floor(small_plant(name=name)), f"{index}.json").catch_up()
    assert list(map(len, held(grafana))) == [2, 2, 6, 2]


def test_a_fault_is_marked_at_once_and_becomes_a_stretch_when_it_is_cleared(grafana, sync):
    floor = Floor(small_plant(lines=("<b>\0", "B")))
    syncing = sync(floor)
    floor.say("<b>\0", "fault")
    syncing.catch_up()
    text = "&lt;b&gt;  reported a fault"
    assert annotated(grafana) == [("replan", "Revision 1: First plan", 0, 0), ("fault", text, 0, 0)]
    grafana.requests.clear()
    syncing.catch_up()
    assert grafana.requests == []
    floor.now_ms += HOUR_MS
    floor.say("<b>\0", "cleared")
    syncing.catch_up()
    assert annotated(grafana)[1:] == [("fault", text, 0, HOUR_MS)]


def test_a_grafana_that_comes_back_empty_gets_its_dashboards_and_what_it_missed(grafana, sync):
    floor = Floor()
    syncing = sync(floor)
    syncing.catch_up()
    grafana.failure = 503, {"message": "restarting"}
    floor.say("A", "fault")
    floor.replanner.replan()
    with pytest.raises(SinkUnavailableError, match=r"503.*restarting"):
        syncing.catch_up()
    grafana.failure = None
    grafana.wipe()
    syncing.catch_up()
    assert len(grafana.dashboards) == 3
    assert [text for _, text, *_ in annotated(grafana)] == [
        "Revision 2: A reported a fault",
        "A reported a fault",
    ]


@pytest.mark.parametrize(
    ("failure", "cause"),
    [
        ((200, b"<html>Sign in</html>"), "not Grafana's"),
        ((502, b"<html>a message</html>"), "not Grafana's"),
        ((403, {"message": f"{TOKEN} may not"}), r"403 to GET /api/folders/.*: \*\*\* may not"),
    ],
)
def test_a_bad_answer_is_named_without_the_token(grafana, sync, failure, cause):
    grafana.failure = failure
    with pytest.raises(SinkUnavailableError, match=cause):
        sync(Floor()).catch_up()


def test_a_wrong_token_and_a_closed_port_are_named(sync):
    with pytest.raises(SinkUnavailableError, match=r"401.*Invalid API key"):
        sync(Floor(), token="wrong").catch_up()
    with pytest.raises(SinkUnavailableError, match="cannot be reached"):
        sync(Floor(), url=f"http://127.0.0.1:{free_port()}").catch_up()


@pytest.mark.parametrize(
    "url", ["host:3000", "ftp://host", "http://", "http://host:x", "http://a:secret@host"]
)
def test_a_malformed_url_is_refused_without_being_quoted(url):
    with pytest.raises(InputError, match=r"^the Grafana URL: should") as refusal:
        Grafana(url, TOKEN)
    assert "secret" not in str(refusal.value)


@pytest.mark.opt_in
def test_a_real_grafana_takes_everything_twice(tmp_path):
    url, token = os.environ.get("TEST_GRAFANA_URL"), os.environ.get("TEST_GRAFANA_TOKEN")
    if not (url and token):
        pytest.skip("set TEST_GRAFANA_URL and TEST_GRAFANA_TOKEN to try a real Grafana")
    floor = Floor(small_plant(name=f"test-{uuid4().hex[:8]}"))
    floor.say("A", "fault")
    snapshot = snapshot_of(floor.plant)
    uid, marks = DashboardSite.of(snapshot).uid, []
    with httpx.Client(base_url=f"{url.rstrip('/')}/api", headers={"Authorization": f"Bearer {token}"}) as api:
        try:
            for file in ("first.json", "second.json"):
                GrafanaSync(floor.plant, Grafana(url, token), INFLUX, tmp_path / file).catch_up()
            marks = api.get("/annotations", params={"tags": snapshot.annotation_tag}).json()
            assert len(marks) == 2
            for name in ("plant", "line", "schedule"):
                stored = api.get(f"/dashboards/uid/{uid}-{name}").json()
                assert (stored["meta"]["folderUid"], stored["dashboard"]["version"]) == (uid, 1)
        finally:
            for path in (
                f"/folders/{uid}",
                f"/datasources/uid/{uid}",
                *(f"/annotations/{m['id']}" for m in marks),
            ):
                api.delete(path)
