"""Against node-opcua's server."""

import json
import re
import signal
import subprocess
import sys
import tomllib
from contextlib import closing, contextmanager
from types import SimpleNamespace

import pytest

from data_layer.timeseries import InfluxSeries
from physical_gateway.protocols.opcua import session, subscribing
from physical_gateway.protocols.opcua.collecting import collecting, servers_of
from physical_gateway.remote.relay_format import read_batch
from plant_model.clock import LATEST_MS, MINUTE_MS, wall_clock
from plant_model.errors import InputError
from plant_model.parsing import parse
from plant_model.topics import Topics
from pultra.browsing import print_table
from pultra.settings import Settings
from tests.support.commands import Running
from tests.support.doctor import doctor_says
from tests.support.floor import small_plant
from tests.support.peers import Peer
from tests.support.recording import Recorder
from tests.support.servers import NotInstalledError, find_program, free_port
from tests.support.waiting import wait_for

DIE = "nsu=urn:plc;s=Die.Temp"


@pytest.fixture(scope="module")
def plc(tmp_path_factory):
    port, folder = free_port(), tmp_path_factory.mktemp("plc")
    try:
        openssl, peer = find_program("openssl"), Peer("opcua-server.js", port, folder)
    except NotInstalledError as error:
        pytest.skip(str(error))
    with peer:
        command = "req -x509 -newkey rsa:2048 -nodes -subj /CN=pultra -keyout key.pem -out cert.pem"
        uses = "keyUsage=digitalSignature,nonRepudiation,keyEncipherment,dataEncipherment,keyCertSign"
        extensions = ["-addext", "subjectAltName=URI:urn:works:pultra", "-addext", uses]
        subprocess.run([openssl, *command.split(), *extensions], cwd=folder, check=True, capture_output=True)
        peer.identity = {"cert_file": folder / "cert.pem", "key_file": folder / "key.pem"}
        peer.url, peer.cert_file = f"opc.tcp://127.0.0.1:{port}", peer.do("start", namespaces=["urn:plc"])
        yield peer


def table(plc, **keys):
    return {"url": plc.url, "line": "A", "period_seconds": 0.1, "mold_temp_c": DIE} | keys


@contextmanager
def following(*tables, clock=wall_clock, **settings):
    settings, heard, troubles = parse(Settings, {"opcua": list(tables)} | settings), Recorder(), {}
    heard.trouble = lambda: " ".join(filter(None, troubles.values()))
    with collecting(
        servers_of(settings.opcua, settings.opcua_access, "AB"), heard, troubles.__setitem__, clock, {}
    ):
        yield heard


def test_lines_share_one_session_which_only_reads_and_is_closed(plc):
    counter = {"node": "nsu=urn:plc;s=Puller.Total", "unit": "cm", "counts": "total"}
    oven = {"node": "nsu=urn:plc;s=Oven.Temp", "unit": "°F"}
    with following(table(plc, length_m=counter), table(plc, line="B", oven_temp_c=oven)) as heard:
        wait_for(lambda: heard.latest("oven_temp_c") == 170 and heard.latest("length_m") == -0.05)
        assert set(heard.values("mold_temp_c")) == {181.3}
        assert heard.readings[0].ts_ms > wall_clock() - MINUTE_MS  # Its source time is in 2001.
        assert (heard.styles["length_m"].counts, heard.styles["length_m"].wraps_at_m) == ("total", 655.36)
        assert plc.do("count") == {"sessions": 1, "writes": 0}
    assert plc.do("count") == {"sessions": 0, "writes": 0}


def test_keep_alives_hold_a_value_until_its_status_is_bad(plc, monkeypatch):
    monkeypatch.setattr(subscribing, "_KEEP_ALIVE_MS", 200)
    ahead = SimpleNamespace(ms=0)
    zones = [DIE, "nsu=urn:plc;s=Gone", "nsu=urn:other;s=Die.Temp"]
    line = table(plc, oven_temp_c="nsu=urn:plc;s=Oven.Temp", mold_temp_c=zones)
    with following(line, clock=lambda: wall_clock() + ahead.ms) as heard:
        wait_for(lambda: heard.latest("oven_temp_c"))
        assert re.search("Gone has the status BadNodeIdUnknown", heard.faults["mold_temp_c"])
        assert "a namespace that the server does not have" in heard.faults["mold_temp_c"]
        plc.do("set", name="Oven.Temp", value=165, status="BadSensorFailure")
        assert "BadSensorFailure" in wait_for(lambda: heard.faults.get("oven_temp_c"))
        before = len(heard.values("oven_temp_c"))
        ahead.ms = 10 * MINUTE_MS
        wait_for(lambda: heard.values("mold_temp_c").count(181.3) >= 20, "the held value")
        assert heard.values("oven_temp_c") == [338] * before
        plc.do("set", name="Oven.Temp", value=338)
        wait_for(lambda: "oven_temp_c" not in heard.faults)


def test_a_server_that_freezes_is_dead_until_it_answers_again(plc, monkeypatch):
    monkeypatch.setattr(subscribing, "_CHECK_EVERY_S", 0.1)
    monkeypatch.setattr(session, "TIMEOUT_S", 0.7)
    with following(table(plc)) as heard:
        wait_for(lambda: heard.readings)
        plc.process.send_signal(signal.SIGSTOP)
        try:
            wait_for(lambda: heard.online[-1] is False and heard.trouble())
        finally:
            plc.process.send_signal(signal.SIGCONT)
        wait_for(lambda: heard.online[-1] and not heard.trouble())


@pytest.mark.parametrize("secured", [True, False])
def test_nothing_secret_goes_to_a_server_that_is_not_trusted(plc, secured):
    access = {"username": "pultra", "password": "hunter2"} | (plc.identity if secured else {})
    with following(table(plc), opcua_access=access) as heard:
        sha256 = re.search(r'not trusted.*server_sha256 = "(\w+)"', wait_for(heard.trouble))[1]
        assert heard.readings == []
    with following(table(plc, server_sha256=sha256), opcua_access=access) as heard:
        assert wait_for(lambda: heard.latest("mold_temp_c")) == 181.3


def test_a_server_is_trusted_by_its_certificates_file_and_by_no_other(plc):
    with following(table(plc, server_cert_file=plc.identity["cert_file"], **plc.identity)) as heard:
        assert "is not trusted" in wait_for(heard.trouble)
    wrong = {"username": "pultra", "password": "wrong"}
    with following(table(plc, server_cert_file=plc.cert_file, **plc.identity, **wrong)) as heard:
        assert re.search("answered Bad(UserAccessDenied|IdentityToken)", wait_for(heard.trouble))


def test_what_browsing_prints_can_be_pasted(plc, capsys):
    print_table(Settings(), plc.url, None, 500, None)
    printed = capsys.readouterr().out
    assert f'# MEASURE = "{DIE}"  # Line/Die.Temp = 181.3' in printed
    assert printed.count("\n# MEASURE") == 3
    (pasted,) = parse(Settings, tomllib.loads(printed.replace("\n# MEASURE", "\nmold_temp_c", 1))).opcua
    assert (pasted.url, pasted.mold_temp_c[0].node) == (plc.url, DIE)
    with pytest.raises(InputError, match="BadNodeIdUnknown"):
        print_table(Settings(), plc.url, "nsu=urn:plc;s=Gone", 500, None)


def test_the_doctor_reads_the_nodes_and_names_those_that_fail(plc, tmp_path):
    found = doctor_says(tmp_path, opcua=[table(plc, length_m="ns=2;s=Puller.Total", oven_temp_c="ns=2;i=9")])
    assert re.match(r"note .* answers; .* write nsu=", found["OPC UA"])
    assert re.match(r"WRONG arriving: mold_temp_c 181.3, length_m -5;.*BadNodeIdUnknown", found["line A"])


def test_a_restart_that_changes_the_namespace_indexes_gives_the_same_node(plc):
    with following(table(plc)) as heard:
        wait_for(lambda: heard.readings)
        plc.do("stop")
        wait_for(lambda: heard.online[-1] is False and heard.trouble())
        plc.do("start", namespaces=["urn:decoy", "urn:plc"])
        wait_for(lambda: heard.online[-1] and len(heard.readings) > 1)
        plc.do("set", name="Die.Temp", value=205)
        wait_for(lambda: heard.latest("mold_temp_c") == 205)
        assert (set(heard.values("mold_temp_c")), heard.trouble()) == ({181.3, 205}, "")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"url": "http://plc"}, "url: needs the form opc.tcp://"),
        ({"url": "opc.tcp://me:hunter2@plc"}, "no user name or password"),
        ({"mold_temp_c": "Die.Temp"}, "should be a node id such as"),
        ({"line": "C"}, "opcua[0]: unknown line 'C'"),
        ({"username": "me", "password": 22222}, "password: should be text"),
        ({"server_sha256": "ab" * 32}, "only if cert_file and key_file are set"),
        ({"cert_file": __file__, "key_file": __file__}, "is not a PEM or DER certificate"),
    ],
)
def test_a_mistake_in_the_settings_is_named_with_no_secret(keys, message):
    line = table(SimpleNamespace(url="opc.tcp://127.0.0.1:1"), **keys)
    with pytest.raises(InputError, match=re.escape(message)) as error, following(line):
        pass
    assert not re.search("hunter2|22222", str(error.value))


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, session.__name__, None)
    line = table(SimpleNamespace(url="opc.tcp://127.0.0.1:1"))
    with pytest.raises(InputError, match="OPC UA needs the extra 'opcua'"), following(line):
        pass


def test_a_gateway_in_its_own_process_stores_and_relays_both_protocols(
    plc, mosquitto, influxdb, start_server, link, tmp_path
):
    start_server(Peer, "edge-node.js", mosquitto.url, 1)
    (tmp_path / "plant.json").write_text(json.dumps(small_plant("ABC").to_json()))
    (tmp_path / "pultra.toml").write_text(
        f"""
        problem = "plant.json"
        mqtt = "{mosquitto.url}"
        influx = "{influxdb.url}"
        gateways.north.lines = ["A", "B"]
        opcua = [
            {{url = "{plc.url}", line = "A", length_m = "nsu=urn:plc;s=Puller.Total"}},
            {{url = "{plc.url}", line = "C", length_m = "nsu=urn:plc;s=Puller.Total"}},
        ]
        sparkplug = [
            {{group = "hall", node = "edge1", device = "puller1", line = "B", length_m = "Puller/Total"}},
        ]
        """
    )
    platform = link(mosquitto.url, Topics("small").gateway("north", "readings"))

    def styled_lines():
        notices = [n for _, payload, _ in platform.heard for n in read_batch(payload, "ABC")[0].notices]
        return {line for line, message in notices if getattr(message, "wraps_at_m", None) == 65_536}

    with Running(tmp_path, "gateway", "north"), closing(InfluxSeries(influxdb.url, "small")) as series:
        wait_for(lambda: styled_lines() == {"A", "B"})
        for line in "AB":
            assert wait_for(lambda at=line: next(series.readings(at, 0, LATEST_MS), None)).length_m == -5
        assert list(series.readings("C", 0, LATEST_MS)) == []
