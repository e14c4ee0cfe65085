"""Whole documents: closed forms, recurrences and moments in each format."""

from __future__ import annotations

import json
import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from ..compute.errors import InputError
from ..compute.formats.notations import PRINTERS
from ..compute.formats.printer import Printer
from ..compute.formats.recurrences import moment_statements, recurrence_statements
from ..compute.sequences.monomial import Monomial
from ..compute.sequences.source import parity_name
from .quantity import value_text
from .results import GuessResult, MomentsResult, SolveResult

if TYPE_CHECKING:
    from .quantity import Quantity

FORMATS = (*PRINTERS, "json")
CONTENTS = ("closed-form", "recurrence", "moments")


def export(
    quantity: Quantity,
    format: str,
    what: str,
    part: str | None,
    through: int | None,
    first: int | None,
    last: int | None,
) -> str:
    if format not in FORMATS:
        raise InputError(f"there is no format {format!r}; the formats are {', '.join(FORMATS)}")
    if what not in CONTENTS:
        raise InputError(f"cannot export {what!r}; the choices are {', '.join(CONTENTS)}")
    printer = PRINTERS.get(format, Printer)()
    known_below = {s.name: s.known_below for s in quantity._select(part, through)}
    comments = [f"{quantity.name}, part {Monomial.parse(part)}"] if part else []
    comments += [text for text in (quantity.citation, quantity.note) if text]
    statements: list[str] = []
    records: list[dict[str, Any]] = []
    if what == "moments":
        moments = quantity.moments(first, last, part=part, through=through)
        records = [result.as_json() for result in moments] if format == "json" else []
        arguments = moments[0].exact or {} if moments else {}
        values = {
            n: value_text(printer, moments, n, bool(part), known_below[quantity.name])
            for n in arguments
        }
        comments += ["Partly guessed"] * any(result.evidence == "guessed" for result in moments)
        statements = moment_statements(printer, quantity.name, values)
    elif what == "recurrence":
        guesses = quantity.guess(part=part, through=through)
        for index, guess in enumerate(guesses, start=1):
            guess.require()
            name = guess.quantity + f"Part{index}" * (len(guesses) > 1)
            scope = validity(guess.valid_from, guess.step, guess.surplus)
            comments.append(f"{name} is the recurrence of part {guess.part}, and {scope}")
            if format == "json":
                records.append(_recurrence_record(guess))
            else:
                statements += recurrence_statements(printer, name, guess._sequence())
    else:
        solved = quantity.solve(part=part, through=through)
        for name, order in known_below.items():
            results = [result for result in solved if result.quantity == name]
            statements.append(
                printer.assignment(name, formula_terms(printer, results, bool(part), order))
            )
            comments.append(f"{name} {joint_validity(results, order)}")
        records = [_closed_form_record(result) for result in solved] if format == "json" else []
    if format != "json":
        return printer.document(comments, statements)
    orders = {name: None if k == math.inf else int(k) - 1 for name, k in known_below.items()}
    header = {
        "name": quantity.name,
        "kind": quantity.kind,
        "citation": quantity.citation,
        "note": quantity.note,
    }
    stable = [
        {key: value for key, value in record.items() if key != "cached"} for record in records
    ]
    return json.dumps(header | {"through": orders, "results": stable}, indent=1) + "\n"


def moment_lines(
    results: Sequence[MomentsResult], is_part: bool, through: int | None
) -> Iterator[str]:
    """Lines `N value` that `add --moments` reads back. A bracketed name needs FORM's syntax."""
    is_bracketed = not is_part and any(
        result.part[0] == "[" or "*[" in result.part for result in results
    )
    printer = PRINTERS["form" if is_bracketed else "mathematica"]()
    for n in results[0].exact or () if results else ():
        yield f"{n} {value_text(printer, results, n, is_part, math.inf if through is None else through + 1)}"


def formula_terms(
    printer: Printer,
    results: Sequence[SolveResult],
    is_part: bool,
    known_below: float,
    separator: str = "\n  ",
) -> list[str]:
    parts = {Monomial() if is_part else Monomial.parse(r.part): r.terms(printer) for r in results}
    return printer.by_parts(parts, separator) + printer.order_term(known_below)


def validity(first: int, step: int, surplus: int | None) -> str:
    evidence = "proved" if surplus is None else f"guessed, confirmed by {surplus} surplus moments"
    return (
        f"holds for {parity_name(first) if step == 2 else 'integer'} N from {first} on ({evidence})"
    )


def joint_validity(results: Sequence[SolveResult], known_below: float) -> str:
    """The range and the evidence that all the parts share."""
    surplus = min((r.surplus for r in results if r.surplus is not None), default=None)
    first, step = (
        max((r.valid_from for r in results), default=0),
        max((r.step for r in results), default=1),
    )
    return validity(first, step, surplus) + (
        "" if known_below == math.inf else f" through ep^{int(known_below) - 1}"
    )


def _recurrence_record(guess: GuessResult) -> dict[str, Any]:
    return guess.as_json() | {
        "coefficients": [list(map(str, poly.coeffs())) for poly in guess.operator.polynomials],
        "initial_values": {str(n): str(value) for n, value in guess._sequence().known.items()},
    }


def _closed_form_record(result: SolveResult) -> dict[str, Any]:
    printer = Printer()
    terms = [
        {
            "numerator": list(map(str, coefficient.num.coeffs())),
            "denominator": list(map(str, coefficient.den.coeffs())),
            "product": printer.fraction(
                coefficient.den.leading_coefficient(), printer.product(product, "N")
            ),
            "sums": [printer.nested_sum(word) for word in words],
        }
        for (product, words), coefficient in result._basis().terms.items()
    ]
    return result.as_json() | {
        "terms": sorted(terms, key=lambda term: (term["product"], term["sums"]))
    }
