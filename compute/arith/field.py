"""Vectors of residues modulo one word-size prime."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from flint import fmpq, fmpq_poly, fmpz, fmpz_poly

from . import kernels
from .kernels import Residues
from .polys import Scalar
from .rational import RationalFunction

PRIME_BOUND = 2**49


class UnluckyPrimeError(ArithmeticError):
    """The prime divides something that must not vanish; take another one."""


def prime_fields() -> Iterator[Field]:
    """The prime fields below 2^49, largest first."""
    return (Field(p) for p in range(PRIME_BOUND - 1, 2, -2) if fmpz(p).is_prime())


class Field:
    """Arithmetic on numpy arrays modulo a prime below 2^49."""

    def __init__(self, prime: int) -> None:
        self.prime = prime
        self.p = float(prime)

    def scalar(self, value: Scalar) -> int:
        if not isinstance(value, fmpq):
            return int(value % self.prime)
        den = int(value.q % self.prime)
        if den == 0:
            raise UnluckyPrimeError
        return int(value.p % self.prime) * pow(den, -1, self.prime) % self.prime

    def integers(self, values: Iterable[fmpz]) -> Residues:
        prime = fmpz(self.prime)
        return np.array([int(value % prime) for value in values], dtype=np.float64)

    def to_integers(self, values: Residues) -> list[int]:
        """The entries, flattened, as integers in [0, p)."""
        listed: list[int] = (values.astype(np.int64).ravel() % self.prime).tolist()
        return listed

    def points(self, first: int, count: int, step: int = 1) -> Residues:
        return first + step * np.arange(count, dtype=np.float64)

    def multiply(
        self, rows: Residues, factors: Residues | Scalar, plus: Residues | None = None
    ) -> Residues:
        """rows * factors + plus, where a vector of factors applies to each row of a matrix."""
        if not isinstance(factors, np.ndarray):
            factors = np.full(rows.shape[-1], float(self.scalar(factors)))
        result = np.zeros(rows.shape) if plus is None else np.array(plus, order="C")
        kernels.multiply_add(
            np.atleast_2d(np.require(rows, requirements=["C", "W"])),
            np.require(factors, requirements=["C", "W"]),
            np.atleast_2d(result),
            self.p,
        )
        return result

    def invert(self, values: Residues) -> Residues:
        if not values.all():
            raise UnluckyPrimeError
        result = np.empty(len(values))
        kernels.invert(np.ascontiguousarray(values), result, self.p)
        return result

    def coefficients(self, polys: Sequence[fmpz_poly]) -> Residues:
        """One row of coefficients per polynomial, constant term first."""
        result = np.zeros((len(polys), max(1, *(poly.length() for poly in polys))))
        for row, poly in zip(result, polys, strict=True):
            row[: poly.length()] = self.integers(poly.coeffs())
        return result

    def evaluate(self, coefficients: Residues, points: Residues) -> Residues:
        """The values of each row of coefficients at all points."""
        result = np.zeros((len(coefficients), len(points)))
        kernels.evaluate(np.ascontiguousarray(coefficients), points, result, self.p)
        return result

    def polynomial(self, poly: fmpq_poly, points: Residues) -> Residues:
        values: Residues = self.evaluate(self.coefficients([poly.numer()]), points)[0]
        return values if poly.denom() == 1 else self.multiply(values, fmpq(1, poly.denom()))

    def rational(self, function: RationalFunction, points: Residues) -> Residues:
        values = self.polynomial(function.num, points)
        if function.den.is_one():
            return values
        return self.multiply(values, self.invert(self.polynomial(function.den, points)))

    def interpolate(self, values: Residues, origin: int) -> Residues:
        """Coefficients of the polynomials that take the values of each row at origin + j."""
        work = np.array(values.T, order="C")
        kernels.interpolate(work, float(origin), self.p)
        return np.ascontiguousarray(work.T)

    def unroll(self, weights: Residues, addends: Residues, initial: Residues) -> Residues:
        """The sequence y that starts with `initial` and has y[j+r] = addends[j] + sum w[k,j] y[j+k]."""
        values = np.concatenate([initial, np.zeros(len(addends))])
        kernels.unroll(np.ascontiguousarray(weights), np.ascontiguousarray(addends), values, self.p)
        return values

    def running_sum(self, terms: Residues) -> Residues:
        """0, t_0, t_0 + t_1, ..."""
        return self.unroll(np.ones((1, len(terms))), terms, np.zeros(1))

    def running_product(self, factors: Residues) -> Residues:
        """1, f_0, f_0 f_1, ..."""
        return self.unroll(factors[None, :], np.zeros(len(factors)), np.ones(1))

    def apply(self, operator: Residues, sequences: Residues) -> Residues:
        """sum_k operator[k, j] sequences[..., j + k]: a recurrence's left side at its points."""
        count = operator.shape[1]
        total = np.zeros((*sequences.shape[:-1], count))
        for k, coefficient in enumerate(operator):
            total = self.multiply(sequences[..., k : k + count], coefficient, total)
        return total
