"""The first format."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "artifact",
        sa.Column("digest", sa.String(length=64), nullable=False),
        sa.Column("type", sa.String(length=32), nullable=False),
        sa.Column("document", sa.Text(), nullable=False),
        sa.Column("has_file", sa.Boolean(), nullable=False),
        sa.PrimaryKeyConstraint("digest", name=op.f("pk_artifact")),
    )
    op.create_table(
        "claim",
        sa.Column("key", sa.String(length=64), nullable=False),
        sa.Column("owner", sa.Text(), nullable=False),
        sa.Column("expires", sa.Double(), nullable=False),
        sa.PrimaryKeyConstraint("key", name=op.f("pk_claim")),
    )
    op.create_table(
        "setting",
        sa.Column("key", sa.String(length=64), nullable=False),
        sa.Column("value", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("key", name=op.f("pk_setting")),
    )
    op.create_table(
        "stamp",
        sa.Column("key", sa.String(length=64), nullable=False),
        sa.Column("value", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("key", name=op.f("pk_stamp")),
    )
    op.create_table(
        "link",
        sa.Column("parent", sa.String(length=64), nullable=False),
        sa.Column("child", sa.String(length=64), nullable=False),
        sa.ForeignKeyConstraint(["child"], ["artifact.digest"], name=op.f("fk_link_child")),
        sa.ForeignKeyConstraint(["parent"], ["artifact.digest"], name=op.f("fk_link_parent")),
        sa.PrimaryKeyConstraint("parent", "child", name=op.f("pk_link")),
    )
    with op.batch_alter_table("link", schema=None) as batch_op:
        batch_op.create_index(batch_op.f("ix_link_child"), ["child"], unique=False)

    op.create_table(
        "quantity",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("kind", sa.String(length=32), nullable=False),
        sa.Column("citation", sa.Text(), nullable=False),
        sa.Column("note", sa.Text(), nullable=False),
        sa.Column("revision", sa.Integer(), nullable=False),
        sa.Column("removed", sa.Boolean(), nullable=False),
        sa.Column("split", sa.String(length=64), nullable=True),
        sa.ForeignKeyConstraint(["split"], ["artifact.digest"], name=op.f("fk_quantity_split")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_quantity")),
        sa.UniqueConstraint("name", name=op.f("uq_quantity_name")),
    )
    with op.batch_alter_table("quantity", schema=None) as batch_op:
        batch_op.create_index(batch_op.f("ix_quantity_kind"), ["kind"], unique=False)

    op.create_table(
        "run",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("uuid", sa.String(length=32), nullable=False),
        sa.Column("key", sa.String(length=64), nullable=False),
        sa.Column("step", sa.String(length=32), nullable=False),
        sa.Column("version", sa.Integer(), nullable=False),
        sa.Column("parameters", sa.JSON(), nullable=False),
        sa.Column("output", sa.String(length=64), nullable=True),
        sa.Column("error", sa.Text(), nullable=True),
        sa.Column("libraries", sa.JSON(), nullable=False),
        sa.Column("started", sa.DateTime(), nullable=False),
        sa.Column("wall_seconds", sa.Double(), nullable=False),
        sa.Column("cpu_seconds", sa.Double(), nullable=False),
        sa.Column("peak_bytes", sa.BigInteger(), nullable=False),
        sa.ForeignKeyConstraint(["output"], ["artifact.digest"], name=op.f("fk_run_output")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_run")),
        sa.UniqueConstraint("uuid", name=op.f("uq_run_uuid")),
    )
    with op.batch_alter_table("run", schema=None) as batch_op:
        batch_op.create_index(batch_op.f("ix_run_key"), ["key"], unique=False)
        batch_op.create_index(batch_op.f("ix_run_output"), ["output"], unique=False)

    op.create_table(
        "summary",
        sa.Column("sequence", sa.String(length=64), nullable=False),
        sa.Column("guess", sa.String(length=64), nullable=True),
        sa.Column("order", sa.Integer(), nullable=True),
        sa.Column("degree", sa.Integer(), nullable=True),
        sa.Column("solution", sa.String(length=64), nullable=True),
        sa.Column("evidence", sa.String(length=16), nullable=True),
        sa.Column("valid_from", sa.Integer(), nullable=True),
        sa.Column("weight", sa.Integer(), nullable=True),
        sa.Column("sums", sa.Text(), nullable=True),
        sa.Column("unsolved", sa.String(length=32), nullable=True),
        sa.ForeignKeyConstraint(["guess"], ["artifact.digest"], name=op.f("fk_summary_guess")),
        sa.ForeignKeyConstraint(
            ["sequence"], ["artifact.digest"], name=op.f("fk_summary_sequence")
        ),
        sa.ForeignKeyConstraint(
            ["solution"], ["artifact.digest"], name=op.f("fk_summary_solution")
        ),
        sa.PrimaryKeyConstraint("sequence", name=op.f("pk_summary")),
    )
    op.create_table(
        "lineage",
        sa.Column("subject", sa.String(length=64), nullable=False),
        sa.Column("run_id", sa.Integer(), nullable=False),
        sa.ForeignKeyConstraint(["run_id"], ["run.id"], name=op.f("fk_lineage_run_id")),
        sa.ForeignKeyConstraint(["subject"], ["artifact.digest"], name=op.f("fk_lineage_subject")),
        sa.PrimaryKeyConstraint("subject", "run_id", name=op.f("pk_lineage")),
    )
    with op.batch_alter_table("lineage", schema=None) as batch_op:
        batch_op.create_index(batch_op.f("ix_lineage_run_id"), ["run_id"], unique=False)

    op.create_table(
        "part",
        sa.Column("quantity_id", sa.Integer(), nullable=False),
        sa.Column("label", sa.Text(), nullable=False),
        sa.Column("sequence", sa.String(length=64), nullable=False),
        sa.ForeignKeyConstraint(["quantity_id"], ["quantity.id"], name=op.f("fk_part_quantity_id")),
        sa.ForeignKeyConstraint(["sequence"], ["artifact.digest"], name=op.f("fk_part_sequence")),
        sa.PrimaryKeyConstraint("quantity_id", "label", name=op.f("pk_part")),
    )
    with op.batch_alter_table("part", schema=None) as batch_op:
        batch_op.create_index(batch_op.f("ix_part_sequence"), ["sequence"], unique=False)

    op.create_table(
        "revision",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("quantity_id", sa.Integer(), nullable=False),
        sa.Column("number", sa.Integer(), nullable=False),
        sa.Column("definition", sa.String(length=64), nullable=False),
        sa.Column("unknown", sa.Text(), nullable=True),
        sa.Column("source", sa.Text(), nullable=False),
        sa.Column("created", sa.DateTime(), nullable=False),
        sa.ForeignKeyConstraint(
            ["definition"], ["artifact.digest"], name=op.f("fk_revision_definition")
        ),
        sa.ForeignKeyConstraint(
            ["quantity_id"], ["quantity.id"], name=op.f("fk_revision_quantity_id")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_revision")),
        sa.UniqueConstraint("quantity_id", "number", name=op.f("uq_revision_quantity_id")),
    )
    op.create_table(
        "run_input",
        sa.Column("run_id", sa.Integer(), nullable=False),
        sa.Column("role", sa.Text(), nullable=False),
        sa.Column("artifact", sa.String(length=64), nullable=False),
        sa.ForeignKeyConstraint(
            ["artifact"], ["artifact.digest"], name=op.f("fk_run_input_artifact")
        ),
        sa.ForeignKeyConstraint(["run_id"], ["run.id"], name=op.f("fk_run_input_run_id")),
        sa.PrimaryKeyConstraint("run_id", "role", name=op.f("pk_run_input")),
    )
    with op.batch_alter_table("run_input", schema=None) as batch_op:
        batch_op.create_index(batch_op.f("ix_run_input_artifact"), ["artifact"], unique=False)

    op.create_table(
        "reference",
        sa.Column("revision_id", sa.Integer(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(
            ["revision_id"], ["revision.id"], name=op.f("fk_reference_revision_id")
        ),
        sa.PrimaryKeyConstraint("revision_id", "name", name=op.f("pk_reference")),
    )
    with op.batch_alter_table("reference", schema=None) as batch_op:
        batch_op.create_index(batch_op.f("ix_reference_name"), ["name"], unique=False)
