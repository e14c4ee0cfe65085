"""Sequences given by a formula in nested sums."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from flint import fmpq

from ..errors import InputError, PoleError
from ..nested_sums.expression import SumExpr
from .claims import Evidence, parity_name
from .source import MomentSource

if TYPE_CHECKING:
    from ..arith.field import Field
    from ..arith.kernels import Residues


class ClosedForm(MomentSource):
    """`expression` gives the moments at N = first, first + step, ...

    `early` holds the moments that exist below `first`, where the expression does not apply.
    """

    def __init__(
        self,
        expression: SumExpr,
        first: int,
        early: Mapping[int, fmpq] | None = None,
        step: int = 1,
        *,
        evidence: Evidence,
    ) -> None:
        self.evidence = evidence
        self.expression = expression
        self.first = first
        self.early = dict(early or {})
        self.step = step

    @property
    def settled_from(self) -> int:
        # A coefficient can vanish at as many N as its degree, as Binomial[N, 200] does.
        return self.first + max((c.num.degree() for c in self.expression.terms.values()), default=0)

    def is_zero(self) -> bool:
        return not self.expression and not any(self.early.values())

    def widened(self) -> ClosedForm:
        """The same sequence, with the expression taking over every early moment it can."""
        lowest = self.first
        pole_free = self.expression.pole_free_from()
        while lowest - self.step >= pole_free and lowest - self.step in self.early:
            lowest -= self.step
        candidates = range(lowest, self.first, self.step)
        values = zip(candidates, self.expression.values(candidates), strict=True)
        first = max(
            (n + self.step for n, value in values if value != self.early[n]), default=lowest
        )
        early = {n: value for n, value in self.early.items() if n < first}
        return ClosedForm(self.expression, first, early, self.step, evidence=self.evidence)

    def values(self, arguments: range) -> list[fmpq]:
        for n in arguments[:2]:
            if (n - self.first) % self.step:
                raise InputError(
                    f"no moment at N = {n}: only {parity_name(self.first)} N are known"
                )
        below = [n for n in range(arguments.start, self.first) if n in arguments]
        for n in below:
            if n not in self.early:
                raise PoleError(
                    f"no finite value at N = {n}: a pole, or outside the range of the definition"
                )
        return [self.early[n] for n in below] + self.expression.values(arguments[len(below) :])

    def residues(self, field: Field, count: int) -> Residues:
        from ..nested_sums.residues import SumResidues

        sums = SumResidues(field, self.first, self.first + (count - 1) * self.step)
        return sums.terms(self.expression.terms)[:: self.step]
