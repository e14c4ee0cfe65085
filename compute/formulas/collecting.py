"""Add up a long sum of products, with each common factor multiplied in only once."""

from collections import defaultdict
from functools import cache

from flint import fmpq, fmpz

from ..sequences.series import Series
from ..syntax.tree import INTEGER, MINUS_ONE, Node, factors_of, times
from .context import Context

GUARDS = ("UnitStep", "KroneckerDelta")
FactorNodes = tuple[Node, ...]


def collected_sum(context: Context, node: Node) -> Series:
    """The sum over the sums and constants, of each times the sum of its rational coefficients."""
    if len(node.args) < 50 or "ep" in node.symbols:
        return Series.total(map(context, node.args))
    groups: defaultdict[FactorNodes, defaultdict[FactorNodes, fmpq]] = defaultdict(
        lambda: defaultdict(fmpq)
    )
    for term in node.args:
        number, outer, inner = fmpq(1), [], []
        for factor in factors_of(term):
            if factor.head == INTEGER:
                number *= fmpz(factor.text)
            elif factor.head == "S" or context.variable not in factor.symbols:
                if denominator := _denominator(factor):
                    number /= denominator
                else:
                    outer.append(factor)
            else:
                inner.append(factor)
        if any(factor.head in GUARDS for factor in (*outer, *inner)):
            outer, inner = [], outer + inner
        groups[tuple(outer)][tuple(inner)] += number

    @cache
    def product(factors: FactorNodes) -> Series:
        return context(times(*factors))

    return Series.total(
        context(times(*outer)) * Series.total(product(inner) * c for inner, c in terms.items())
        for outer, terms in groups.items()
    )


def _denominator(factor: Node) -> fmpz | None:
    """The k of a factor 1/k."""
    is_reciprocal = factor.head == "Power" and factor.args[1:] == (MINUS_ONE,)
    return fmpz(factor.args[0].text) if is_reciprocal and factor.args[0].head == INTEGER else None
