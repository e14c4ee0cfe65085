"""The finite singularities of a recurrence, grouped in classes that differ by integer shifts."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field

from flint import fmpq_poly, fmpz_poly

from ..arith.polys import (
    CHEAP_FACTORING_DEGREE,
    Irreducible,
    as_poly,
    factorise,
    linear_factors,
    shift_class,
    shifted,
)
from ..limits import limits


@dataclass
class SingularClass:
    """The multiplicities of q(N + k), by k, in the lowest and in the highest coefficient."""

    trailing: Counter[int] = field(default_factory=Counter)
    leading: Counter[int] = field(default_factory=Counter)

    def exponents(self) -> range:
        """Bounds on the exponent of q in the product of a hypergeometric solution."""
        return range(-self.leading.total(), self.trailing.total() + 1)

    def widened(self, order: int, rising: int, falling: int) -> SingularClass:
        """The class after dividing out a product with q^rising above and q^falling below."""
        shifts = range(1, order + 1)
        return SingularClass(
            self.trailing + Counter(dict.fromkeys(shifts, falling)),
            self.leading + Counter(dict.fromkeys(shifts, rising)),
        )

    def pole_orders(self, order: int) -> dict[int, int]:
        """Abramov's bound on the power of q(N + k) in the denominator of a rational solution."""
        if not self.trailing or not self.leading:
            return {}
        spread = max(self.leading) - min(self.trailing)
        limits.check("shift", spread, "the distance between singular points")
        return {
            k: min(
                sum(m for offset, m in self.trailing.items() if offset <= k),
                sum(m for offset, m in self.leading.items() if offset >= k + order),
            )
            for k in range(min(self.trailing), max(self.leading) - order + 1)
        }


Singularities = dict[Irreducible, SingularClass]


def singular_classes(polys: list[fmpz_poly], complete: bool = True) -> Singularities:
    """The classes by their representative q.

    Without `complete`, non-linear factors of high degree are left out. In a guessed recurrence
    they are apparent singularities, and factoring them would take longer than solving.
    """
    classes: Singularities = {}
    for poly, is_leading in ((polys[0], False), (polys[-1], True)):
        affordable = complete or poly.degree() <= CHEAP_FACTORING_DEGREE
        for factor, power in factorise(poly) if affordable else linear_factors(poly):
            representative, offset = shift_class(factor)
            entry = classes.setdefault(representative, SingularClass())
            (entry.leading if is_leading else entry.trailing)[offset] += power
    return classes


def valuation_growths(polys: list[fmpz_poly], q: Irreducible, entry: SingularClass) -> range:
    """Sharper bounds than `entry.exponents()`, after van Hoeij (J. Pure Appl. Algebra 139, 1999).

    The exponent is the change of the q-adic valuation of the solution across the singularities,
    and the matrix that carries all solutions across bounds that change on both sides.
    """
    if not entry.trailing or not entry.leading:
        return entry.exponents()
    offsets = [*entry.trailing, *entry.leading]
    # q(N + k) turns into q(N) when the recurrence is taken at N - k.
    shifts = range(-max(offsets), -min(offsets) + 1)
    lowest = _least_valuation(polys, q, shifts, entry.leading.total() + entry.trailing.total())
    highest = _least_valuation(polys[::-1], q, shifts[::-1], len(entry.exponents()) - 1)
    return range(lowest - entry.leading.total(), entry.trailing.total() - highest + 1)


def _least_valuation(polys: list[fmpz_poly], q: Irreducible, shifts: range, bound: int) -> int:
    """The q-adic valuation of the product of the companion matrices, cleared of denominators."""
    prime = as_poly(q)
    modulus = prime ** (bound + 1)
    order = len(polys) - 1
    states = [[fmpq_poly([int(i == j)]) for j in range(order)] for i in range(order)]
    for shift in shifts:
        *lower, lead = (fmpq_poly(shifted(poly, shift)) % modulus for poly in polys)
        for state in states:
            following = -sum((c * y for c, y in zip(lower, state, strict=True)), fmpq_poly())
            state[:] = [y * lead % modulus for y in state[1:]] + [following % modulus]
    for state in states:
        for entry in state:
            modulus = modulus.gcd(entry)
    return modulus.degree() // prime.degree()
