import pytest

from plant_model.objectives import satisfaction
from plant_model.schedule import Objectives, Task
from plant_model.solvable import parse_problem
from plant_model.verify import BrokenRuleError, verified

TOP = Task("O1", 1, 2, "L1", 0, 5)
BOTTOM = Task("O1", 1, 1, "L2", 1, 5)
OTHER = Task("O2", 1, 1, "L1", 7, 10)
PLAN = [TOP, BOTTOM, OTHER]
L1, L2 = "workshops.0.lines.0", "workshops.0.lines.1"


def committed(task, end):
    return {
        "committed": [{"order": task.order, "set": 1, "layer": task.layer, "line": task.line, "end": end}]
    }


@pytest.mark.parametrize(
    ("changes", "tasks", "message"),
    [
        ({}, [TOP, BOTTOM], "order O2, set 1, layer 1 is scheduled 0 times"),
        ({}, [*PLAN, TOP], "layer 2 is scheduled 2 times"),
        ({}, [*PLAN, OTHER._replace(set=2)], "is not in the problem"),
        (committed(TOP, 5), PLAN, "layer 2 is committed"),
        ({}, [TOP, BOTTOM._replace(line="L3"), OTHER], "is in workshop W2, not in W1"),
        (committed(TOP, 5), [BOTTOM._replace(line="L3"), OTHER], "is in workshop W2, not in W1"),
        ({"orders.0.workshops": ["W2"]}, PLAN, "is in workshop W1, not in W2"),
        ({}, [TOP, BOTTOM, OTHER._replace(end=11)], "lasts 4 h, not 3 h"),
        ({}, [TOP, BOTTOM, OTHER._replace(end=float("nan"))], "lasts nan h"),
        ({}, [TOP, BOTTOM, OTHER._replace(line="L2")], "on line L2, which cannot make it"),
        ({}, [TOP, BOTTOM, OTHER._replace(line="L9")], "on line L9, which cannot make it"),
        ({}, [TOP, BOTTOM._replace(line="L1"), OTHER], "while line L1 is busy"),
        ({f"{L2}.ready_at": 2}, PLAN, "while line L2 is busy"),
        (committed(TOP, 8), [BOTTOM._replace(start=4, end=8), OTHER], "while line L1 is busy"),
        ({}, [TOP, BOTTOM, OTHER._replace(start=6, end=9)], "or its setup, starts while line L1 is busy"),
        ({f"{L1}.mounted": "B"}, PLAN, "or its setup, starts while line L1 is busy"),
        ({}, [TOP, BOTTOM._replace(start=0, end=4), OTHER], "layer 1 ends before a layer above it"),
        (committed(TOP, 6), [BOTTOM, OTHER], "layer 1 ends before a layer above it"),
        ({f"{L2}.downtime": [[2, 3]]}, PLAN, "overlaps downtime on line L2"),
        ({f"{L1}.downtime": [[5, 6]]}, PLAN, "overlaps downtime on line L1"),
        ({"orders.1.release": 8}, PLAN, "starts before its order's release"),
    ],
)
def test_a_broken_rule_is_named(edited, changes, tasks, message):
    with pytest.raises(BrokenRuleError, match=message):
        verified(parse_problem(edited(changes)), tasks)


@pytest.mark.parametrize(
    ("changes", "tasks", "objectives"),
    [
        # Loads are 12 h over two lines against none: 6 and 0.
        ({}, PLAN, Objectives(1 + 2 * 0.5, 2, 3, 2 * 2, 10, 0, 2)),
        ({"load_basis": "total"}, PLAN, Objectives(2, 2, 6, 4, 10, 0, 2)),
        ({"orders.1.weight": 0}, PLAN, Objectives(1, 2, 3, 0, 10, 0, 2)),
        # Work may touch a downtime, and a setup may come before the release.
        ({f"{L2}.downtime": [[0, 1], [5, 9]], "orders.1.release": 7}, PLAN, Objectives(2, 2, 3, 4, 10, 0, 2)),
        # A committed task adds no load and no setup, and the rule on layers does not judge it.
        (committed(BOTTOM, -1), [TOP, OTHER], Objectives(2, 2, 2, 4, 10, 0, 2)),
        (committed(TOP, 5), [BOTTOM, OTHER], Objectives(2, 0, 1.75, 4, 10, 0, 2)),
    ],
)
def test_a_schedule_that_keeps_the_rules_is_measured(edited, changes, tasks, objectives):
    assert verified(parse_problem(edited(changes)), tasks).objectives == objectives


@pytest.mark.parametrize(
    ("window", "by_completion"),
    [
        ((2, 4, 6, 10), {0: 0, 2: 0, 3: 0.5, 4: 1, 6: 1, 9: 0.25, 10: 0, 99: 0}),
        ((None, None, -2, 2), {-50: 1, -2: 1, 0: 0.5, 2: 0}),
        ((5, 5, 5, 5), {4.99: 0, 5: 1, 5 + 1e-9: 1, 5.01: 0}),
    ],
)
def test_satisfaction_is_a_trapezium(window, by_completion):
    assert {hour: satisfaction(window, hour) for hour in by_completion} == by_completion
