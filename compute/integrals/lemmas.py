"""Mellin-Barnes integrals that are products of Gamma functions. Over 2 pi i, they are

    Gamma(a + s) Gamma(c - s) z^s  ->  Gamma(a + c) z^c / (1 + z)^(a + c),
    Gamma(a + s) Gamma(b + s) Gamma(c - s) Gamma(d - s)
        ->  Gamma(a + c) Gamma(a + d) Gamma(b + c) Gamma(b + d) / Gamma(a + b + c + d),

the binomial theorem and Barnes's first lemma. His second has three left factors Gamma(a_i + s), two
right ones and the divisor Gamma(t + s), with the sum t of all five parameters. It gives the six
Gamma functions of a left plus a right parameter over the three Gamma(t - a_i).
"""

from __future__ import annotations

from collections import Counter
from functools import reduce
from operator import add

from flint import fmpq, fmpq_mpoly

from ..arith.affine import GENERATORS, RING, AffineForm, form_at
from ..definite_sums.pieces import Synchroniser
from ..definite_sums.trees import form_tree, poly_tree
from ..syntax.tree import Node, call, plus, reciprocal, times
from .poles import GammaProduct, is_pole
from .powers import power_factors


def by_lemma(product: GammaProduct, large_n: Synchroniser) -> Node | None:
    """The integral along a separating contour, if it is a polynomial in s times one of the three."""
    poly, gammas = _without_polynomial(product.gammas)
    steps = {abs(form.slopes[1]) for form in gammas}
    step = max(steps, default=1)
    if len(steps) > 1 or (step > 1 and product.base != 1):
        return None
    left, right = (
        [form_at(f, AffineForm()) for f in gammas.elements() if f.slopes[1] == k]
        for k in (step, -step)
    )
    divisors, total = (
        list((-gammas).elements()),
        reduce(add, left + right, AffineForm()),
    )
    if len(left) < len(right):
        return by_lemma(product.reflected(), large_n)
    shape = len(left), len(right), len(divisors)
    is_second = (
        shape == (3, 2, 1)
        and poly.is_one()
        and divisors[0] == total + AffineForm.variable(1).times(step)
    )
    if not (shape == (1, 1, 0) or (product.base == 1 and (shape == (2, 2, 0) or is_second))):
        return None
    if any(is_pole(a + c, large_n) for a in left for c in right):
        return None
    # The polynomial is expanded in the rising factorials of c - s, each of which raises c.
    terms = []
    while not poly.is_zero():
        c = right[0]
        coefficient = poly.compose(GENERATORS[0], c.poly() / step, *GENERATORS[2:])
        terms.append(times(poly_tree(coefficient / step), *_value(left, right, product.base)))
        poly = (poly - coefficient) / (c.poly() - step * GENERATORS[1])
        right[0] = c + 1
    return plus(*terms)


def _value(left: list[AffineForm], right: list[AffineForm], base: fmpq) -> list[Node]:
    total = reduce(add, left + right)
    above = [call("Gamma", form_tree(a + c)) for a in left for c in right]
    if len(left) == 1:
        return above + power_factors(base, right[0]) + power_factors(1 / (1 + base), total)
    below = [total] if len(left) == 2 else [total - a for a in left]
    return above + [reciprocal(call("Gamma", form_tree(form))) for form in below]


def _without_polynomial(exponents: dict[AffineForm, int]) -> tuple[fmpq_mpoly, Counter[AffineForm]]:
    """Take out the quotients Gamma(x + m) / Gamma(x)."""
    poly, gammas = RING.constant(1), Counter(exponents)
    for below in sorted((-gammas).elements(), reverse=True):
        kin = [f for f in +gammas if f.shift_class() == below.shift_class() and f > below]
        if kin:
            above = min(kin)
            for m in range(int(above.offset - below.offset)):
                poly *= (below + m).poly()
            gammas.update({above: -1, below: 1})
    return poly, Counter({form: e for form, e in gammas.items() if e})
