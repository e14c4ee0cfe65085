"""Numbers for sequences without a closed form: their growth, and their generating function."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from flint import acb, acb_poly, arb, ctx, fmpq, fmpq_poly, fmpz_poly

from ..arith.polys import factorise
from ..errors import InputError
from ..limits import limits
from ..ore.operator import Operator
from ..sequences.monomial import Monomial
from ..solve.growth import indicial_polynomial
from .continuation import combined
from .digits import Point, to_digits

GROWTH_SAMPLE = 400
"""The number of moments by which the growth that occurs is told from the others."""


@dataclass(frozen=True)
class Growth:
    """Solutions like base^N N!^slope N^exponent, times powers of Log[N] below `multiplicity`.

    `polynomial` has the base as a root. The exponent is None where it was not determined.
    """

    slope: Fraction
    base: complex
    polynomial: tuple[int, ...]
    exponent: complex | None
    multiplicity: int


def possible_growths(operator: Operator) -> list[Growth]:
    """How the solutions of the recurrence grow, fastest first."""
    polys = operator.polynomials
    points = [(k, poly.degree()) for k, poly in enumerate(polys) if not poly.is_zero()]
    growths = []
    for slope in {Fraction(d1 - d2, k2 - k1) for (k1, d1), (k2, d2) in combinations(points, 2)}:
        top = max(degree + slope * k for k, degree in points)
        edge = [k for k, degree in points if degree + slope * k == top]
        characteristic = fmpz_poly(
            [polys[k].leading_coefficient() * (k in edge) for k in range(edge[0], edge[-1] + 1)]
        )
        for factor, power in factorise(characteristic):
            roots: list[Any] = fmpz_poly(list(factor)).complex_roots()  # pairs (root, multiplicity)
            for root, _ in roots:
                exponents = _exponents(polys, slope, factor, root, power) or [(None, power)]
                growths += [
                    Growth(slope, complex(root), factor, *exponent) for exponent in exponents
                ]
    return sorted(
        growths,
        key=lambda g: (-g.slope, -round(abs(g.base), 12), -(g.exponent or 0).real, -g.base.real),
    )


def _exponents(
    polys: Sequence[fmpz_poly], slope: Fraction, factor: tuple[int, ...], root: acb, power: int
) -> list[tuple[complex | None, int]]:
    if slope.denominator != 1:
        return []
    if len(factor) == 2:
        indicial = indicial_polynomial(
            [*map(fmpq_poly, polys)], int(slope), -fmpq(*factor), fmpq_poly([0, 1])
        )
        return [(complex(s), count) for s, count in indicial.numer().complex_roots()]
    if power > 1:
        return []
    # For a simple root, N^s must cancel the next order: sum_k c^k (t_k[top-1] + s k t_k[top]) = 0.
    top = max(poly.degree() + int(slope) * k for k, poly in enumerate(polys) if not poly.is_zero())
    leading = [poly[d] if (d := top - int(slope) * k) >= 0 else 0 for k, poly in enumerate(polys)]
    following = [
        poly[d] if (d := top - int(slope) * k - 1) >= 0 else 0 for k, poly in enumerate(polys)
    ]
    drift = acb_poly(
        [
            b + a * int(slope) * (k * (k + 1) // 2)
            for k, (a, b) in enumerate(zip(leading, following, strict=True))
        ]
    )
    return [(complex(-drift(root) / acb_poly([k * a for k, a in enumerate(leading)])(root)), 1)]


def observed_growth(growths: Sequence[Growth], moments: Mapping[int, fmpq]) -> Growth | None:
    """The growth that describes the size of the moments best; None if they end in zeros."""
    arguments = sorted(moments)[len(moments) // 2 :]
    sizes = {n: float(abs(arb(moments[n])).log()) for n in arguments if moments[n] and n}
    if len(sizes) < 8 or not growths:
        return None

    def drift(growth: Growth) -> float:
        """How much the envelope of moment / growth changes over the sample."""
        rest = [
            size
            - float(growth.slope) * math.lgamma(n + 1)
            - n * math.log(abs(growth.base))
            - (growth.exponent or 0).real * math.log(n)
            for n, size in sizes.items()
        ]
        envelope = [max(chunk) for chunk in np.array_split(rest, 4)]
        # Logarithms make the ratio rise, so a small rise is more plausible than a small fall.
        change = envelope[-1] - envelope[0]
        return round(float(change if change > 0 else -3 * change), 6)

    return min(growths, key=drift)


class SeriesPart(NamedTuple):
    """`moments(n)` gives the moments through N = n of what multiplies factor * monomial."""

    monomial: Monomial
    factor: fmpq
    moments: Callable[[int], Mapping[int, fmpq]]
    growth: Growth | None


def sum_series(
    parts: Sequence[SeriesPart], x: Point, digits: int
) -> dict[Monomial, tuple[arb, arb]]:
    """sum_N F(N) x^N inside the radius of convergence."""
    size = abs(complex(x.ball()))
    for growth in (part.growth for part in parts if part.growth and size):
        if growth.slope > 0 or (growth.slope == 0 and size * abs(growth.base) > 1 - 1e-9):
            radius = 0 if growth.slope > 0 else 1 / abs(growth.base)
            raise InputError(
                f"the series is summed only inside its radius of convergence, {radius:.6g}"
            )

    def values(bits: int) -> Mapping[Monomial, acb]:
        totals: dict[Monomial, acb] = {}
        for part in parts:
            last = _terms_needed(part.growth, size, bits)
            limits.check(
                "argument", last, "the number of terms needed so close to the radius of convergence"
            )
            with ctx.workprec(ctx.prec + last.bit_length()):
                point = x.ball()
                total = sum((point**n * value for n, value in part.moments(last).items()), acb(0))
                totals[part.monomial] = totals.get(part.monomial, acb(0)) + total * part.factor
        return combined(totals)

    return to_digits(values, digits)


def _terms_needed(growth: Growth | None, size: float, bits: int) -> int:
    if growth is None or not size:
        return GROWTH_SAMPLE
    power, last = max(0.0, (growth.exponent or 0).real) + 2, 16

    def log_term(n: int) -> float:
        return (
            float(growth.slope) * math.lgamma(n + 1)
            + n * math.log(size * abs(growth.base))
            + power * math.log(n)
        )

    while log_term(last) > -bits * math.log(2) and last <= limits.argument:
        last += last // 8
    return last
