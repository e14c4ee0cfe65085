"""Take the dependence on ep out of a formula without expanding it."""

from __future__ import annotations

import math
from contextlib import suppress

from ..arith.bivariate import Bivariate
from ..arith.linear import add_entry
from ..errors import UnsupportedError
from ..limits import limits
from ..sequences.monomial import Monomial
from ..syntax.tree import INTEGER, Node, times
from .linear_forms import read_coefficient

Terms = dict[tuple[Monomial, Node], Bivariate]
"""The sum of constants times a formula times a rational function."""

_ONE = times()


def exact_terms(node: Node, variable: str | None) -> Terms:
    """A function of ep alone that is not rational counts as a constant, named by its text."""
    if "ep" not in node.symbols:
        return {(Monomial(), node): Bivariate(1)}
    if node.head == "Plus":
        total: Terms = {}
        for summand in node.args:
            for key, function in exact_terms(summand, variable).items():
                add_entry(total, key, function)
        return total
    if node.head == "Times":
        product = {(Monomial(), _ONE): Bivariate(1)}
        for factor in node.args:
            product = _multiply(product, exact_terms(factor, variable))
        return product
    if "O" in node.heads():
        return {(Monomial(), node): Bivariate(1)}
    with suppress(UnsupportedError):
        return {(m, _ONE): function for m, function in read_coefficient(node, variable).items()}
    if variable in node.symbols:
        return {(Monomial(), node): Bivariate(1)}
    base, exponent = node, 1
    if node.head == "Power" and node.args[1].head == INTEGER:
        base, exponent = node.args[0], int(node.args[1].text)
        limits.check("exponent", abs(exponent), "the exponent")
    name, scale = _named(base)
    return {(Monomial.of({name: exponent}), _ONE): scale**exponent}


def _named(node: Node) -> tuple[str, Bivariate]:
    """The node as a named constant times a rational function, by Gamma(z + 1) = z Gamma(z)."""
    with suppress(UnsupportedError):
        if node.head == "Gamma" and len(node.args) == 1:
            terms = read_coefficient(node.args[0], None)
            if terms.keys() == {Monomial()} and (argument := terms[Monomial()]).den.is_one():
                steps = int(argument.num(0, 0).floor())
                limits.check("shift", abs(steps), "the argument of Gamma")
                base = argument - Bivariate(steps)
                factors = (base + Bivariate(k) for k in range(min(0, steps), max(0, steps)))
                product = math.prod(factors, start=Bivariate(1))
                if product:
                    return f"Gamma[{base}]", product ** (1 if steps > 0 else -1)
    return str(node.to_json()), Bivariate(1)


def _multiply(first: Terms, second: Terms) -> Terms:
    limits.check("terms", len(first) * len(second), "the size of a product")
    result: Terms = {}
    for (m, formula), a in first.items():
        for (other, factor), b in second.items():
            formulas = (node for node in (formula, factor) if node != _ONE)
            add_entry(result, (m.times(other), times(*formulas)), a * b)
    return result
