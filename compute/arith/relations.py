"""Polynomial relations between sampled functions, modulo a prime.

Given the values of f_0, ..., f_m at points x_j, the vectors of polynomials (a_0, ..., a_m) with
sum_i a_i(x_j) f_i(x_j) = 0 for all j form a module. A basis of least degrees is built one point
at a time (Beckermann and Labahn's iterative M-Pade algorithm), in m K^2 / 2 multiplications for
K points. A basis row that the last points left unchanged predicted them: it is a relation that
holds beyond the data that made it. With degree limit 0 this is Gaussian elimination.
"""

from collections.abc import Mapping

import numpy as np

from . import kernels
from .field import Field
from .kernels import Residues

_SURPLUS_POINTS = 6


class RelationBasis:
    """The basis for the rows of `samples`; a row is given up once it exceeds `degree_limit`."""

    def __init__(
        self, field: Field, samples: Residues, points: Residues, degree_limit: int | None = None
    ) -> None:
        height, width = samples.shape
        self._field = field
        self._points = points
        self._limit = width if degree_limit is None else degree_limit
        self._pivots = np.zeros(width, dtype=np.int64)
        self._multipliers = np.zeros((width, height))
        self.degrees = np.zeros(height, dtype=np.int64)
        kernels.eliminate(
            np.require(samples, requirements=["C", "W"]),
            points,
            self._limit,
            self._pivots,
            self._multipliers,
            self.degrees,
            field.p,
        )

    def points_used(self) -> dict[int, int]:
        """For each row within the degree limit, the number of leading points that shaped it."""
        changed = self._multipliers != 0
        steps = np.flatnonzero(self._pivots >= 0)
        changed[steps, self._pivots[steps]] = True
        used = np.where(changed.any(axis=0), len(changed) - changed[::-1].argmax(axis=0), 0)
        return {int(row): int(used[row]) for row in np.flatnonzero(self.degrees <= self._limit)}

    def pivot_points(self) -> list[int]:
        """The points at which some row was changed; the others added no condition."""
        return [int(j) for j in np.flatnonzero(self._pivots >= 0)]

    def combination(self, weights: Mapping[int, int]) -> Residues:
        """Coefficients of a_0, ..., a_m in the given combination of basis rows."""
        polys = np.zeros((len(self.degrees), 1 + max(int(self.degrees[row]) for row in weights)))
        for row, weight in weights.items():
            polys[row, 0] = weight
        kernels.trace_back(self._pivots, self._multipliers, self._points, polys, self._field.p)
        return polys


def linear_dependencies(field: Field, rows: Residues, first: int = 0) -> dict[int, Residues]:
    """For each row from `first` on that depends on earlier rows, the relation, with 1 at that row."""
    basis = RelationBasis(field, rows, np.zeros(rows.shape[1]), degree_limit=0)
    dependent = [int(row) for row in np.flatnonzero(basis.degrees == 0) if row >= first]
    return {row: basis.combination({row: 1})[:, 0] for row in dependent}


def points_for_degree(degree: int) -> int:
    """The number of points that `interpolate_ratios` needs for a result of this degree."""
    return 2 * degree + 2 + _SURPLUS_POINTS


def interpolate_ratios(field: Field, values: Residues, origin: int) -> Residues | None:
    """Coprime polynomials proportional to the rows at origin, origin + 1, ..., the last one monic.

    None if the points are too few.
    """
    count = values.shape[1]
    points = field.points(origin, count)
    ratios = field.multiply(values, field.invert(values[-1]))
    # A random combination of the ratios has their common denominator.
    mixture = field.evaluate(ratios.T, points[:1])[:, 0]
    basis = RelationBasis(field, np.array([mixture, np.ones(count)]), points)
    row, used = min(basis.points_used().items(), key=lambda item: item[1])
    if count - used < _SURPLUS_POINTS:
        return None
    denominator = basis.combination({row: 1})[:1]
    lead = denominator[0, np.flatnonzero(denominator[0])[-1:]]
    length = denominator.shape[1]
    scale = field.multiply(
        field.evaluate(denominator, points[:length])[0], int(field.invert(lead)[0])
    )
    return field.interpolate(field.multiply(ratios[:, :length], scale), origin)
