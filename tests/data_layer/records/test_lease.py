from types import SimpleNamespace

import pytest

from application_layer.planning import commands
from data_layer.live import LivePlant
from data_layer.records.database import migrate, open_database
from data_layer.records.lease import Lease, LeaseTakenError
from data_layer.state.plant import Tracking
from plant_model.sink import Batch, SinkUnavailableError
from tests.support.floor import T0, Floor


@pytest.fixture
def engine(postgres):
    engine = open_database(postgres.url)
    migrate(engine)
    yield engine
    engine.dispose()


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(seconds=0.0, monotonic=lambda: clock.seconds)
    monkeypatch.setattr("data_layer.records.lease.time", clock)
    return clock


def takes(lease):
    try:
        lease.take()
    except LeaseTakenError:
        return False
    return lease.holds


def test_the_holder_gives_up_well_before_a_standby_takes_over(engine, clock):
    first, second = Lease(engine, "first", 30), Lease(engine, "second", 4)
    first.take()
    turns = []
    for clock.seconds in (0, 14, 16, 29, 31):
        turns.append((first.holds, takes(second)))
    assert turns == [(True, False), (True, False), (False, False), (False, False), (False, True)]


def test_a_standby_does_not_count_the_time_that_the_database_was_away(engine, postgres, clock):
    first, second = Lease(engine, "first", 30), Lease(engine, "second", 30)
    assert (takes(first), takes(second)) == (True, False)
    postgres.stop()
    with pytest.raises(SinkUnavailableError, match="not available"):
        second.take()
    clock.seconds = 100
    postgres.start()
    assert not takes(second)


def test_there_is_no_wait_after_a_crash_of_the_same_platform_or_a_clean_stop(engine, clock):
    Lease(engine, "first", 30).take()
    again = Lease(engine, "first", 30)
    assert takes(again)
    with again.kept():
        assert not takes(Lease(engine, "second", 30))
    assert takes(Lease(engine, "second", 30))


def test_a_replaced_platform_neither_stores_nor_publishes_though_its_clock_stood_still(engine, clock):
    Floor(engine=engine)
    lease, told = Lease(engine, "first", 30), []
    lease.take()
    plant = LivePlant(engine, lambda: T0, Tracking(), None, lease=lease)
    plant.publish = told.append
    Lease(engine, "first", 30).take()

    with pytest.raises(LeaseTakenError), plant.changing() as state:
        commands.cancel_order(state, "O")
    plant.accept(Batch())

    assert (told, plant.history.order("O").cancelled_ms) == ([], None)
