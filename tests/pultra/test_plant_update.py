import json

import pytest

from application_layer.planning import commands
from data_layer.records import audit
from data_layer.records.database import open_database
from plant_model.clock import wall_clock
from plant_model.errors import InputError
from tests.support.commands import pultra
from tests.support.floor import SPEED, Floor, small_plant

LAYER = {"length_m": 240, "hours": 10}
X, Y = small_plant().to_json()["models"]
LARGER = {
    "models": [X, Y, {"id": "Z", "layers": [{"length_m": 100, "hours": {"C": 5}}]}],
    "setup_hours": {"X": {"Y": 3, "Z": 5}, "Y": {"X": 4, "Z": 5}, "Z": {"X": 5, "Y": 5}},
    "orders": [],
}


@pytest.mark.parametrize("database", ["sqlite", "postgres"])
def test_a_plant_in_use_gains_a_line_and_a_model_and_keeps_its_work(request, tmp_path, database):
    url = request.getfixturevalue("postgres").url if database == "postgres" else f"sqlite:///{tmp_path}/r.db"
    floor = Floor(engine=open_database(url), now_ms=wall_clock() - 3_600_000)
    floor.start("A")
    floor.run(1, A=SPEED)
    (tmp_path / "plant.json").write_text(json.dumps(small_plant("ABC", **LARGER).to_json()))

    first, second = (pultra("plant", "update", "plant.json", "--database", url, cwd=tmp_path) for _ in "12")

    assert first.stdout.splitlines() == ["Added line C", "Added model Z", "Changed setup_hours"], first.stderr
    assert "already" in second.stdout
    assert [entry.action for entry in audit.entries(floor.engine, None, 9)] == ["update the plant"]
    again = Floor(engine=floor.engine, now_ms=floor.now_ms)
    assert again.state.in_force.reason == "The plant was updated"
    assert list(again.state.coils) == list(floor.state.coils)
    again.add_order(model="Z")
    again.replanner.replan()
    assert "N/1/1/1" in again.queue("C")
    assert again.queue("A")[0] == floor.queue("A")[0]
    floor.engine.dispose()


def test_a_retired_line_finishes_its_coil_and_gets_no_more():
    floor = Floor()
    floor.start("A")
    only_b = X | {"layers": [LAYER | {"hours": {"B": 10}}] * 2}

    assert floor.do(commands.update_plant, small_plant(models=[only_b, Y])) == ["Changed model X"]
    floor.replanner.replan()

    assert (len(floor.queue("A")), len(floor.queue("B"))) == (1, 3)


@pytest.mark.parametrize(
    ("keys", "says"),
    [
        ({"name": "other"}, "name: must stay 'small'"),
        ({"lines": "A"}, "line B: must stay in workshop W"),
        ({"workshops": [{"id": "V", "lines": [{"id": "A"}, {"id": "B"}]}]}, "line A: must stay in workshop"),
        ({"layers": 3}, "model X: must stay, with its 2 layers"),
        ({"models": [X], "setup_hours": {}}, "model Y: must stay"),
        ({"models": [X | {"layers": [LAYER, LAYER | {"hours": {}}]}, Y]}, "model X, layer 2: needs a line"),
        ({"lines": "ABC", "setup_hours": {"X": {"Y": 3}}}, "setup_hours: no entry from Y to X"),
    ],
)
def test_a_change_that_would_orphan_records_or_orders_changes_nothing(keys, says):
    floor = Floor()
    floor.start("A")
    floor.add_order()

    with pytest.raises(InputError, match=says):
        floor.do(commands.update_plant, small_plant(orders=[], **keys))

    assert (floor.state.plant, list(floor.state.lines)) == (small_plant(), ["A", "B"])
