"""Which revisions of other quantities a revision used when it was made."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime

from sqlalchemy import Connection, select, update

from ...schema.models import QuantityRow, Reference, Revision

Pins = dict[str, int]
"""A revision for each name that is used, directly or not; for a missing name, its next one."""


class Pinner:
    """Pins to the current revisions, or to those of an earlier moment."""

    def __init__(self, connection: Connection, moment: datetime | None = None) -> None:
        self._connection, self._moment = connection, moment
        self._revisions: dict[str, tuple[int, list[str]]] = {}

    def pins(self, references: Iterable[str]) -> Pins:
        pins, pending = {}, list(references)
        while pending:
            if (name := pending.pop()) not in pins:
                if name not in self._revisions:
                    self._revisions[name] = self._revision(name)
                pins[name], used = self._revisions[name]
                pending += used
        return pins

    def pin_after(self, revision_id: int) -> None:
        """Pin the later revisions. Those of one transaction see each other, whatever their order."""
        references = defaultdict(list)
        for row in self._connection.execute(
            select(Reference).where(Reference.revision_id > revision_id)
        ):
            references[row.revision_id].append(row.name)
        for later, names in references.items():
            self._connection.execute(
                update(Revision).where(Revision.id == later).values(pins=self.pins(names))
            )

    def _revision(self, name: str) -> tuple[int, list[str]]:
        query = select(Revision.id, Revision.number, QuantityRow.removed).join(QuantityRow)
        query = query.where(QuantityRow.name == name, Revision.number > 0).order_by(
            Revision.number.desc()
        )
        if self._moment:
            query = query.where(Revision.created <= self._moment)
        row = self._connection.execute(query.limit(1)).first()
        if row is None or (row.removed and not self._moment):
            return row.number + 1 if row else 1, []
        used = select(Reference.name).where(Reference.revision_id == row.id)
        return row.number, list(self._connection.scalars(used))
