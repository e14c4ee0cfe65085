"""Whether an infinite sum or an integral is, between the integers too, its closed form.

By Carlson's theorem two functions that agree at the integers are equal if both are regular in a
right half plane and grow more slowly than exp(pi |Im N|). At every second integer the bound is
exp(pi |Im N| / 2). Closed forms in nested sums grow like powers, so the definition decides.
Growth is counted here in units of pi |Im N| / 2.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from itertools import combinations
from typing import NamedTuple

from flint import fmpq, fmpq_mat

from ..asymptotics.scales import Parts
from ..asymptotics.tails import product_growth
from ..errors import InputError, UnsupportedError
from ..formulas.evaluate import numeric
from ..sequences.claims import Claim, Evidence, Observation
from ..syntax.tree import INTEGER, SYMBOL, Node, integer, negated, plus
from .continuation import alternates
from .formulas import GAMMAS, RANGED, STEPS, gamma_factors
from .probing import agrees


class _NoBoundError(Exception):
    pass


class _Gamma(NamedTuple):
    """Gamma(slope N + the sum of by_index[k] k + constant)^exponent."""

    slope: fmpq
    by_index: tuple[fmpq, ...]
    exponent: int


def confirm_continuation(tree: Node, parts: Parts, claim: Claim, parity: int) -> Evidence:
    """The evidence that the parts, continued from this parity, are the function in the tree."""
    for product in {product for expression in parts.values() for product, _ in expression.terms}:
        # This refuses factorial growth, to which the theorem does not apply.
        product_growth(product)
    if vertical_growth(tree) < (1 if alternates(parts) else 2):
        return claim.evidence
    if agrees(tree, parts, claim.known_below, claim.first, parity):
        return Evidence.by(Observation.DIGITS, claim.evidence)
    raise UnsupportedError(
        "the closed form holds at integers; between them the infinite sum or integral "
        "diverges, differs from it, or could not be shown to agree"
    )


def has_own_continuation(node: Node) -> bool:
    """Whether the tree has an infinite sum or an integral that means something at any N."""
    if "N" not in node.symbols or _is_finite_sum(node):
        return False
    if node.head == "Integrate" or (node.head == "Sum" and "Infinity" in node.symbols):
        return True
    return any(map(has_own_continuation, node.args))


def _is_finite_sum(node: Node) -> bool:
    """Whether N is in a range. Such a sum stands for its closed form."""
    return node.head in RANGED and any(
        "N" in r.symbols for inner in node.walk() if inner.head in RANGED for r in inner.args[1:]
    )


def vertical_growth(tree: Node) -> float:
    """A bound on the growth; infinite if there may be poles at arbitrarily large N."""
    ranges = [r for node in tree.walk() if node.head in RANGED for r in node.args[1:]]
    indices = {r.args[0].text: "I" in r.symbols for r in ranges}
    try:
        return _growth(tree, indices)
    except (_NoBoundError, InputError):
        return math.inf


def _growth(node: Node, indices: Mapping[str, bool]) -> float:
    """`indices` says of each bound variable whether it runs along the imaginary axis."""
    gammas, others = [], []
    for factor, exponent in _factors(node, 1):
        if arguments := _gamma_arguments(factor, indices):
            gammas += [_Gamma(*_slopes(a, indices), e * exponent) for a, e in arguments]
        else:
            others.append((factor, exponent))
    total = math.fsum(_of_factor(factor, exponent, indices) for factor, exponent in others)
    if all(indices.values()):
        return total + _along_contours(gammas, len(indices))
    ends_at_integers = any(g.slope and min(g.by_index) < 0 for g in gammas)
    if ends_at_integers and not _converges(gammas, others, indices):
        raise _NoBoundError
    return total + _term_by_term([gamma for gamma in gammas if gamma.slope])


def _of_factor(factor: Node, exponent: int, indices: Mapping[str, bool]) -> float:
    is_free = factor.symbols.isdisjoint(indices)
    if "N" not in factor.symbols or factor.head == SYMBOL or _is_finite_sum(factor):
        return 0
    if factor.head == "Power" and "N" not in factor.args[0].symbols:
        return 0
    if factor.head == "Plus" and exponent > 0:
        if factor.heads().isdisjoint(RANGED) and not is_free and factor.heads() & GAMMAS:
            raise _NoBoundError
        return exponent * max(_growth(term, indices) for term in factor.args)
    if factor.head in STEPS and is_free:
        return max((_growth(branch, indices) for branch in factor.args[1:]), default=0)
    if factor.head not in ("Plus", "S", "HarmonicNumber", "PolyGamma"):
        raise _NoBoundError
    if not is_free:
        slope, by_index = _slopes(factor if factor.head == "Plus" else factor.args[-1], indices)
        pairs = zip(by_index, indices.values(), strict=True)
        if any(slope * s < 0 for s, is_imaginary in pairs if not is_imaginary):
            raise _NoBoundError
    return 0


def _converges(
    gammas: list[_Gamma], others: list[tuple[Node, int]], indices: Mapping[str, bool]
) -> bool:
    """Whether a single sum that ends at integer N converges at all N far enough to the right."""
    if len(indices) > 1:
        return False
    (index,) = indices
    moving = [(g.by_index[0], g) for g in gammas if g.by_index[0]]
    if any(step.q != 1 for step, _ in moving):
        return False
    ratio = math.prod((abs(step) ** int(step.p * g.exponent) for step, g in moving), start=fmpq(1))
    for factor, exponent in others:
        if factor.head == "Power" and index in factor.args[1].symbols:
            base, step = (
                numeric({})(factor.args[0]).as_number(),
                _slopes(factor.args[1], indices)[1][0],
            )
            if not base or step.q != 1:
                return False
            ratio *= abs(base) ** int(step.p * exponent)
        elif index in factor.symbols and not _grows_like_a_power(factor):
            return False
    # A term is about k!^factorials ratio^k k^(power N + constant).
    factorials = sum((step * g.exponent for step, g in moving), fmpq(0))
    power = sum((g.slope * g.exponent for _, g in moving), fmpq(0))
    return (factorials or ratio - 1 or power) < 0


def _grows_like_a_power(node: Node) -> bool:
    """Whether it is built from rational functions and harmonic sums."""
    return all(
        inner.text
        or inner.head in ("Plus", "Times", "S", "HarmonicNumber")
        or (inner.head == "Power" and inner.args[1].head == INTEGER)
        for inner in node.walk()
    )


def _factors(node: Node, exponent: int) -> Iterator[tuple[Node, int]]:
    if node.head == "Times":
        for factor in node.args:
            yield from _factors(factor, exponent)
    elif node.head in ("Sum", "Integrate") and exponent == 1 and not _is_finite_sum(node):
        yield from _factors(node.args[0], 1)
    elif node.head == "Power" and node.args[1].head == INTEGER:
        yield from _factors(node.args[0], exponent * int(node.args[1].text))
    else:
        yield node, exponent


def _gamma_arguments(node: Node, indices: Mapping[str, bool]) -> list[tuple[Node, int]]:
    if node.head == "Pochhammer" and _slopes(node.args[0], indices)[0] < 0:
        # (a)_k = (-1)^k Gamma(1 - a) / Gamma(1 - a - k)
        mirrored = plus(integer(1), negated(node.args[0]))
        return [(mirrored, 1), (plus(mirrored, negated(node.args[1])), -1)]
    return gamma_factors(node)


def _slopes(node: Node, indices: Mapping[str, bool]) -> tuple[fmpq, tuple[fmpq, ...]]:
    """Of a linear expression, by N and by each index."""
    names = ["N", *indices]
    if any(
        (n.head == "Times" and sum(not a.symbols.isdisjoint(names) for a in n.args) > 1)
        or (n.head not in ("Plus", "Times", SYMBOL) and not n.symbols.isdisjoint(names))
        for n in node.walk()
    ):
        raise _NoBoundError

    def value(unit: str) -> fmpq:
        return fmpq(
            numeric({name: int(name == unit) for name in names}).linear(node, "a term").offset
        )

    slope, *by_index = (value(name) - value("") for name in names)
    return slope, tuple(by_index)


def _along_contours(gammas: list[_Gamma], count: int) -> float:
    """Stirling's formula gives a piecewise linear exponent, which is greatest at a corner."""
    if any(g.slope < 0 < g.exponent for g in gammas):
        raise _NoBoundError
    corners = [[fmpq(0)] * count]
    for meeting in combinations({(g.by_index, -g.slope) for g in gammas}, count):
        matrix = fmpq_mat([list(row) for row, _ in meeting])
        if matrix.det():
            corners.append(matrix.solve(fmpq_mat([[side] for _, side in meeting])).entries())
    return max(
        -math.fsum(
            float(abs(sum(map(fmpq.__mul__, g.by_index, corner), g.slope))) * g.exponent
            for g in gammas
        )
        for corner in corners
    )


def _term_by_term(gammas: list[_Gamma]) -> float:
    """From |Gamma(x + i y)| <= Gamma(x), and Gamma(x) / |Gamma(x + i y)| <= exp(pi |y| / 2)."""
    if any(g.slope < 0 for g in gammas):
        raise _NoBoundError
    above = [g for g in gammas for _ in range(g.exponent) if any(g.by_index)]
    if any(min(g.by_index) < 0 for g in above):
        raise _NoBoundError
    total = -sum(float(g.slope) * g.exponent for g in gammas if not any(g.by_index))
    below = [g for g in gammas for _ in range(-g.exponent) if any(g.by_index)]
    for g in below:
        # A quotient that is a Beta integral is bounded.
        partners = [
            a for a in above if a.slope == g.slope and all(map(fmpq.__le__, a.by_index, g.by_index))
        ]
        if partners:
            above.remove(partners[0])
        else:
            # An argument that falls with the index brings the sine of the reflection formula.
            total += float(g.slope) * (2 if min(g.by_index) < 0 else 1)
    return total
