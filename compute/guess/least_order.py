"""From several recurrences modulo a prime to their greatest common right divisor.

Operators are held as their values at consecutive points, where the shift is a change of index
and Euclid's algorithm needs no polynomial arithmetic. Only the result is interpolated.
"""

import numpy as np

from ..arith.field import Field, UnluckyPrimeError
from ..arith.kernels import Residues
from ..arith.relations import interpolate_ratios, points_for_degree

# Far from the small integers and simple fractions at which the coefficients really vanish.
_ORIGIN = 123_456_789_012_345


def common_right_divisor(
    field: Field, operators: list[Residues], step: int, degree: int | None
) -> Residues:
    """The coefficients of the divisor: coprime polynomials, scaled alike modulo every prime.

    Each operator has one row of coefficients per shift of N by `step`.
    `degree` is that of the result, if known.
    """
    # Each Euclidean step shifts the divisor and so gives up some points.
    margin = 2 * len(operators[0]) * len(operators)
    count = 32 if degree is None else points_for_degree(degree)
    while True:
        points = field.points(step * _ORIGIN, count + margin, step)
        divisor, *others = (_trimmed(field.evaluate(operator, points)) for operator in operators)
        for other in others:
            while len(other):
                divisor, other = other, _remainder(field, divisor, other)
        coefficients = interpolate_ratios(field, divisor[:, :count], _ORIGIN)
        if coefficients is not None:
            # They are polynomials in N / step.
            scales = [pow(step, -k, field.prime) for k in range(coefficients.shape[1])]
            return field.multiply(coefficients, np.array(scales, dtype=float))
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
