"""Names, their revisions, and the parts into which their definitions split."""

from __future__ import annotations

import difflib
import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime

from sqlalchemy import Connection, Select, delete, insert, select, update

from ..compute.errors import InputError
from ..compute.sequences.claims import DEFINED
from ..compute.sequences.monomial import Monomial
from ..compute.sequences.split import Split
from ..schema import models
from . import steps
from .artifacts import Artifact
from .codec import read_monomial, read_order
from .database import StorageError
from .engine import Engine

ABSENT = Split({}, -math.inf, "it is not in the catalogue", vanishing=DEFINED)


@dataclass(frozen=True)
class Entry:
    """One revision of a quantity. That of a coupled system as a whole has `is_system`."""

    id: int
    name: str
    kind: str
    citation: str
    note: str
    number: int
    definition: str
    unknown: str | None
    source: str
    created: datetime
    is_current: bool
    split: str | None
    is_system: bool
    references: tuple[str, ...] = field(default=())


@dataclass(frozen=True)
class Parts:
    """A stored split, without its sequences decoded."""

    artifact: Artifact

    @property
    def known_below(self) -> float:
        return read_order(self.artifact.document["known_below"])

    @property
    def obstacle(self) -> str | None:
        obstacle: str | None = self.artifact.document["obstacle"]
        return obstacle

    def digests(self) -> dict[Monomial, str]:
        document = self.artifact.document
        return {read_monomial(ep, c): document["links"][i] for ep, c, i in document["parts"]}

    def reaches(self, order: int | None) -> bool:
        return order is None or order < self.known_below


def current_revisions() -> Select[str, int]:
    """The name and revision id of each quantity that has not been removed."""
    quantity, revision = models.Quantity, models.Revision
    is_current = (revision.quantity_id == quantity.id) & (revision.number == quantity.revision)
    return select(quantity.name, revision.id).join(revision, is_current).where(~quantity.removed)


class Registry:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine

    def find(self, name: str, number: int | None = None) -> Entry | None:
        with self._engine.database.read() as connection:
            return find_entry(connection, name, number)

    def entry(self, name: str) -> Entry:
        """The current revision, or for `name@k` the k-th."""
        stem, _, number = name.rpartition("@")
        found = (
            self.find(stem, int(number))
            if stem and number.isdecimal() and len(number) < 9
            else self.find(name)
        )
        if found is None:
            with self._engine.database.read() as connection:
                names = [row.name for row in connection.execute(current_revisions())]
            close = difflib.get_close_matches(name, names, n=3)
            hint = f"; did you mean {' or '.join(close)}?" if close else ""
            raise InputError(
                f"there is no quantity {name!r} in {self._engine.database.location}{hint}"
            )
        return found

    def members(self, entry: Entry) -> list[Entry]:
        """The unknowns of a system, or the entry itself."""
        if not entry.is_system:
            return [entry]
        quantity, revision = models.Quantity, models.Revision
        query = (
            select(quantity.name, revision.number)
            .join(revision, revision.quantity_id == quantity.id)
            .where(
                revision.definition == entry.definition,
                quantity.name == f"{entry.name}." + revision.unknown,
            )
            .order_by(quantity.id, revision.number)
        )
        with self._engine.database.read() as connection:
            latest = {row.name: row.number for row in connection.execute(query)}
            return [
                found
                for name, number in latest.items()
                if (found := find_entry(connection, name, number))
            ]

    def parts(
        self, entries: list[Entry], through: int | None = None, prove: bool = False
    ) -> list[Parts]:
        """The parts of quantities that share a definition, through that order if their inputs allow.

        With `prove`, definite sums are not guessed.
        """
        return _Resolution(self, self._engine, prove).parts(entries, through)

    def style(self, entry: Entry) -> str:
        """How the quantity is defined; "moments" for a table."""
        definition = self._engine.artifacts.get(entry.definition)
        # Canonical documents end with their style, and may be too long to parse for that alone.
        return "moments" if definition.type == "parts" else definition.text.rsplit('"', 2)[1]

    def first_moments(self, entry: Entry, last: int, through: int | None) -> Parts:
        """The parts of a definite sum as tables, which takes no solving."""
        definition = self._engine.artifacts.get(entry.definition)
        inputs = {"definition": definition}
        return Parts(
            self._engine.run(
                steps.sum_directly, definition, inputs, last=last, through=through or 0
            )
        )


def find_entry(connection: Connection, name: str, number: int | None = None) -> Entry | None:
    quantity, revision, artifact = models.Quantity, models.Revision, models.Artifact
    query = (
        select(quantity, revision.id.label("revision_id"), revision.number, revision.definition)
        .add_columns(revision.unknown, revision.source, revision.created, artifact.type)
        .join(revision, revision.quantity_id == quantity.id)
        .join(artifact, artifact.digest == revision.definition)
        .where(
            quantity.name == name,
            revision.number == (quantity.revision if number is None else number),
        )
    )
    row = connection.execute(query).first()
    if row is None or (row.removed and number is None):
        return None
    used = select(models.Reference.name).where(models.Reference.revision_id == row.revision_id)
    return Entry(
        *(row.id, row.name, row.kind, row.citation, row.note, row.number, row.definition),
        *(row.unknown, row.source, row.created),
        is_current=row.number == row.revision and not row.removed,
        split=row.split,
        is_system=row.type == "definition" and row.unknown is None,
        references=tuple(sorted(connection.scalars(used))),
    )


def set_parts(
    connection: Connection, quantity_id: int, split: str | None, parts: Mapping[Monomial, str]
) -> None:
    """Index the parts of a quantity for queries."""
    connection.execute(
        update(models.Quantity).where(models.Quantity.id == quantity_id).values(split=split)
    )
    connection.execute(delete(models.Part).where(models.Part.quantity_id == quantity_id))
    if parts:
        rows = [
            {"quantity_id": quantity_id, "label": str(m), "sequence": digest}
            for m, digest in parts.items()
        ]
        connection.execute(insert(models.Part), rows)


class _Resolution:
    """Splits definitions from the top down, asking each quantity only as deep as it is needed."""

    def __init__(self, registry: Registry, engine: Engine, prove: bool) -> None:
        self._registry, self._engine, self._prove = registry, engine, prove
        self._done: dict[tuple[str, int | None], Artifact] = {}

    def parts(self, entries: list[Entry], through: int | None) -> list[Parts]:
        definition = self._engine.artifacts.get(entries[0].definition)
        if definition.type == "parts":
            return [Parts(definition)]
        style = self._registry.style(entries[0])
        if style == "sum":
            from .key_sums import sum_parts

            parts = Parts(
                sum_parts(self._engine, entries[0].name, definition, through or 0, self._prove)
            )
            self._index(entries[0], parts)
            return [parts]
        if style == "integral":
            inputs = {"definition": definition}
            inputs["recurrence"] = self._engine.run(steps.telescope, definition, inputs)
            definition = self._engine.run(steps.add_initial_values, definition, inputs)
        found = self._split(entries, definition, None)
        if through is not None and not all(parts.reaches(through) for parts in found):
            found = self._split(
                entries, definition, {str(entry.unknown): through for entry in entries}
            )
        for entry, parts in zip(entries, found, strict=True):
            self._index(entry, parts)
        return found

    def _split(
        self, entries: list[Entry], definition: Artifact, through: dict[str, int] | None
    ) -> list[Parts]:
        orders: dict[str, int | None] = dict.fromkeys(entries[0].references)
        subject = self._engine.artifacts.get(entries[0].definition)
        while True:
            inputs = {f"uses.{name}": self._used(name, order) for name, order in orders.items()}
            output = self._engine.run(
                steps.split, subject, {"definition": definition, **inputs}, through=through
            )
            if output.type != "deeper_inputs":
                return [
                    Parts(output.child(output.document["names"][entry.unknown]))
                    for entry in entries
                ]
            orders.update(output.document["orders"])

    def _used(self, name: str, order: int | None) -> Artifact:
        if (name, order) not in self._done:
            entry = self._registry.find(name)
            if entry is not None and entry.is_system:
                raise InputError(
                    f"{name} is a system; refer to one of its unknowns, as in {name}.f1"
                )
            found = (
                self._engine.artifacts.save(ABSENT)
                if entry is None
                else self.parts([entry], order)[0].artifact
            )
            self._done[name, order] = found
        return self._done[name, order]

    def _index(self, entry: Entry, parts: Parts) -> None:
        """The index holds the deepest split seen since the definition or its inputs last changed."""
        if not entry.is_current or entry.split == parts.artifact.digest:
            return
        if (
            entry.split
            and Parts(self._engine.artifacts.get(entry.split)).known_below > parts.known_below
        ):
            return
        with suppress(StorageError), self._engine.database.write() as connection:
            latest = find_entry(connection, entry.name)
            if latest and (latest.number, latest.split) == (entry.number, entry.split):
                set_parts(connection, entry.id, parts.artifact.digest, parts.digests())
