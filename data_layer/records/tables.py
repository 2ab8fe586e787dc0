"""The schema. A change here needs a migration, and a test fails until it has one."""

from typing import Any

from sqlalchemy import (
    JSON,
    BigInteger,
    Boolean,
    Column,
    Dialect,
    Double,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    TypeDecorator,
    false,
)


class AnyText(TypeDecorator[str]):
    """Text that may hold NUL, which PostgreSQL refuses."""

    impl = Text
    cache_ok = True

    def process_bind_param(self, value: str | None, dialect: Dialect) -> str | None:
        return value and value.replace("\x01", "\x01\x02").replace("\x00", "\x01\x01")

    def process_result_value(self, value: str | None, dialect: Dialect) -> str | None:
        return value and "\x00".join(part.replace("\x01\x02", "\x01") for part in value.split("\x01\x01"))


def _key(name: str, type_: Any) -> Column[Any]:
    return Column(name, type_, primary_key=True, autoincrement=False)


def _required(name: str, type_: Any) -> Column[Any]:
    return Column(name, type_, nullable=False)


metadata = MetaData()

plant_metadata = Table(
    "register",
    metadata,
    _key("id", Integer),
    _required("seed", JSON),
    _required("epoch_ms", BigInteger),
    _required("simulated", Boolean),
    Column("tick", JSON),
    Column("weights", JSON),
    _required("news", JSON),  # `PlantMetadata.triggers`
    _required("last_numbers", JSON),
    Column("sheet_columns", JSON),
)

orders = Table(
    "orders",
    metadata,
    _key("id", AnyText),
    _required("number", Integer),
    _required("model", AnyText),
    _required("quantity", Integer),
    Column("a_ms", BigInteger),
    Column("b_ms", BigInteger),
    _required("c_ms", BigInteger),
    _required("d_ms", BigInteger),
    _required("weight", Double),
    _required("release_ms", BigInteger),
    Column("workshops", JSON),
    Column("cancelled_ms", BigInteger),
    _required("archived", Boolean),
    Column("deadline_ms", BigInteger),
    Column("customer", AnyText),
    Column("imported", Boolean, nullable=False, server_default=false()),
    Index("orders_by_archived", "archived"),
)

coils = Table(
    "coils",
    metadata,
    _key("id", Integer),
    _required("task", AnyText),
    _required("order", AnyText),
    _required("set", Integer),
    _required("layer", Integer),
    _required("model", AnyText),
    _required("length_m", Double),
    _required("line", AnyText),
    _required("started_ms", BigInteger),
    _required("progress_ms", BigInteger),
    _required("metres", Double),
    Column("ended_ms", BigInteger),
    _required("grade", Text),
    Column("note", AnyText),
    Column("doubt", Text),
    Column("removed", Boolean, nullable=False, server_default=false()),
    Column("conditions", JSON),
    Index("coils_by_order", "order"),
    Index("coils_by_line", "line", "ended_ms"),
)

corrections = Table(
    "corrections",
    metadata,
    _key("id", Integer),
    _required("coil", Integer),
    _required("at_ms", BigInteger),
    _required("text", AnyText),
    Column("before", JSON),
    _required("after", JSON),
    _required("undone", Boolean),
)

lines = Table("lines", metadata, _key("id", AnyText), _required("track", Text))

spans = Table(
    "spans",
    metadata,
    _key("line", AnyText),
    _key("end_ms", BigInteger),
    _required("start_ms", BigInteger),
    _required("state", Text),
)

stretches = Table(
    "stretches",
    metadata,
    _key("line", AnyText),
    _key("end_ms", BigInteger),
    _required("start_ms", BigInteger),
    _required("state", Text),
    Column("metres", Double),
    _required("caught_up_m", Double),
    _required("timed_ms", BigInteger),
    _required("timed_m", Double),
    Column("mold_temp_c", JSON),
    Column("oven_temp_c", JSON),
    _required("out_of_limits", Boolean),
)

stops = Table(
    "stops",
    metadata,
    _key("line", AnyText),
    _key("end_ms", BigInteger),
    _required("start_ms", BigInteger),
    Column("reason", AnyText),
)

lot_entries = Table(
    "lot_entries",
    metadata,
    _key("id", Integer),
    _required("line", AnyText),
    _required("material", Text),
    _required("lots", JSON),
    _required("since_ms", BigInteger),
    _required("entered_ms", BigInteger),
    Column("who", Text),
    _required("withdrawn", Boolean),
    Index("lot_entries_by_line", "line", "material", "since_ms"),
)

releases = Table(
    "releases",
    metadata,
    _key("id", Integer),
    _required("coil", Integer),
    _required("at_ms", BigInteger),
    Column("who", Text),
    _required("was", Text),
    Column("note", AnyText),
)

downtime = Table(
    "downtime",
    metadata,
    _key("id", Integer),
    _required("line", AnyText),
    _required("start_ms", BigInteger),
    _required("end_ms", BigInteger),
    _required("cancelled", Boolean),
)

absences = Table(
    "absences",
    metadata,
    _key("id", Integer),
    _required("kind", Text),
    Column("subject", AnyText),
    _required("start_ms", BigInteger),
    _required("end_ms", BigInteger),
    _required("count", Integer),
    Column("note", AnyText),
    _required("cancelled", Boolean),
)

pins = Table(
    "pins",
    metadata,
    _key("id", Integer),
    _required("pin", JSON),
    _required("is_support", Boolean),
    _required("cancelled", Boolean),
)

alarms = Table(
    "alarms",
    metadata,
    _key("id", Integer),
    _required("kind", Text),
    _required("subject", AnyText),
    Column("line", AnyText),
    _required("text", AnyText),
    _required("raised_ms", BigInteger),
    Column("cleared_ms", BigInteger),
    Index("alarms_by_cleared", "cleared_ms"),
)

revisions = Table(
    "revisions",
    metadata,
    _key("number", Integer),
    _required("issued_ms", BigInteger),
    _required("status", Text),
    _required("reason", AnyText),
    _required("made_by", Text),
    _required("objectives", JSON),
    _required("leeway", Double),
    _required("changes", JSON),
    _required("handovers", JSON),
    _required("slots", JSON),
    _required("problem", JSON),
    Column("order_changes", JSON),
    Index("revisions_by_status", "status"),
)
WAS_IN_FORCE = revisions.c.status.in_(("in_force", "superseded"))

rejects = Table(
    "rejects",
    metadata,
    Column("id", Integer, primary_key=True),
    _required("received_ms", BigInteger),
    _required("topic", AnyText),
    _required("payload", LargeBinary),
    _required("reason", AnyText),
)

tokens = Table(
    "tokens",
    metadata,
    _key("name", Text),
    _required("role", Text),
    _required("digest", Text),
    _required("added_ms", BigInteger),
    Column("lines", JSON),
)

audit = Table(
    "audit",
    metadata,
    Column("id", Integer, primary_key=True),
    _required("at_ms", BigInteger),
    Column("who", Text),
    Column("address", AnyText),
    _required("action", AnyText),
    _required("outcome", Text),
    Column("detail", AnyText),
)

lease = Table(
    "lease",
    metadata,
    _key("id", Integer),
    _required("term", BigInteger),
    _required("beat", BigInteger),
    Column("holder", AnyText),
    _required("takeover_seconds", Double),
)
