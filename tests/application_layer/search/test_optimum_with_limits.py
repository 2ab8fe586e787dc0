"""Holds the search to one that tries everything that each line could do in each hour.

It shares no code with the product. The plants start on the evening before the clocks change.
"""

import random
from datetime import UTC, timedelta
from itertools import product
from typing import NamedTuple
from zoneinfo import ZoneInfo

import pytest

from application_layer.search.solver import solve
from plant_model.errors import InputError
from plant_model.objectives import satisfaction
from plant_model.problem import DAYS, Problem
from plant_model.solvable import parse_problem

HORIZON = 100
SHIFTS = {"day": (6, 14), "night": (22, 6), "early": (1, 9)}


def tiny_plant(seed):
    """Two lines and three coils, with every limit."""
    rng = random.Random(seed)

    def span():
        return [[begin := rng.randint(0, 12), begin + rng.randint(1, 6)]] if rng.random() < 0.3 else []

    def calendar():
        return rng.choice([None, None, *SHIFTS])

    lines = [
        {
            "id": f"L{n}",
            "mounted": die,
            "ready_at": rng.randint(0, 2),
            "downtime": span(),
            "calendar": calendar(),
        }
        for n, die in enumerate(rng.sample(["A", "B", None], 2))
    ]
    orders = []
    for number, model in enumerate(rng.choice(["AAA", "AB"]) if rng.random() < 0.7 else "BA"):
        a, b, c, d = sorted(rng.randint(2, 26) for _ in range(4))
        window = rng.choice([[a, b, c, d], [None, None, a, d]])
        order = {
            "id": f"O{number}",
            "model": model,
            "quantity": 1,
            "window": window,
            "weight": rng.randint(1, 3),
        }
        orders.append(order | {"release": rng.choice([0, 0, 5]), "deadline": rng.choice([None, None, c, a])})
    pin = {"order": rng.choice(orders)["id"], "set": 1, "layer": 1, "line": rng.choice(lines)["id"]}
    shops = rng.choice([[lines], [lines[:1], lines[1:]]])
    return {
        "format": 1,
        "name": "tiny",
        "starts_at": rng.choice(["2027-03-27T21:00:00+01:00", "2027-10-30T21:00:00+02:00"]),
        "timezone": "Europe/Copenhagen",
        "workshops": [{"id": f"W{n}", "lines": shop} for n, shop in enumerate(shops)],
        "models": [
            {
                "id": model,
                "layers": [
                    {"length_m": 100, "hours": {line["id"]: rng.randint(1, 4) for line in lines}}
                    for _ in range(layers)
                ],
                "dies": rng.choice([1, 1, 2]),
                "mount_hours": rng.randint(1, 2),
                "away": span(),
            }
            for model, layers in (("A", 1), ("B", 2))
        ],
        "setup_hours": {"A": {"B": rng.randint(1, 3)}, "B": {"A": rng.randint(1, 3)}},
        "orders": orders,
        "calendars": [
            {"id": id_, "weekly": [{"days": DAYS, "from": f"{begin:02}:00", "to": f"{end:02}:00"}]}
            for id_, (begin, end) in SHIFTS.items()
        ],
        "crews": rng.choice([[], [{"id": "K", "size": 1, "calendar": calendar(), "busy": span()}]]),
        "pins": rng.choice([[], [], [pin], [pin | {"turn": 1}]]),
    }


class LineNow(NamedTuple):
    die: str | None
    holds_it: bool
    job: object = None
    """A task, "setup", or "set up" once that is done and its first task has not begun."""
    hours_left: int = 0
    has_worked: bool = False


class Enumeration:
    def __init__(self, problem):
        self.problem, self.lines = problem, list(problem.line_by_id.values())

    def best(self):
        """The fewest hours past deadlines, and the most satisfaction with those."""
        start = tuple(LineNow(line.mounted, line.mounted is not None) for line in self.lines), frozenset()
        costs, best = {start: (0, 0)}, (float("inf"), 0)
        for hour in range(HORIZON):
            reached = {}
            for (lines, begun), cost in costs.items():
                for choices in product(
                    *(self.choices(hour, *pair, begun) for pair in zip(self.lines, lines, strict=True))
                ):
                    if result := self.after_an_hour(hour, choices, begun, cost):
                        state, total = result
                        if len(state[1]) == len(self.problem.open_tasks) and not any(n.job for n in state[0]):
                            best = min(best, total)
                        elif total < reached.get(state, (float("inf"), 0)) and total[0] <= best[0]:
                            reached[state] = total
            costs = reached
            if (
                hour > 26
                and best[0] < float("inf")
                and all(self.least(hour, *each) >= best for each in costs.items())
            ):
                break
        return best[0], -best[1]

    def least(self, hour, state, cost):
        """After the last window, a set can only add hours past its deadline."""
        done = {key.order for key, _ in state[1] if key.layer == 1 and all(n.job != key for n in state[0])}
        deadlines = [o.deadline for o in self.problem.orders if o.id not in done and o.deadline is not None]
        return cost[0] + sum(hour + 2 - deadline for deadline in deadlines), cost[1]

    def works(self, calendar, hour):
        if calendar is None:
            return True
        moment = self.problem.starts_at.astimezone(UTC) + timedelta(hours=hour)
        (begin, end), clock = SHIFTS[calendar], moment.astimezone(ZoneInfo(self.problem.timezone)).hour
        return begin <= clock < end if begin < end else not end <= clock < begin

    def choices(self, hour, line, now, begun):
        problem = self.problem
        can_work = (
            hour >= line.ready_at and self.works(line.calendar, hour) and not count(line.downtime, hour)
        )
        if now.hours_left:
            return [now] if can_work else []
        found = [now] if now.job is None or problem.crews else []
        if now.job is None and now.holds_it and hour >= line.ready_at:
            found.append(now._replace(holds_it=False))
        for key in set(problem.open_tasks) - {key for key, _ in begun} if can_work else ():
            order = problem.order_by_id[key.order]
            if now.job is None:
                hours = problem.setup(line.id, None if now.die == order.model else now.die, order.model)
                found.append(LineNow(order.model, True, "setup", hours, now.has_worked))
            if (
                now.holds_it
                and now.die == order.model
                and hour >= order.release
                and self.may_go(key, line, now)
            ):
                found.append(LineNow(now.die, True, key, problem.layer_of(key).hours_on(line.id), True))
        return set(found)

    def may_go(self, key, line, now):
        pins = self.problem.pins
        is_elsewhere = any(pin.key == key and pin.line != line.id for pin in pins)
        jumps = any(
            pin.turn and pin.line == line.id and pin.key != key and not now.has_worked for pin in pins
        )
        return not (is_elsewhere or jumps)

    def after_an_hour(self, hour, lines, begun, cost):
        problem, pairs = self.problem, list(zip(self.lines, lines, strict=True))
        begun |= {(now.job, line.id) for line, now in pairs if isinstance(now.job, tuple)}
        homes = {(key.order, problem.workshop_of[line].id) for key, line in begun}
        if len({key for key, _ in begun}) < len(begun) or len({order for order, _ in homes}) < len(homes):
            return None
        if not self.has_enough(hour, pairs):
            return None
        ended = [now.job for now in lines if now.hours_left == 1 and now.job != "setup"]
        lines = tuple(map(one_hour_on, lines))
        done = {key for key, _ in begun} - {now.job for now in lines}
        for key in ended:
            order = problem.order_by_id[key.order]
            if any(above not in done for above in problem.keys_of(order, 1) if above.layer > key.layer):
                return None
            if key.layer == 1:
                overdue = 0 if order.deadline is None else max(0, hour + 1 - order.deadline)
                cost = cost[0] + overdue, cost[1] - order.weight * satisfaction(order.window, hour + 1)
        return (lines, begun), cost

    def has_enough(self, hour, pairs):
        for model in self.problem.models:
            holders = [line for line, now in pairs if now.holds_it and now.die == model.id]
            if (
                any(hour >= line.ready_at for line in holders)
                and len(holders) + count(model.away, hour) > model.dies
            ):
                return False
        setups = sum(now.job == "setup" for _, now in pairs)
        return not setups or all(
            self.works(crew.calendar, hour) and setups + count(crew.busy, hour) <= crew.size
            for crew in self.problem.crews
        )


def one_hour_on(now):
    if now.hours_left != 1:
        return now._replace(hours_left=max(0, now.hours_left - 1))
    return now._replace(job="set up" if now.job == "setup" else None, hours_left=0)


def count(spans, hour):
    return sum(begin <= hour < end for begin, end in spans)


def test_the_enumeration_knows_that_a_night_is_an_hour_shorter_in_spring():
    data = tiny_plant(0) | {"crews": [], "pins": []}
    data["workshops"] = [{"id": "W", "lines": [{"id": "L0", "mounted": "A", "calendar": "night"}]}]
    data["models"][0] |= {"layers": [{"length_m": 100, "hours": 8}], "away": []}
    data["models"][1]["layers"] = [{"length_m": 100, "hours": 1}]
    data["orders"] = [{"id": "O", "model": "A", "quantity": 1, "window": [None, None, 9, 9], "deadline": 9}]
    assert Enumeration(parse_problem(data | {"starts_at": "2027-03-20T21:00:00+01:00"})).best() == (0, 1)
    assert Enumeration(parse_problem(data | {"starts_at": "2027-03-27T21:00:00+01:00"})).best() == (23, 0)


@pytest.mark.parametrize("seed", range(60))
def test_the_fewest_hours_past_deadlines_and_then_the_best_satisfaction_are_found_or_there_is_no_schedule(
    seed,
):
    try:
        problem = parse_problem(tiny_plant(seed))
    except InputError as error:
        # A plant is also refused if a line could never get back a die that the search may take from it.
        is_cautious = "may lose the die that it has now" in str(error)
        assert is_cautious or Enumeration(Problem(**tiny_plant(seed))).best()[0] == float("inf")
        return
    found = solve(problem, iterations=6, workers=1).schedules[0].objectives
    assert (found.past_deadline_hours, found.satisfaction) == pytest.approx(
        Enumeration(problem).best(), abs=1e-4
    )
