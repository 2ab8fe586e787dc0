"""Coil records, deliveries and handovers of simulated days, against what really happened."""

import pytest

from data_layer.production.coil_records import coil_record
from data_layer.production.delivery import delivery
from data_layer.production.handover import handover
from plant_model.clock import HOUR_MS, MINUTE_MS, hours_after, ms_at
from tests.support.production import PROBLEM, STYLES, eventful_days

SENSED = [style for style in STYLES if style != "tablets"]
NO_LOTS = ["No fibre lot was entered.", "No resin lot was entered."]


def records_of(week):
    with week.plant.reading() as state:
        ids = [coil.id for coil in state.coils]
    return sorted((coil_record(week.plant, id_) for id_ in ids), key=lambda each: (each.line, each.start))


def true_coils(truth):
    return sorted([*truth["tasks"], *truth["bad_coils"]], key=lambda coil: (coil["line"], coil["start"]))


@pytest.mark.parametrize("style", STYLES)
def test_each_coil_has_its_true_times_and_the_stop_is_at_its_true_metre(style):
    week, truth = eventful_days(style)
    stops = []
    for record, true in zip(records_of(week), true_coils(truth), strict=True):
        assert (record.line, record.order, record.set) == (true["line"], true["order"], true["set"])
        assert record.start == pytest.approx(ms_at(week.start_ms, true["start"]), abs=2 * MINUTE_MS)
        assert record.metres == pytest.approx(60, abs=0.7)
        assert record.sections[-1].to_m == pytest.approx(60, abs=0.7)
        stops += [(s.at_m, 20 * (7 - true["start"]), hours_after(s.start, s.end)) for s in record.stops]

    [(at_m, true_m, hours)] = stops
    assert (at_m, hours) == (pytest.approx(true_m, abs=0.5), pytest.approx(3, abs=0.05))


@pytest.mark.parametrize("style", SENSED)
def test_only_the_overheated_metres_are_outside_the_limits_and_nothing_else_is_missing(style):
    records = records_of(eventful_days(style)[0])
    [(record, check)] = [(r, c) for r in records for c in r.temperatures if c.verdict != "within"]

    assert (record.line, record.grade, check.part, check.verdict) == ("L2", "marked", "mold", "outside")
    assert [(each.from_m, each.to_m) for each in check.outside] == [pytest.approx((20, 40), abs=0.7)]
    assert all(each.missing == NO_LOTS for each in records)


@pytest.mark.parametrize("style", SENSED)
def test_the_speed_along_a_coil_is_the_true_one(style):
    week, _ = eventful_days(style)
    slowed_ms = ms_at(week.start_ms, 4)
    errors = [
        section.speed_m_per_min / (0.25 if record.line == "L2" and section.start >= slowed_ms else 1 / 3) - 1
        for record in records_of(week)
        for section in record.sections
        if section.speed_m_per_min is not None and not section.start < slowed_ms < section.end
    ]
    assert len(errors) > 150
    assert max(map(abs, errors)) < 0.03


def test_a_record_from_a_tablet_claims_no_measurement():
    for record in records_of(eventful_days("tablets")[0]):
        assert not record.measured
        assert [check.verdict for check in record.temperatures] == ["no_data", "no_data"]
        assert {section.speed_m_per_min for section in record.sections} == {None}
        assert "Its metres are worked out from the time." in " ".join(record.missing)


@pytest.mark.parametrize("style", STYLES)
def test_deliveries_are_the_true_ones(style):
    week, truth = eventful_days(style)
    found = delivery(week.plant, 0, ms_at(week.start_ms, 100))
    first, second = found.items
    ends = [coil["end"] for coil in truth["tasks"] if coil["order"] == "O1"]

    assert (first.outcome, first.counted, second.outcome, second.counted) == ("late", True, "on_time", False)
    assert first.late_hours == pytest.approx(max(ends) - PROBLEM["orders"][0]["window"][2], abs=0.2)
    assert (found.on_time, found.sets_due, found.sets_on_time) == (0, 6, sum(end <= 10 for end in ends))


def test_a_past_shift_is_handed_over_as_it_stood_then():
    week, truth = eventful_days("controllers")
    found = handover(week.plant, week.start_ms, week.start_ms + 8 * HOUR_MS)
    coils = true_coils(truth)

    def named(items):
        return [(each.line, each.order, each.set) for each in items]

    def truly(is_wanted):
        return [(c["line"], c["order"], c["set"]) for c in coils if is_wanted(c["start"], c["end"])]

    assert named(each for each in found.made if each.end) == truly(lambda _, end: end <= 8)
    pulled = [sum(each.metres for each in found.made if each.line == line) for line in ("L1", "L2")]
    assert pulled == pytest.approx([7 * 20, 4 * 20 + 4 * 15], abs=0.7)
    assert named(w for w in found.next if w.kind == "running") == truly(lambda start, end: start <= 8 < end)
    assert [(each.kind, each.end) for each in found.troubles if each.line == "L1"] == [("fault", None)]
    assert {each.kind for each in found.troubles if each.line == "L2"} == {"temperature", "coil"}
    assert ({each.change for each in found.moved}, found.missing) == ({"later"}, [])
