"""Take the dependence on ep out of a formula without expanding it."""

from __future__ import annotations

import math
from contextlib import suppress
from functools import reduce
from typing import NamedTuple

from ..arith.bivariate import EP, VARIABLE, Bivariate
from ..arith.linear import vector_product, vector_sum
from ..definite_sums.trees import power_tree
from ..errors import UnsupportedError
from ..formulas.gamma import by_gamma
from ..limits import limits
from ..sequences.monomial import Monomial
from ..syntax.tree import INTEGER, ONE, Node, product_of
from .linear_equations import read_coefficient


class ExactFactors(NamedTuple):
    """Constants times a formula times (Gamma(z) / Gamma(z at N = 0))^e, for (z, e) in `gammas`."""

    constants: Monomial = Monomial()
    formula: Node = ONE
    gammas: tuple[tuple[Node, int], ...] = ()

    def times(self, other: ExactFactors) -> ExactFactors:
        formula = product_of(self.formula, other.formula)
        return ExactFactors(
            self.constants.times(other.constants), formula, self.gammas + other.gammas
        )

    def ratio(self) -> Bivariate:
        """The Gamma functions at N + 1, over those at N."""
        ratio = Bivariate(1)
        for node, exponent in self.gammas:
            argument = read_coefficient(node, "N")[Monomial()]
            ratio *= _rising(argument, int(argument.derivative().num(0, 0))) ** exponent
        return ratio


ExactTerms = dict[ExactFactors, Bivariate]
"""A sum with coefficients that are rational in N and ep."""


def exact_terms(node: Node, variable: str | None, exponent: int = 1) -> ExactTerms:
    """A power of the node. A function of ep that is not rational is named like a constant."""
    power = power_tree(node, exponent)
    if "ep" not in node.symbols:
        return {ExactFactors(formula=power): Bivariate(1)}
    if node.head == "Plus" and exponent == 1:
        return vector_sum(exact_terms(summand, variable) for summand in node.args)
    if node.head == "Times":
        return reduce(_multiply, (exact_terms(factor, variable, exponent) for factor in node.args))
    if "O" in node.heads():
        return {ExactFactors(formula=power): Bivariate(1)}
    if node.head == "Power" and node.args[1].head == INTEGER:
        exponent *= int(node.args[1].text)
        limits.check("exponent", abs(exponent), "the exponent")
        return exact_terms(node.args[0], variable, exponent)
    if node.head != "Beta" and (quotient := by_gamma(node)):
        return exact_terms(quotient, variable, exponent)
    with suppress(UnsupportedError):
        if node.head == "Gamma" and len(node.args) == 1:
            return _gamma(node.args[0], variable, exponent)
        return {
            ExactFactors(m): function for m, function in read_coefficient(power, variable).items()
        }
    if variable in node.symbols:
        return {ExactFactors(formula=power): Bivariate(1)}
    return {ExactFactors(Monomial.of({str(node.to_json()): exponent})): Bivariate(1)}


def _gamma(node: Node, variable: str | None, exponent: int) -> ExactTerms:
    """Gamma(a N + b + c ep), by the constant Gamma(b - floor(b) + c ep)."""
    terms = read_coefficient(node, variable)
    argument = terms.get(Monomial(), Bivariate(0))
    offset = argument.num(0, 0)
    slope, in_ep = argument.num(1, 0) - offset, argument.num(0, 1) - offset
    linear = VARIABLE * slope + EP * in_ep + Bivariate(offset)
    if terms != {Monomial(): linear} or slope.q != 1 or not in_ep:
        raise UnsupportedError("the argument of Gamma is not linear in N and ep")
    steps = int(offset.floor())
    base = EP * in_ep + Bivariate(offset - steps)
    constant = Monomial.of({f"Gamma[{base}]": exponent})
    factors = ExactFactors(constant, gammas=((node, exponent),) if slope else ())
    return {factors: _rising(base, steps) ** exponent}


def _rising(argument: Bivariate, steps: int) -> Bivariate:
    """Gamma(argument + steps) / Gamma(argument)."""
    limits.check("shift", abs(steps), "the argument of Gamma")
    factors = (argument + Bivariate(k) for k in range(min(0, steps), max(0, steps)))
    return math.prod(factors, start=Bivariate(1)) ** (1 if steps > 0 else -1)


def _multiply(first: ExactTerms, second: ExactTerms) -> ExactTerms:
    limits.check("terms", len(first) * len(second), "the size of a product")
    return vector_product(first, second, ExactFactors.times)
