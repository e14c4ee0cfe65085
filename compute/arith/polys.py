"""Univariate polynomials over Q: shifts, factors and shift classes."""

from functools import lru_cache
from typing import TypeVar

from flint import fmpq, fmpq_poly, fmpz, fmpz_poly, nmod_poly

from .lifting import reconstruct_fraction

Poly = TypeVar("Poly", fmpz_poly, fmpq_poly)
Scalar = int | fmpz | fmpq

Irreducible = tuple[int, ...]
"""A primitive irreducible polynomial with positive leading coefficient, constant term first."""

VARIABLE: Irreducible = (0, 1)

# Above this degree, complete factorisation can take seconds, while roots modulo a prime do not.
CHEAP_FACTORING_DEGREE = 80
_ROOT_FINDING_PRIME = 2**63 - 25


def shifted(poly: Poly, offset: int) -> Poly:
    """poly(N + offset)."""
    if offset == 0 or poly.degree() < 1:
        return poly
    return poly(type(poly)([offset, 1]))


@lru_cache(maxsize=4096)
def as_poly(factor: Irreducible, offset: int = 0) -> fmpq_poly:
    """factor(N + offset) as a polynomial."""
    return shifted(fmpq_poly(list(factor)), offset)


def as_key(poly: fmpq_poly) -> Irreducible:
    """The coefficients of a polynomial that lies in Z[N]."""
    return tuple(int(c) for c in poly.numer().coeffs())


def factorise(poly: fmpq_poly | fmpz_poly) -> list[tuple[Irreducible, int]]:
    """The irreducible factors over Q with their multiplicities."""
    if poly.degree() < 1:
        return []
    integral = poly.numer() if isinstance(poly, fmpq_poly) else poly
    return [(tuple(int(c) for c in f.coeffs()), power) for f, power in integral.factor()[1]]


def linear_factors(poly: fmpq_poly | fmpz_poly) -> list[tuple[Irreducible, int]]:
    """The linear factors. In high degree, only those whose root has a height below 2^52."""
    if poly.degree() <= CHEAP_FACTORING_DEGREE:
        return [(factor, power) for factor, power in factorise(poly) if len(factor) == 2]
    integral = poly.numer() if isinstance(poly, fmpq_poly) else poly
    image = nmod_poly(integral // integral.content(), _ROOT_FINDING_PRIME)
    found: list[tuple[tuple[int, ...], int]] = []
    for residue, _ in image.roots():
        root = reconstruct_fraction(int(residue), _ROOT_FINDING_PRIME, spare_bits=10)
        if root is None:
            continue
        power, derivative = 0, integral
        while derivative(root) == 0:
            power, derivative = power + 1, derivative.derivative()
        if power:
            found.append(((-int(root.p), int(root.q)), power))
    return found


def integer_roots(poly: fmpq_poly | fmpz_poly) -> list[int]:
    """The distinct integer roots, ascending."""
    return sorted(-factor[0] for factor, _ in linear_factors(poly) if factor[1] == 1)


def mean_offset(factor: Irreducible) -> fmpq:
    """Minus the mean of the roots; a shift N -> N + 1 raises it by one."""
    return fmpq(factor[-2], factor[-1] * (len(factor) - 1))


@lru_cache(maxsize=4096)
def shift_class(factor: Irreducible) -> tuple[Irreducible, int]:
    """(q, k) with factor(N) = q(N + k) and the mean of the roots of q in [0, 1).

    So q is N, 2N - 1, 3N - 2, N^2 + 1, ..., and has no positive integer root.
    """
    offset = int(mean_offset(factor).ceil())
    return as_key(as_poly(factor, -offset)), offset
