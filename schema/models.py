"""SQLAlchemy models. A change here needs a new revision in `migrations/versions`."""

from datetime import datetime
from typing import Any

from sqlalchemy import (
    JSON,
    BigInteger,
    Double,
    ForeignKey,
    MetaData,
    String,
    Text,
    UniqueConstraint,
)
from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column

HEAD_REVISION = "0002"
"""The revision that these models describe. Opening a catalogue needs no Alembic to compare it."""

_DIGEST = String(64)


class Base(DeclarativeBase):
    metadata = MetaData(
        naming_convention={
            "ix": "ix_%(column_0_label)s",
            "uq": "uq_%(table_name)s_%(column_0_name)s",
            "fk": "fk_%(table_name)s_%(column_0_name)s",
            "pk": "pk_%(table_name)s",
        }
    )
    type_annotation_map = {str: Text, float: Double, dict[str, Any]: JSON}  # noqa: RUF012


class Setting(Base):
    """Facts about the catalogue itself, such as the identifier that its store must share."""

    __tablename__ = "setting"
    key: Mapped[str] = mapped_column(String(64), primary_key=True)
    value: Mapped[str]


class ArtifactRow(Base):
    """An immutable value, named by the hash of its content. Its big numbers lie in the store."""

    __tablename__ = "artifact"
    digest: Mapped[str] = mapped_column(_DIGEST, primary_key=True)
    type: Mapped[str] = mapped_column(String(32))
    document: Mapped[str]
    has_file: Mapped[bool]


class Link(Base):
    """The parent's document names the child."""

    __tablename__ = "link"
    parent: Mapped[str] = mapped_column(ForeignKey(ArtifactRow.digest), primary_key=True)
    child: Mapped[str] = mapped_column(ForeignKey(ArtifactRow.digest), primary_key=True, index=True)


class QuantityRow(Base):
    """A name, its current revision, and the parts into which that splits by default."""

    __tablename__ = "quantity"
    id: Mapped[int] = mapped_column(primary_key=True)
    name: Mapped[str] = mapped_column(unique=True)
    kind: Mapped[str] = mapped_column(String(32), index=True)
    citation: Mapped[str]
    note: Mapped[str]
    revision: Mapped[int]
    removed: Mapped[bool]
    split: Mapped[str | None] = mapped_column(ForeignKey(ArtifactRow.digest))
    split_version: Mapped[int | None]


class Revision(Base):
    """One definition that a quantity has had. `unknown` picks a function of a coupled system.

    `pins` has the revisions of the quantities that it used when it was made. A revision
    that an archive brought only because it is pinned has a negative number.
    """

    __tablename__ = "revision"
    __table_args__ = (UniqueConstraint("quantity_id", "number"),)
    id: Mapped[int] = mapped_column(primary_key=True)
    quantity_id: Mapped[int] = mapped_column(ForeignKey(QuantityRow.id))
    number: Mapped[int]
    definition: Mapped[str] = mapped_column(ForeignKey(ArtifactRow.digest))
    unknown: Mapped[str | None]
    source: Mapped[str]
    created: Mapped[datetime]
    pins: Mapped[dict[str, Any] | None]


class Reference(Base):
    """A revision's definition uses the quantity of this name, which need not exist yet."""

    __tablename__ = "reference"
    revision_id: Mapped[int] = mapped_column(ForeignKey(Revision.id), primary_key=True)
    name: Mapped[str] = mapped_column(primary_key=True, index=True)


class Part(Base):
    """The sequence that multiplies one monomial in a quantity's current revision."""

    __tablename__ = "part"
    quantity_id: Mapped[int] = mapped_column(ForeignKey(QuantityRow.id), primary_key=True)
    label: Mapped[str] = mapped_column(primary_key=True)
    sequence: Mapped[str] = mapped_column(ForeignKey(ArtifactRow.digest), index=True)


class Run(Base):
    """One execution of a step. A failed run has an error and no output, and is never reused."""

    __tablename__ = "run"
    id: Mapped[int] = mapped_column(primary_key=True)
    uuid: Mapped[str] = mapped_column(String(32), unique=True)
    key: Mapped[str] = mapped_column(_DIGEST, index=True)
    step: Mapped[str] = mapped_column(String(32))
    version: Mapped[int]
    parameters: Mapped[dict[str, Any]]
    output: Mapped[str | None] = mapped_column(ForeignKey(ArtifactRow.digest), index=True)
    error: Mapped[str | None]
    checked: Mapped[dict[str, Any] | None]
    libraries: Mapped[dict[str, Any]]
    started: Mapped[datetime]
    wall_seconds: Mapped[float]
    cpu_seconds: Mapped[float]
    peak_bytes: Mapped[int] = mapped_column(BigInteger)


class RunInput(Base):
    __tablename__ = "run_input"
    run_id: Mapped[int] = mapped_column(ForeignKey(Run.id), primary_key=True)
    role: Mapped[str] = mapped_column(primary_key=True)
    artifact: Mapped[str] = mapped_column(ForeignKey(ArtifactRow.digest), index=True)


class Lineage(Base):
    """The run was made or reused on behalf of this sequence or definition."""

    __tablename__ = "lineage"
    subject: Mapped[str] = mapped_column(ForeignKey(ArtifactRow.digest), primary_key=True)
    run_id: Mapped[int] = mapped_column(ForeignKey(Run.id), primary_key=True, index=True)


class Summary(Base):
    """The latest findings on a sequence, copied out of the artifacts so that they can be queried."""

    __tablename__ = "summary"
    sequence: Mapped[str] = mapped_column(ForeignKey(ArtifactRow.digest), primary_key=True)
    guess: Mapped[str | None] = mapped_column(ForeignKey(ArtifactRow.digest))
    order: Mapped[int | None]
    degree: Mapped[int | None]
    solution: Mapped[str | None] = mapped_column(ForeignKey(ArtifactRow.digest))
    evidence: Mapped[str | None] = mapped_column(String(16))
    valid_from: Mapped[int | None]
    weight: Mapped[int | None]
    sums: Mapped[str | None]
    unsolved: Mapped[str | None] = mapped_column(String(32))
    version: Mapped[int | None]


class Stamp(Base):
    """What a source or an output of a project gave when its inputs had this hash."""

    __tablename__ = "stamp"
    key: Mapped[str] = mapped_column(_DIGEST, primary_key=True)
    value: Mapped[str]


class Lease(Base):
    """A process is computing the step with this key, and renews `expires` while it does."""

    __tablename__ = "claim"
    key: Mapped[str] = mapped_column(_DIGEST, primary_key=True)
    owner: Mapped[str]
    expires: Mapped[float]
