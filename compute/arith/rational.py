"""Rational functions of N over Q."""

from __future__ import annotations

from collections.abc import Iterable

from flint import fmpq, fmpq_poly

from .polys import Irreducible, Scalar, as_poly, factorise, integer_roots, poly_lcm, shifted

_ONE = fmpq_poly([1])


class RationalFunction:
    """num(N) / den(N) in lowest terms, with a monic denominator. Immutable."""

    __slots__ = ("den", "num")
    num: fmpq_poly
    den: fmpq_poly

    def __init__(self, num: fmpq_poly | Scalar, den: fmpq_poly = _ONE) -> None:
        if not isinstance(num, fmpq_poly):
            num = fmpq_poly([num])
        if not den.is_one():
            if den.is_zero():
                raise ZeroDivisionError("rational function with denominator zero")
            common = num.gcd(den) * den.leading_coefficient()
            num, den = num // common, den // common
        self.num, self.den = num, den

    @staticmethod
    def _reduced(num: fmpq_poly, den: fmpq_poly) -> RationalFunction:
        result = object.__new__(RationalFunction)
        result.num, result.den = num, den
        return result

    def __bool__(self) -> bool:
        return not self.num.is_zero()

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, RationalFunction):
            return NotImplemented
        return self.num == other.num and self.den == other.den

    def __hash__(self) -> int:
        return hash((self.num.degree(), self.den.degree(), self.num[0].p, self.den[0].p))

    def __repr__(self) -> str:
        return f"({self.num.str(var='N')})/({self.den.str(var='N')})"

    def __neg__(self) -> RationalFunction:
        return self._reduced(-self.num, self.den)

    def __add__(self, other: RationalFunction) -> RationalFunction:
        if other.den.is_one():
            return self._reduced(self.num + other.num * self.den, self.den)
        if self.den.is_one():
            return other + self
        # Only a factor that both denominators share can cancel (Knuth, TAOCP 4.5.1).
        shared = self.den.gcd(other.den)
        mine, theirs = self.den // shared, other.den // shared
        num = self.num * theirs + other.num * mine
        if num.is_zero():
            return ZERO
        cancelled = num.gcd(shared)
        if cancelled.is_one():
            return self._reduced(num, mine * other.den)
        return self._reduced(num // cancelled, mine * (other.den // cancelled))

    def __sub__(self, other: RationalFunction) -> RationalFunction:
        return self + -other

    def __mul__(self, other: RationalFunction | Scalar) -> RationalFunction:
        if not self or not other:
            return ZERO
        if not isinstance(other, RationalFunction):
            return self._reduced(self.num * other, self.den)
        num, den = _cancel(self.num, other.den)
        other_num, other_den = _cancel(other.num, self.den)
        return self._reduced(num * other_num, den * other_den)

    def __truediv__(self, other: RationalFunction) -> RationalFunction:
        return self * other**-1

    def __pow__(self, exponent: int) -> RationalFunction:
        if exponent >= 0:
            return self._reduced(self.num**exponent, self.den**exponent)
        if not self:
            raise ZeroDivisionError("division by the zero function")
        lead = self.num.leading_coefficient()
        return self._reduced(self.den / lead, self.num / lead) ** -exponent

    def __call__(self, n: Scalar) -> fmpq:
        """The value at n; ZeroDivisionError at a pole."""
        return self.num(n) / self.den(n)

    def shift(self, offset: int) -> RationalFunction:
        """self(N + offset)."""
        return self._reduced(shifted(self.num, offset), shifted(self.den, offset))

    def stretch(self, factor: int) -> RationalFunction:
        """self(factor * N)."""
        argument = fmpq_poly([0, factor])
        return RationalFunction(self.num(argument), self.den(argument))

    def is_constant(self) -> bool:
        return self.den.is_one() and self.num.degree() < 1

    def degree(self) -> int:
        """The exponent of N in the leading term at infinity."""
        return self.num.degree() - self.den.degree()

    def pole_free_from(self) -> int:
        """The least n >= 0 such that no integer from n on is a pole."""
        return max([0, *(root + 1 for root in integer_roots(self.den))])

    def principal_parts(self) -> tuple[fmpq_poly, dict[Irreducible, RationalFunction]]:
        """The polynomial part, and for each irreducible pole q the proper fraction over q^k."""
        polynomial, remainder = divmod(self.num, self.den)
        factors = factorise(self.den)
        if len(factors) == 1:
            return polynomial, {factors[0][0]: self._reduced(remainder, self.den)}
        parts = {}
        for factor, order in factors:
            pole = (as_poly(factor) / factor[-1]) ** order
            inverse = ((self.den // pole) % pole).xgcd(pole)[1]
            parts[factor] = self._reduced((remainder % pole) * inverse % pole, pole)
        return polynomial, parts


def _cancel(num: fmpq_poly, den: fmpq_poly) -> tuple[fmpq_poly, fmpq_poly]:
    if num.degree() < 1 or den.is_one():
        return num, den
    common = num.gcd(den)
    return (num, den) if common.is_one() else (num // common, den // common)


def common_denominator(functions: Iterable[RationalFunction]) -> tuple[list[fmpq_poly], fmpq_poly]:
    """Numerators over the least common monic denominator, and that denominator."""
    listed = list(functions)
    den = _ONE
    for function in listed:
        den = poly_lcm(den, function.den)
    return [f.num if f.den == den else f.num * (den // f.den) for f in listed], den


ZERO = RationalFunction(0)
ONE = RationalFunction(1)
N = RationalFunction(fmpq_poly([0, 1]))
