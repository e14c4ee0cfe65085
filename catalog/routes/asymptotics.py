"""Expansions of closed forms at large N."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

from flint import fmpq

from ...compute.errors import InputError
from ...compute.formats.notations import LatexPrinter
from ...compute.formats.printer import Printer
from ...compute.sequences.claims import parity_name
from ...compute.sequences.monomial import Monomial
from ...compute.sequences.results import Expansion
from .. import steps
from .answers import chosen_parity, closed_forms, derived
from .question import Question
from .values import constant_text

# Two more orders than asked show whether a series ends, and whether growth has cancelled.
_EXTRA_ORDERS = 2
_CONSTANT_DIGITS = 30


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
    expansion: Expansion
    _known_below: float

    def terms(self, printer: Printer) -> list[str]:
        from ...compute.formats.analytic import expansion_terms

        return expansion_terms(printer, self.expansion) + printer.order_term(self._known_below)

    def __str__(self) -> str:
        return Printer().add(self.terms(Printer()))

    def _repr_latex_(self) -> str:
        return f"$\\displaystyle {LatexPrinter().add(self.terms(LatexPrinter()))}$"

    def constants(self, digits: int = _CONSTANT_DIGITS) -> dict[str, str]:
        """The sums at infinity that stay symbols, by their definition, with their values."""

        names = {name for _, monomial in self.expansion.terms for name in monomial.powers()}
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


def asymptotics(question: Question, order: int, all_scales: bool) -> Asymptotics:
    from ...compute.asymptotics.expansion import sum_of_expansions

    with question.services.engine.tally() as tally:
        results = closed_forms(question)
        deeper = max(order, 0) + _EXTRA_ORDERS
        total = sum_of_expansions(
            {
                m: derived(question, steps.large_n.expand, r, order=deeper).value
                for m, r in results.items()
            }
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
        *(question.name, order, growth, "proved" if is_proved else "guessed"),
        parity=None if parity is None else parity_name(parity),
        cached=not tally.computed and all(result.cached for result in results.values()),
        expansion=replace(total, terms=kept, order=order),
        _known_below=question.selection().known_below,
    )


def _growth_vanishes_numerically(expansion: Expansion) -> bool:
    """Constants that stay symbols may obey relations that only their digits show."""
    from ...compute.numerics.constants import vanishes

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
