import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import text

from application_layer.planning import commands
from application_layer.planning.snapshot import take_snapshot
from data_layer.records.database import migrate, open_database
from data_layer.records.tables import metadata
from data_layer.state.plant import Tracking
from plant_model.errors import InputError
from plant_model.messages import ClockTick
from plant_model.sink import Batch, Reject, SinkUnavailableError
from tests.support.floor import SPEED, T0, Floor, small_plant
from tests.support.hostile import HOSTILE_IDS
from tests.support.reloading import CheckedPlant


@pytest.fixture(params=["sqlite", "postgres"])
def engine(request, tmp_path):
    on_postgres = request.param == "postgres"
    engine = open_database(
        request.getfixturevalue("postgres").url if on_postgres else tmp_path / "records.db"
    )
    yield engine
    engine.dispose()


def test_the_migrations_build_the_tables_that_the_code_expects(engine):
    migrate(engine)
    with engine.connect() as connection:
        assert compare_metadata(MigrationContext.configure(connection), metadata) == []


def test_a_restart_finds_the_same_plant_and_tells_the_lines_the_same(engine):
    floor = Floor(engine=engine)
    floor.start("A")
    floor.ack("B")
    floor.run(2, A=SPEED, B=0)
    floor.say("B", "fault")
    for id_ in [*HOSTILE_IDS, "\x01\x00\x01\x02"]:
        floor.add_order(id_)
    floor.do(commands.cancel_order, "#")
    floor.do(commands.plan_maintenance, "A", floor.in_hours(30), floor.in_hours(35))
    floor.replanner.replan()

    again = Floor(engine=engine, now_ms=floor.now_ms)
    again.accept(Batch())

    assert take_snapshot(again.state) == take_snapshot(floor.state)
    assert (again.state.lines, again.state.in_force) == (floor.state.lines, floor.state.in_force)
    assert (again.told, again.alarms()) == (floor.told, ["B reported a fault"])


def test_a_replan_trigger_that_a_crash_left_unanswered_is_answered_after_it(engine):
    Floor(engine=engine).add_order("N")
    assert Floor(engine=engine).state.in_force.reason == "Order N was added"


def test_history_is_paged_newest_first(engine):
    floor = Floor(engine=engine)
    floor.accept(Batch(rejects=[Reject(T0, "t", bytes([n, 255]), f"reason {n}") for n in range(5)]))
    floor.add_order()
    floor.replanner.replan()

    first = floor.plant.history.rejects(None, 2)
    assert [r.payload[0] for r in first + floor.plant.history.rejects(first[-1].id, 9)] == [4, 3, 2, 1, 0]
    assert [head.status for head in floor.plant.history.revisions(None, 9)] == ["in_force", "superseded"]


def test_a_new_simulated_run_starts_from_the_seed_and_numbers_on(engine):
    plant = CheckedPlant(engine, lambda: T0, Tracking(), small_plant(), simulated=True)
    plant.accept(Batch(tick=ClockTick(run="one", ts=T0, speed=0)))
    with plant.changing() as state:
        commands.cancel_order(state, "O")

    plant.accept(Batch(tick=ClockTick(run="two", ts=T0 + 5, speed=0)))

    with CheckedPlant(engine, lambda: T0, Tracking(), None, simulated=True).reading() as state:
        assert (state.run, take_snapshot(state).problem.orders) == ("two", small_plant().orders)


def test_a_change_that_cannot_be_stored_is_refused_and_undone(postgres):
    floor = Floor(engine=open_database(postgres.url))
    postgres.stop()
    with pytest.raises(SinkUnavailableError, match="the database is not available"):
        floor.do(commands.cancel_order, "O")
    postgres.start()

    assert floor.state.orders["O"].cancelled_ms is None
    floor.engine.dispose()


def test_a_real_plants_records_are_not_opened_for_a_simulation():
    with pytest.raises(InputError, match="holds a real plant"):
        CheckedPlant(Floor().engine, lambda: T0, Tracking(), None, simulated=True)


def test_records_of_a_later_release_are_refused():
    engine = Floor().engine
    with engine.begin() as connection:
        connection.execute(text("UPDATE alembic_version SET version_num = 'later'"))
    with pytest.raises(InputError, match="a later release"):
        migrate(engine)
