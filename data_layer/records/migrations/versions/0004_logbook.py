"""What is kept for ever about how coils were made."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.add_column("coils", sa.Column("conditions", sa.JSON(), nullable=True))
    op.create_index("coils_by_line", "coils", ["line", "ended_ms"])
    op.create_table(
        "stretches",
        sa.Column("line", sa.Text(), primary_key=True),
        sa.Column("end_ms", sa.BigInteger(), primary_key=True, autoincrement=False),
        sa.Column("start_ms", sa.BigInteger(), nullable=False),
        sa.Column("state", sa.Text(), nullable=False),
        sa.Column("metres", sa.Double(), nullable=True),
        sa.Column("caught_up_m", sa.Double(), nullable=False),
        sa.Column("timed_ms", sa.BigInteger(), nullable=False),
        sa.Column("timed_m", sa.Double(), nullable=False),
        sa.Column("mold_temp_c", sa.JSON(), nullable=True),
        sa.Column("oven_temp_c", sa.JSON(), nullable=True),
        sa.Column("out_of_limits", sa.Boolean(), nullable=False),
    )
    op.create_table(
        "stops",
        sa.Column("line", sa.Text(), primary_key=True),
        sa.Column("end_ms", sa.BigInteger(), primary_key=True, autoincrement=False),
        sa.Column("start_ms", sa.BigInteger(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=True),
    )
    op.execute(
        "INSERT INTO stops (line, end_ms, start_ms) SELECT line, cleared_ms, MIN(raised_ms) FROM alarms "
        "WHERE kind = 'fault' AND line IS NOT NULL AND cleared_ms > raised_ms GROUP BY line, cleared_ms"
    )
    op.create_table(
        "lot_entries",
        sa.Column("id", sa.Integer(), primary_key=True, autoincrement=False),
        sa.Column("line", sa.Text(), nullable=False),
        sa.Column("material", sa.Text(), nullable=False),
        sa.Column("lots", sa.JSON(), nullable=False),
        sa.Column("since_ms", sa.BigInteger(), nullable=False),
        sa.Column("entered_ms", sa.BigInteger(), nullable=False),
        sa.Column("who", sa.Text(), nullable=True),
        sa.Column("withdrawn", sa.Boolean(), nullable=False),
    )
    op.create_index("lot_entries_by_line", "lot_entries", ["line", "material", "since_ms"])
    op.create_table(
        "releases",
        sa.Column("id", sa.Integer(), primary_key=True, autoincrement=False),
        sa.Column("coil", sa.Integer(), nullable=False),
        sa.Column("at_ms", sa.BigInteger(), nullable=False),
        sa.Column("who", sa.Text(), nullable=True),
        sa.Column("was", sa.Text(), nullable=False),
        sa.Column("note", sa.Text(), nullable=True),
    )
