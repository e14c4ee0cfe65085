"""Raise the precision until a value is known to the digits asked for."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction

from flint import acb, arb, ctx, fmpq

from ..errors import InputError, NoResultError, Reason
from ..limits import limits
from ..sequences.monomial import Monomial

Values = Mapping[Monomial, acb]
"""The coefficients of the symbols that have no value."""

_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,4})?(?:/\d+)?"
_COMPLEX = re.compile(
    rf"(?:([-+]?{_NUMBER})(?![\d./]|\*?[Iij]))?(?:([-+]?)(?:({_NUMBER})\*?[Iij]|[Iij](?:\*({_NUMBER}))?)(?:/(\d+))?)?"
)
# A coefficient is taken for zero when it is this many times the asked digits below one.
_DIGITS_FOR_ZERO = 3
_MAX_ROUNDS = 7


@dataclass(frozen=True)
class Point:
    """An exact complex number."""

    real: fmpq
    imag: fmpq

    @staticmethod
    def of(value: str | complex | Fraction) -> Point:
        """Read 3, 5/2, 1.5+2*I, 1.5-2j and the like. A decimal means exactly what it says."""
        text = str(value).replace(" ", "").replace("\u2212", "-").strip("()")
        match = _COMPLEX.fullmatch(text)
        if not text or not match or len(text) > limits.digits or re.search(r"/0+(?!\d)", text):
            raise InputError(f"{text[:40]!r} is not a number such as 5, 2.5, 7/3 or 1.5+2*I")
        imag = (
            fmpq(0)
            if match[2] is None
            else _exact(match[3] or match[4] or "1") / int(match[5] or 1)
        )
        return Point(_exact(match[1] or "0"), -imag if match[2] == "-" else imag)

    def as_integer(self) -> int | None:
        return int(self.real.p) if self.real.q == 1 and not self.imag else None

    def ball(self) -> acb:
        return acb(arb(self.real), arb(self.imag))

    def __str__(self) -> str:
        return str(self.real) + (
            f"{'-' if self.imag < 0 else '+'}{abs(self.imag)}*I" if self.imag else ""
        )


def _exact(text: str) -> fmpq:
    top, _, bottom = text.partition("/")
    value = Fraction(top) / int(bottom or 1)
    return fmpq(value.numerator, value.denominator)


def to_digits(compute: Callable[[int], Values], digits: int) -> dict[Monomial, tuple[arb, arb]]:
    """The real and imaginary parts, from `compute(bits)` at rising precision.

    Balls carry the rounding errors. The error of truncating a series or an interpolation is
    estimated by the change since the previous round, which aimed at fewer bits. A part that
    stays indistinguishable from zero is returned as an exact zero.
    """
    if digits < 1:
        raise InputError("the number of digits must be positive")
    limits.check("digits", digits, "the number of digits")
    needed = math.ceil(digits * math.log2(10)) + 8
    bits, previous = needed + 16, None
    for round_ in range(_MAX_ROUNDS):
        with ctx.workprec(bits + 30):
            values = compute(bits)
            if previous is not None:
                widened = {
                    monomial: (
                        _widened(value.real, previous[monomial].real),
                        _widened(value.imag, previous[monomial].imag),
                    )
                    for monomial, value in values.items()
                }
                negligible = arb(2) ** (-_DIGITS_FOR_ZERO * needed - 40)
                parts = [part for pair in widened.values() for part in pair]
                if all(
                    p.rel_accuracy_bits() >= needed or (p.contains(0) and abs(p) < negligible)
                    for p in parts
                ):
                    return {
                        m: (_or_zero(real), _or_zero(imag)) for m, (real, imag) in widened.items()
                    }
        previous, bits = values, bits + 32 if round_ == 0 else 2 * bits
    raise NoResultError(Reason.NOT_FOUND, f"{digits} digits could not be confirmed at this point")


def _widened(value: arb, previous: arb) -> arb:
    return (
        value + arb(0, (value.mid() - previous.mid()).abs_upper())
        if previous.is_finite()
        else arb("nan")
    )


def _or_zero(value: arb) -> arb:
    return arb(0) if value.contains(0) else value


def decimal_text(real: arb, imag: arb, digits: int) -> str:
    """Rounded to that many significant digits; a + b*I if complex."""

    def rounded(value: arb) -> str:
        with ctx.workprec(int(digits * 3.33) + 64):
            text = str(value.mid().str(digits, radius=False))
        return text if re.search(r"[.e]", text) else text + "."

    if imag.is_zero():
        return "0" if real.is_zero() else rounded(real)
    imaginary = f"{rounded(imag).lstrip('-')}*I"
    if real.is_zero():
        return "-" * (imag < 0) + imaginary
    return f"{rounded(real)} {'-' if imag < 0 else '+'} {imaginary}"
