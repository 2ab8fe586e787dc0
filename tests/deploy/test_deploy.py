"""No container is run. What the files hold is given to the same programs, running natively."""

import json
import os
import pwd
import re
import shutil
import subprocess
import sys
from contextlib import ExitStack
from importlib.metadata import version
from pathlib import Path

import httpx
import pytest
import yaml

from physical_gateway.mqtt.access import Credentials
from physical_gateway.mqtt.link import Link
from plant_model.clock import wall_clock
from plant_model.topics import encode_id
from tests.support.load import TOPICS, LoadedSite
from tests.support.servers import InfluxDB, Mosquitto
from tests.support.waiting import wait_for

DEPLOY = Path(__file__).parents[2] / "deploy"
SERVICES = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]
CHANNELS = ("telemetry", "events", "ack", "status")


def run(*command, **options):
    if not shutil.which(command[0]):
        pytest.skip(f"{command[0]} is not installed")
    return subprocess.run(command, capture_output=True, text=True, timeout=60, **options)


class Secrets:
    def __init__(self, folder):
        run("openssl", "version")
        self.script = shutil.copy(DEPLOY / "secrets.sh", folder)
        run(self.script, "init", "127.0.0.1", check=True)
        self.values = dict(row.split("=", 1) for row in (folder / ".env").read_text().splitlines())
        self.mounted = folder / "secrets/mosquitto"

    def add_line(self, line):
        password = run(self.script, "user", encode_id(line), check=True).stdout.strip()
        return Credentials(username=encode_id(line), password=password, ca_file=self.mounted / "ca.pem")

    def environment_of(self, service):
        return {
            name: re.sub(r"\$\{(\w+):\?[^}]*}", lambda match: self.values[match[1]], value)
            for name, value in SERVICES[service]["environment"].items()
        }


class DeployedMosquitto(Mosquitto):
    """With the container's folders. Only the listener's address differs."""

    def __init__(self, secrets):
        super().__init__("certfile")
        shutil.copytree(DEPLOY / "mosquitto", self.folder / "config")
        shutil.copytree(secrets.mounted, self.folder / "secrets")
        (self.folder / "data").mkdir()
        file = self.folder / "config/mosquitto.conf"
        before, after = file.read_text().split("listener 8883\n")
        file.write_text(f"{before}listener {self.port} 127.0.0.1\n{after}")
        if os.geteuid() == 0:
            self.user = pwd.getpwnam("nobody").pw_uid
            for folder in (self.folder, self.folder / "data"):
                os.chown(folder, self.user, -1)

    def prepare(self):
        return [self.program, "-c", "config/mosquitto.conf"]


@pytest.fixture
def secrets(tmp_path):
    return Secrets(tmp_path)


@pytest.fixture
def connect():
    """`connect(broker, credentials)` subscribes to everything, and its `heard` lists what it is given."""
    with ExitStack() as links:

        def start(broker, credentials):
            heard = []
            name = credentials.username or "anonymous"
            link = Link(broker.url, name, ["#"], lambda *got: heard.append(got[:2]), credentials=credentials)
            link.heard = heard
            links.callback(link.stop)
            link.start()
            wait_for(lambda: link.connected or link.last_error)
            return link

        yield start


def test_a_line_writes_only_its_own_topics_and_reads_only_its_schedule(secrets, start_server, connect):
    one, other = "a/b +#", "planner"
    authority = secrets.mounted / "ca.pem"
    logins = [secrets.add_line(one), secrets.add_line(other)]
    logins += [
        Credentials(username="pultra/planner", password=secrets.values["MQTT_PASSWORD"], ca_file=authority)
    ]
    broker = start_server(DeployedMosquitto, secrets)
    line, neighbour, planner = (connect(broker, login) for login in logins)
    own = [TOPICS.line(one, channel) for channel in CHANNELS]
    not_own = [TOPICS.line(other, channel) for channel in (*CHANNELS, "schedule")]
    not_own += [
        TOPICS.line(one, "schedule"),
        TOPICS.status,
        TOPICS.clock,
        TOPICS.gateway(one, "readings"),
        "x",
    ]

    for topic in not_own + own:
        line.publish(topic, b"line")
    wait_for(lambda: len(planner.heard) >= len(own))
    assert planner.heard == [(topic, b"line") for topic in own]

    neighbour.publish(TOPICS.line(other, "telemetry"), b"neighbour")
    wait_for(lambda: len(planner.heard) > len(own))
    for topic in (TOPICS.status, TOPICS.line(other, "schedule"), TOPICS.line(one, "schedule")):
        planner.publish(topic, b"planner")
    assert wait_for(lambda: line.heard) == [(TOPICS.line(one, "schedule"), b"planner")]
    assert wait_for(lambda: neighbour.heard) == [(TOPICS.line(other, "schedule"), b"planner")]

    for stranger in ({}, {"username": "M1", "password": "guess"}, {"username": other, "password": "guess"}):
        assert "Not authorized" in connect(broker, Credentials(**stranger, ca_file=authority)).last_error


def test_the_example_controller_signs_in_as_its_line(secrets, start_server):
    login = secrets.add_line("a/b")
    broker = start_server(DeployedMosquitto, secrets)
    command = [
        sys.executable,
        DEPLOY.parent / "docs/controller.py",
        "127.0.0.1",
        str(broker.port),
        "p",
        "a/b",
    ]

    def first_words(password):
        options = {"env": os.environ | {"MQTT_PASSWORD": password}, "stdout": subprocess.PIPE, "text": True}
        with subprocess.Popen([*command, "--ca-file", login.ca_file], **options) as process:
            said = process.stdout.readline()
            process.terminate()
        return said

    assert first_words(login.password.get_secret_value()).startswith("Listening on pultra/v1/p/lines/a%2Fb/")
    assert first_words("guess").startswith("Refused: Not authorized")


def test_the_documented_reload_admits_a_new_line_and_keeps_the_restart(secrets, start_server, connect):
    """Docker takes `compose kill` for a stop by hand, whatever the signal."""
    manual = (DEPLOY.parent / "docs/operations.md").read_text()
    assert "compose kill" not in manual
    (reload,) = re.findall(r"`docker compose exec mosquitto (.*) 1`", manual)
    assert not SERVICES["mosquitto"].keys() & {"init", "entrypoint", "command"}, "Mosquitto must be process 1"
    broker = start_server(DeployedMosquitto, secrets)
    login = secrets.add_line("new")
    shutil.copy(secrets.mounted / "passwords", broker.folder / "secrets")
    assert not connect(broker, login).connected
    run("sh", "-c", f"{reload} {broker.process.pid}", check=True)
    wait_for(lambda: connect(broker, login).connected)


def test_the_brokers_health_check_passes_only_while_it_is_up(secrets, start_server):
    broker = start_server(DeployedMosquitto, secrets)
    check = SERVICES["mosquitto"]["healthcheck"]["test"].replace("$$", "$").replace("8883", str(broker.port))
    options = {"cwd": broker.folder, "env": os.environ | secrets.environment_of("mosquitto")}
    assert run("sh", "-c", check, **options).returncode == 0
    broker.stop()
    assert run("sh", "-c", check, **options).returncode != 0


def set_up_as_the_image_does(influxdb, given):
    admin = given["INFLUXDB_ADMIN_USER"], given["INFLUXDB_ADMIN_PASSWORD"]
    statements = [f"CREATE USER {admin[0]} WITH PASSWORD '{admin[1]}' WITH ALL PRIVILEGES"]
    statements += [f"CREATE DATABASE {given['INFLUXDB_DB']}"]
    for user, right in (("INFLUXDB_USER", "ALL"), ("INFLUXDB_READ_USER", "READ")):
        statements += [f"CREATE USER {given[user]} WITH PASSWORD '{given[f'{user}_PASSWORD']}'"]
        statements += [f"GRANT {right} ON {given['INFLUXDB_DB']} TO {given[user]}"]
    for statement in statements:
        httpx.post(f"{influxdb.origin}/query", data={"q": statement}, auth=admin).raise_for_status()


def test_the_services_work_together_with_the_compose_files_settings(
    tmp_path, secrets, start_server, postgres, connect
):
    login = secrets.add_line("line 1")
    broker, influxdb = start_server(DeployedMosquitto, secrets), start_server(InfluxDB, auth=True)
    set_up_as_the_image_does(influxdb, secrets.environment_of("influxdb"))
    given = json.dumps(secrets.environment_of("pultra"))
    for inside, here in {
        "mosquitto:8883": f"127.0.0.1:{broker.port}",
        "influxdb:8086": f"127.0.0.1:{influxdb.port}",
        "postgres:5432/pultra": f"127.0.0.1:{postgres.port}/postgres",
        "/run/ca.pem": str(secrets.mounted / "ca.pem"),
    }.items():
        given = given.replace(inside, here)
    site, grafana = LoadedSite(tmp_path / "site", **json.loads(given)), secrets.environment_of("grafana")
    health_check = json.loads(re.search(r"CMD (\[.*healthz.*])", (DEPLOY / "Dockerfile").read_text())[1])
    health_check = [sys.executable, *(word.replace("8000", str(site.port)) for word in health_check[1:])]

    def as_grafana_reads():
        query = {"db": grafana["INFLUX_BUCKET"], "q": "SELECT length_m FROM telemetry"}
        headers = {"Authorization": grafana["INFLUX_AUTHORIZATION"]}
        return httpx.get(f"{influxdb.origin}/query", params=query, headers=headers).json()["results"][0]

    assert run(*health_check).returncode != 0
    with site.serve() as server:
        site.wait_until_healthy()
        assert run(*health_check).returncode == 0
        assert site.add_order("N") == 401
        site.api.headers["Authorization"] = f"Bearer {secrets.values['PLANNER_TOKEN']}"
        assert site.add_order("N") == 201
        line = connect(broker, login)
        line.publish(TOPICS.line("line 1", "telemetry"), b'{"ts": %d, "length_m": 7}' % wall_clock())
        assert wait_for(lambda: as_grafana_reads().get("series"))[0]["values"][0][1] == 7
        site.planned("N")
        assert json.loads(wait_for(lambda: line.heard)[0][1])["line"] == "line 1"
    assert not [name for name, secret in secrets.values.items() if secret in server.output]
    assert "refused" not in server.output


def test_images_are_pinned_and_no_secret_has_a_default():
    assert SERVICES["pultra"]["image"] == f"pultra:{version('pultra')}"
    for name, service in SERVICES.items():
        assert re.search(r":\d+\.\d+", service["image"])
        assert name == "pultra" or service["healthcheck"]
        for variable, value in service["environment"].items():
            if re.search("PASSWORD|TOKEN|AUTHORIZATION|DATABASE", variable):
                assert re.search(r"\$\{\w+:\?", value), variable


def test_secrets_are_private_and_never_replaced(tmp_path, secrets):
    secrets.add_line("M1")
    before = {file: file.read_bytes() for file in tmp_path.rglob("*") if file.is_file()}
    for arguments in (["init", "broker.example"], ["user", "M1"], ["user", "a:b"], ["user", ""], []):
        assert run(secrets.script, *arguments).returncode == 2
    assert {file: file.read_bytes() for file in before} == before
    assert [(tmp_path / name).stat().st_mode & 0o077 for name in (".env", "secrets")] == [0, 0]
