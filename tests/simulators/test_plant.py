import json
from collections import Counter

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from application_layer.search.edd import edd
from plant_model.clock import HOUR_MS, ms_at
from plant_model.errors import InputError
from plant_model.schedule import Task
from plant_model.verify import verified
from simulators.generator import generate
from simulators.plant import SimulatedPlant
from simulators.scenario import Breakdown, Cancel, parse_event, parse_scenario
from tests.support.simulated import START_MS, Bench, following, line_schedule, line_task, tiny_scenario

TOP, BOTTOM = line_task("top", 2), line_task("bottom", 1)
RUSH = {"id": "RUSH", "model": "B", "quantity": 1, "weight": 2, "window": [None, None, 16, 20]}
ROUGH = {
    "sensors": {"sample_seconds": 300, "dropout": 0.1, "spike": 0.1, "duplicate": 0.1, "late": 0.1},
    "random_stops": {"mean_hours_between": 4, "mean_repair_hours": 1},
    "speed_drift": {"spread": 0.1, "memory_hours": 3},
}


@pytest.mark.parametrize("seed", range(3))
def test_an_undisturbed_plant_realises_its_plan_exactly(seed):
    problem = generate("small", seed)
    plan = verified(problem, edd(problem))
    plant = following(problem, plan.tasks)
    plant.advance(ms_at(START_MS, plan.objectives.makespan_hours + 1))

    report = json.loads(json.dumps(plant.report()))
    verified(problem, [Task(**task) for task in report["tasks"]])
    assert plant.done
    for figure in ("satisfaction", "setup_hours", "late_hours", "makespan_hours"):
        assert report[figure] == pytest.approx(getattr(plan.objectives, figure), abs=1e-3)


@settings(max_examples=20)
@given(st.lists(st.floats(0, 24), max_size=30), st.integers(0, 1000))
def test_the_length_of_the_steps_changes_nothing(stops, seed):
    silence = {"at": 3, "type": "silence", "line": "L1", "hours": 4}
    whole, stepped = (Bench(silence, seed=seed, **ROUGH).give(TOP, BOTTOM) for _ in range(2))
    for hours in sorted(stops):
        stepped.until(hours)
    assert stepped.until(24).readings() == whole.until(24).readings()
    assert stepped.events() == whole.events()
    assert stepped.plant.report() == whole.plant.report()


def test_every_policy_meets_the_same_stops_and_sensor_faults_and_another_seed_does_not():
    def luck(bench):
        faults = [event for event in bench.until(48).events() if event[1] in ("fault", "cleared")]
        return faults, [reading["ts"] for reading in bench.readings()]

    busy, idle, other = (
        luck(Bench(**ROUGH).give(TOP, BOTTOM)),
        luck(Bench(**ROUGH)),
        luck(Bench(seed=1, **ROUGH)),
    )
    assert busy == idle
    assert busy[0] != other[0]
    assert busy[1] != other[1]


def test_random_stops_take_their_share_of_the_time():
    bench = Bench(sensors={"sample_seconds": 3600}, random_stops=ROUGH["random_stops"]).until(4000)
    stopped = sum(end - start for state, start, end in bench.spans() if state == "stopped")
    assert stopped / 4000 == pytest.approx(1 / (4 + 1), rel=0.15)


def test_drift_varies_the_hours_of_a_coil_round_nominal():
    bench = Bench(sensors={"sample_seconds": 3600}, speed_drift=ROUGH["speed_drift"])
    bench.give(*(line_task(str(number), 1) for number in range(200))).until(1200)
    hours = [coil["end"] - coil["start"] for coil in bench.plant.report()["made_twice"]]
    assert min(hours) < 4.6 < 5.4 < max(hours)
    assert sum(hours) / len(hours) == pytest.approx(5, rel=0.03)


def test_sensors_are_as_dirty_as_the_scenario_says():
    shares = {"dropout": 0.1, "spike": 0.08, "duplicate": 0.05, "late": 0.03}
    readings = Bench(sensors=shares).until(200).readings()
    copies = Counter(reading["ts"] for reading in readings)
    newest, late = 0, 0
    for reading in readings:
        late += reading["ts"] < newest
        newest = max(newest, reading["ts"])
    truth = {"mold_temp_c": 180, "oven_temp_c": 170, "speed_m_per_min": 0, "length_m": 0}
    spiked = [r for r in readings if r["speed_m_per_min"] or any(abs(r[m] - truth[m]) > 10 for m in truth)]
    assert {
        "dropout": 1 - len(copies) / 12_000,
        "spike": len(spiked) / len(readings),
        "duplicate": sum(count == 2 for count in copies.values()) / len(copies),
        "late": late / len(copies),
    } == pytest.approx(shares, rel=0.2)


def test_a_step_sends_its_readings_as_one_message_split_only_by_events():
    bench = Bench().give(TOP).until(0).until(1).until(6)
    sent = [(channel, payload) for line, channel, payload, _ in bench.sent if line == "L1"][3:]
    sizes = [(channel, len(payload) if isinstance(payload, list) else "object") for channel, payload in sent]
    assert sizes == [
        ("telemetry", "object"),
        ("telemetry", 60),
        ("telemetry", 240),
        ("events", "object"),
        ("telemetry", 60),
    ]


def test_an_added_order_goes_to_order_entry_at_its_hour_and_must_be_made():
    bench = Bench({"at": 12, "type": "order", "order": RUSH}).give(TOP, BOTTOM).until(11)
    assert (bench.order_calls, bench.plant.done) == ([], False)
    assert (bench.until(12).order_calls, bench.plant.done) == ([("add", "RUSH", START_MS)], False)
    report = (
        bench.give(line_task("r", 1, order="RUSH", model="B"), line="L2", revision=2).until(18).plant.report()
    )
    assert bench.plant.done
    assert (report["satisfaction"], report["late_hours"], report["revisions"]) == (1 + 2 * 0.75, 2 * 1, 2)


def test_a_cancelled_order_counts_for_nothing_and_is_not_waited_for():
    bench = Bench({"at": 30, "type": "cancel", "order": "O1"}).give(TOP).until(30)
    report = bench.plant.report()
    assert (bench.order_calls, bench.plant.done) == ([("cancel", "O1")], True)
    assert (report["sets"], report["satisfaction"], report["late_hours"]) == (0, 0, 0)


def test_an_unfinished_set_satisfies_no_one_and_grows_later():
    plant = Bench().give(TOP).until(14).plant
    report = plant.report()
    assert (report["unfinished_sets"], report["satisfaction"], report["late_hours"]) == (1, 0, 4)


def test_a_layer_made_twice_is_reported():
    report = (
        Bench().give(TOP, BOTTOM).give(line_task("again", 2, start=1), line="L2").until(10).plant.report()
    )
    assert [(task["line"], task["layer"]) for task in report["tasks"]] == [("L1", 2), ("L1", 1)]
    assert [(task["line"], task["layer"]) for task in report["made_twice"]] == [("L2", 2)]


def test_a_coil_for_an_order_that_only_the_platform_knows_is_made_all_the_same():
    report = Bench().give(line_task("x", 1, order="by hand")).until(5).plant.report()
    assert [task["order"] for task in report["tasks"]] == ["by hand"]


def test_an_injected_event_happens_now_and_an_impossible_one_is_refused():
    bench = Bench().until(2)
    bench.plant.inject(parse_event({"type": "breakdown", "line": "L1", "hours": 1}))
    assert bench.events() == [(2, "fault")]
    with pytest.raises(InputError, match="unknown line 'L9'"):
        bench.plant.inject(Breakdown(line="L9", hours=1))


def test_a_scenario_event_that_an_injected_one_forestalled_is_skipped(caplog):
    bench = Bench({"at": 5, "type": "cancel", "order": "O1"})
    bench.plant.inject(Cancel(order="O1"))
    assert bench.until(6).order_calls == [("cancel", "O1")]
    assert bench.plant.done
    assert "already cancelled" in caplog.text


def test_the_plant_is_idle_only_when_no_line_has_anything_to_wait_for():
    bench = Bench().give(line_task("top", 2, start=50))
    for hours in range(1, 55):
        assert bench.until(hours).plant.idle_hours == 0
    assert bench.until(64).plant.idle_hours == 10


def test_a_platform_may_answer_from_inside_publish():
    acks = []

    def publish(topic, payload, retain):
        if topic.endswith("ack"):
            acks.append(json.loads(payload))
        elif b'"finished","task":"top"' in payload:
            plant.receive(*line_schedule("L1", BOTTOM, revision=2))

    plant = SimulatedPlant(parse_scenario(tiny_scenario()), START_MS, publish, None)
    plant.receive(*line_schedule("L1", TOP))
    for hours in (6, 11):
        plant.advance(START_MS + hours * HOUR_MS)
    assert [ack["revision"] for ack in acks] == [1, 2]
    assert plant.done
