"""Results derived from closed forms: expansions, structural reduction, and x-space."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from flint import fmpq

from ..compute.arith.linear import add_entry
from ..compute.errors import InputError, NoResultError
from ..compute.formats.notations import LatexPrinter
from ..compute.formats.printer import Printer
from ..compute.sequences.claims import parity_name
from ..compute.sequences.constants import canonical_monomial
from ..compute.sequences.monomial import Monomial
from ..compute.sequences.results import Distribution, Expansion, Kernel, StructuralForm
from . import steps
from .artifacts import Artifact
from .execution import Step
from .results import SolveResult

if TYPE_CHECKING:
    from .quantity import Quantity

# Two more orders than asked show whether a series ends, and whether growth has cancelled.
_EXTRA_ORDERS = 2
_CONSTANT_DIGITS = 30


def closed_forms(
    quantity: Quantity, part: str | None, through: int | None
) -> dict[Monomial, SolveResult]:
    """The solved parts by their monomial, which is 1 for a part that was picked."""
    quantity._single(part, through)
    results = quantity.solve(part=part, through=through)
    for result in results:
        try:
            result.require()
        except NoResultError as error:
            raise NoResultError(
                error.reason, f"{error} (`growth` and `series` need no closed form)"
            ) from None
    return {Monomial() if part else Monomial.parse(result.part): result for result in results}


def chosen_parity(text: str | None, results: dict[Monomial, SolveResult]) -> int | None:
    """The parity that was asked for, or else the one on which alone the moments are given."""
    if text not in (None, "even", "odd"):
        raise InputError(f"the parity is even or odd, not {text!r}")
    given = {result.valid_from % 2 for result in results.values() if result.step == 2}
    if text is None:
        return min(given, default=None)
    if given - {int(text == "odd")}:
        raise InputError(f"the moments are known at {parity_name(min(given))} N only")
    return int(text == "odd")


def _derived(quantity: Quantity, step: Step, result: SolveResult, **parameters: Any) -> Artifact:
    assert result._sequence and result._outcome.basis
    expression = result._solution().child("form").child("expression")
    inputs = {"form": result._outcome.basis} if step is steps.relate else {"expression": expression}
    return quantity._services.engine.run(step, result._sequence, inputs, **parameters)


@dataclass(frozen=True)
class Asymptotics:
    """An expansion at large N; `str` gives it in Mathematica syntax.

    `growth` is "none" if no term grows exponentially, "cancels" if some do but the sum does
    not, and else "remains". `parity` is set if it holds at "even" or "odd" N only.
    """

    quantity: str
    order: int
    growth: str
    evidence: str
    parity: str | None
    cached: bool
    _expansion: Expansion
    _known_below: float

    def terms(self, printer: Printer) -> list[str]:
        from ..compute.formats.analytic import expansion_terms

        return expansion_terms(printer, self._expansion) + printer.order_term(self._known_below)

    def __str__(self) -> str:
        return Printer().add(self.terms(Printer()))

    def _repr_latex_(self) -> str:
        return f"$\\displaystyle {LatexPrinter().add(self.terms(LatexPrinter()))}$"

    def constants(self, digits: int = _CONSTANT_DIGITS) -> dict[str, str]:
        """The sums at infinity that stay symbols, by their definition, with their values."""
        from .numbers import constant_text

        names = {name for _, monomial in self._expansion.terms for name in monomial.powers()}
        return {name: constant_text(name, digits) for name in sorted(names) if "Infinity" in name}

    def scope(self) -> str:
        return f"is expanded at large {self.parity or 'integer'} N through 1/N^{self.order} ({self.evidence})"

    def remarks(self, printer: Printer) -> list[str]:
        growth = {
            "none": [],
            "cancels": ["Exponential growth cancels"],
            "remains": ["Exponential growth does not cancel"],
        }
        constants = (
            f"The constant {printer.symbol(n)}, defined as {n}, is {v}"
            for n, v in self.constants().items()
        )
        return [*growth[self.growth], *constants]

    def as_json(self) -> dict[str, Any]:
        printer = Printer()
        expression = printer.add(self.terms(printer))
        constants = {
            printer.symbol(n): {"definition": n, "value": value}
            for n, value in self.constants().items()
        }
        names = ("quantity", "cached", "order", "growth", "evidence", "parity")
        return {name: getattr(self, name) for name in names} | {
            "expression": expression,
            "constants": constants,
        }


def asymptotics(
    quantity: Quantity, order: int, all_scales: bool, part: str | None, through: int | None
) -> Asymptotics:
    from ..compute.asymptotics.expansion import sum_of_expansions

    with quantity._services.engine.tally() as tally:
        results = closed_forms(quantity, part, through)
        deeper = max(order, 0) + _EXTRA_ORDERS
        total = sum_of_expansions(
            {m: _derived(quantity, steps.expand, r, order=deeper).value for m, r in results.items()}
        )
    is_proved = all(result.evidence == "proved" for result in results.values())
    if total.grows() and _growth_vanishes_numerically(total):
        total = replace(
            total, terms={key: c for key, c in total.terms.items() if abs(key[0].base) <= 1}
        )
        is_proved = False
    growth = "remains" if total.grows() else "cancels" if total.has_growing_terms else "none"
    remainder = max((abs(s.base) for s, _ in total.terms if s.exponent < -order), default=fmpq(0))
    floor = fmpq(0) if all_scales else min(remainder, fmpq(1))
    kept = {
        (s, m): c
        for (s, m), c in total.terms.items()
        if s.exponent >= -order and abs(s.base) >= floor
    }
    parity = chosen_parity(None, results)
    return Asymptotics(
        *(quantity.name, order, growth, "proved" if is_proved else "guessed"),
        parity=None if parity is None else parity_name(parity),
        cached=not tally.computed and all(result.cached for result in results.values()),
        _expansion=replace(total, terms=kept, order=order),
        _known_below=quantity._single(part, through).known_below,
    )


def _growth_vanishes_numerically(expansion: Expansion) -> bool:
    """Constants that stay symbols may obey relations that only their digits show."""
    from ..compute.numerics.constants import vanishes

    growing: dict[object, dict[Monomial, fmpq]] = {}
    for (scale, monomial), coefficient in expansion.terms.items():
        if abs(scale.base) > 1:
            growing.setdefault(scale, {})[monomial] = coefficient
    if not all(
        any("Infinity" in str(monomial) for monomial in terms) for terms in growing.values()
    ):
        return False
    try:
        return all(vanishes(terms, bits) for bits in (20, 130) for terms in growing.values())
    except InputError:
        # The constants grow too fast to be evaluated within the limits.
        return False


def structural_forms(
    quantity: Quantity, parity: str | None, depth: int, part: str | None, through: int | None
) -> tuple[list[SolveResult], dict[Monomial, StructuralForm], int]:
    results = closed_forms(quantity, part, through)
    chosen = chosen_parity(parity, results) or 0
    forms = {
        m: _derived(quantity, steps.relate, r, parity=chosen, depth=depth).value
        for m, r in results.items()
    }
    return list(results.values()), forms, chosen


def distribution(
    quantity: Quantity, parity: str | None, part: str | None, through: int | None
) -> tuple[list[SolveResult], Distribution, int | None]:
    """The inverse Mellin transform, and its parity; None if both give the same."""
    results = closed_forms(quantity, part, through)
    chosen = chosen_parity(parity, results)
    found = []
    for candidate in (0, 1) if chosen is None else (chosen,):
        terms: dict[tuple[Monomial, Kernel, tuple[int, ...]], fmpq] = {}
        for factor, result in results.items():
            inverse = _derived(quantity, steps.invert, result, parity=candidate).value
            for (constant, kernel, word), coefficient in inverse.terms.items():
                for monomial, number in (
                    canonical_monomial(factor.times(constant)).numbers().items()
                ):
                    add_entry(terms, (monomial, kernel, word), coefficient * number)
        found.append(Distribution(terms))
    if found[0] != found[-1]:
        raise InputError(
            f"even and odd N give different functions of x for {quantity.name}; choose one with --parity"
        )
    return list(results.values()), found[0], chosen
