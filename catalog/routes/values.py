"""Numbers from quantities: exact values, decimals at complex N, and sums of moments."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import TYPE_CHECKING, Any, TypeVar

from flint import acb, arb, fmpq, fmpz_poly

from ...compute.errors import InputError, NoResultError, UnsupportedError
from ...compute.formats.printer import Printer
from ...compute.nested_sums.expression import SumExpr
from ...compute.numerics.digits import Point, decimal_text
from ...compute.sequences.claims import Evidence, Observation, parity_name
from ...compute.sequences.closed_form import ClosedForm
from ...compute.sequences.monomial import Monomial
from ...compute.sequences.recursive import RecursiveSequence
from ...compute.sequences.source import MomentSource
from .answers import guesses_of, moments_of
from .functions import Continuation, steps_give_range
from .question import Question
from .results import as_fraction

if TYPE_CHECKING:
    from ...compute.numerics.growth import Growth, Moments, Survey

# Beyond this N, a decimal comes quicker from the closed form than from the exact moment.
_LAST_BY_SUMMING = 5000

Settings = Mapping[str, int | str | Fraction]
Scalable = TypeVar("Scalable", fmpq, SumExpr)


def qcd(nf: int) -> dict[str, Fraction]:
    """The colour factors of SU(3) with nf flavours, in the spellings of the usual files.

    The cubic invariant dabc^2 is left out, because papers differ in its normalisation.
    """
    values = {"ca": Fraction(3), "cf": Fraction(4, 3), "tf": Fraction(1, 2), "tr": Fraction(1, 2)}
    values |= {"nf": Fraction(nf), "nc": Fraction(3), "nr": Fraction(3), "na": Fraction(8)}
    quartic = {"d4RR": Fraction(5, 12), "d4RA": Fraction(15, 2), "d4AA": Fraction(135)}
    ratios = {
        f"[{d}/{n}]": value / values[n] for d, value in quartic.items() for n in ("nc", "nr", "na")
    }
    spellings = {
        spell(name): value
        for name, value in values.items()
        for spell in (str.upper, str.capitalize)
    }
    return values | spellings | quartic | ratios


@dataclass(frozen=True)
class Value:
    """A polynomial in the symbols that have no value; `str` gives it in Mathematica syntax.

    Without symbols, `complex(value)` works, and `value.exact` is a Fraction if no digits were asked.
    """

    evidence: str
    _coefficients: Mapping[Monomial, fmpq | tuple[arb, arb]]
    _digits: int
    _known_below: float
    cached: bool = False

    def by_part(self) -> dict[str, str]:
        """The coefficient of each monomial, as text."""
        return {
            str(monomial): str(c) if isinstance(c, fmpq) else decimal_text(*c, self._digits)
            for monomial, c in sorted(self._coefficients.items())
        }

    def __str__(self) -> str:
        printer, terms = Printer(), []
        for monomial, c in sorted(self._coefficients.items()):
            if isinstance(c, fmpq):
                terms += [printer.term(c, printer.monomial(monomial))] if c else []
            elif (text := decimal_text(*c, self._digits)) != "0":
                symbols = printer.term(fmpq(1), printer.monomial(monomial))
                terms.append(text if monomial == Monomial() else f"({text})*{symbols}")
        return printer.add(terms + printer.order_term(self._known_below))

    def _number(self) -> fmpq | tuple[arb, arb]:
        if self._coefficients.keys() - {Monomial()}:
            raise InputError(f"the value holds symbols: {', '.join(self.by_part())}")
        return self._coefficients.get(Monomial(), fmpq(0))

    def __complex__(self) -> complex:
        number = self._number()
        return complex(acb(number) if isinstance(number, fmpq) else acb(*number))

    @property
    def exact(self) -> Fraction:
        number = self._number()
        if not isinstance(number, fmpq):
            raise InputError("a value computed to some digits is not exact")
        return as_fraction(number)


def _factor(monomial: Monomial, settings: Settings) -> tuple[fmpq, Monomial]:
    """The value of the symbols that are set, and the others."""
    factor, rest = fmpq(1), {}
    for name, exponent in monomial.powers().items():
        if name not in settings:
            rest[name] = exponent
            continue
        point = Point.of(settings[name])
        if point.imag or (exponent < 0 and not point.real):
            raise InputError(f"{name} cannot be set to {point}")
        factor *= point.real**exponent
    return factor, Monomial.of(rest)


def with_settings(
    parts: Mapping[Monomial, Scalable], settings: Settings
) -> dict[Monomial, Scalable]:
    merged: dict[Monomial, Scalable] = {}
    for monomial, coefficient in parts.items():
        factor, rest = _factor(monomial, settings)
        merged[rest] = (
            merged[rest] + coefficient * factor if rest in merged else coefficient * factor
        )
    return merged


def _remaining_order(
    question: Question,
    settings: Settings,
    last: int | None = None,
) -> float:
    known_below = question.selection(last).known_below
    _check_settings(settings, known_below)
    return known_below


def _check_settings(settings: Settings, known_below: float) -> None:
    if "ep" in settings and known_below != math.inf:
        raise InputError("ep cannot be set in a series that is cut off")


def value_at(
    question: Question,
    n: int | str | complex | Fraction,
    digits: int | None,
    parity: str | None,
    settings: Settings,
) -> Value:
    point = Point.of(n)
    integer = point.as_integer()
    if integer is not None and integer >= 0 and parity in (None, parity_name(integer)):
        if digits is None:
            return _moment(question, integer, None, settings)
        if parity is None or not _is_published(question):
            return _decimal_moment(question, integer, digits, parity, settings)
    if digits is None:
        raise InputError(f"there is no exact value at N = {point}; ask for digits")
    return _continued(question, point, digits, parity, settings)


def _is_published(question: Question) -> bool:
    """Whether this is a formula that is switched off below its range, where it still has values."""
    is_formula = question.services.registry.style(question.entry) == "input"
    return is_formula and steps_give_range(question.entry)


def _moment(question: Question, n: int, digits: int | None, settings: Settings) -> Value:
    known_below = _remaining_order(question, settings, n)
    results = moments_of(question, n, n)
    numbers = with_settings(
        {question.factor(r.part): r.exact[n] for r in results if r.exact}, settings
    )
    evidence = {str(question.selection(n).rest.evidence), *(r.evidence for r in results)}
    label = "proved" if evidence == {"proved"} else "guessed"
    if digits is None:
        return Value(label, numbers, 0, known_below)
    from ...compute.numerics.continuation import decimals_of

    return Value(label, decimals_of(numbers, digits), digits, known_below)


def _decimal_moment(
    question: Question, n: int, digits: int, parity: str | None, settings: Settings
) -> Value:
    def continued() -> Value:
        return _continued(question, Point.of(n), digits, parity, settings, is_moment=True)

    sources = [sequence.value for sequence in question.selection(n).sequences.values()]
    if n > _LAST_BY_SUMMING and all(
        n > source.last if source.last is not None else parity or isinstance(source, ClosedForm)
        for source in sources
    ):
        with suppress(NoResultError, UnsupportedError):
            if n >= Continuation(question, parity).claim.first:
                return continued()
    try:
        value = _moment(question, n, digits, settings)
    except InputError:
        if question.services.registry.style(question.entry) in ("sum", "integral"):
            # It diverges or has a pole at this N, whatever its closed form does there.
            raise
        return _continued(question, Point.of(n), digits, parity, settings)
    is_zero = set(value.by_part().values()) <= {"0"}
    if is_zero and _is_published(question) and any(n < source.first for source in sources):
        # Where the formula has a pole, that zero is no value.
        with suppress(NoResultError, UnsupportedError):
            continued()
    return value


def _continued(
    question: Question,
    point: Point,
    digits: int,
    parity: str | None,
    settings: Settings,
    is_moment: bool = False,
) -> Value:
    """At a moment, the closed form needs no comparison with the definition."""
    from ...compute.numerics.continuation import alternates, continue_to, exceptions
    from ...compute.numerics.formulas import local_formula

    known_below = _remaining_order(question, settings)
    function, integer = Continuation(question, parity), point.as_integer()
    chosen = (integer or 0) % 2 if function.parity is None else function.parity
    parts, waves, evidence = function.parts, {}, function.claim.evidence
    if (
        integer is not None
        and not _is_published(question)
        and integer in exceptions(function.forms)
    ):
        if alternates(parts):
            raise UnsupportedError(
                f"the closed form does not hold at N = {point}, so it cannot be continued there"
            )
        return _moment(question, integer, digits, settings)
    if not is_moment and (tree := function.tree()):
        if (local := local_formula(tree, point)) is None:
            evidence = function.confirmed(tree, chosen).evidence
        elif question.part:
            others = replace(question, part=None).selection().sequences
            parts, waves = local.coefficient(Monomial.parse(question.part), others), local.waves
        else:
            series = local.series(
                question.through if known_below == math.inf else int(known_below) - 1
            )
            parts, waves, known_below = series.parts, local.waves, series.order
            _check_settings(settings, known_below)
    decimals = continue_to(with_settings(parts, settings), point, chosen, digits, waves)
    return Value(str(evidence), decimals, digits, known_below)


def array_evaluator(
    question: Question,
    settings: Settings,
    parity: str | None,
) -> Callable[[Any], Any]:
    from ...compute.numerics.arrays import ArrayEvaluator
    from ...compute.numerics.continuation import exceptions
    from ...compute.numerics.formulas import canonical_beyond

    _remaining_order(question, settings)
    function, last_break = Continuation(question, parity), -math.inf
    if tree := function.tree():
        last_break = canonical_beyond(tree)
        function.confirmed(tree, function.parity or 0)
    return ArrayEvaluator(
        with_settings(function.parts, settings),
        function.parity or 0,
        () if _is_published(question) else exceptions(function.forms),
        last_break,
    )


def constant_text(name: str, digits: int) -> str:
    from ...compute.numerics.continuation import decimals_of

    try:
        decimals = decimals_of({Monomial.of({name: 1}): fmpq(1)}, digits)
    except InputError as error:
        return f"not evaluated ({error})"
    return decimal_text(*decimals[Monomial()], digits) if Monomial() in decimals else "not known"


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

    known_below, selection = _remaining_order(question, settings), question.selection()
    sources = {monomial: sequence.value for monomial, sequence in selection.sequences.items()}
    start, parts = first_term(list(sources.values())), []
    if start:
        question.services.report(f"the series of {question.name} begins at N = {start}")
    for monomial, source in sources.items():
        part = question.about(monomial)
        factor, rest = _factor(question.factor(monomial), settings)
        parts.append(SeriesPart(rest, factor, _moments_from(part, start), _survey(part, source)))
    # Where the terms have fallen off for good is seen, not shown.
    evidence = Evidence.by(
        Observation.GROWTH, selection.rest.evidence, *(s.evidence for s in sources.values())
    )
    return Value(str(evidence), sum_series(parts, Point.of(x), digits), digits, known_below)
