"""Definite sums and integrals in the catalogue. Each key sum is a quantity of its own."""

from __future__ import annotations

import json
from typing import TYPE_CHECKING

from ..compute.errors import InputError
from ..compute.formats.equations import polynomial_terms
from ..compute.formats.notations import PRINTERS, SympyPrinter
from ..compute.formats.printer import Printer
from ..compute.sequences.results import IntegralRecurrence
from . import steps
from .artifacts import Artifact
from .database import now
from .engine import Engine
from .filing import Kind, add_revision
from .registry import Parts, find_entry, set_parts

if TYPE_CHECKING:
    from .quantity import Quantity


def key_name(digest: str) -> str:
    return f"sum.{digest[:12]}"


def sum_parts(
    engine: Engine, name: str, definition: Artifact, through: int, prove: bool
) -> Artifact:
    """Reduce to key sums, evaluate those side by side, and combine them."""
    through = through if '"ep"' in definition.text else 0
    combination = engine.run(steps.synchronise, definition, {"definition": definition})
    keys = [combination.child(link) for _, link in combination.document["keys"]]
    solved: dict[str, Artifact] = {}

    def evaluate(wanted: tuple[str, int]) -> Artifact:
        key = keys[int(wanted[0])]
        return _evaluated(engine, key, wanted[1] if '"ep"' in key.text else 0, prove, name)

    while True:
        inputs = {"definition": definition, "combination": combination} | {
            f"key.{i}": s for i, s in solved.items()
        }
        output = engine.run(steps.combine, definition, inputs, through=through)
        if output.type != "deeper_inputs":
            return output
        orders = sorted(output.document["orders"].items())
        solved.update(
            zip(
                (i for i, _ in orders),
                engine.workers.map("key sums", evaluate, orders),
                strict=True,
            )
        )


def _is_proved(split: Artifact) -> bool:
    return all(
        split.child(link).document.get("surplus") is None for *_, link in split.document["parts"]
    )


def _evaluated(engine: Engine, key: Artifact, through: int, prove: bool, used_by: str) -> Artifact:
    """A stored result serves if it is deep enough; a proved one is preferred."""
    stored = [
        engine.artifacts.get(digest)
        for _, digest in engine.outputs(steps.evaluate_sum, "definition", key)
    ]
    deep = [split for split in stored if Parts(split).reaches(through)]
    if usable := [split for split in deep if _is_proved(split)] or ([] if prove else deep):
        return usable[0]
    split = engine.run(steps.evaluate_sum, key, {"definition": key}, through=through, prove=prove)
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
        set_parts(connection, quantity_id, split.digest, Parts(split).digests())
    return split


def integral_document(quantity: Quantity, format: str, with_certificate: bool) -> str:
    """The recurrence of an integral, exact in ep; in Mathematica syntax a definition file."""
    engine = quantity._services.engine
    definition = engine.artifacts.get(quantity._entry.definition)
    found: IntegralRecurrence = engine.run(
        steps.telescope, definition, {"definition": definition}
    ).value
    printer = PRINTERS.get(format, Printer)()
    names = ["N", *map(printer.symbol, found.divisor.context().names()[1:])]
    coefficients = [printer.add(polynomial_terms(printer, c, names)) for c in found.coefficients]
    if format == "json":
        if with_certificate:
            raise InputError("a certificate is exported as form, mathematica, latex or sympy")
        record = {
            "part": "1",
            "order": len(coefficients) - 1,
            "valid_from": found.holds_from,
            "evidence": "proved",
        }
        return (
            json.dumps(
                {"name": quantity.name, "results": [record | {"coefficients": coefficients}]},
                indent=1,
            )
            + "\n"
        )
    function = "Function('J')" if isinstance(printer, SympyPrinter) else "J"
    terms = [
        printer.multiply([printer.bracket(c), printer.call(function, f"N+{i}")])
        for i, c in enumerate(coefficients)
    ]
    comments = [
        f"{quantity.name} obeys this recurrence for N from {found.holds_from} on, exactly in ep (proved)"
    ]
    statements = [printer.assignment("recurrence", terms)]
    if type(printer) is Printer:
        statements[0] = statements[0].removesuffix(";") + " == 0;"
    if with_certificate:
        comments.append("With the integrand F over the unit cube in x1, x2, ..., the left side is")
        comments.append(
            "the sum over j of the derivatives by xj of F times certificatej over divisor"
        )
        named = [
            ("divisor", found.divisor),
            *((f"certificate{j}", g) for j, g in enumerate(found.certificate, start=1)),
        ]
        statements += [
            printer.assignment(name, polynomial_terms(printer, poly, names)) for name, poly in named
        ]
    return printer.document(comments, statements)
