"""The moments of a multi-sum modulo a prime, by direct summation of tabulated factors."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .. import progress
from ..arith import kernels
from ..arith.affine import GENERATORS, AffineForm
from ..arith.field import Field
from ..arith.kernels import Indices, Residues
from ..sequences.monomial import Monomial
from .contiguous import InfiniteSum
from .inner import split_off
from .pieces import Piece
from .ranges import IrregularError, Range
from .tables import (
    Direction,
    FactorTable,
    ModularPolynomial,
    by_direction,
    extent,
    lattice,
    padded,
    position,
    series_product,
    span,
    tabulate,
    total,
)

PartResidues = dict[Monomial, Residues]


def work(piece: Piece, n: int) -> int:
    """Roughly the number of table products in one moment."""
    finite = tuple(r for r in piece.ranges if r.upper)
    count = 1
    for spare in filter(None, map(Range.spare, finite)):
        count *= max(1, span(spare.slopes, finite, range(n, n + 1))[-1] + int(spare.offset))
    if len(finite) < len(piece.ranges):
        return count * 40
    return count * (1 + int(piece.term.numerator.degrees()[len(finite)]))


class PieceResidues:
    """The series of one piece, relative to the Gamma functions at their class's first argument."""

    def __init__(self, piece: Piece) -> None:
        if any(r.upper is None for r in piece.ranges[:-1]):
            raise IrregularError("only the innermost sum may be infinite")
        self._ranges, self._index = piece.ranges, len(piece.ranges)
        if not piece.ranges:
            self._inner, self._outside = None, [(0, piece.term)]
        else:
            self._inner, self._outside = split_off(piece.term, self._index)
        self._infinite = None
        if self._inner and piece.ranges[-1].upper is None:
            self._infinite = {
                power: InfiniteSum(
                    self._inner.scaled(GENERATORS[self._index] ** power), piece.ranges
                )
                for power, _ in self._outside
            }

    def moments(self, field: Field, arguments: range, through: int) -> PartResidues:
        """The coefficients of ep^k, k <= through, and of the constants that infinite sums bring."""
        outer, groups = self._ranges[:-1], by_direction(self._outside[0][1])
        inner_groups, own = {}, []
        if self._inner and not self._infinite:
            inner_groups, own = by_direction(self._inner), [AffineForm.variable(self._index).slopes]
        spans = {d: span(d, outer, arguments) for d in groups}
        inner_spans = {d: span(d, self._ranges, arguments) for d in (*inner_groups, *own)}
        valuation = sum(tabulate(field, g, spans[d], 1).valuation for d, g in groups.items())
        valuation += sum(
            tabulate(field, g, inner_spans[d], 1).valuation for d, g in inner_groups.items()
        )
        valuation += min(
            (s.valuation(field, arguments) for s in (self._infinite or {}).values()), default=0
        )
        length = through - valuation + 1
        if length < 1:
            return {}
        tables = {d: tabulate(field, g, spans[d], length) for d, g in groups.items()}
        inner_tables = {
            d: tabulate(field, g, inner_spans[d], length) for d, g in inner_groups.items()
        }
        coefficients = {
            power: ModularPolynomial(field, factor.numerator, length)
            for power, factor in self._outside
        }
        result: dict[tuple[Monomial, int], Residues] = {}
        with progress.task("summing", len(arguments)) as advance:
            for column, n in enumerate(arguments):
                advance()
                variables = lattice(outer, n)
                if not len(variables[0]):
                    continue
                weight = padded(np.ones((1, len(variables[0]))), length)
                for direction, table in tables.items():
                    weight = series_product(field, weight, table.at(position(direction, variables)))
                for power, polynomial in coefficients.items():
                    scaled = series_product(
                        field, weight, polynomial.at([n, *variables[1:]], len(variables[0]))
                    )
                    for constant, series in self._innermost(
                        field, power, inner_tables, inner_spans, variables, arguments, length
                    ):
                        for k, value in enumerate(
                            total(field, series_product(field, scaled, series))
                        ):
                            row = result.setdefault((constant, k), np.zeros(len(arguments)))
                            row[column] = (int(row[column]) + int(value)) % field.prime
        return {constant._replace(ep=valuation + k): row for (constant, k), row in result.items()}

    def _innermost(
        self,
        field: Field,
        power: int,
        tables: dict[Direction, FactorTable],
        spans: dict[Direction, range],
        variables: list[Indices],
        arguments: range,
        length: int,
    ) -> Iterator[tuple[Monomial, Residues]]:
        """The innermost sum of index^power times its factors, at each point of the outer ranges."""
        if self._infinite:
            yield from self._infinite[power].at(field, arguments, variables, length).items()
            return
        if self._inner is None:
            yield Monomial(), np.ones((1, 1))
            return
        own = AffineForm.variable(self._index).slopes
        first, counts = extent(self._ranges[-1], variables)
        factors = list(tables.items())
        if power or not tables:
            powers = np.array([[float(pow(x, power, field.prime)) for x in spans[own]]])
            factors.append((own, FactorTable(spans[own].start, 0, powers)))
        factors.sort(key=lambda factor: -len(factor[1].values))
        rows, starts = zip(
            *(_in_stride(d, table, self._index, [*variables, first]) for d, table in factors),
            strict=True,
        )
        width = max(int(counts.max()), *(row.shape[1] for row in rows))
        stacked = np.zeros((len(rows), length, width))
        for target, row in zip(stacked, rows, strict=True):
            target[: len(row), : row.shape[1]] = row
        out = np.zeros((length, len(counts)))
        lengths = np.array([len(row) for row in rows])
        kernels.sum_products(
            stacked, lengths, np.where(counts > 0, np.array(starts), 0), counts, out, field.p
        )
        yield Monomial(), out


def _in_stride(
    direction: Direction, table: FactorTable, index: int, variables: list[Indices]
) -> tuple[Residues, Indices]:
    """The table rearranged so that the index walks through it in steps of one, and where it starts."""
    stride, values = direction[index], table.values
    offsets = position(direction, variables) - table.start
    if stride < 0:
        stride, values, offsets = -stride, values[:, ::-1], values.shape[1] - 1 - offsets
    if stride == 1:
        return values, offsets
    lanes = [values[:, lane::stride] for lane in range(stride)]
    beginnings = np.cumsum([0, *(lane.shape[1] for lane in lanes)])
    return np.concatenate(lanes, axis=1), beginnings[offsets % stride] + offsets // stride
