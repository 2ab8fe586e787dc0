import os

import httpx
import pytest
from typer.testing import CliRunner

from plant_model.errors import InputError
from pultra.cli import build_app
from pultra.settings import Settings, load_settings
from pultra.stores.tokens import may_have_tokens
from pultra.wiring.serving import listen
from simulators import bundled
from tests.support.api import bearer
from tests.support.commands import Running
from tests.support.servers import free_port

SECRET = "31415926535897"


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def token(*arguments):
    return CliRunner().invoke(build_app(), ["token", *arguments], catch_exceptions=False)


def test_a_server_beyond_loopback_takes_tokens_as_they_come_and_go_and_never_opens(here):
    first = token("add", "day shift", "--role", "planner").stdout.strip()
    arguments = "--problem", bundled.problem_path("illustrative"), "--host", "0.0.0.0", "--port", 0
    with Running(here, "serve", *arguments) as server:
        port = server.wait_for_output(r"at http://0.0.0.0:(\d+)")[1]

        def role_of(secret):
            return (
                httpx.get(f"http://127.0.0.1:{port}/api/v1/caller", headers=bearer(secret)).json().get("role")
            )

        second = token("add", "wall").stdout.strip()
        listed = token("list").stdout
        assert [role_of(each) for each in (first, second, "other")] == ["planner", "viewer", None]
        token("revoke", "wall")
        assert "It was the last" in token("revoke", "day shift").stderr
        assert [role_of(each) for each in (first, second, "other")] == [None] * 3

    assert [line.split("UTC")[1].split() for line in listed.splitlines()] == [
        ["planner", "day", "shift"],
        ["viewer", "wall"],
    ]
    kept = b"".join(file.read_bytes() for file in here.rglob("*") if file.is_file())
    assert first.encode() not in kept


def test_a_container_starts_on_a_token_from_its_environment(here):
    env = os.environ | {"PULTRA_HOST": "0.0.0.0", "PULTRA_PLANNER_TOKEN": SECRET * 3}
    with Running(
        here, "serve", "--problem", bundled.problem_path("illustrative"), "--port", 0, env=env
    ) as server:
        url = "http://127.0.0.1:" + server.wait_for_output(r"at http://0.0.0.0:(\d+)")[1]
        answers = [httpx.get(f"{url}/metrics", headers=headers) for headers in ({}, bearer(SECRET * 3))]

    assert [answer.status_code for answer in answers] == [401, 200]
    assert SECRET not in server.output


def test_with_no_token_only_loopback_is_listened_on(here):
    def attempt():
        listen("0.0.0.0", 0, lambda: may_have_tokens(Settings())).close()

    with pytest.raises(InputError, match="needs a token: `pultra token add`"):
        attempt()
    assert not list(here.iterdir())
    token("add", "wall")
    attempt()
    token("revoke", "wall")
    with pytest.raises(InputError, match="needs a token"):
        attempt()


def test_tokens_go_to_the_database_that_the_settings_name(here, postgres):
    (here / "other.toml").write_text(f'database = "{postgres.url}"')
    token("add", "erp", "--config", "other.toml")

    assert "erp" in token("list", "--database", postgres.url).stdout
    with pytest.raises(InputError, match="pultra-data: holds no records"):
        token("list")


def test_no_refusal_of_the_command_shows_a_secret():
    secret = token("add", "wall").stdout.strip()
    with pytest.raises(InputError, match="no token has that name") as revoking:
        token("revoke", secret)
    with pytest.raises(InputError, match="not available") as reaching:
        token("list", "--database", f"postgresql://pultra:{SECRET}@127.0.0.1:{free_port()}/pultra")

    assert secret not in str(revoking.value)
    assert SECRET not in str(reaching.value)


@pytest.mark.parametrize(
    ("setting", "says"),
    [
        (f"mqtt_access.password = {SECRET}", "mqtt_access.password: should be text, in quotes"),
        (f"influx_access.token = {SECRET}.5", "influx_access.token: should be text"),
        (f'influx_access.pasword = "{SECRET}"', "did you mean 'password'"),
        (f'mqtt_access.pasword = "{SECRET}"', "mqtt_access.pasword"),
        (f'grafana_access.token = ["{SECRET}"]', "grafana_access.token"),
        (f'grafana_access = "{SECRET}"', "should be a table"),
        (f'password = "{SECRET}"', "unknown key 'password'"),
        (f"mqtt_access.password = x{SECRET}", "not valid TOML"),
        (f"database = {SECRET}", "database: should be text"),
        (f'database = "postgresql://pultra:a@{SECRET}@127.0.0.1/pultra"', "as %40"),
        (f'planner_token = "{SECRET}"', "planner_token: needs at least 32"),
        (f"PULTRA_PLANNER_TOKEN={SECRET} {SECRET} {SECRET}", "no spaces"),
        ("PULTRA_PLANNER_TOKEN=", "needs at least 32"),
        (f"PULTRA_MQTT_ACCESS={SECRET}", "should be a table"),
        (f"PULTRA_MQTT_ACCESS=x{SECRET}", "mqtt_access"),
        (f'PULTRA_INFLUX_ACCESS={{"password": {SECRET}}}', "should be text"),
        (f"PULTRA_INFLUX_ACCESS__PASWORD={SECRET}", "pasword"),
        (f"PULTRA_INFLUX_ACCESS__PASSWORD__X={SECRET}", "influx_access.password"),
    ],
)
def test_a_bad_setting_is_named_and_its_secret_is_not(here, monkeypatch, setting, says):
    if setting.startswith("PULTRA_"):
        monkeypatch.setenv(*setting.split("=", 1))
    else:
        (here / "pultra.toml").write_text(setting)

    with pytest.raises(InputError, match=says) as refusal:
        load_settings()

    assert SECRET not in str(refusal.value)


def test_settings_that_are_printed_hide_their_secrets(monkeypatch):
    for name in ("DATABASE", "PLANNER_TOKEN", "MQTT_ACCESS__PASSWORD", "INFLUX_ACCESS__TOKEN"):
        monkeypatch.setenv(f"PULTRA_{name}", SECRET * 3)
    settings = load_settings()

    assert settings.mqtt_access.password.get_secret_value() == SECRET * 3
    assert SECRET not in repr(settings) + settings.model_dump_json()


def test_an_operators_token_is_listed_with_its_lines():
    token("add", "tablet", "--role", "operator", "--line", "M11", "--line", "M12")

    assert token("list").stdout.endswith("operator  tablet (M11, M12)\n")


def test_a_mistyped_line_is_rejected_before_the_first_start_too(monkeypatch):
    monkeypatch.setenv("PULTRA_PROBLEM", str(bundled.problem_path("illustrative")))

    with pytest.raises(InputError, match="unknown line 'M111'; did you mean 'M11'"):
        token("add", "tablet", "--role", "operator", "--line", "M111")
    token("add", "tablet", "--role", "operator", "--line", "M11")

    assert token("list").stdout.endswith("operator  tablet (M11)\n")
