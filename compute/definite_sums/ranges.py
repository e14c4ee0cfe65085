"""Linear forms in N and the summation indices, and the ranges that they bound.

Variable 0 is N, and variable i the index of the i-th sum from the outside.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

from ..errors import UnsupportedError

VARIABLES = 7
EP = VARIABLES
RING = fmpq_mpoly_ctx.get(("N", *(f"k{i}" for i in range(1, VARIABLES)), "ep"), "lex")
GENERATORS = RING.gens()
_MAX_TIGHTENINGS = 300

Number = int | Fraction


class IrregularError(UnsupportedError):
    """The sum is outside the class that telescoping and fast evaluation handle."""


def to_fmpq(number: Number) -> fmpq:
    return fmpq(number.numerator, number.denominator)


def to_number(number: fmpq) -> Number:
    return int(number.p) if number.q == 1 else Fraction(int(number.p), int(number.q))


class AffineForm(NamedTuple):
    """sum_i slopes[i] * variable i + offset + ep_slope * ep."""

    slopes: tuple[int, ...] = (0,) * VARIABLES
    offset: Number = 0
    ep_slope: Number = 0

    @staticmethod
    def variable(index: int) -> AffineForm:
        return AffineForm(tuple(int(i == index) for i in range(VARIABLES)))

    def plus(self, other: AffineForm | Number) -> AffineForm:
        if not isinstance(other, AffineForm):
            return AffineForm(self.slopes, self.offset + other, self.ep_slope)
        slopes = tuple(map(int.__add__, self.slopes, other.slopes))
        return AffineForm(slopes, self.offset + other.offset, self.ep_slope + other.ep_slope)

    def times(self, factor: int) -> AffineForm:
        return AffineForm(
            tuple(s * factor for s in self.slopes), self.offset * factor, self.ep_slope * factor
        )

    def minus(self, other: AffineForm) -> AffineForm:
        return self.plus(other.times(-1))

    def substituted(self, images: Sequence[AffineForm]) -> AffineForm:
        """With variable i replaced by images[i]."""
        result = AffineForm(offset=self.offset, ep_slope=self.ep_slope)
        for slope, image in zip(self.slopes, images, strict=True):
            result = result.plus(image.times(slope)) if slope else result
        return result

    def is_integral(self) -> bool:
        return not self.ep_slope and self.offset.denominator == 1

    def is_constant(self) -> bool:
        return not any(self.slopes)

    def shift_class(self) -> AffineForm:
        """The form with its offset reduced to (0, 1]."""
        return AffineForm(self.slopes, self.offset - math.ceil(self.offset) + 1, self.ep_slope)

    def primitive(self) -> tuple[AffineForm, Number]:
        """(f, c) with self = c f, where f has coprime slopes of which the last is positive."""
        present = [slope for slope in self.slopes if slope]
        scale: Number = (
            math.gcd(*present) * (1 if present[-1] > 0 else -1) if present else self.ep_slope
        )
        if scale == 1:
            return self, 1
        offset, ep_slope = (
            to_number(to_fmpq(x) / to_fmpq(scale)) for x in (self.offset, self.ep_slope)
        )
        return AffineForm(
            tuple(int(slope // scale) for slope in self.slopes), offset, ep_slope
        ), scale

    def poly(self) -> fmpq_mpoly:
        return _poly(self)


@lru_cache(maxsize=1 << 14)
def _poly(form: AffineForm) -> fmpq_mpoly:
    terms = (generator * slope for generator, slope in zip(GENERATORS, form.slopes, strict=False))
    return sum(terms, GENERATORS[EP] * to_fmpq(form.ep_slope) + to_fmpq(form.offset))


IDENTITY = tuple(map(AffineForm.variable, range(VARIABLES)))


def moved(index: int, image: AffineForm) -> tuple[AffineForm, ...]:
    """The substitution that changes one variable."""
    return (*IDENTITY[:index], image, *IDENTITY[index + 1 :])


def form_at(form: AffineForm, value: AffineForm) -> AffineForm:
    """The form with the first index set to a value."""
    return form.substituted(moved(1, value))


class Range(NamedTuple):
    """The limits of one index, in the variables before it; no upper one means infinity."""

    lower: AffineForm
    upper: AffineForm | None

    def substituted(self, images: Sequence[AffineForm]) -> Range:
        return Range(self.lower.substituted(images), self.upper and self.upper.substituted(images))

    def spare(self) -> AffineForm | None:
        """The number of terms."""
        return self.upper and self.upper.minus(self.lower).plus(1)


Ranges = tuple[Range, ...]


def least(form: AffineForm, ranges: Ranges) -> tuple[AffineForm | None, list[tuple[int, bool]]]:
    """A lower bound in N, or None, and the limits (index, is upper) at which it is taken."""
    limits: list[tuple[int, bool]] = []
    for index in range(len(ranges), 0, -1):
        if slope := form.slopes[index]:
            limit = ranges[index - 1][slope < 0]
            if limit is None:
                return None, limits
            limits.append((index, slope < 0))
            form = form.substituted(moved(index, limit))
    return form, limits


def holds_from(form: AffineForm, ranges: Ranges) -> int | None:
    """The N from which on the form is at least zero throughout the ranges, if there is one."""
    bound, _ = least(form, ranges)
    if bound is None or bound.slopes[0] < 0 or (not bound.slopes[0] and bound.offset < 0):
        return None
    return max(0, math.ceil(Fraction(-bound.offset, bound.slopes[0]))) if bound.slopes[0] else 0


def can_hold(form: AffineForm, ranges: Ranges) -> bool:
    """Whether cutting a fixed number of terms off the ends can make the form non-negative."""
    bound, limits = least(form, ranges)
    return bound is not None and (
        bound.slopes[0] > 0 or (bound.slopes[0] == 0 and (bound.offset >= 0 or bool(limits)))
    )


def tightened(ranges: Ranges, conditions: Iterable[AffineForm] = ()) -> tuple[Ranges, int]:
    """Ranges cut at their ends, and the N from which on the forms and all lengths are >= 0 there."""
    conditions = list(conditions)
    for _ in range(_MAX_TIGHTENINGS):
        lengths = [spare for r in ranges if (spare := r.spare())]
        starts = [holds_from(form, ranges) for form in (*conditions, *lengths)]
        if None not in starts:
            return ranges, max((start or 0 for start in starts), default=0)
        failing = (*conditions, *lengths)[starts.index(None)]
        if not can_hold(failing, ranges):
            break
        index, is_upper = least(failing, ranges)[1][0]
        lower, upper = ranges[index - 1]
        cut = Range(lower, upper.plus(-1)) if is_upper and upper else Range(lower.plus(1), upper)
        ranges = (*ranges[: index - 1], cut, *ranges[index:])
    raise IrregularError("the summand is singular inside its range, or a range has negative length")


def fixed(ranges: Ranges, index: int, value: AffineForm) -> tuple[tuple[AffineForm, ...], Ranges]:
    """The substitution that sets one index and renumbers the later ones, and the other ranges."""
    images = (*IDENTITY[:index], value, *IDENTITY[index:-1])
    return images, (*ranges[: index - 1], *(r.substituted(images) for r in ranges[index:]))


def slices(ranges: Ranges, inner: Ranges) -> Iterator[tuple[tuple[AffineForm, ...], Ranges]]:
    """What lies in `ranges` but outside the tighter `inner`, as sums of one dimension less."""
    for index, (outer, cut) in enumerate(zip(ranges, inner, strict=True), start=1):
        values = [outer.lower.plus(k) for k in range(int(cut.lower.offset - outer.lower.offset))]
        if outer.upper and cut.upper:
            values += [
                outer.upper.plus(-k) for k in range(int(outer.upper.offset - cut.upper.offset))
            ]
        for value in values:
            yield fixed((*inner[:index], *ranges[index:]), index, value)
