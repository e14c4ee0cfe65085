"""Names and their revisions."""

from __future__ import annotations

import difflib
from dataclasses import dataclass, field
from datetime import datetime

from sqlalchemy import Connection, Select, select

from ...compute.errors import InputError
from ...schema import models
from ..memo.engine import Engine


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


def current_revisions() -> Select[str, int]:
    """The name and revision id of each quantity that has not been removed."""
    quantity, revision = models.Quantity, models.Revision
    is_current = (revision.quantity_id == quantity.id) & (revision.number == quantity.revision)
    return select(quantity.name, revision.id).join(revision, is_current).where(~quantity.removed)


class Registry:
    def __init__(self, engine: Engine) -> None:
        self.engine = engine
        self._styles: dict[str, str] = {}

    def find(self, name: str, number: int | None = None) -> Entry | None:
        with self.engine.database.read() as connection:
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
            with self.engine.database.read() as connection:
                names = [row.name for row in connection.execute(current_revisions())]
            close = difflib.get_close_matches(name, names, n=3)
            hint = f"; did you mean {' or '.join(close)}?" if close else ""
            raise InputError(
                f"there is no quantity {name!r} in {self.engine.database.location}{hint}"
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
        with self.engine.database.read() as connection:
            latest = {row.name: row.number for row in connection.execute(query)}
            return [
                found
                for name, number in latest.items()
                if (found := find_entry(connection, name, number))
            ]

    def style(self, entry: Entry) -> str:
        """How the quantity is defined; "moments" for a table."""
        if entry.definition not in self._styles:
            definition = self.engine.artifacts.get(entry.definition)
            self._styles[entry.definition] = definition.document.get("style", "moments")
        return self._styles[entry.definition]

    def upstream(self, entry: Entry) -> list[Entry]:
        """The quantities that the entry uses, directly or not, and that are in the catalogue."""
        found: dict[str, Entry | None] = {}
        pending = list(entry.references)
        while pending:
            name = pending.pop()
            if name not in found:
                used = found[name] = self.find(name)
                pending += used.references if used else ()
        return [used for _, used in sorted(found.items()) if used]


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
