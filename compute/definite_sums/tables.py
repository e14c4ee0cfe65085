"""The factors of a term as truncated series in ep modulo a prime, tabulated along linear forms.

Gamma(f + m + a ep), with 0 < f <= 1, is taken relative to Gamma(f + a ep), so all is rational.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from flint import fmpq, fmpq_mpoly, nmod_poly
from numpy.typing import NDArray

from ..arith.affine import EP, IDENTITY, AffineForm
from ..arith.field import Field
from ..arith.kernels import Indices, Residues
from ..nested_sums.residues import SumResidues
from .ranges import IrregularError, Range, Ranges, least
from .terms import Summand

Direction = tuple[int, ...]
_TableEntry = tuple[int, nmod_poly] | None
"""A power of ep times a series, or None where a factor is singular."""


@dataclass(frozen=True)
class FactorTable:
    """values[k, x - start] is the coefficient of ep^(valuation + k) where the direction equals x."""

    start: int
    valuation: int
    values: Residues

    def at(self, positions: Indices) -> Residues:
        return self.values[:, positions - self.start]


def series_product(field: Field, first: Residues, second: Residues) -> Residues:
    """Series along the first axis, as long as `first`; `second` may be shorter."""
    result = field.multiply(first, second[0])
    for k in range(1, min(len(first), len(second))):
        result[k:] = field.multiply(first[:-k], second[k], result[k:])
    return result


def position(direction: Direction, variables: Sequence[Indices]) -> Indices:
    shares = (slope * values for slope, values in zip(direction, variables, strict=False) if slope)
    return sum(shares, np.zeros(len(variables[0]), dtype=np.int64))


def by_direction(summand: Summand) -> dict[Direction, Summand]:
    """The factors apart from the numerator, grouped by the slopes of their argument."""
    units = {IDENTITY[i].slopes: base for i, base in enumerate(summand.bases) if base != 1}
    return {
        direction: Summand(
            summand.numerator**0,
            {f: e for f, e in summand.poles.items() if f.slopes == direction},
            {f: e for f, e in summand.gammas.items() if f.slopes == direction},
            (units.get(direction, 1),),
            tuple(s for s in summand.sums if s[0].slopes == direction),
        )
        for direction in sorted({*units, *(form.slopes for form in summand.forms())})
    }


def tabulate(field: Field, factors: Summand, arguments: range, length: int) -> FactorTable:
    """One group of `by_direction`. Where it is singular, which no sum reaches, the table has zero."""
    prime = field.prime
    entries: list[_TableEntry] = [(0, nmod_poly([1], prime))] * len(arguments)

    def linear(form: AffineForm, x: int) -> _TableEntry:
        value, slope = field.scalar(fmpq(form.offset + x)), field.scalar(fmpq(form.ep_slope))
        if value:
            return 0, nmod_poly([value, slope], prime)
        return (1, nmod_poly([slope], prime)) if slope else None

    def times(a: _TableEntry, b: _TableEntry, exponent: int) -> _TableEntry:
        if a is None or b is None:
            return None
        power = (b[1] if exponent > 0 else b[1].inverse_series_trunc(length)).pow_trunc(
            abs(exponent), length
        )
        return a[0] + exponent * b[0], a[1].mul_low(power, length)

    for form, order in factors.poles.items():
        entries = [
            times(entry, linear(form, x), -order)
            for entry, x in zip(entries, arguments, strict=True)
        ]
    for form, exponent in factors.gammas.items():
        origin = int(form.shift_class().offset - form.offset)
        ladder: dict[int, _TableEntry] = {origin: (0, nmod_poly([1], prime))}
        for x in range(origin, arguments.stop):
            ladder[x + 1] = times(ladder[x], linear(form, x), 1)
        for x in range(origin, arguments.start, -1):
            ladder[x - 1] = times(ladder[x], linear(form, x - 1), -1)
        entries = [
            times(entry, ladder[x], exponent) for entry, x in zip(entries, arguments, strict=True)
        ]
    valuation = min((entry[0] for entry in entries if entry), default=0)
    values = np.zeros((length, len(arguments)))
    for j, entry in enumerate(entries):
        if entry and entry[0] - valuation < length:
            coefficients = entry[1].coeffs()[: length - entry[0] + valuation]
            values[entry[0] - valuation :, j][: len(coefficients)] = list(map(int, coefficients))
    base = field.scalar(fmpq(factors.bases[0]))
    values = field.multiply(values, np.array([float(pow(base, x, prime)) for x in arguments]))
    for form, word in factors.sums:
        reached = np.maximum(np.array(arguments) + int(form.offset), 0)
        values = field.multiply(
            values, SumResidues(field, 0, max(1, int(reached[-1]))).word(word)[reached]
        )
    return FactorTable(
        arguments.start,
        valuation,
        values[: max(1, int(np.flatnonzero(values.any(axis=1)).max(initial=0)) + 1)],
    )


def padded(values: Residues, length: int) -> Residues:
    return np.concatenate([values, np.zeros((max(0, length - len(values)), values.shape[1]))])[
        :length
    ]


class ModularPolynomial:
    """A polynomial in the variables and ep, for evaluation at many points modulo a prime."""

    def __init__(self, field: Field, poly: fmpq_mpoly, length: int) -> None:
        self._field = field
        shape = [max(0, int(degree)) + 1 for degree in poly.degrees()]
        dense = np.zeros(shape)
        for powers, coefficient in poly.terms():
            dense[tuple(map(int, powers))] = field.scalar(coefficient)
        self._dense = np.moveaxis(dense, EP, 0)[:length]

    def at(self, variables: Sequence[Indices | int], count: int) -> Residues:
        """The series at `count` points, where each variable is one number or has one per point."""
        field, values = self._field, self._dense[..., None]
        for index in range(values.ndim - 2):
            if values.shape[1] > 1 and index >= len(variables):
                raise IrregularError("the polynomial holds a variable without a value")
            point = np.asarray(variables[index] if values.shape[1] > 1 else 0, dtype=float)
            width = max(values.shape[-1], point.size)
            total = np.zeros((int(np.prod(values.shape[:1] + values.shape[2:-1])), width))
            for power in reversed(range(values.shape[1])):
                layer = np.broadcast_to(values[:, power].reshape(len(total), -1), total.shape)
                total = field.multiply(total, np.broadcast_to(point, width), layer)
            values = total.reshape(values.shape[0], *values.shape[2:-1], width)
        return np.array(np.broadcast_to(values, (len(values), count)))


def extent(bounds: Range, variables: Sequence[Indices]) -> tuple[Indices, Indices]:
    """The first value of an index and the number of its values, at each point of the outer ones."""
    lower, upper = bounds
    assert upper
    first = position(lower.slopes, variables) + int(lower.offset)
    return first, np.maximum(position(upper.slopes, variables) + int(upper.offset) - first + 1, 0)


def lattice(ranges: Ranges, n: int) -> list[Indices]:
    """N and the indices at all points of finite ranges."""
    variables = [np.array([n])]
    for bounds in ranges:
        first, counts = extent(bounds, variables)
        index = np.arange(counts.sum()) + np.repeat(first - (np.cumsum(counts) - counts), counts)
        variables = [*(np.repeat(values, counts) for values in variables), index]
    return variables


def total(field: Field, series: Residues) -> NDArray[np.int64]:
    """The sum along each row, split into halves so that it cannot overflow."""
    high, low = np.divmod(series.astype(np.int64), 1 << 24)
    return np.array(
        [
            (int(h) * 2**24 + int(rest)) % field.prime
            for h, rest in zip(high.sum(axis=1), low.sum(axis=1), strict=True)
        ]
    )


def span(direction: Direction, ranges: Ranges, arguments: range) -> range:
    """The values that a direction takes on finite ranges."""
    bounds = [least(AffineForm(direction).times(sign), ranges)[0] for sign in (1, -1)]
    lows = [
        min(int(b.offset) + b.slopes[0] * n for n in (arguments[0], arguments[-1]))
        for b in bounds
        if b
    ]
    return range(lows[0], max(lows[0], -lows[1]) + 1)
