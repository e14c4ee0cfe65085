"""Ranges of summation, and where an affine form keeps its sign on them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from flint import fmpq

from ..arith.affine import IDENTITY, AffineForm, ceiling, moved
from ..errors import UnsupportedError

_MAX_TIGHTENINGS = 300


class IrregularError(UnsupportedError):
    """The sum is outside the class that telescoping and fast evaluation handle."""


class Range(NamedTuple):
    """The limits of one index, in the variables before it; no upper one means infinity."""

    lower: AffineForm
    upper: AffineForm | None

    def substituted(self, images: Sequence[AffineForm]) -> Range:
        return Range(self.lower.substituted(images), self.upper and self.upper.substituted(images))

    def spare(self) -> AffineForm | None:
        """The number of terms."""
        return self.upper and self.upper - self.lower + 1


Ranges = tuple[Range, ...]


def step(index: int, steps: int) -> tuple[AffineForm, ...]:
    """The substitution that raises one variable."""
    return moved(index, IDENTITY[index] + steps)


def below(power: AffineForm, bound: int) -> AffineForm:
    """A form that is not negative where the power is less than the bound, near ep = 0."""
    return AffineForm((-power).slopes, ceiling(bound - power.offset) - 1)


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
    return max(0, ceiling(fmpq(-bound.offset, bound.slopes[0]))) if bound.slopes[0] else 0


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
        cut = Range(lower, upper - 1) if is_upper and upper else Range(lower + 1, upper)
        ranges = (*ranges[: index - 1], cut, *ranges[index:])
    raise IrregularError("the summand is singular inside its range, or a range has negative length")


def fixed(ranges: Ranges, index: int, value: AffineForm) -> tuple[tuple[AffineForm, ...], Ranges]:
    """The substitution that sets one index and renumbers the later ones, and the other ranges."""
    images = (*IDENTITY[:index], value, *IDENTITY[index:-1])
    return images, (*ranges[: index - 1], *(r.substituted(images) for r in ranges[index:]))


def slices(ranges: Ranges, inner: Ranges) -> Iterator[tuple[tuple[AffineForm, ...], Ranges]]:
    """What lies in `ranges` but outside the tighter `inner`, as sums of one dimension less."""
    for index, (outer, cut) in enumerate(zip(ranges, inner, strict=True), start=1):
        values = [outer.lower + k for k in range(int(cut.lower.offset - outer.lower.offset))]
        if outer.upper and cut.upper:
            values += [outer.upper - k for k in range(int(outer.upper.offset - cut.upper.offset))]
        for value in values:
            yield fixed((*inner[:index], *ranges[index:]), index, value)
