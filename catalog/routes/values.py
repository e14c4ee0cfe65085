"""Numbers from quantities: exact values, decimals at complex N, and sums of moments."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Any, TypeVar

from flint import acb, arb, fmpq, fmpz_poly

from ...compute.errors import InputError, NoResultError, UnsupportedError
from ...compute.formats.printer import Printer
from ...compute.numerics.digits import Point, decimal_text, to_digits
from ...compute.sequences.monomial import Monomial
from ...compute.sums.expression import SumExpr
from .answers import chosen_parity, closed_forms, guesses_of, moments_of
from .question import Question
from .results import as_fraction

if TYPE_CHECKING:
    from ...compute.numerics.growth import Growth

# Beyond this N, a decimal comes quicker from the closed form than from the exact moment.
_LAST_BY_SUMMING = 5000

Settings = Mapping[str, int | str | Fraction]
Coefficient = TypeVar("Coefficient", fmpq, SumExpr)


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
    parts: Mapping[Monomial, Coefficient], settings: Settings
) -> dict[Monomial, Coefficient]:
    merged: dict[Monomial, Coefficient] = {}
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
    if "ep" in settings and known_below != math.inf:
        raise InputError("ep cannot be set in a series that is cut off")
    return known_below


def value_at(
    question: Question,
    n: int | str | complex | Fraction,
    digits: int | None,
    parity: str | None,
    settings: Settings,
) -> Value:
    point = Point.of(n)
    integer = point.as_integer()
    last = integer if integer is not None and integer >= 0 and parity is None else None
    known_below = _remaining_order(question, settings, last)
    if digits is None:
        if integer is None or integer < 0 or parity not in (None, ("even", "odd")[integer % 2]):
            raise InputError(f"there is no exact value at N = {point}; ask for digits")
        evidence, numbers = _exact(question, integer, settings)
        return Value(evidence, numbers, 0, known_below)
    from ...compute.numerics.continuation import combined, continue_to

    def continued() -> Value:
        results = closed_forms(question)
        chosen = chosen_parity(parity, results)
        parts = with_settings({m: result.expression for m, result in results.items()}, settings)
        evidence = "proved" if all(r.evidence == "proved" for r in results.values()) else "guessed"
        decimals = continue_to(
            parts, point, (integer or 0) % 2 if chosen is None else chosen, digits
        )
        return Value(evidence, decimals, digits, known_below)

    sources = [sequence.value for sequence in question.selection(last).sequences.values()]
    has_closed_forms = all(
        source.last is not None or hasattr(source, "expression") for source in sources
    )
    if (
        integer is None
        or integer < 0
        or parity is not None
        or (integer > _LAST_BY_SUMMING and has_closed_forms)
    ):
        return continued()
    try:
        evidence, numbers = _exact(question, integer, settings)
    except InputError:
        return continued()
    if not any(numbers.values()) and any(integer < source.first for source in sources):
        # Files switch a formula off below its range; where it has a pole, that zero is no value.
        with suppress(NoResultError, UnsupportedError):
            continued()
    decimals = to_digits(
        lambda _: combined({m: acb(number) for m, number in numbers.items()}), digits
    )
    return Value(evidence, decimals, digits, known_below)


def _exact(question: Question, n: int, settings: Settings) -> tuple[str, dict[Monomial, fmpq]]:
    results = moments_of(question, n, n)
    numbers = {question.factor(r.part): r.exact[n] for r in results if r.exact}
    return "proved" if all(r.evidence == "proved" for r in results) else "guessed", with_settings(
        numbers, settings
    )


def array_evaluator(
    question: Question,
    settings: Settings,
    parity: str | None,
) -> Callable[[Any], Any]:
    from ...compute.numerics.arrays import ArrayEvaluator

    _remaining_order(question, settings)
    results = closed_forms(question)
    parts = with_settings({m: result.expression for m, result in results.items()}, settings)
    return ArrayEvaluator(parts, chosen_parity(parity, results) or 0)


def constant_text(name: str, digits: int) -> str:
    from ...compute.numerics.continuation import combined

    try:
        decimals = to_digits(lambda _: combined({Monomial.of({name: 1}): acb(1)}), digits)
    except InputError as error:
        return f"not evaluated ({error})"
    return decimal_text(*decimals[Monomial()], digits) if Monomial() in decimals else "not known"


def _moments_through(question: Question, monomial: Monomial) -> Callable[[int], Mapping[int, fmpq]]:
    source = next(iter(question.about(monomial).selection().sequences.values())).value
    start = min(
        [source.first, *(n for n in getattr(source, "early", ()) if _is_unbroken(source, n))]
    )
    return lambda last: moments_of(question.about(monomial), start, max(last, start))[0].exact or {}


def _is_unbroken(source: Any, n: int) -> bool:
    return all(k in source.early for k in range(n, source.first, source.step))


def _growth_of(question: Question, monomial: Monomial) -> tuple[list[Growth], Growth | None, str]:
    """From the defining recurrence if that is homogeneous, and else from a guessed one."""
    from ...compute.numerics.growth import GROWTH_SAMPLE, observed_growth, possible_growths

    source = next(iter(question.about(monomial).selection().sequences.values())).value
    is_defined = hasattr(source, "operator") and not source.drives
    possible = possible_growths(
        source.operator if is_defined else guesses_of(question.about(monomial))[0].operator
    )
    moments = _moments_through(question, monomial)(source.first + GROWTH_SAMPLE)
    return possible, observed_growth(possible, moments), "proved" if is_defined else "guessed"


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

    records = []
    for monomial in question.selection().sequences:
        with question.services.engine.tally() as tally:
            possible, observed, evidence = _growth_of(question, monomial)
        found = {"observed": observed and record(observed), "possible": list(map(record, possible))}
        records.append(
            {
                "quantity": question.name,
                "part": str(monomial),
                "cached": not tally.computed,
                "evidence": evidence,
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
    from ...compute.numerics.growth import SeriesPart, sum_series

    known_below = _remaining_order(question, settings)
    parts, evidence = [], "proved"
    for monomial in question.selection().sequences:
        _, observed, basis = _growth_of(question, monomial)
        evidence = basis if basis == "guessed" else evidence
        factor, rest = _factor(question.factor(monomial), settings)
        parts.append(SeriesPart(rest, factor, _moments_through(question, monomial), observed))
    return Value(evidence, sum_series(parts, Point.of(x), digits), digits, known_below)
