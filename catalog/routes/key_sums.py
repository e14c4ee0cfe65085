"""Definite sums in the catalogue. Each key sum is a quantity of its own."""

from __future__ import annotations

from ..memo.engine import Engine
from ..names.filing import Kind, add_revision
from ..names.indexes import StoredSplit, set_parts
from ..names.registry import find_entry
from ..steps.definite_sums import combine, evaluate_sum, synchronise
from ..storage.artifacts import Artifact
from ..storage.codecs import read_evidence
from ..storage.database import now


def key_name(digest: str) -> str:
    return f"sum.{digest[:12]}"


def sum_parts(
    engine: Engine, name: str, definition: Artifact, through: int, prove: bool
) -> Artifact:
    """Reduce to key sums, evaluate those side by side, and combine them."""
    through = _order_for(definition, through)
    combination = engine.run(synchronise, definition)
    keys = [combination.child(link) for _, link in combination.document["keys"]]
    solved: dict[str, Artifact] = {}

    def evaluate(wanted: tuple[str, int]) -> Artifact:
        key = keys[int(wanted[0])]
        return _evaluated(engine, key, _order_for(key, wanted[1]), prove, name)

    while True:
        inputs = {"combination": combination} | {f"key.{i}": s for i, s in solved.items()}
        output = engine.run(combine, definition, inputs, through=through)
        if output.type != "deeper_inputs":
            return output
        orders = dict(sorted(output.document["orders"].items()))
        splits = engine.workers.map("key sums", evaluate, list(orders.items()))
        solved.update(zip(orders, splits, strict=True))


def _order_for(definition: Artifact, through: int) -> int:
    """A sum without ep has the same parts at every order."""
    return through if "ep" in definition.value.tree.symbols else 0


def _is_proved(split: Artifact) -> bool:
    holders = (split, *StoredSplit(split).sequences().values())
    return all(read_evidence(artifact.document).is_proved for artifact in holders)


def _evaluated(engine: Engine, key: Artifact, through: int, prove: bool, used_by: str) -> Artifact:
    """A stored result serves if it is deep enough; a proved one is preferred."""
    stored = [
        engine.artifacts.get(digest)
        for _, digest in engine.outputs(evaluate_sum, "definition", key)
    ]
    deep = [split for split in stored if StoredSplit(split).reaches(through)]
    if usable := [split for split in deep if _is_proved(split)] or ([] if prove else deep):
        return usable[0]
    split = engine.run(evaluate_sum, key, through=through, prove=prove)
    with engine.database.write() as connection:
        entry = find_entry(connection, key_name(key.digest))
        revision = {
            "definition": key.digest,
            "unknown": "result",
            "source": f"key sum of {used_by}",
            "created": now(),
        }
        defaults = {"kind": Kind.SEQUENCE, "citation": "", "note": ""}
        quantity_id = (
            entry.id
            if entry
            else add_revision(connection, key_name(key.digest), defaults, {}, revision, ())
        )
        set_parts(connection, quantity_id, split.digest, StoredSplit(split).digests())
    return split
