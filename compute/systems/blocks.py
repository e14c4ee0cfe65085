"""What the equations imply at general ep, one block of coupled unknowns at a time.

Row operations over Q(N, ep) make the matrix of a block's highest shifts invertible. Beyond the
integer zeros of its determinant the equations then run forwards, and neither restrict the earlier
values nor leave a later one open.

The highest shifts add up to the degree of the block. If that is higher than at ep = 0, running
forwards divides by ep again and again: the difference counts the independent solutions whose
poles in ep deepen with N (Newton's polygon of the determinant). All others have bounded poles.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ..arith.bivariate import Bivariate, least_denominator
from ..arith.linear import Echelon, add_entry
from .equations import Recurrence, integer_zeros
from .rules import Rule, matched_blocks

_Row = dict[tuple[str | int, int], Bivariate]
"""Shifts of the unknowns of a block, and by their indices those of the equations that were used."""


@dataclass(frozen=True, eq=False)
class Block:
    """Unknowns that are coupled to each other, and `needs`: all operands of their equations.

    The values at N = t follow from earlier ones by equation i at N <= t + reach[i], provided that
    t > last_singular and that the equations hold from N = t - span on.
    `deepening` independent solutions have poles in ep that deepen with N.
    """

    unknowns: tuple[str, ...]
    needs: frozenset[str]
    reach: Mapping[int, int]
    span: int
    last_singular: float
    deepening: int


def analyse_blocks(
    unknowns: Sequence[str], recurrences: Sequence[Recurrence], rules: Mapping[str, Rule]
) -> list[Block]:
    """The blocks, each after those it needs."""
    return [
        _block({i: recurrences[i] for i in equations.values()}, {u: rules[u] for u in equations})
        for equations in matched_blocks(unknowns, recurrences)
    ]


def _block(recurrences: Mapping[int, Recurrence], rules: Mapping[str, Rule]) -> Block:
    rows: list[_Row] = [
        {(operand.name, k): c for (operand, k), c in r.terms.items() if operand.name in rules}
        | {(index, 0): Bivariate(1)}
        for index, r in recurrences.items()
    ]
    span = max(map(_degree, rows))
    singular: list[int] = []
    while True:
        rows.sort(key=_degree)
        determinant, relation = _leading_relation(rows)
        if not relation:
            break
        last = max(relation)
        degree, combined = _degree(rows[last]), _Row()
        for position, weight in relation.items():
            offset = degree - _degree(rows[position])
            for (column, k), c in rows[position].items():
                add_entry(combined, (column, k + offset), weight.shift(degree) * c.shift(offset))
        # The new row implies the one that it replaces only where the weight of that is not zero.
        singular += [n - degree + span for n in integer_zeros(relation[last])]
        rows[last] = combined
    reach = {
        index: max(k - _degree(row) for row in rows for column, k in row if column == index)
        for index in recurrences
    }
    return Block(
        tuple(rules),
        frozenset(operand.name for r in recurrences.values() for operand, _ in r.terms),
        reach,
        span,
        max([*singular, *integer_zeros(determinant)], default=-math.inf),
        sum(map(_degree, rows)) - sum(rule.degree for rule in rules.values()),
    )


def _degree(row: _Row) -> int:
    return max(k for column, k in row if isinstance(column, str))


def _leading_relation(rows: Sequence[_Row]) -> tuple[Bivariate, dict[int, Bivariate]]:
    """The determinant of the highest shifts, or polynomial weights of rows that cancel these."""
    echelon: Echelon[str | int, Bivariate] = Echelon(lambda _: None)
    determinant = Bivariate(1)
    for position, row in enumerate(rows):
        degree = _degree(row)
        leading: dict[str | int, Bivariate] = {
            column: c.shift(-degree)
            for (column, k), c in row.items()
            if k == degree and isinstance(column, str)
        }
        rest = echelon.reduce(leading | {position: Bivariate(1)})
        columns = [column for column in rest if isinstance(column, str)]
        if not columns:
            denominator = least_denominator(rest.values())
            return Bivariate(0), {int(i): weight * denominator for i, weight in rest.items()}
        pivot = min(columns, key=lambda column: rest[column].size())
        determinant *= rest[pivot]
        echelon.store(rest, pivot)
    return determinant, {}


def dependents(blocks: Sequence[Block], names: set[str]) -> set[str]:
    """These operands, and the unknowns whose equations need them, directly or not."""
    found = set(names)
    for block in blocks:
        if not found.isdisjoint(block.needs):
            found.update(block.unknowns)
    return found


def closure(blocks: Sequence[Block], top: Block) -> list[Block]:
    """A block and all that it needs."""
    found, needed = [], set(top.needs)
    for block in reversed(blocks):
        if not needed.isdisjoint(block.unknowns):
            found.append(block)
            needed |= block.needs
    return found
