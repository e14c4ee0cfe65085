"""From a definition to its parts, through those of the quantities that it uses."""

from __future__ import annotations

import math
from contextlib import suppress

from sqlalchemy import select

from ...compute import progress
from ...compute.errors import InputError, NoResultError
from ...compute.sequences.claims import DEFINED
from ...compute.sequences.split import Split
from ...schema import models
from .. import steps
from ..memo.engine import Engine
from ..names.indexes import SPLIT_VERSION, StoredSplit, set_parts, summarise
from ..names.registry import Entry, Registry, find_entry
from ..storage.artifacts import Artifact
from ..storage.database import StorageError
from .key_sums import sum_parts

ABSENT = Split({}, -math.inf, "it is not in the catalogue", vanishing=DEFINED)


class Splitter:
    """Splits definitions from the top down, asking each quantity only as deep as it is needed.

    With `prove`, definite sums are not guessed.
    """

    def __init__(self, registry: Registry, prove: bool = False) -> None:
        self._registry, self._engine, self._prove = registry, registry.engine, prove
        self._done: dict[tuple[object, ...], Artifact] = {}

    def parts(self, entries: list[Entry], through: int | None) -> list[StoredSplit]:
        """The parts of quantities that share a definition, through that order if their inputs allow."""
        definition = self._engine.artifacts.get(entries[0].definition)
        if definition.type == "parts":
            return [StoredSplit(definition)]
        style = self._registry.style(entries[0])
        if style == "sum":
            parts = StoredSplit(
                sum_parts(self._engine, entries[0].name, definition, through or 0, self._prove)
            )
            self._index(entries[0], parts)
            return [parts]
        if style == "integral":
            definition = as_recurrence(self._engine, definition)
        found = self._split(entries, definition, None)
        if through is not None and not all(parts.reaches(through) for parts in found):
            found = self._split(
                entries, definition, {str(entry.unknown): through for entry in entries}
            )
        for entry, parts in zip(entries, found, strict=True):
            self._index(entry, parts)
        return found

    def first_moments(self, entry: Entry, last: int, through: int | None) -> StoredSplit:
        """The parts of a definite sum as tables, which takes no solving."""
        definition = self._engine.artifacts.get(entry.definition)
        inputs = {"definition": definition}
        return StoredSplit(
            self._engine.run(
                steps.definite_sums.sum_directly,
                definition,
                inputs,
                last=last,
                through=through or 0,
            )
        )

    def _split(
        self, entries: list[Entry], definition: Artifact, through: dict[str, int] | None
    ) -> list[StoredSplit]:
        orders: dict[str, int | None] = dict.fromkeys(entries[0].references)
        subject = self._engine.artifacts.get(entries[0].definition)
        while True:
            inputs = {
                f"uses.{name}": self._used(entries[0], name, order)
                for name, order in orders.items()
            }
            output = self._engine.run(
                steps.splitting.split,
                subject,
                {"definition": definition, **inputs},
                through=through,
            )
            if output.type != "deeper_inputs":
                return [
                    StoredSplit(output.child(output.document["names"][entry.unknown]))
                    for entry in entries
                ]
            orders.update(output.document["orders"])

    def _used(self, user: Entry, name: str, order: int | None) -> Artifact:
        key = (name, order, *sorted((user.pins or {}).items()))
        if key not in self._done:
            entry = self._registry.used(user, name)
            if entry is not None and entry.is_system:
                raise InputError(
                    f"{name} is a system; refer to one of its unknowns, as in {name}.f1"
                )
            self._done[key] = (
                self._engine.artifacts.save(ABSENT)
                if entry is None
                else self.parts([entry], order)[0].artifact
            )
        return self._done[key]

    def _index(self, entry: Entry, parts: StoredSplit) -> None:
        """The index holds the deepest split seen since the definition or its inputs last changed."""
        if not entry.is_current or entry.split == parts.artifact.digest:
            return
        if (
            entry.split
            and StoredSplit(self._engine.artifacts.get(entry.split)).known_below > parts.known_below
        ):
            return
        with suppress(StorageError), self._engine.database.write() as connection:
            latest = find_entry(connection, entry.name)
            if latest and (latest.number, latest.split) == (entry.number, entry.split):
                set_parts(connection, entry.id, parts.artifact.digest, parts.digests())


def integral_recurrence(engine: Engine, definition: Artifact) -> Artifact:
    return engine.run(steps.integrals.telescope, definition, {"definition": definition})


def as_recurrence(engine: Engine, definition: Artifact) -> Artifact:
    """An integral's definition by its recurrence and initial values."""
    inputs = {"definition": definition, "recurrence": integral_recurrence(engine, definition)}
    return engine.run(steps.integrals.add_initial_values, definition, inputs)


def refresh_indexes(registry: Registry, of: Entry | None = None) -> None:
    """Split again, as deep as before, what an earlier version of a step has indexed."""
    quantity, database = models.Quantity, registry.engine.database
    query = select(quantity.name, quantity.split).where(
        quantity.split.is_not(None),
        quantity.split_version.is_distinct_from(SPLIT_VERSION),
        ~quantity.removed,
    )
    if of:
        query = query.where(quantity.id.in_([member.id for member in registry.members(of)]))
    with database.read() as connection:
        stale = connection.execute(query).all()
    with progress.task("indexing anew", len(stale)) as advance:
        for name, digest in stale:
            if entry := registry.find(name):
                _refresh(
                    registry,
                    entry,
                    StoredSplit(registry.engine.artifacts.get(str(digest))).known_below,
                )
            advance()


def _refresh(registry: Registry, entry: Entry, known_below: float) -> None:
    split, sequences = None, {}
    try:
        (parts,) = Splitter(registry).parts(
            [entry], int(known_below) - 1 if math.isfinite(known_below) else None
        )
        split, sequences = parts.artifact.digest, parts.sequences()
    except (InputError, NoResultError) as error:
        registry.engine.workers.report(
            f"the parts that were stored for {entry.name} are withdrawn: {error}"
        )
    weights = {
        s.digest: s.value.expression.weight() for s in sequences.values() if s.type == "closed_form"
    }
    with suppress(StorageError), registry.engine.database.write() as connection:
        if (latest := find_entry(connection, entry.name)) and latest.number == entry.number:
            set_parts(connection, entry.id, split, {m: s.digest for m, s in sequences.items()})
            for digest, weight in weights.items():
                summarise(connection, digest, weight=weight)
