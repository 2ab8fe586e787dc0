"""Each reader gets a good input with a few things broken in it. FUZZ_EXAMPLES makes the run longer."""

import copy
import json
import os
import re
import tomllib
from contextlib import suppress
from importlib.resources import files
from unittest.mock import patch

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from physical_gateway.protocols.native import Decoder
from plant_model.errors import InputError
from plant_model.parsing import parse, parse_json
from plant_model.solvable import parse_problem
from plant_model.topics import Topics
from pultra.settings import Settings, load_settings
from simulators import bundled
from simulators.scenario import parse_scenario
from tests.support.floor import T0, Floor

fuzzing = settings(max_examples=int(os.environ.get("FUZZ_EXAMPLES", 60)))

EDGES = [
    0,
    -1,
    1e6,
    -1e6,
    5e-324,
    1e308,
    10**400,
    2**63,
    "",
    "\0",
    "\ud800",
    "../x",
    "0001-01-01T00:00+23:00",
]
VALUES = st.sampled_from(EDGES) | st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=8),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=4), inner, max_size=2),
    max_leaves=4,
)
PROBLEM = json.loads(bundled.problem_path("illustrative").read_text()) | {
    "starts_at": "2027-01-04T06:00:00Z",
    "timezone": "Europe/Berlin",
    "committed": [{"order": "O1", "set": 1, "layer": 1, "line": "M11", "end": 2}],
}
SCENARIO = {
    "format": 1,
    "sensors": {"sample_seconds": 30, "dropout": 0.1},
    "random_stops": {"mean_hours_between": 50, "mean_repair_hours": 2},
    "events": [
        {"at": 1, "type": "breakdown", "line": "M11", "hours": 2},
        {"at": 2, "type": "slowdown", "line": "M11", "factor": 0.5},
        {"at": 3, "type": "order", "order": PROBLEM["orders"][0] | {"id": "N"}},
        {"at": 4, "type": "cancel", "order": "N"},
    ],
}
TOML = re.sub(r"(?m)^# |^##.*\n", "", files("pultra").joinpath("example.toml").read_text(encoding="utf-8"))
MESSAGES = [
    ("telemetry", [{"ts": T0 + 1, "mold_temp_c": 180.0, "speed_m_per_min": 0.4, "length_m": 1.0}]),
    ("telemetry", {"ts": T0 + 60_000, "oven_temp_c": 170.0, "speed_m_per_min": 0.4, "length_m": 2.0}),
    *(
        ("events", {"ts": T0, "type": kind, "task": "O/1/2/1"})
        for kind in ("started", "finished", "scrapped")
    ),
    ("events", {"ts": T0, "type": "die_changed", "model": "Y"}),
    ("events", {"ts": T0, "type": "fault", "back_at": T0 + 60_000}),
    ("events", {"ts": T0, "type": "cleared"}),
    ("ack", {"revision": 1, "running": "O/1/2/1"}),
    ("status", {"online": False}),
]


def places_in(value):
    if isinstance(value, dict | list):
        for key in list(value) if isinstance(value, dict) else range(len(value)):
            yield value, key
            yield from places_in(value[key])


@st.composite
def broken(draw, good):
    """With one or two values dropped, replaced, or copied from elsewhere in it."""
    data = copy.deepcopy(good)
    for _ in range(draw(st.integers(1, 2))):
        if not (places := list(places_in(data))):
            break
        (holder, key), (other, its_key) = (places[draw(st.integers(0, len(places) - 1))] for _ in range(2))
        match draw(st.sampled_from(["replace", "replace", "copy", "drop"])):
            case "replace":
                holder[key] = draw(VALUES)
            case "copy":
                holder[key] = copy.deepcopy(other[its_key])
            case "drop":
                del holder[key]
    return data


@st.composite
def spliced(draw, good):
    start = draw(st.integers(0, len(good)))
    return good[:start] + draw(st.binary(max_size=4)) + good[start + draw(st.integers(0, 8)) :]


def as_file(good):
    return broken(good).map(lambda data: json.dumps(data).encode()) | spliced(json.dumps(good).encode())


@fuzzing
@given(as_file(PROBLEM))
def test_a_problem_is_refused_or_is_the_same_when_written_and_read_again(content):
    try:
        problem = parse_problem(parse_json(content))
    except InputError:
        return
    assert parse_problem(parse_json(json.dumps(problem.to_json(), allow_nan=False))) == problem


@fuzzing
@given(broken(SCENARIO))
def test_a_scenario_is_refused_or_keeps_all_its_events(data):
    try:
        scenario = parse_scenario(data | {"problem": PROBLEM})
    except InputError:
        return
    assert len(scenario.events) == len(data.get("events", ()))


@fuzzing
@given(broken(tomllib.loads(TOML)))
def test_settings_are_read_or_refused(data):
    with suppress(InputError):
        assert 0 <= parse(Settings, data).port < 2**16


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz") / "pultra.toml"


NAMES = st.sampled_from(
    [*Settings.model_fields, "tracking__limits", "feeds__0", "planning__workers", "port__x"]
)


@fuzzing
@given(spliced(TOML.encode()) | st.just(b""), st.dictionaries(NAMES, VALUES.map(json.dumps), max_size=2))
def test_a_settings_file_and_the_environment_are_read_or_refused(file, content, variables):
    file.write_bytes(content)
    environment = {f"PULTRA_{name.upper()}": value for name, value in variables.items()}
    with patch.dict(os.environ, environment), suppress(InputError):
        assert 0 <= load_settings(file).port < 2**16


def payloads(message):
    channel, good = message
    return st.tuples(
        st.sampled_from("AB"), st.just(channel), as_file(good) | st.just(json.dumps(good).encode())
    )


@fuzzing
@given(st.lists(st.one_of(*map(payloads, MESSAGES)), min_size=1, max_size=8))
@example(  # A remake lands ahead of what a silent line holds.
    [
        ("B", "events", b'{"type": "die_changed", "model": "Y"}'),
        ("A", "events", b'{"type": "scrapped", "task": "O/1/2/1"}'),
        ("A", "status", b'{"online": false}'),
    ]
)
def test_whatever_the_lines_send_is_stored_and_the_plant_is_still_planned(messages):
    floor, topics = Floor(), Topics("small")
    floor.now_ms += 120_000
    decoder = Decoder(topics, "AB", lambda: floor.now_ms)
    for batch in decoder.decode([(topics.line(line, channel), data) for line, channel, data in messages]):
        floor.accept(batch)
    floor.add_order()

    assert "N" in {slot.order for slot in floor.replanner.replan().slots}
