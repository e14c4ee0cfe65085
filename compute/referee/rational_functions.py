"""Rational functions of one variable, at a fixed ep."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress

from flint import fmpq, fmpq_poly

from ..syntax.tree import INTEGER, Node
from .effort import NoValueError, Numeric, OutOfReachError
from .functions import exact

PolyPair = tuple[fmpq_poly, fmpq_poly]
"""A numerator and a denominator."""

UNITY = fmpq_poly([1])


def fraction_in(variable: str, node: Node, value: Callable[[Node], Numeric]) -> PolyPair:
    """The node as a function of the variable; `value` evaluates what is free of that."""
    if variable not in node.symbols:
        return fmpq_poly([exact(value(node))]), UNITY
    if node.text:
        return fmpq_poly([0, 1]), UNITY
    if node.head == "Power" and variable not in node.args[1].symbols:
        exponent = exact(value(node.args[1]))
        if exponent.q == 1:
            num, den = fraction_in(variable, node.args[0], value)[:: 1 if exponent >= 0 else -1]
            if den.is_zero():
                raise NoValueError("a denominator vanishes")
            return num ** abs(int(exponent.p)), den ** abs(int(exponent.p))
    if node.head not in ("Plus", "Times"):
        raise OutOfReachError(f"a coefficient is not rational in {variable}")
    num, den = fraction_in(variable, node.args[0], value)
    for arg in node.args[1:]:
        top, bottom = fraction_in(variable, arg, value)
        num, den = num * bottom + top * den if node.head == "Plus" else num * top, den * bottom
    common = num.gcd(den)
    return num // common, den // common


def height_in(tree: Node, value: Callable[[Node], Numeric]) -> int:
    """The bits of its largest fraction. A function follows its final law only beyond that scale."""
    height = 0
    for node in tree.walk():
        if not node.symbols and node.head in (INTEGER, "Plus", "Times", "Power"):
            with suppress(NoValueError):
                number = value(node)
                height = max(height, number.height_bits() if isinstance(number, fmpq) else 0)
    return height
