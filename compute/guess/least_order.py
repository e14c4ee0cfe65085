"""From several recurrences modulo a prime to their greatest common right divisor.

Operators are held as their values at consecutive points, where the shift is a change of index
and Euclid's algorithm needs no polynomial arithmetic. Only the result is interpolated.
"""

import numpy as np

from ..arith.field import Field, UnluckyPrimeError
from ..arith.kernels import Residues
from ..arith.relations import RelationBasis

# Far from the small integers and simple fractions at which the coefficients really vanish.
_ORIGIN = 123_456_789_012_345
_SURPLUS_POINTS = 6


def common_right_divisor(field: Field, operators: list[Residues], degree: int | None) -> Residues:
    """The coefficients of the divisor: coprime polynomials, the leading one monic.

    Each operator has one row of coefficients per shift. `degree` is that of the result, if known.
    """
    # Each Euclidean step shifts the divisor and so gives up some points.
    margin = 2 * len(operators[0]) * len(operators)
    count = 32 if degree is None else 2 * degree + 2 + _SURPLUS_POINTS
    while True:
        points = field.points(_ORIGIN, count + margin)
        divisor, *others = (_trimmed(field.evaluate(operator, points)) for operator in operators)
        for other in others:
            while len(other):
                divisor, other = other, _remainder(field, divisor, other)
        coefficients = _interpolate(field, divisor[:, :count])
        if coefficients is not None:
            return coefficients
        if degree is not None:
            raise UnluckyPrimeError
        count *= 2


def _trimmed(operator: Residues) -> Residues:
    while len(operator) and not operator[-1].any():
        operator = operator[:-1]
    return operator


def _remainder(field: Field, dividend: Residues, divisor: Residues) -> Residues:
    """The remainder of the right division, up to a factor at each point."""
    width = min(dividend.shape[1], divisor.shape[1] - max(0, len(dividend) - len(divisor)))
    rest = dividend[:, :width]
    while (shift := len(rest) - len(divisor)) >= 0:
        shifted = divisor[:, shift : shift + width]
        scaled = field.multiply(rest, shifted[-1])
        scaled[shift:] = field.multiply(shifted, -rest[-1], scaled[shift:])
        rest = _trimmed(scaled)
    return rest


def _interpolate(field: Field, values: Residues) -> Residues | None:
    """Polynomials proportional to the rows at each point, or None if the points are too few."""
    count = values.shape[1]
    points = field.points(_ORIGIN, count)
    monic = field.multiply(values, field.invert(values[-1]))
    # A random combination of the coefficients has their common denominator.
    mixture = np.zeros(count)
    for row in monic:
        mixture = field.multiply(mixture, _ORIGIN, row)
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
    return field.interpolate(field.multiply(monic[:, :length], scale), _ORIGIN)
