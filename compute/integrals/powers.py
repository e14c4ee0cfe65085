"""Powers of positive rationals, in a form that the solvers for sums read."""

from __future__ import annotations

from fractions import Fraction

from flint import fmpz

from ..definite_sums.ranges import RING, AffineForm
from ..definite_sums.trees import form_tree, number_tree
from ..syntax.tree import Node, call, integer, reciprocal, symbol, times

# The variable of integration, and later the index of a sum of residues.
INDEX = AffineForm.variable(1)
_INFINITY = symbol("Infinity")


def summed(summand: Node, last: Node = _INFINITY) -> Node:
    """The sum over INDEX from 0 on."""
    return call("Sum", summand, call("List", symbol(RING.names()[1]), integer(0), last))


def power_factors(base: Fraction, exponent: AffineForm) -> list[Node]:
    """base^exponent. A formula holds no irrational root, so that becomes its binomial series."""
    if base <= 1:
        return power_factors(1 / base, exponent.times(-1)) if base < 1 else []
    fraction = Fraction(exponent.offset) % 1
    whole = call("Power", number_tree(base), form_tree(exponent.plus(-fraction)))
    top, bottom = (int(fmpz(x).root(fraction.denominator)) for x in base.as_integer_ratio())
    if Fraction(top, bottom) ** fraction.denominator == base:
        return [whole, number_tree(Fraction(top, bottom) ** fraction.numerator)]
    index = form_tree(INDEX)
    summand = times(
        call("Pochhammer", number_tree(fraction), index),
        reciprocal(call("Factorial", index)),
        call("Power", number_tree(1 - 1 / base), index),
    )
    return [whole, summed(summand)]
