"""From a definition to its parts, through those of the quantities that it uses."""

from __future__ import annotations

import math
from contextlib import suppress

from ...compute.errors import InputError
from ...compute.sequences.claims import DEFINED
from ...compute.sequences.split import Split
from .. import steps
from ..memo.engine import Engine
from ..names.indexes import StoredSplit, set_parts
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
        self._done: dict[tuple[str, int | None], Artifact] = {}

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
            inputs = {f"uses.{name}": self._used(name, order) for name, order in orders.items()}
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
