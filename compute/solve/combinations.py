"""Find the linear combinations of given expressions that an operator annihilates."""

from collections.abc import Iterator, Sequence

import numpy as np
from flint import fmpq

from ..arith.field import Field, UnluckyPrimeError
from ..arith.kernels import Residues
from ..arith.multimodular import lift_vector, with_lucky_prime
from ..arith.relations import linear_dependencies
from ..nested_sums.expression import SumExpr
from ..nested_sums.residues import SumResidues
from ..ore.operator import Operator

_SURPLUS_POINTS = 12


class CombinationSolver:
    """Solves at consecutive N from `first` on, modulo primes, and lifts the coefficients.

    No true combination is missed. One that is found held at more points than it has unknowns,
    which the caller turns into a proof by applying the operator exactly.
    """

    def __init__(self, operator: Operator, first: int, oversampling: int = 1) -> None:
        self._operator = operator
        self._first = first
        self._oversampling = oversampling
        self._coefficients: dict[int, Residues] = {}

    def solve(self, columns: Sequence[SumExpr], start: int = 0) -> list[SumExpr]:
        """A combination for each column from `start` on that completes one with earlier columns."""
        return with_lucky_prime(lambda field, fields: self._solve(columns, start, field, fields))

    def _relations(
        self, field: Field, columns: Sequence[SumExpr], start: int
    ) -> dict[int, Residues]:
        if field.prime not in self._coefficients:
            self._coefficients[field.prime] = field.coefficients(self._operator.polynomials)
        count = (len(columns) + _SURPLUS_POINTS) * self._oversampling
        sums = SumResidues(field, self._first, self._first + count + self._operator.order - 1)
        operator = field.evaluate(self._coefficients[field.prime], sums.points[:count])
        values = np.array([sums.terms(column.terms) for column in columns])
        return linear_dependencies(field, field.apply(operator, values), start)

    def _solve(
        self, columns: Sequence[SumExpr], start: int, field: Field, fields: Iterator[Field]
    ) -> list[SumExpr]:
        relations = self._relations(field, columns, start) if columns else {}
        if not relations:
            return []
        matrix = np.array(list(relations.values()))
        positions = np.flatnonzero(matrix.any(axis=0))
        support = [columns[int(i)] for i in positions]

        def image(other: Field) -> list[int]:
            found = self._relations(other, support, 0)
            if [positions[i] for i in found] != list(relations):
                raise UnluckyPrimeError
            return other.to_integers(np.array(list(found.values())))

        numerators, den = lift_vector(
            (field, field.to_integers(matrix[:, positions])), image, fields
        )
        return [
            SumExpr.total(
                column * fmpq(num, den)
                for column, num in zip(support, numerators[row : row + len(support)], strict=True)
                if num
            )
            for row in range(0, len(numerators), len(support))
        ]
