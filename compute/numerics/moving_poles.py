"""Poles in N that move with ep, in an infinite sum or an integral.

The expansion in ep is not uniform at such a pole: ep / (N + 1 + ep) is O(ep) for general N, but 1
at N = -1. If a pole of multiplicity m changes the value at order t, then one of the orders through
t + m of the expansion for general N has a pole at that N. So m further orders bring it to light.
"""

from __future__ import annotations

from collections.abc import Iterator

from flint import fmpq

from ..errors import InputError
from ..formulas.evaluate import numeric
from ..syntax.tree import INTEGER, Node, integer
from .digits import Point
from .formulas import RANGED, gamma_factors


def hidden_multiplicity(tree: Node, point: Point) -> int:
    """A bound on the multiplicity of a pole that ep moves off the point."""
    if "ep" not in tree.symbols or point.imag or _is_right_of_poles(tree, point.real):
        return 0
    return _multiplicity(tree, 1)


def _multiplicity(node: Node, exponent: int) -> int:
    """One for each range, each logarithm and each singular factor with N, to its power."""
    if node.head == "Power" and node.args[1].head == INTEGER:
        return _multiplicity(node.args[0], exponent * int(node.args[1].text))
    if node.head == "Log":
        return max(exponent, 0)
    if arguments := gamma_factors(node):
        return sum(max(e * exponent, 0) for a, e in arguments if "N" in a.symbols)
    if node.head == "Plus" and exponent < 0:
        return -exponent * sum(inner.text == "N" for inner in node.walk())
    inner = [_multiplicity(argument, exponent) for argument in node.args]
    if node.head == "Plus":
        return max(inner)
    if node.head in ("S", "HarmonicNumber", "PolyGamma"):
        return 1 + sum(abs(int(index.text)) for index in node.args[:-1] if index.head == INTEGER)
    return sum(inner) + (len(node.args) - 1) * (node.head in RANGED)


def _is_right_of_poles(tree: Node, n: fmpq) -> bool:
    """At a pole, a positive combination of exponents and arguments is at most zero."""
    forms, degree = list(_exponents_and_arguments(tree)), 1
    for node in tree.walk():
        if node.head == "Power" and node.args[1].head == INTEGER:
            degree = max(degree, int(node.args[1].text))
    try:
        offsets = [_value(form, 0) for form in forms]
        slopes = [_value(form, 1) - offset for form, offset in zip(forms, offsets, strict=True)]
    except InputError:
        return False
    slope = min(filter(None, slopes), default=fmpq(1))
    return slope > 0 and slope * n > degree * sum(-offset for offset in offsets if offset < 0)


def _exponents_and_arguments(tree: Node) -> Iterator[Node]:
    for node in tree.walk():
        yield from (argument for argument, _ in gamma_factors(node))
        if node.head in ("S", "HarmonicNumber", "PolyGamma"):
            yield node.args[-1]
        elif node.head == "Sum":
            yield from (limits.args[1] for limits in node.args[1:] if len(limits.args) > 2)
        elif node.head == "Power" and node.args[0].symbols:
            base, exponent = node.args
            yield exponent
            if "N" in base.symbols and base.head == "Plus":
                yield base


def _value(form: Node, n: int) -> fmpq:
    """With ep and the bound variables at zero."""
    numbers = {name: integer(n if name == "N" else 0) for name in form.symbols}
    return fmpq(numeric({}).linear(form.substituted(numbers), "an argument").offset)
