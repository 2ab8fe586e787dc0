import os
import signal

import pytest

from plant_model.clock import HOUR_MS, wall_clock
from plant_model.errors import InputError
from pultra.settings import Settings
from pultra.wiring.dashboards import check_grafana
from simulators.bundled import problem_path
from tests.support.commands import Running
from tests.support.grafana import TOKEN, GrafanaApi, Screen
from tests.support.waiting import wait_for

HERE = "http://127.0.0.1:3000"
ACCESS = {"token": TOKEN}


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"grafana_access": ACCESS}, "--grafana: needs --influx"),
        ({"influx": f"{HERE}/b"}, "PULTRA_GRAFANA_ACCESS__TOKEN"),
        (
            {"influx": f"{HERE}/b", "grafana_access": ACCESS | {"influx_url": "influx"}},
            "influx_url: should look",
        ),
    ],
)
def test_settings_that_cannot_work_are_refused(settings, cause):
    with pytest.raises(InputError, match=cause):
        check_grafana(Settings(grafana=HERE, **settings))


def serve(folder, broker, influxdb, grafana):
    environment = os.environ | {
        "PULTRA_PLANNING__SEARCH_SECONDS": "0.2",
        "PULTRA_GRAFANA_ACCESS__TOKEN": TOKEN,
        "PULTRA_GRAFANA_ACCESS__INFLUX_URL": "http://influxdb:8086",
    }
    servers = ("--mqtt", broker.url, "--influx", influxdb.url, "--grafana", grafana.url)
    return Running(
        folder, "serve", "--problem", problem_path("illustrative"), "--port", 0, *servers, env=environment
    )


def test_a_hung_grafana_delays_nothing_and_gets_what_it_missed_after_a_restart(tmp_path, mosquitto, influxdb):
    with GrafanaApi() as grafana:
        grafana.failure = "hang"
        with serve(tmp_path, mosquitto, influxdb, grafana) as server:
            api = server.api()
            wait_for(lambda: api.get("/revisions").json()["items"], "the first plan", 240)
            tasks = api.get("/schedule").json()["tasks"]
            assert server.stop(signal.SIGKILL)[0] == -signal.SIGKILL
        assert grafana.requests
        assert not grafana.dashboards

        grafana.failure = None
        with serve(tmp_path, mosquitto, influxdb, grafana) as server:
            server.api()
            wait_for(lambda: grafana.annotations, "an annotation")
            assert grafana.annotations[0]["text"] == "Revision 1: First plan"
            (source,) = grafana.sources.values()
            assert (source["url"], source["jsonData"]["dbName"]) == ("http://influxdb:8086", "pultra")

            def bars():
                now_ms = wall_clock()
                screen = Screen(grafana.dashboard("Schedule"), influxdb.origin, now_ms, now_ms + HOUR_MS)
                return [row for row in screen.rows("Schedule in force") if row["bar"] != "Setup"]

            assert len(wait_for(bars, "the Gantt chart")) == len(tasks)
            assert server.stop(signal.SIGTERM) == (0, [])
