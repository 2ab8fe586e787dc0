import json

import pytest
from typer.testing import CliRunner

from plant_model.solvable import parse_problem
from pultra.cli import build_app
from pultra.problems import load_problem
from simulators.generator import generate


@pytest.mark.parametrize(
    ("size", "workshops", "lines", "orders"),
    [
        ("small", (2, 3), (2, 4), (5, 10)),
        ("medium", (3, 5), (3, 6), (11, 15)),
        ("large", (4, 5), (4, 7), (18, 25)),
    ],
)
def test_problems_are_solvable_and_span_the_ranges_of_the_paper(size, workshops, lines, orders):
    def span(values):
        values = list(values)
        return min(values), max(values)

    problems = [parse_problem(generate(size, seed).to_json()) for seed in range(40)]
    layers = [layer for p in problems for model in p.models for layer in model.layers]
    assert span(len(p.workshops) for p in problems) == workshops
    assert span(len(workshop.lines) for p in problems for workshop in p.workshops) == lines
    assert span(len(p.orders) for p in problems) == orders
    assert span(len(p.models) for p in problems) == (3, 5)
    assert span(len(model.layers) for p in problems for model in p.models) == (6, 9)
    assert span(layer.length_m for layer in layers) == (216, 300)
    assert span(speed for layer in layers for speed in layer.speed_m_per_h.values()) == (20, 24)
    assert span(h for p in problems for row in p.setup_hours.values() for h in row.values()) == (3, 8)
    assert span(order.quantity for p in problems for order in p.orders) == (1, 3)


def test_the_command_repeats_a_seed_to_a_file_or_standard_output(tmp_path):
    def run(*arguments):
        return CliRunner().invoke(build_app(), ["generate", "--size", "medium", *arguments]).stdout

    run("--seed", "3", "--out", str(tmp_path / "p.json"))
    assert load_problem(tmp_path / "p.json") == parse_problem(json.loads(run("--seed", "3")))
    assert json.loads(run("--seed", "4"))["orders"] != json.loads(run("--seed", "3"))["orders"]


@pytest.mark.parametrize("size", ["small", "medium", "large"])
def test_limits_are_added_to_the_same_plant_and_orders(size):
    plain, limited = generate(size, 1), parse_problem(generate(size, 1, limits=True).to_json())
    assert (plain.limiting_keys, limited.limiting_keys) == ([], ["dies", "crews", "deadline"])
    assert limited.workshops == plain.workshops
    assert [order.window for order in limited.orders] == [order.window for order in plain.orders]
