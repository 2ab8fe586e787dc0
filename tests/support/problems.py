"""Problems for tests: random ones with every optional key, and plain ones that can be checked by eye."""

from hypothesis import reject
from hypothesis import strategies as st

from plant_model.errors import InputError
from plant_model.problem import DAYS
from plant_model.solvable import parse_problem


def plain_problem(orders, lines=(1,), layers=1, models=("A",), **keys):
    """`lines` counts each workshop's lines. A layer takes 10 h and a setup 4 h; an order is one set of A."""
    return parse_problem(
        {
            "format": 1,
            "name": "plain",
            "workshops": [
                {"id": f"W{w}", "lines": [{"id": f"L{w}-{n}"} for n in range(count)]}
                for w, count in enumerate(lines)
            ],
            "models": [
                {"id": model, "layers": [{"length_m": 200, "hours": 10}] * layers} for model in models
            ],
            "setup_hours": {one: {other: 4 for other in models if other != one} for one in models},
            "orders": [
                {"id": f"O{n}", "model": "A", "quantity": 1} | order for n, order in enumerate(orders)
            ],
        }
        | keys
    )


def tiny_problems(limits=False):
    """At most six tasks, and whole hours throughout, so that every schedule can be tried."""
    return problems(
        most_orders=3,
        most_sets=1,
        most_layers=2,
        most_workshops=2,
        most_lines=2,
        whole_hours=True,
        limits=limits,
    )


@st.composite
def problems(
    draw,
    most_orders=6,
    most_sets=3,
    most_layers=4,
    most_workshops=3,
    most_lines=3,
    whole_hours=False,
    limits=False,
):
    """With `limits`, they also have dies, crews, calendars, pins and deadlines."""

    def hours(low, high):
        return st.integers(low, high) if whole_hours else st.integers(low, high) | st.floats(low, high)

    shops = {
        f"W{w}": [f"L{w}-{n}" for n in range(draw(st.integers(1, most_lines)))]
        for w in range(draw(st.integers(1, most_workshops)))
    }
    lines = [line for shop in shops.values() for line in shop]
    layer = _layers(lines, hours, whole_hours)
    models = {
        f"M{n}": draw(st.lists(layer, min_size=1, max_size=most_layers))
        for n in range(draw(st.integers(1, 3)))
    }
    order = _orders(list(models), list(shops), hours, most_sets)
    orders = [{"id": f"O{n}"} | draw(order) for n in range(draw(st.integers(1, most_orders)))]
    data = {
        "format": 1,
        "name": "random",
        "load_basis": draw(st.sampled_from(["per_line", "total"])),
        "workshops": [
            {
                "id": shop,
                "lines": [{"id": line} | draw(_line_keys(list(models), hours)) for line in shops[shop]],
            }
            for shop in shops
        ],
        "models": [{"id": model, "layers": layers} for model, layers in models.items()],
        "setup_hours": {
            one: {other: draw(hours(0, 8)) for other in models if other != one} for one in models
        },
        "orders": orders,
        "committed": draw(_committed(orders, models, shops, hours)),
    } | draw(_some_of(starts_at=st.just("2026-03-02T06:00:00Z"), timezone=st.just("Europe/Berlin")))
    if limits:
        _add_limits(draw, data, hours)
    try:
        return parse_problem(data)
    except InputError:  # such as a set that is tied to a workshop that cannot finish it
        reject()


def _add_limits(draw, data, hours):
    """Hour 0 is shortly before the clocks change, in spring or in autumn."""
    lines = [line for shop in data["workshops"] for line in shop["lines"]]
    spans = st.lists(st.tuples(hours(-5, 40), hours(1, 15)).map(lambda s: [s[0], s[0] + s[1]]), max_size=2)
    calendar = st.sampled_from([None, "C0", "C1"])
    data["starts_at"] = draw(st.sampled_from(["2027-03-27T06:00:00+01:00", "2027-10-30T14:00:00+02:00"]))
    data["timezone"] = "Europe/Copenhagen"
    data["calendars"] = [{"id": id_} | draw(_calendars()) for id_ in ("C0", "C1")]
    for line in lines:
        line["calendar"] = draw(st.none() | calendar)
    for model in data["models"]:
        mounted = sum(line.get("mounted") == model["id"] for line in lines)
        model["mount_hours"] = draw(hours(0, 5))
        if draw(st.integers(0, 3)) < 3:
            model |= {"dies": max(mounted, draw(st.integers(1, 2)))} | draw(_some_of(away=spans))
    shops = [shop["id"] for shop in data["workshops"]]
    crew = st.fixed_dictionaries({"size": st.integers(1, 2), "calendar": calendar, "busy": spans})
    groups = draw(st.sampled_from([[None], [], [shops[:1]], [shops[:1], shops[1:]]]))
    data["crews"] = [{"id": f"K{n}", "workshops": g} | draw(crew) for n, g in enumerate(groups) if g != []]
    data["pins"] = []
    for order in data["orders"]:
        order["deadline"] = draw(st.none() | st.none() | hours(0, 60))
        layers = len(next(model["layers"] for model in data["models"] if model["id"] == order["model"]))
        shop = draw(st.sampled_from(data["workshops"]))
        on_a_line = {
            "layer": st.integers(1, layers),
            "line": st.sampled_from([n["id"] for n in shop["lines"]]),
        }
        pin = st.fixed_dictionaries(on_a_line, optional={"turn": st.integers(1, 9)})
        if shop["id"] in order.get("workshops", shops) and draw(st.integers(0, 2)) == 2:
            pins = draw(st.lists(pin, max_size=2, unique_by=lambda pin: pin["layer"])) or [
                {"workshop": shop["id"]}
            ]
            data["pins"] += [{"order": order["id"], "set": 1} | pin for pin in pins]


def _calendars():
    times = st.sampled_from([("06:00", "22:00"), ("06:00", "06:00"), ("10:00", "02:00"), ("03:00", "24:00")])
    days = st.sampled_from([DAYS, DAYS[:5], DAYS[4:], ["sun"]])
    shift = st.builds(lambda days, times: {"days": days, "from": times[0], "to": times[1]}, days, times)
    closed = st.lists(st.sampled_from(["2027-03-28", "2027-03-29", "2027-10-31"]), max_size=2)
    return st.fixed_dictionaries({"weekly": st.lists(shift, min_size=1, max_size=2), "closed": closed})


def any_problems():
    return problems() | problems(limits=True)


def _some_of(**keys):
    return st.fixed_dictionaries({}, optional=keys)


def _layers(lines, hours, whole_hours):
    def rates(values):
        by_line = st.fixed_dictionaries({lines[0]: values}, optional=dict.fromkeys(lines[1:], values))
        return values | by_line | st.fixed_dictionaries(dict.fromkeys(lines, values))

    speeds = st.sampled_from([20, 30, 40, 60]) if whole_hours else st.floats(15, 60)
    return st.one_of(
        st.fixed_dictionaries({"length_m": st.just(240), key: rates(values)})
        for key, values in (("hours", hours(1, 12)), ("speed_m_per_h", speeds))
    )


def _line_keys(models, hours):
    model = st.sampled_from(models)
    downtime = st.tuples(hours(-5, 60), hours(1, 15)).map(lambda span: [span[0], span[0] + span[1]])
    return _some_of(
        mounted=model,
        ready_at=hours(-5, 20),
        downtime=st.lists(downtime, max_size=3),
        setup_hours=st.dictionaries(model, st.dictionaries(model, hours(0, 8))),
    )


@st.composite
def _orders(draw, models, shops, hours, most_sets):
    a = draw(hours(-10, 40))
    b = a + draw(hours(0, 10))
    c = b + draw(hours(0, 10))
    d = c + draw(hours(0, 15))
    return {
        "model": draw(st.sampled_from(models)),
        "quantity": draw(st.integers(1, most_sets)),
        "window": draw(st.sampled_from([[a, b, c, d], [None, None, c, d]])),
    } | draw(
        _some_of(
            weight=st.sampled_from([2, 0.5, 0, 7]),
            release=hours(-5, 25),
            workshops=st.lists(st.sampled_from(shops), min_size=1, unique=True),
        )
    )


@st.composite
def _committed(draw, orders, models, shops, hours):
    """Any layers of a set, in any order of time: a bad coil is made again under finished ones."""
    tasks = []
    for order in orders:
        for number in range(1, order["quantity"] + 1):
            if draw(st.integers(0, 3)) == 3:
                line = st.sampled_from(shops[draw(st.sampled_from(order.get("workshops", list(shops))))])
                layers = draw(st.sets(st.integers(1, len(models[order["model"]])), min_size=1))
                tasks += [
                    {
                        "order": order["id"],
                        "set": number,
                        "layer": n,
                        "line": draw(line),
                        "end": draw(hours(-20, 25)),
                    }
                    for n in sorted(layers)
                ]
    return tasks
