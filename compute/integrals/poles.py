"""The poles of a product of Gamma functions, and its residues there."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from flint import fmpq

from ..arith.affine import AffineForm, Number, ceiling, form_at
from ..definite_sums.pieces import Synchroniser
from ..definite_sums.terms import gamma_growth
from ..definite_sums.trees import form_tree, number_tree, power_tree
from ..errors import PoleError, UnsupportedError
from ..syntax.tree import MINUS_ONE, Node, call, integer, negated, plus, reciprocal, times
from .powers import INDEX, power_factors


@dataclass(frozen=True)
class GammaProduct:
    """base^s * prod Gamma(form)^e. A form that rises with s has left poles, any other right ones."""

    base: fmpq
    gammas: dict[AffineForm, int]

    def reflected(self) -> GammaProduct:
        gammas = {form_at(form, -INDEX): e for form, e in self.gammas.items()}
        return GammaProduct(1 / self.base, gammas)

    def width(self) -> int:
        """Along the contour the product falls like exp(-width * pi |s| / 2)."""
        return sum(abs(form.slopes[1]) * e for form, e in self.gammas.items())

    def balance(self) -> int:
        """To the right the product grows like s!^balance."""
        return gamma_growth(self.gammas, 1)[0]

    def trend(self) -> int:
        """The sign of the exponential or factorial growth to the right, away from the poles."""
        balance, base, _ = gamma_growth(self.gammas, 1)
        growth = balance or self.base * abs(base) - 1
        return (growth > 0) - (growth < 0)

    def power(self) -> AffineForm:
        """Without a trend, the residues at s are of the size s^power, up to logarithms."""
        return gamma_growth(self.gammas, 1)[2]

    def orders_at(self, point: AffineForm) -> tuple[int, int]:
        """The orders of the left and of the right pole at a point; negative for a zero."""
        singular = [(f, e) for f, e in self.gammas.items() if is_pole(form_at(f, point))]
        left = sum(e for form, e in singular if form.slopes[1] > 0)
        return left, sum(e for _, e in singular) - left


class PoleRun(NamedTuple):
    """Poles of one kind at start, start + 1, ..., below `end` if there is one."""

    start: AffineForm
    end: AffineForm | None
    is_right_pole: bool
    is_right_of_contour: bool


def is_pole(argument: AffineForm, large_n: Synchroniser | None = None) -> bool:
    """Whether Gamma is infinite there at large N. `large_n` is restricted to where that is so."""
    if not argument.is_integral():
        return False
    found = (argument.slopes[0], argument.offset) <= (0, 0)
    if large_n:
        large_n.require(-argument if found else argument - 1, ())
    return found


def pole_runs(
    product: GammaProduct, line: Number | None, large_n: Synchroniser
) -> Iterator[PoleRun]:
    """The right poles and those to the right of the contour.

    The contour separates the left from the right poles unless it is a straight `line`.
    """
    families: dict[AffineForm, list[AffineForm]] = {}
    for form, exponent in product.gammas.items():
        slope = form.slopes[1]
        for r in range(abs(slope)) if exponent > 0 else ():
            family = AffineForm(
                offset=fmpq(-form.offset - r) / slope, ep_slope=fmpq(-form.ep_slope) / slope
            ).shift_class()
            starts = families.setdefault(family, [])
            starts += [_turning_point(form, family)] if slope < 0 else []
    for family, starts in families.items():
        crossing = None
        if line is not None:
            crossing = family + ceiling(line - family.offset)
            at_crossing = ((form_at(f, crossing), e) for f, e in product.gammas.items())
            if (
                crossing.offset == line
                and sum(e for f, e in at_crossing if is_pole(f, large_n)) > 0
            ):
                raise PoleError("a pole of the integrand lies on the contour")
            starts.append(crossing)
        for start, end in _stretches(product, starts, large_n) if starts else ():
            left, right = product.orders_at(start)
            if left + right <= 0:
                continue
            if crossing is None and left > 0 and right > 0:
                raise PoleError(
                    "the contour is pinched: a left and a right pole of the integrand coincide"
                )
            is_beyond = right > 0 if crossing is None else start >= crossing
            yield PoleRun(start, end, right > 0, is_beyond)


def _turning_point(form: AffineForm, point: AffineForm) -> AffineForm:
    """The first of the points `point` + m at which the poles of Gamma(form) have begun or ended."""
    at_point, slope = form_at(form, point), form.slopes[1]
    if at_point.slopes[0] % slope:
        raise UnsupportedError("the poles of the integrand move by fractions as N grows")
    steps = ceiling(fmpq((slope > 0) - at_point.offset, slope))
    return point + AffineForm.variable(0).times(-at_point.slopes[0] // slope) + steps


def _stretches(
    product: GammaProduct, starts: list[AffineForm], large_n: Synchroniser
) -> Iterator[tuple[AffineForm, AffineForm | None]]:
    """From the first start on, the stretches along which the same factors are singular."""
    first, breaks = min(starts), set(starts)
    for form in product.gammas:
        at_first = form_at(form, first)
        if at_first.is_integral() and is_pole(at_first) == (form.slopes[1] > 0):
            breaks.add(_turning_point(form, first))
        else:
            is_pole(at_first, large_n)
    ordered = sorted(breaks)
    for start, end in pairwise(ordered):
        large_n.require(end - start, ())
    return zip(ordered, [*ordered[1:], None], strict=True)


def residue(product: GammaProduct, point: AffineForm, witness: AffineForm) -> Node:
    """The residue at `point`, where the same factors are singular as at `witness`.

    Near a pole, Gamma(-m + d) = (-1)^m / (m! d) * Gamma(1 + d) Gamma(1 - d) m! / Gamma(m + 1 - d).
    """
    order = sum(product.orders_at(witness))
    leading = power_factors(product.base, point)
    logarithm: list[list[Node]] = [[] for _ in range(order)]
    if order > 1 and product.base != 1:
        logarithm[1].append(call("Log", number_tree(product.base)))
    for form, exponent in product.gammas.items():
        argument, slope = form_at(form, point), form.slopes[1]
        regular = [(argument, slope, exponent)]
        if is_pole(form_at(form, witness)):
            leading += [
                call("Power", MINUS_ONE, form_tree(argument.times(exponent))),
                power_tree(integer(slope), -exponent),
            ]
            regular = [
                (AffineForm(offset=1), slope, exponent),
                (AffineForm(offset=1), -slope, exponent),
                (-argument + 1, -slope, -exponent),
            ]
        for at, step, power in regular:
            leading.append(power_tree(call("Gamma", form_tree(at)), power))
            for k in range(1, order):
                logarithm[k].append(
                    times(
                        number_tree(fmpq(power * step**k, math.factorial(k))),
                        _polygamma(k - 1, at),
                    )
                )
    series = [integer(1)]
    for k in range(1, order):
        terms = (times(integer(j), plus(*logarithm[j]), series[k - j]) for j in range(1, k + 1))
        series.append(times(plus(*terms), reciprocal(integer(k))))
    return times(*leading, series[-1])


def _polygamma(order: int, argument: AffineForm) -> Node:
    """In harmonic sums where the argument is an integer, which telescoping can then handle."""

    def at(form: AffineForm) -> Node:
        return call("PolyGamma", integer(order), form_tree(form))

    if argument.is_integral():
        partial = call("S", integer(order + 1), form_tree(argument - 1))
        scale = integer((-1) ** order * math.factorial(order))
        return plus(at(AffineForm(offset=1)), times(scale, partial))
    if argument.slopes[1] >= 0 and (argument.slopes[1] or argument.slopes[0] >= 0):
        return at(argument)
    # psi(x) - psi(1 - x) has the period 1.
    anchor = AffineForm(offset=argument.offset, ep_slope=argument.ep_slope)
    mirrored = plus(at(-argument + 1), negated(at(-anchor + 1)))
    return plus(at(anchor), times(integer((-1) ** order), mirrored))
