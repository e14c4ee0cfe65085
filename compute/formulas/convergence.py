"""Decide from the growth of its terms that an infinite sum converges at all orders in ep.

An expansion in ep shows finitely many orders, and a later one may diverge. So a summand is written
as a main term that is exact in ep, plus an error whose growth bounds every order up to logarithms:

    Gamma(a k + b + c ep) = Gamma(a k + b) (a k)^(c ep) (1 + O(1 / k)),
    1 / (L + R) = (1 - R / L + O(R^2 / L^2)) / L.

In the main term, k^ep and the factors that are free of k stand as symbols.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from contextlib import suppress
from fractions import Fraction
from functools import reduce
from typing import NamedTuple

from flint import fmpq

from ..arith.affine import AffineForm, Number
from ..asymptotics.expansion import DivergenceError
from ..nested_sums.letters import Word
from ..nested_sums.products import Product
from ..sequences.series import Series
from ..syntax.tree import Node, call, integer, reciprocal, times
from .collecting import GUARDS
from .context import Context
from .gamma import by_gamma, gamma, polygamma, sign_power
from .sums import explicit_sum, iterator_parts, limit_by_orders, separated

Exponent = Fraction | float
GrowthBound = dict[tuple[Exponent, fmpq], Exponent]
"""{(m, c): a} stands for terms k!^m c^k k^a, each times a series in 1 / k and log k."""

_POWERS = (0, fmpq(1))
_UNBOUNDED: GrowthBound = {(math.inf, fmpq(1)): 0}


class _Estimate(NamedTuple):
    main: Series
    error: GrowthBound

    def growth(self) -> GrowthBound:
        return _largest([_growth_of(self.main), self.error])

    def times(self, other: _Estimate) -> _Estimate:
        errors = [
            _product(a.error, b.growth()) for a, b in ((self, other), (other, self)) if a.error
        ]
        return _Estimate(self.main * other.main, _largest(errors))


def checked_sum(context: Context, node: Node) -> Series:
    """The value of a Sum, unless it is infinite and may diverge beyond the orders expanded."""
    value = explicit_sum(context, node)
    body, index, _, upper = iterator_parts(node)
    if upper.text != "Infinity" or value.order == math.inf:
        return value
    inner = context.with_variable(index)
    main, error = _estimate(inner, body)
    if _is_summable(error):
        with suppress(DivergenceError):
            if not _is_summable(_growth_of(main)):
                inner.avoid_poles(main)
                limit_by_orders(main.map(lambda part: part.summed(inner.regular_from + 1)))
            return value
    raise DivergenceError(
        "the terms fall too slowly to show that the sum converges at all orders in ep: "
        "if one order diverges, the expansion in ep may not be taken under it"
    )


def _is_summable(growth: GrowthBound) -> bool:
    """Whether the terms converge absolutely, or alternate and tend to zero."""
    return all(
        (m, abs(c)) < _POWERS or ((m, abs(c)) == _POWERS and a < (-1 if c > 0 else 0))
        for (m, c), a in growth.items()
    )


def _growth_of(series: Series) -> GrowthBound:
    """A bound that overlooks cancellations between different sums."""
    return _largest(
        _product(_term_growth(product, coefficient.degree()), _word_growth(word))
        for part in series.parts.values()
        for (product, word), coefficient in part.terms.items()
    )


def _largest(growths: Iterable[GrowthBound]) -> GrowthBound:
    result: GrowthBound = {}
    for growth in growths:
        for scale, exponent in growth.items():
            result[scale] = max(exponent, result.get(scale, exponent))
    return result


def _product(first: GrowthBound, second: GrowthBound) -> GrowthBound:
    return _largest(
        {(m + n, c * d): a + b} for (m, c), a in first.items() for (n, d), b in second.items()
    )


def _term_growth(product: Product, degree: int) -> GrowthBound:
    factorials, base, exponent = 0, product.base, Fraction(degree)
    for factor, power in product.factors:
        factorials += (len(factor) - 1) * power
        base *= fmpq(factor[-1]) ** power
        exponent += Fraction(factor[-2], factor[-1]) * power
    return {(factorials, base): exponent}


def _word_growth(word: Word) -> GrowthBound:
    growth: GrowthBound = {_POWERS: 0}
    for letter in reversed(word):
        growth = _summed(_product(_term_growth(letter.product, letter.rational.degree()), growth))
    return growth


def _summed(growth: GrowthBound) -> GrowthBound:
    """The growth of the partial sums."""
    raised = {s: a + 1 if s == _POWERS else a for s, a in growth.items()}
    return _largest([raised, {_POWERS: 0}])


def _total(estimates: list[_Estimate]) -> _Estimate:
    return _Estimate(Series.total(e.main for e in estimates), _largest(e.error for e in estimates))


def _multiplied(estimates: Iterable[_Estimate]) -> _Estimate:
    return reduce(_Estimate.times, estimates, _Estimate(Series.of(1), {}))


def _estimate(context: Context, node: Node) -> _Estimate:
    """For a node that the context has evaluated, with the index as its variable."""
    if "ep" not in node.symbols or context.variable not in node.symbols:
        return _Estimate(_exact(context, node), {})
    match node.head, node.args:
        case "Plus", terms:
            return _total([_estimate(context, term) for term in terms])
        case "Times", factors:
            if any(factor.head in GUARDS and context(factor).is_zero() for factor in factors):
                return _Estimate(Series(), {})
            return _multiplied(_estimate(context, factor) for factor in factors)
        case "Power", (base, exponent) if base.text != "E":
            return _power(context, base, exponent)
        case "Exp" | "Power", (*_, exponent):
            return _Estimate(Series(), _all_powers(_estimate(context, exponent).growth()))
        case "If", (condition, then, otherwise):
            fails = context(call("If", condition, integer(1), integer(0))).is_zero()
            return _estimate(context, otherwise if fails else then)
        case "Gamma", (argument,):
            return _gamma(context, context.linear(argument, "an argument"))
        case "PolyGamma", (*first, argument):
            order = context.integer(first[0], "an order") if first else 0
            at = context.linear(argument, "an argument")
            main = polygamma(context, order, AffineForm.in_n(at.slope, at.offset))
            return _Estimate(main, {_POWERS: -order - 1})
        case "Rational", (top, bottom):
            return _estimate(context, times(top, reciprocal(bottom)))
        case "Sum" | "Product", _:
            return _iterated(context, node)
    rewritten = by_gamma(node)
    return _Estimate(Series(), _UNBOUNDED) if rewritten is None else _estimate(context, rewritten)


def _exact(context: Context, node: Node) -> Series:
    value = context(node)
    if value.order == math.inf:
        return value
    if not value.parts and "O" in node.heads():
        return Series()
    name = f"{node} at {context.values}"
    return Series.symbol(name) * Series.symbol("ep", int(value.valuation()))


def _to_the_ep(base: str, slope: Number) -> Series:
    """A symbol for base^(slope ep)."""
    return (
        Series.symbol(f"({base})^(ep/{slope.denominator})", int(slope.numerator))
        if slope
        else Series.of(1)
    )


def _gamma(context: Context, argument: AffineForm) -> _Estimate:
    at_zero = AffineForm.in_n(argument.slope, argument.offset)
    if not argument.ep_slope:
        return _Estimate(gamma(context, argument), {})
    if not argument.slope:
        return _Estimate(Series.symbol(f"Gamma[{argument}]"), {})
    if argument.slope > 0:
        main = gamma(context, at_zero)
    else:
        main = gamma(context, -at_zero + 1, -1) * Series.symbol(f"Pi/Sin[Pi {argument}]")
        main *= sign_power(AffineForm(argument.slopes))
    main *= _to_the_ep(f"{abs(argument.slope)} k", argument.ep_slope)
    return _Estimate(main, _product(_growth_of(main), {_POWERS: -1}))


def _power(context: Context, base: Node, exponent: Node) -> _Estimate:
    power = context.linear(exponent, "an exponent")
    fixed = power.as_integer()
    if fixed is None:
        at_zero = context(call("Power", base, exponent.substituted({"ep": integer(0)})))
        return _Estimate(at_zero * _to_the_ep(str(context(base)), power.ep_slope), {})
    if fixed < 0 and base.head == "Times":
        return _estimate(context, times(*(call("Power", factor, exponent) for factor in base.args)))
    value = _estimate(context, base)
    return _multiplied([_inverse(value) if fixed < 0 else value] * abs(fixed))


def _inverse(value: _Estimate) -> _Estimate:
    leading = Series(value.main.truncated(value.main.valuation() + 1).parts)
    if len(leading.parts) != 1 or not all(p.is_hypergeometric() for p in leading.parts.values()):
        return _Estimate(Series(), _UNBOUNDED)
    inverse = _Estimate(leading.power(-1, 1), {})
    ratio = _Estimate(value.main - leading, value.error).times(inverse)
    size = ratio.growth()
    higher = _product(_product(size, size), _all_powers(size))
    return inverse.times(_Estimate(Series.of(1) - ratio.main, _largest([ratio.error, higher])))


def _all_powers(growth: GrowthBound) -> GrowthBound:
    """A bound on 1, x, x^2, ... for an x of this growth."""
    result: GrowthBound = {_POWERS: 0}
    for (m, c), a in growth.items():
        if (m, abs(c)) > _POWERS:
            return _UNBOUNDED
        if (m, abs(c)) == _POWERS and a > 0:
            result[_POWERS] = math.inf
        result = _largest([result, {(m, c): math.inf if a > 0 else a}])
    return result


def _iterated(context: Context, node: Node) -> _Estimate:
    body, index, lower, upper = iterator_parts(node)
    if upper.text == "Infinity":
        return _Estimate(Series(), _UNBOUNDED)
    end = context.linear(upper, "a limit")
    if not end.slope:
        values = range(context.integer(lower, "a limit"), int(end.offset) + 1)
        each = [_estimate(context.with_value(index, value), body) for value in values]
        return _total(each) if node.head == "Sum" else _multiplied(each)
    inside, outside = separated(body, index)
    growth = _summed(_estimate(context.with_variable(index), inside).growth())
    if node.head == "Product" or any(m for m, _ in growth):
        return _Estimate(Series(), _UNBOUNDED)
    stretched = _largest({(0, c ** int(end.slope.p)): a} for (_, c), a in growth.items())
    return _Estimate(Series(), stretched).times(_estimate(context, outside))
