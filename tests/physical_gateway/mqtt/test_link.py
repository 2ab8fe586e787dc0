import shutil
import socket
import subprocess
import threading

import pytest

from physical_gateway.mqtt.access import Credentials
from physical_gateway.mqtt.broker import embedded_broker
from physical_gateway.mqtt.link import Link
from plant_model.errors import InputError
from tests.support.servers import Mosquitto
from tests.support.waiting import wait_for

SECRET = "s3cret-word"


@pytest.fixture(params=["mosquitto", "amqtt"])
def url(request):
    if request.param == "mosquitto":
        yield request.getfixturevalue("mosquitto").url
    else:
        with embedded_broker() as url:
            yield url


def test_messages_arrive_in_order_and_stop_sends_what_is_waiting(url, link):
    listener, talker = link(url, "a/+"), link(url)
    sent = [("a/b", b"%d" % number, False) for number in range(500)]
    for message in sent:
        talker.publish(*message)
    talker.stop()
    wait_for(lambda: len(listener.heard) >= 500)
    assert listener.heard == sent


def test_a_newcomer_gets_the_retained_messages_of_its_own_subscriptions_only(url, link):
    first = link(url, "#")
    first.publish("other", b"1", True)
    first.publish("mine", b"2", True)
    wait_for(lambda: len(first.heard) == 2)
    newcomer = link(url, "mine")
    first.publish("mine", b"3", False)
    wait_for(lambda: ("mine", b"3", False) in newcomer.heard)
    assert set(newcomer.heard) == {("mine", b"2", True), ("mine", b"3", False)}


def test_the_will_is_left_on_a_clean_stop_too(url, link):
    link(url, will=("status", b"gone")).stop()
    latecomer = link(url, "status")
    assert wait_for(lambda: latecomer.heard)[0][:2] == ("status", b"gone")


def test_a_link_starts_before_its_broker_and_sends_what_it_was_given(mosquitto, link):
    mosquitto.stop()
    early = link(mosquitto.url, "a", wait=False)
    early.publish("a", b"1", False)
    assert "cannot be reached" in wait_for(lambda: early.last_error)
    mosquitto.start()
    assert wait_for(lambda: early.heard) == [("a", b"1", False)]
    assert early.last_error is None


def test_a_failing_callback_or_a_bad_topic_does_not_stop_the_link(mosquitto):
    heard = []
    fragile = Link(mosquitto.url, "fragile", ["a"], lambda _, payload, __: heard.append(int(payload)))
    fragile.start()
    for topic, payload in (("a", b"x"), ("a/#", b"1"), ("a", b"2")):
        fragile.publish(topic, payload)
    assert wait_for(lambda: heard) == [2]
    fragile.stop()


def test_what_was_not_committed_comes_again_and_mqtt_5_opens_the_window_past_20(mosquitto, link):
    first = link(mosquitto.url, "a", persistent=True, commit=lambda: False)
    for number in range(200):
        first.publish("a", b"%d" % number)
    wait_for(lambda: len(first.heard) == 200)
    first.stop()
    again = []
    second = Link(mosquitto.url, "link0", ["a"], lambda *got: again.append(got), persistent=True)
    second.start()
    wait_for(lambda: len(again) >= 200)
    second.stop()
    assert again == first.heard


def test_a_link_that_cannot_commit_holds_only_so_much_and_fetches_the_rest_later(
    mosquitto, link, monkeypatch
):
    monkeypatch.setattr("physical_gateway.mqtt.link._HELD_BYTES", 100_000)
    has_room = threading.Event()
    held = link(mosquitto.url, "a", persistent=True, commit=has_room.is_set)
    for number in range(50):
        held.publish("a", b"%10000d" % number)
    wait_for(lambda: not held.unsent and len(held.heard) >= 10)
    assert len(held.heard) == 10
    monkeypatch.undo()
    has_room.set()
    wait_for(lambda: len(held.heard) >= 50)
    assert [int(payload) for _, payload, _ in held.heard] == list(range(50))


@pytest.mark.parametrize(
    "url",
    [
        "",
        "host:1883",
        "http://host",
        "mqtt://",
        "mqtt://host:x",
        "mqtt://a..b",
        f"mqtt://me:{SECRET}@host",
        f"mqtt://me:{SECRET}",
    ],
)
def test_a_bad_url_is_refused_without_being_quoted(url):
    with pytest.raises(InputError, match="the MQTT URL: should") as refusal:
        Link(url, "id", [], print)
    assert SECRET not in str(refusal.value)


def test_certificates_are_checked_before_any_connection(tmp_path):
    credentials = Credentials(ca_file=tmp_path / "missing.pem")
    with pytest.raises(InputError, match=r"missing\.pem: cannot be read"):
        Link("mqtts://127.0.0.1", "id", [], print, credentials=credentials)
    with pytest.raises(InputError, match="should begin with mqtts://"):
        Link("mqtt://127.0.0.1", "id", [], print, credentials=credentials)


def test_the_built_in_broker_names_a_port_that_is_taken():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with pytest.raises(InputError, match=f"port {port}"), embedded_broker(port):
            pass


@pytest.fixture(scope="module")
def pki(tmp_path_factory):
    """An authority, a certificate from it for the broker and one for the line M1, and a stranger's."""
    if not shutil.which("openssl"):
        pytest.skip("openssl is not installed")
    folder = tmp_path_factory.mktemp("pki")
    signed = "-CA ca.pem -CAkey ca.key -addext basicConstraints=CA:FALSE"
    for name, options in {
        "ca": "-nodes -addext keyUsage=keyCertSign",
        "stranger": "-nodes",
        "broker": f"-nodes {signed} -addext subjectAltName=IP:127.0.0.1",
        "M1": f"-passout pass:{SECRET} {signed}",
    }.items():
        command = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -days 2"
        command += f" -subj /CN={name} -keyout {name}.key -out {name}.pem {options}"
        subprocess.run(command.split(), cwd=folder, check=True, capture_output=True)
    (folder / "acl").write_text("pattern readwrite lines/%u/#\n")
    return folder


def tls_settings(pki):
    return f"cafile {pki}/ca.pem\ncertfile {pki}/broker.pem\nkeyfile {pki}/broker.key\nacl_file {pki}/acl\n"


def assert_writes_only_its_own_topics(line):
    line.publish("lines/M2/telemetry", b"forged")
    line.publish("lines/M1/telemetry", b"x" * 100_000)
    assert wait_for(lambda: line.heard) == [("lines/M1/telemetry", b"x" * 100_000, False)]
    assert "refused a message on 'lines/M2/telemetry': Not authorized" in line.last_error


def test_tls_with_a_password(pki, start_server, link, caplog):
    passwords = pki / "passwords"
    broker = start_server(Mosquitto, tls_settings(pki))
    subprocess.run(["mosquitto_passwd", "-c", "-b", passwords, "M1", SECRET], check=True)
    broker.settings += f"password_file {passwords}"
    broker.restart()

    def sign_in(password, authority, **options):
        credentials = Credentials(username="M1", password=password, ca_file=pki / authority)
        assert SECRET not in repr(credentials)
        return link(broker.url, "lines/M1/#", credentials=credentials, **options)

    assert_writes_only_its_own_topics(sign_in(SECRET, "ca.pem"))
    mistaken = sign_in(SECRET + "?", "ca.pem", wait=False)
    assert "refused the connection: Not authorized" in wait_for(lambda: mistaken.last_error)
    wary = sign_in(SECRET, "stranger.pem", wait=False)
    assert "certificate verify failed" in wait_for(lambda: wary.last_error)
    assert "Not authorized" in caplog.text
    assert SECRET not in caplog.text


def test_tls_with_a_client_certificate(pki, start_server, link):
    settings = tls_settings(pki) + "require_certificate true\nuse_identity_as_username true"
    broker = start_server(Mosquitto, settings)

    def sign_in(name, key_password, **options):
        files = {"ca_file": pki / "ca.pem", "cert_file": pki / f"{name}.pem", "key_file": pki / f"{name}.key"}
        return link(
            broker.url, "lines/M1/#", credentials=Credentials(**files, key_password=key_password), **options
        )

    assert_writes_only_its_own_topics(sign_in("M1", SECRET))
    stranger = sign_in("stranger", None, wait=False)
    assert wait_for(lambda: stranger.last_error)
    assert not stranger.connected
    with pytest.raises(InputError, match="cannot be read as a certificate and its key"):
        sign_in("M1", None)
