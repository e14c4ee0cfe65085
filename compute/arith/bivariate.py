"""Rational functions of one variable (N or x) and ep."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx, fmpq_poly

from ..errors import InputError
from .polys import Scalar
from .rational import RationalFunction

RING = fmpq_mpoly_ctx.get(("v", "ep"), "lex")
_VARIABLE, _EP = RING.gens()


class Bivariate:
    """num / den in lowest terms, with a monic denominator. Immutable."""

    __slots__ = ("den", "num")
    num: fmpq_mpoly
    den: fmpq_mpoly

    def __init__(self, num: fmpq_mpoly | Scalar, den: fmpq_mpoly | None = None) -> None:
        self.num = num if isinstance(num, fmpq_mpoly) else RING.constant(num)
        self.den = RING.constant(1)
        if den is not None and not den.is_one():
            if den.is_zero():
                raise ZeroDivisionError("rational function with denominator zero")
            common = self.num.gcd(den) * den.leading_coefficient()
            self.num, self.den = self.num / common, den / common

    def __bool__(self) -> bool:
        return not self.num.is_zero()

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Bivariate):
            return NotImplemented
        return self.num == other.num and self.den == other.den

    def __repr__(self) -> str:
        return f"({self.num})/({self.den})"

    def __neg__(self) -> Bivariate:
        return self * -1

    def __add__(self, other: Bivariate) -> Bivariate:
        if self.den == other.den:
            return Bivariate(self.num + other.num, self.den)
        return Bivariate(self.num * other.den + other.num * self.den, self.den * other.den)

    def __sub__(self, other: Bivariate) -> Bivariate:
        return self + -other

    def __mul__(self, other: Bivariate | Scalar) -> Bivariate:
        if isinstance(other, Bivariate):
            return Bivariate(self.num * other.num, self.den * other.den)
        return Bivariate(self.num * other, self.den)

    def __truediv__(self, other: Bivariate) -> Bivariate:
        return Bivariate(self.num * other.den, self.den * other.num)

    def __pow__(self, exponent: int) -> Bivariate:
        num, den = (self.num, self.den) if exponent >= 0 else (self.den, self.num)
        return Bivariate(num ** abs(exponent), den ** abs(exponent))

    def shift(self, offset: int) -> Bivariate:
        """The function at variable + offset."""
        moved = _VARIABLE + offset
        return Bivariate(self.num.compose(moved, _EP), self.den.compose(moved, _EP))

    def derivative(self) -> Bivariate:
        """The derivative by the variable."""
        num = self.num.derivative(0) * self.den - self.num * self.den.derivative(0)
        return Bivariate(num, self.den**2)

    def without_ep(self) -> RationalFunction:
        """The function as one of the variable alone."""
        num, den = _collect(self.num, 1), _collect(self.den, 1)
        if (num.keys() | den.keys()) - {0}:
            raise InputError("the coefficients must not depend on ep")
        return RationalFunction(num.get(0, fmpq_poly()), den[0])

    def size(self) -> int:
        return len(self.num) + len(self.den)

    def by_ep(self) -> dict[int, fmpq_poly]:
        """The numerator's coefficients of the powers of ep, as polynomials in the variable."""
        return _collect(self.num, 1)

    def by_variable(self) -> dict[int, fmpq_poly]:
        """The numerator's coefficients of the powers of the variable, as polynomials in ep."""
        return _collect(self.num, 0)


def _collect(poly: fmpq_mpoly, outer: int) -> dict[int, fmpq_poly]:
    groups: defaultdict[int, dict[int, fmpq]] = defaultdict(dict)
    for powers, coefficient in poly.terms():
        groups[int(powers[outer])][int(powers[1 - outer])] = coefficient
    return {
        power: fmpq_poly([group.get(k, 0) for k in range(max(group) + 1)])
        for power, group in sorted(groups.items())
    }


def in_variable(poly: fmpq_poly) -> Bivariate:
    return Bivariate(RING.from_dict({(k, 0): c for k, c in enumerate(poly.coeffs()) if c}))


def in_ep(poly: fmpq_poly) -> Bivariate:
    return Bivariate(RING.from_dict({(0, k): c for k, c in enumerate(poly.coeffs()) if c}))


def least_denominator(functions: Iterable[Bivariate]) -> Bivariate:
    """The least common multiple of the denominators."""
    den = RING.constant(1)
    for function in functions:
        den *= function.den / den.gcd(function.den)
    return Bivariate(den)


VARIABLE = Bivariate(_VARIABLE)
EP = Bivariate(_EP)
