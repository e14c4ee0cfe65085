"""Raise the precision until a value is known to the digits asked for."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Mapping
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
# A zero must show this many times the digits asked for, beyond those that can cancel.
_DIGITS_FOR_ZERO = 3
_MOST_BITS = 1 << 15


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


def to_digits(
    compute: Callable[[int], Values], digits: int, cancelling: int = 0
) -> dict[Monomial, tuple[arb, arb]]:
    """The real and imaginary parts, from `compute(bits)` at rising precision.

    Balls carry the rounding errors. The error of truncating a series or an interpolation is
    estimated by the change since the previous round, which aimed at fewer bits. `cancelling` is
    the number of bits that the size of the input lets cancel in a value that is not zero. What
    stays indistinguishable from zero well beyond that is returned as an exact zero.
    """
    if digits < 1:
        raise InputError("the number of digits must be positive")
    limits.check("digits", digits, "the number of digits")
    needed = math.ceil(digits * math.log2(10)) + 8
    for_zero = _DIGITS_FOR_ZERO * needed + 40
    deepest = for_zero + cancelling
    most = max(32 * (needed + 48), min(4 * deepest, _MOST_BITS))

    def is_known(part: arb, other: arb, bits: int) -> bool:
        if part.is_zero() or part.rel_accuracy_bits() >= needed:
            return True
        if not other.contains(0):
            return part.contains(0) and abs(part) < abs(other) * arb(2) ** -for_zero
        return part.contains(0) and bits >= deepest and abs(part) < arb(2) ** -deepest

    bits, earlier_bits, earlier = needed + 16, 0, None
    while bits <= most:
        with ctx.workprec(bits + 30):
            values = compute(bits)
            if earlier is not None:
                widened = {
                    monomial: (
                        _widened(value.real, earlier.get(monomial, acb(0)).real),
                        _widened(value.imag, earlier.get(monomial, acb(0)).imag),
                    )
                    for monomial, value in values.items()
                }
                if all(
                    is_known(real, imag, earlier_bits) and is_known(imag, real, earlier_bits)
                    for real, imag in widened.values()
                ):
                    return {
                        m: (_or_zero(real), _or_zero(imag)) for m, (real, imag) in widened.items()
                    }
        # A small step confirms the first round, and the one that could first show a zero.
        confirms = earlier is None or earlier_bits < deepest <= bits
        earlier, earlier_bits = values, bits
        bits = (
            bits + 32 if confirms else min(2 * bits, deepest + 32) if bits < deepest else 2 * bits
        )
    raise NoResultError(Reason.NOT_FOUND, f"{digits} digits could not be confirmed at this point")


def cancelling_bits(numbers: Iterable[fmpq]) -> int:
    """A fraction of h bits can match a constant to about 2 h bits."""
    return 2 * max((number.height_bits() for number in numbers), default=0)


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
