"""Decide the sign of polynomials on the unit cube, by Bernstein coefficients and subdivision.

The map x = (lower + upper t) / (1 + t) takes t > 0 to one side of a box. A polynomial of degree d
becomes a polynomial in t over (1 + t)^d, and the coefficients of that numerator are its Bernstein
coefficients up to positive factors. If none is negative, the polynomial is positive inside the
box, and its size there is that of its largest term. Both also hold if a multiple of it by a
polynomial with positive coefficients has no negative one, since largest terms multiply.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import product

from flint import fmpq, fmpq_mpoly

from ..errors import UnsupportedError

# The variables of a ring are N, ep and then those of integration.
PARAMETERS = 2
_MAX_BOXES = 600
_MAX_SQUARINGS, _MAX_SQUARED_TERMS = 5, 400

Box = tuple[tuple[fmpq, fmpq], ...]
CornerPowers = tuple[int, ...]


class InteriorZeroError(UnsupportedError):
    """A factor is zero, or cannot be shown not to be, where only a polynomial may vanish."""


def degrees_of(*polys: fmpq_mpoly) -> CornerPowers:
    """The highest degree in each variable of integration."""
    columns = zip(*(poly.degrees()[PARAMETERS:] for poly in polys), strict=True)
    return tuple(max(0, *map(int, column)) for column in columns)


def on_box(poly: fmpq_mpoly, box: Box, degrees: CornerPowers | None = None) -> fmpq_mpoly:
    """The numerator in t, over prod (1 + t_j)^degrees[j]."""
    ring, degrees = poly.context(), degrees or degrees_of(poly)
    for j, ((lower, upper), degree) in enumerate(zip(box, degrees, strict=True), start=PARAMETERS):
        t, rest, poly = ring.gens()[j], poly, ring.constant(0)
        for k in range(degree + 1):
            rest, coefficient = divmod(rest, t)
            poly += coefficient * (lower + upper * t) ** k * (1 + t) ** (degree - k)
    return poly


def cover(dimension: int, halve: Callable[[Box], Iterable[int]], undecided: str) -> list[Box]:
    """Boxes that fill the cube, for none of which `halve` names a side to be halved."""
    boxes: list[Box] = [((fmpq(0), fmpq(1)),) * dimension]
    settled = []
    for count, box in enumerate(boxes):
        if count > _MAX_BOXES:
            raise InteriorZeroError(undecided)
        if sides := list(halve(box)):
            j = max(sides, key=lambda side: box[side][1] - box[side][0])
            lower, upper = box[j]
            middle = (lower + upper) / 2
            boxes += [
                (*box[:j], half, *box[j + 1 :]) for half in ((lower, middle), (middle, upper))
            ]
        else:
            settled.append(box)
    return settled


def unsettled_sides(polys: Sequence[fmpq_mpoly], box: Box) -> Iterator[int]:
    """The variables of the polynomials that the box is too large to show positive."""
    for poly in polys:
        degrees = degrees_of(poly)
        # Without negative coefficients, the zeros are whole faces, so their centres tell.
        marks = (
            [x for x in (a, (a + b) / 2, b) if 0 < x < 1] if degree else [a]
            for (a, b), degree in zip(box, degrees, strict=True)
        )
        if any(poly(fmpq(0), fmpq(0), *point) <= 0 for point in product(*marks)):
            raise InteriorZeroError(
                "a factor under a root, or with an exponent that is negative or holds ep, vanishes "
                "inside the region of integration; split the region there"
            )
        has_zero = not all(poly(fmpq(0), fmpq(0), *corner) for corner in product(*box))
        if not _has_positive_multiple(on_box(poly, box), _MAX_SQUARINGS if has_zero else 0):
            yield from (j for j, degree in enumerate(degrees) if degree)


def positive_terms(poly: fmpq_mpoly) -> fmpq_mpoly:
    return poly.context().from_dict({powers: c for powers, c in poly.terms() if c > 0})


def _has_positive_multiple(poly: fmpq_mpoly, squarings: int) -> bool:
    """Whether going from P - Q to P^2 - Q^2 a few times leaves no negative coefficient.

    This settles a zero in a corner, such as that of x^2 - x y + y^2, which no halving removes.
    """
    for _ in range(squarings):
        if min(poly.coeffs()) > 0 or len(poly) > _MAX_SQUARED_TERMS:
            break
        poly *= 2 * positive_terms(poly) - poly
    return min(poly.coeffs()) > 0


def require_positive(poly: fmpq_mpoly) -> None:
    """Raises unless the polynomial is positive in the open unit cube."""
    cover(
        poly.context().nvars() - PARAMETERS,
        lambda box: unsettled_sides([poly], box),
        "cannot decide whether a factor that is no polynomial vanishes inside the region of "
        "integration; split the region, or change the variables",
    )
