"""The tables that queries read: the parts of each quantity, and the findings on each sequence."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection, delete, insert, update

from ...compute.sequences.monomial import Monomial
from ...schema import models
from ...schema.models import Summary
from ..storage.artifacts import Artifact
from ..storage.codecs import read_monomial, read_order


@dataclass(frozen=True)
class StoredSplit:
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


def summarise(connection: Connection, sequence: str, **findings: Any) -> None:
    if not connection.execute(
        update(Summary).where(Summary.sequence == sequence).values(findings)
    ).rowcount:
        connection.execute(insert(Summary), {"sequence": sequence, **findings})
