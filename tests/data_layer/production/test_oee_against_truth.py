"""OEE of simulated days, against what really happened."""

from collections import Counter

import pytest

from data_layer.production.oee import oee_by_line
from plant_model.clock import HOUR_MS, hours_after, ms_at
from tests.support.production import STYLES, eventful_days


def true_figures(week, truth, line, from_ms, to_ms):
    hours, metres = Counter(), 0.0
    for span in week.simulated.spans(line):
        inside = max(0.0, hours_after(max(span.from_ms, from_ms), min(span.to_ms, to_ms)))
        hours[span.state] += inside
        metres += span.metres * inside / hours_after(span.from_ms, span.to_ms) if inside else 0.0
    good, bad = (
        sum(c["line"] == line and from_ms < ms_at(week.start_ms, c["end"]) <= to_ms for c in truth[key])
        for key in ("tasks", "bad_coils")
    )
    return {
        "availability": hours["running"] / (hours["running"] + hours["stopped"]),
        "performance": min(1.0, metres / hours["running"] / 20),
        "quality": good / (good + bad),
    }, hours


@pytest.mark.parametrize("style", STYLES)
def test_each_factor_is_within_half_a_point_of_the_truth(style):
    week, truth = eventful_days(style)
    from_ms, to_ms = week.start_ms, week.simulated.now_ms
    lowest = {}
    for found in oee_by_line(week.plant, from_ms, to_ms):
        true, hours = true_figures(week, truth, found.line, from_ms, to_ms)
        if style == "tablets":  # Nothing says how long a scrapped coil was, so its speed is left out.
            good = [c["end"] - c["start"] for c in truth["tasks"] if c["line"] == found.line]
            true["performance"] = 3 * len(good) / (sum(good) - hours["stopped"])
        assert {name: getattr(found, name) for name in true} == pytest.approx(true, abs=0.005)
        assert found.oee == pytest.approx(found.availability * found.performance * found.quality)
        assert found.setup_hours == pytest.approx(hours["setup"], abs=0.05)
        assert found.from_reports == (style == "tablets")
        lowest = {name: min(value, lowest.get(name, 1)) for name, value in true.items()}
    assert max(lowest.values()) < 0.9


@pytest.mark.parametrize("style", STYLES)
def test_losses_and_shifts_add_up_to_the_range(style):
    week, _ = eventful_days(style)
    for found in oee_by_line(week.plant, week.start_ms + HOUR_MS // 3, week.start_ms + 18 * HOUR_MS):
        of_time = sum(loss.hours for loss in found.losses if loss.lowers in (None, "availability"))
        assert found.running_hours + of_time == pytest.approx(18 - 1 / 3)
        assert [each.shift for each in found.shifts] == ["06:00 to 14:00", "14:00 to 22:00", "22:00 to 06:00"]
        for name in ("running_hours", "stopped_hours", "setup_hours", "good_metres", "ended_metres"):
            assert sum(getattr(each, name) for each in found.shifts) == pytest.approx(getattr(found, name))


@pytest.mark.parametrize("style", STYLES)
def test_the_breakdown_is_found_in_its_shift(style):
    week, _ = eventful_days(style)
    early, late, _ = oee_by_line(week.plant, week.start_ms, week.start_ms + 24 * HOUR_MS)[0].shifts

    stops = [sum(loss.hours for loss in each.losses if loss.cause == "stop") for each in (early, late)]
    assert stops == pytest.approx([1, 2], abs=0.1)
