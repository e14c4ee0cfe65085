"""How the moments of a quantity grow, and the sum of their series."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from flint import fmpq, fmpz_poly

from ...compute.formats.printer import Printer
from ...compute.numerics.digits import Point
from ...compute.numerics.settings import Settings, checked_order, set_factor
from ...compute.sequences.claims import Evidence, Observation
from ...compute.sequences.recursive import RecursiveSequence
from ...compute.sequences.source import MomentSource
from .answers import guesses_of, moments_of
from .numbers import Value
from .question import Question

if TYPE_CHECKING:
    from ...compute.numerics.growth import Growth, Moments, Survey


def _moments_from(question: Question, start: int) -> Moments:
    """Of one part. A guess gives only those that the definition lacks."""
    (sequence,) = question.selection().sequences.values()
    end = sequence.value.last

    def between(first: int, last: int) -> dict[int, fmpq]:
        return dict(moments_of(question, first, last)[0].exact or {})

    def moments(last: int) -> Mapping[int, fmpq]:
        if end is None or last <= end:
            return between(start, max(last, start))
        return between(start, end) | between(end + sequence.value.step, max(last, end + 2))

    return moments


def _survey(question: Question, source: MomentSource) -> Survey:
    """Of the definition of one part, or of a guess at it if its moments end."""
    from ...compute.numerics.growth import Survey

    if source.last is None:
        return Survey.of(source)
    return Survey.of(guesses_of(question)[0].recurrence(), source.last)


def growths(question: Question) -> list[dict[str, Any]]:
    def record(growth: Growth) -> dict[str, Any]:
        def number(value: complex) -> str:
            return f"{value.real:.12g}" + (
                f"{value.imag:+.12g}*I" if abs(value.imag) > 1e-14 * abs(value) else ""
            )

        return {
            "base": number(growth.base),
            "base_is_root_of": Printer().polynomial(fmpz_poly(list(growth.polynomial)), "c"),
            "factorial_power": str(growth.slope),
            "exponent": None if growth.exponent is None else number(growth.exponent),
            "highest_log": growth.multiplicity - 1,
        }

    from ...compute.numerics.growth import possible_growths

    records = []
    for monomial, sequence in question.selection().sequences.items():
        part, source = question.about(monomial), sequence.value
        with question.services.engine.tally() as tally:
            is_defined = isinstance(source, RecursiveSequence) and not source.drives
            law = source if is_defined else guesses_of(part)[0].recurrence()
            possible = possible_growths(law.operator)
            moments = _moments_from(part, source.first)
            observed = _survey(part, source).largest_present(possible, moments)
        found = {"observed": observed and record(observed), "possible": list(map(record, possible))}
        records.append(
            {
                "quantity": question.name,
                "part": str(monomial),
                "cached": not tally.computed,
                "evidence": str(law.evidence & source.evidence),
            }
            | found
        )
    return records


def series_at(
    question: Question,
    x: int | str | complex | Fraction,
    digits: int,
    settings: Settings,
) -> Value:
    from ...compute.numerics.generating import SeriesPart, first_term, sum_series

    selection = question.selection()
    known_below = checked_order(selection.known_below, settings)
    sources = {monomial: sequence.value for monomial, sequence in selection.sequences.items()}
    start, parts = first_term(list(sources.values())), []
    if start:
        question.services.report(f"the series of {question.name} begins at N = {start}")
    for monomial, source in sources.items():
        part = question.about(monomial)
        factor, rest = set_factor(question.factor(monomial), settings)
        parts.append(SeriesPart(rest, factor, _moments_from(part, start), _survey(part, source)))
    # Where the terms have fallen off for good is seen, not shown.
    evidence = Evidence.by(
        Observation.GROWTH, selection.rest.evidence, *(s.evidence for s in sources.values())
    )
    return Value(str(evidence), sum_series(parts, Point.of(x), digits), digits, known_below)
