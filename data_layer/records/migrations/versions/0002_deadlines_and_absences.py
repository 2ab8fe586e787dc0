"""Deadlines and customers of orders, absences, pins, and what a revision does to each order."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.add_column("orders", sa.Column("deadline_ms", sa.BigInteger(), nullable=True))
    op.add_column("orders", sa.Column("customer", sa.Text(), nullable=True))
    op.add_column("orders", sa.Column("imported", sa.Boolean(), nullable=False, server_default=sa.false()))
    op.add_column("register", sa.Column("sheet_columns", sa.JSON(), nullable=True))
    op.add_column("revisions", sa.Column("order_changes", sa.JSON(), nullable=True))
    op.create_table(
        "pins",
        sa.Column("id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("pin", sa.JSON(), nullable=False),
        sa.Column("is_support", sa.Boolean(), nullable=False),
        sa.Column("cancelled", sa.Boolean(), nullable=False),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_table(
        "absences",
        sa.Column("id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("subject", sa.Text(), nullable=True),
        sa.Column("start_ms", sa.BigInteger(), nullable=False),
        sa.Column("end_ms", sa.BigInteger(), nullable=False),
        sa.Column("count", sa.Integer(), nullable=False),
        sa.Column("note", sa.Text(), nullable=True),
        sa.Column("cancelled", sa.Boolean(), nullable=False),
        sa.PrimaryKeyConstraint("id"),
    )
