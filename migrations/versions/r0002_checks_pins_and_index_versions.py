"""What the referee checked, the revisions that a revision used, and versions on the indexes.

Format 0001 holds results that are wrong. They stay as provenance, but their steps have new
versions now, and an index without a version is not read.
"""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

_SUMMARY_VERSION = 12


def upgrade() -> None:
    op.add_column("run", sa.Column("checked", sa.JSON(), nullable=True))
    op.add_column("revision", sa.Column("pins", sa.JSON(), nullable=True))
    op.add_column("quantity", sa.Column("split_version", sa.Integer(), nullable=True))
    op.add_column("summary", sa.Column("version", sa.Integer(), nullable=True))
    # What was guessed from a table is as good as it was, but it never ruled out a closed form.
    op.execute(
        f"UPDATE summary SET version = {_SUMMARY_VERSION} "
        "WHERE sequence IN (SELECT digest FROM artifact WHERE type = 'moments')"
    )
    op.execute("UPDATE summary SET unsolved = 'not_found' WHERE unsolved = 'none_exists'")
