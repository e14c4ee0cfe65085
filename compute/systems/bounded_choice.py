"""The solution whose poles in ep stay bounded, where the initial values leave room to choose it.

A block with d deepening solutions must have d free values. They are traded for d late values, the
tails, in terms of which every other value has the highest power of ep. Then there is a choice
with bounded poles, and only one, if the open values carry the tails with a positive power g:
the lowest order v of such a solution obeys v >= min(w, v + g), where w is that of the data,
so v >= w. The later the tails lie, the larger is g, and the more orders are determined.
With fewer than d free values there is at most one choice, whose existence needs a proof of its own.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence

from ..arith.linear import Echelon
from ..arith.rational import ONE, RationalFunction
from ..sequences.series import Order, valuation
from .blocks import Block
from .equations import Operand
from .head import HeadEquations, Occurrence, Vector


class BoundedChoice:
    """Rewrites free values by tails, in those `candidates` that have some.

    These are the `blocks`, of which the `overdetermined` have too few. `undecided` lists the free
    values of the other blocks with deepening solutions.
    """

    def __init__(
        self,
        equations: HeadEquations,
        arguments: Mapping[Block, range],
        candidates: Collection[Block],
    ) -> None:
        self._equations = equations
        self._traded: Echelon[Occurrence, RationalFunction] = Echelon(lambda _: None)
        self.blocks: list[Block] = []
        self.overdetermined: list[Block] = []
        self.tails: set[Occurrence] = set()
        self.undecided: list[Occurrence] = []
        for block in arguments if any(block.deepening for block in arguments) else ():
            values = [
                Occurrence(Operand(name), n) for n in arguments[block] for name in block.unknowns
            ]
            earliest = self._independent(values)
            count = min(block.deepening, len(earliest)) if block in candidates else 0
            for value in earliest[: len(earliest) - count]:
                self._trade(value)
            for _ in range(count):
                tail = min(reversed(values), key=self._lowest_power)
                self.tails.add(self._trade(tail))
            if count:
                self.blocks.append(block)
                self.overdetermined += [block] if count < block.deepening else []
            elif block.deepening:
                self.undecided += earliest

    def solved(self, value: Occurrence) -> Vector:
        """An unknown value in terms of data, tails, and values that are still free."""
        return self._traded.reduce(self._equations.solved(value))

    def _free_part(self, value: Occurrence) -> Vector:
        return {v: c for v, c in self.solved(value).items() if self._equations.is_free(v)}

    def _lowest_power(self, value: Occurrence) -> Order:
        return min(map(valuation, self._free_part(value).values()), default=math.inf)

    def _independent(self, values: Sequence[Occurrence]) -> list[Occurrence]:
        echelon: Echelon[Occurrence, RationalFunction] = Echelon(lambda value: value)
        return [value for value in values if echelon.insert(self._free_part(value)) is None]

    def _trade(self, value: Occurrence) -> Occurrence:
        free, parameter = self._free_part(value), value._replace(is_parameter=True)
        pivot = min(free, key=lambda v: valuation(free[v]))
        self._traded.store(self.solved(value) | {parameter: -ONE}, pivot)
        return parameter


def lowest_orders(
    own: Mapping[str, Order], gains: Mapping[tuple[str, str], Order]
) -> dict[str, Order]:
    """Bounds on finite v with v[a] >= min(own[a], gains[a, b] + v[b] for all b).

    A cycle of gains that is not positive bounds nothing. This is Floyd and Warshall's algorithm.
    """
    paths = {a: {b: gains.get((a, b), math.inf) for b in own} for a in own}
    for via in own:
        for row in paths.values():
            if (to_via := row[via]) != math.inf:
                row.update({b: min(row[b], to_via + gain) for b, gain in paths[via].items()})
    base = {a: own[a] if paths[a][a] > 0 else -math.inf for a in own}
    return {
        a: min([base[a], *(gain + base[b] for b, gain in paths[a].items() if gain != math.inf)])
        for a in own
    }
