"""The value of closed forms at a complex N."""

from __future__ import annotations

import math
from collections.abc import Mapping

from flint import acb, arb, ctx, fmpq

from ..arith.polys import factorise, mean_offset
from ..asymptotics.expansion import expand, sum_of_expansions, tails_of
from ..asymptotics.tails import grows_exponentially, product_growth
from ..errors import PoleError
from ..sequences.monomial import Monomial
from ..sums.expression import SumExpr
from ..sums.letters import Word
from .constants import constant_term_value, split_monomial, tail_at
from .digits import Point, Values, to_digits
from .interpolation import product_at, rational_at, sums_at

Parts = Mapping[Monomial, SumExpr]

# From here on the asymptotic expansion needs few terms, and interpolation many nodes.
_FAR = 3000


def continue_to(
    parts: Parts, point: Point, parity: int, digits: int
) -> dict[Monomial, tuple[arb, arb]]:
    """The sum of monomial * expression, with the constants that are numbers inserted."""
    for expression in parts.values():
        for product, word in expression.terms:
            for factor in (product, *(a.product for a in word)):
                product_growth(factor)
    if not _may_be_singular(parts, point):
        return to_digits(lambda bits: _values(parts, point, parity, bits), digits)
    return to_digits(lambda bits: _limit(parts, point, parity, bits), digits)


def combined(values: Mapping[Monomial, acb]) -> Values:
    """Insert the constants, and add up what then has the same symbols."""
    total: dict[Monomial, acb] = {}
    for monomial, value in values.items():
        number, rest = split_monomial(monomial)
        total[rest] = total.get(rest, acb(0)) + number * value
    return total


def _may_be_singular(parts: Parts, point: Point) -> bool:
    """Whether the point is a pole of a coefficient, or an integer step below one of a summand."""
    terms = [(term, c) for expression in parts.values() for term, c in expression.terms.items()]
    letters = {a for (_, word), _ in terms for a in word}
    products = {product for (product, _), _ in terms} | {a.product for a in letters}
    shifting = {a.pole for a in letters if a.order} | {q for h in products for q, _ in h.factors}
    fixed = {q for den in {str(c.den): c.den for _, c in terms}.values() for q, _ in factorise(den)}

    def vanishes(poly: tuple[int, ...], real: fmpq) -> bool:
        value = (fmpq(0), fmpq(0))
        for c in reversed(poly):
            value = (
                value[0] * real - value[1] * point.imag + c,
                value[0] * point.imag + value[1] * real,
            )
        return not any(value)

    def lies_below(q: tuple[int, ...]) -> bool:
        steps = -mean_offset(q) - point.real
        return len(q) <= 3 and steps.q == 1 and steps > 0 and vanishes(q, -mean_offset(q))

    return any(vanishes(q, point.real) for q in fixed) or any(map(lies_below, shifting))


def _limit(parts: Parts, point: Point, parity: int, bits: int) -> Values:
    """Approach the point: a pole doubles the value when the distance is halved, a limit does not."""
    distance = fmpq(1, 2**bits)
    # Each order of a pole that cancels between terms costs as many bits as the distance has.
    order = _measured_order(parts, point, parity) + 1
    with ctx.workprec(bits * (order + 1) + 30):
        near, nearer = (
            _values(parts, Point(point.real + d, point.imag), parity, bits * (order + 1))
            for d in (distance, distance / 2)
        )
        for monomial, value in nearer.items():
            if abs(value) > 2 ** (bits // 2) and abs(value) > 1.5 * abs(near[monomial]):
                power = round(math.log2(float(abs(value / near[monomial]))))
                raise PoleError(f"N = {point} is a pole of order {power}")
    return nearer


def _measured_order(parts: Parts, point: Point, parity: int) -> int:
    """The order of the strongest pole that a single term can have, from its size close by."""
    probe = 64
    with ctx.workprec(4 * probe):
        z = Point(point.real + fmpq(1, 2**probe), point.imag).ball()
        sums = sums_at((word for e in parts.values() for _, word in e.terms), z, parity, probe)
        size = max(abs(value).upper() for value in sums.values()) * max(
            abs(product_at(h, z, parity) * rational_at(c, z)).upper() + 1
            for expression in parts.values()
            for (h, _), c in expression.terms.items()
        )
        return max(1, round(float(size.log()) / (probe * math.log(2))))


def _values(parts: Parts, point: Point, parity: int, bits: int) -> Values:
    z = point.ball()
    words = {word for expression in parts.values() for _, word in expression.terms}
    is_far = max(point.real, abs(point.imag)) > max(_FAR, 4 * bits) and point.real > -50 * abs(
        point.imag
    )
    if is_far and not any(map(grows_exponentially, words)):
        return combined({m: _from_tails(e, z, parity, bits) for m, e in parts.items()})
    if is_far and point.real > max(_FAR, 4 * bits):
        return _from_expansion(parts, z, parity, bits)
    sums: dict[Word, acb] = {(): acb(1)}
    if words - {()}:
        sums = sums_at(words, z, parity, bits)
    return combined(
        {
            monomial: sum(
                (
                    rational_at(c, z) * product_at(h, z, parity) * sums[w]
                    for (h, w), c in expression.terms.items()
                ),
                acb(0),
            )
            for monomial, expression in parts.items()
        }
    )


def _expansion_order(z: acb, bits: int) -> int:
    """Term k is about k! / (N log 2)^k."""
    order, size = 2, float(abs(z).log()) / math.log(2) - 1
    while order * size - math.lgamma(order + 1) / math.log(2) < bits and order < bits:
        order += 1
    return order + 4


def _from_tails(expression: SumExpr, z: acb, parity: int, bits: int) -> acb:
    tails = tails_of(expression, _expansion_order(z, bits))
    return sum(
        (tail_at(tail, z, parity) * constant_term_value(inner, bits).real for tail, inner in tails),
        acb(0),
    )


def _from_expansion(parts: Parts, z: acb, parity: int, bits: int) -> Values:
    """The exact expansion, in which exponential growth has cancelled before any rounding."""
    order = _expansion_order(z, bits)
    total = sum_of_expansions(
        {monomial: expand(expression, order) for monomial, expression in parts.items()}
    )
    values = dict.fromkeys(parts, acb(0))
    logarithm = z.log() + arb.const_euler()
    for ((base, exponent, logs), monomial), coefficient in total.terms.items():
        term = acb(abs(base)) ** z * z**exponent * logarithm**logs * coefficient
        values[monomial] = values.get(monomial, acb(0)) + (-term if base < 0 and parity else term)
    return combined(values)
