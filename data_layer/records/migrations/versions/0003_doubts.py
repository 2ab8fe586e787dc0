"""Why a coil is unsure, corrections of coils, and the lines of an operator's token."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.add_column("coils", sa.Column("doubt", sa.Text(), nullable=True))
    op.add_column("coils", sa.Column("removed", sa.Boolean(), nullable=False, server_default=sa.false()))
    op.add_column("tokens", sa.Column("lines", sa.JSON(), nullable=True))
    op.create_table(
        "corrections",
        sa.Column("id", sa.Integer(), primary_key=True, autoincrement=False),
        sa.Column("coil", sa.Integer(), nullable=False),
        sa.Column("at_ms", sa.BigInteger(), nullable=False),
        sa.Column("text", sa.Text(), nullable=False),
        sa.Column("before", sa.JSON(), nullable=True),
        sa.Column("after", sa.JSON(), nullable=False),
        sa.Column("undone", sa.Boolean(), nullable=False),
    )
