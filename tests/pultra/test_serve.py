import json
import os
import shutil
import signal
import socket
import subprocess
from urllib.parse import quote

import httpx
import pytest

from pultra.settings import load_settings
from simulators.bundled import problem_path
from tests.support.commands import Running, pultra
from tests.support.hostile import HOSTILE_IDS
from tests.support.waiting import wait_for

QUICK = os.environ | {"PULTRA_PLANNING__SEARCH_SECONDS": "0.2", "PULTRA_PLANNING__TIMER_HOURS": "48"}


def mqtt_tool(name, broker, *arguments, **options):
    if not shutil.which(name):
        pytest.skip(f"{name} is not installed")
    command = [name, "-h", "127.0.0.1", "-p", str(broker.port), "-q", "1", *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=True, timeout=60, **options).stdout


def serve(folder, broker, *flags):
    problem = problem_path("enterprise")
    return Running(
        folder, "serve", "--problem", problem, "--port", 0, "--mqtt", broker.url, *flags, env=QUICK
    )


def test_a_what_if_is_searched_in_its_own_process_and_applied(tmp_path, mosquitto):
    with serve(tmp_path, mosquitto) as server:
        api = server.api()
        wait_for(lambda: api.get("/schedule").is_success, seconds=300)
        tried = api.post(
            "/what-ifs", json={"changes": [{"type": "cancel", "order": "O2"}]}, timeout=300
        ).json()
        assert api.post(f"/what-ifs/{tried['id']}/apply").is_success
        assert "O2" not in {task["order"] for task in api.get("/schedule").json()["tasks"]}
        assert server.stop(signal.SIGTERM) == (0, [])


def test_the_enterprise_plant_gets_through_a_breakdown_on_real_servers(tmp_path, mosquitto, influxdb):
    with serve(tmp_path, mosquitto, "--influx", influxdb.url, "--clock", "simulated") as server:
        api = server.api()
        origin = str(api.base_url.copy_with(path="/"))
        simulated = pultra(
            "simulate", "breakdown", "--mqtt", mosquitto.url, "--api", origin, "--speed", 30_000
        )
        assert simulated.returncode == 0, simulated.stderr

        wait_for(lambda: {order["status"] for order in api.get("/orders").json()["items"]} == {"finished"})
        assert len(api.get("/coils", params={"limit": 1000}).json()["items"]) == 143 + 8
        reasons = "; ".join(revision["reason"] for revision in api.get("/revisions").json()["items"])
        assert "M12 reported a fault" in reasons
        assert "Order RUSH was added" in reasons
        assert server.stop(signal.SIGTERM) == (0, [])

    retained = mqtt_tool("mosquitto_sub", mosquitto, "-t", "pultra/v1/enterprise/lines/+/schedule", "-C", "8")
    assert len({json.loads(message)["line"] for message in retained.splitlines()}) == 8
    query = "SELECT count(length_m) FROM telemetry WHERE plant = 'enterprise' GROUP BY line"
    series = httpx.get(f"{influxdb.origin}/query", params={"db": "pultra", "q": query}).json()["results"][0][
        "series"
    ]
    assert len(series) == 8
    assert all(line["values"][0][1] > 200 * 60 for line in series)


def test_a_malformed_message_is_rejected_and_a_dirty_trace_after_it_is_summed_up(tmp_path, mosquitto, shared):
    truth = json.loads((shared / "telemetry/dirty-line.truth.json").read_text())
    during = {"from": truth.pop("from"), "to": truth.pop("to")}
    messages = ["{oops", *(shared / "telemetry/dirty-line.jsonl").read_text().splitlines()]
    with serve(tmp_path, mosquitto) as server:
        api = server.api()
        topic = "pultra/v1/enterprise/lines/M11/telemetry"
        for start in range(0, len(messages), 900):  # Mosquitto drops what it cannot queue.
            mqtt_tool(
                "mosquitto_pub", mosquitto, "-t", topic, "-l", input="\n".join(messages[start : start + 900])
            )

        def summary():
            found = api.get("/lines/M11/summary", params=during).json()
            return {name: found[name] for name in truth}

        wait_for(
            lambda: summary() == pytest.approx(truth, rel=0.01, abs=0.01), "the summary to reach the truth"
        )
        [reject] = wait_for(lambda: api.get("/rejects").json()["items"])
        assert (reject["topic"], reject["payload"]) == (topic, "{oops")
        assert "JSON" in reject["reason"]


def test_any_text_is_an_order_id(tmp_path, mosquitto):
    order = {"model": "Ty1", "quantity": 1, "window": [None, None, 500, 600]}
    with serve(tmp_path, mosquitto) as server:
        api = server.api()
        for id_ in HOSTILE_IDS:
            assert api.post("/orders", json=order | {"id": id_}).status_code == 201
            assert api.delete(f"/orders/{quote(id_, safe='')}").status_code == 204
        orders = api.get("/orders").json()["items"]
    assert [order["id"] for order in orders if order["status"] == "cancelled"] == HOSTILE_IDS


def test_the_demo_names_its_stand_ins_makes_every_set_and_leaves_no_process(tmp_path):
    fault = {"at": 5, "type": "breakdown", "line": "M12", "hours": 3}
    (tmp_path / "day.json").write_text(
        json.dumps({"format": 1, "problem": "illustrative", "events": [fault]})
    )
    with Running(tmp_path, "demo", "day.json", "--port", 0, "--speed", 20_000) as demo:
        demo.wait_for_output("Every set is made")
        assert {order["status"] for order in demo.api().get("/orders").json()["items"]} == {"finished"}
        assert demo.stop() == (0, [])
    for words in ("amqtt stands in", "SQLite stands in", "M12 reported a fault"):
        assert words in demo.output
    assert "Traceback" not in demo.output


@pytest.mark.parametrize(
    ("flags", "says"),
    [
        ([], "holds no plant yet; give one with --problem"),
        (["--clock", "sundial"], "clock: should be 'wall' or 'simulated'"),
        (["--database", "mysql://x"], "database: should be sqlite"),
    ],
)
def test_serve_refuses_bad_settings_in_one_line(tmp_path, flags, says):
    result = pultra("serve", "--port", 0, *flags, cwd=tmp_path)

    assert (result.returncode, result.stderr.count("\n")) == (2, 1)
    assert says in result.stderr


def test_a_taken_port_is_refused(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        result = pultra("serve", "--port", taken.getsockname()[1], cwd=tmp_path)
    assert result.returncode == 2
    assert "cannot listen there" in result.stderr


def test_a_flag_beats_the_environment_which_beats_the_file(tmp_path, monkeypatch):
    file = tmp_path / "pultra.toml"
    file.write_text('port = 1\ndata = "d"\n[planning]\nfrozen_hours = 3\napproval = false\n')
    monkeypatch.setenv("PULTRA_PORT", "2")
    monkeypatch.setenv("PULTRA_PLANNING__APPROVAL", "true")

    settings = load_settings(file, port=3, mqtt=None)

    assert (settings.port, settings.data) == (3, tmp_path / "d")
    assert (settings.planning.approval, settings.planning.frozen_hours) == (True, 3)
