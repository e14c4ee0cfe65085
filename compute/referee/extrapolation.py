"""Infinite sums, by the d-transformation of Levin and Sidi (Appl. Math. Comput. 9 (1981) 175).

It takes the remainder after the term a(l) to be sum_(j<m) l^(j+1) Delta^j a(l) P_j(1/l).
The radius of a result is an estimate: a generous multiple of what fewer terms change.
"""

import math
from collections.abc import Callable
from itertools import accumulate, pairwise

from flint import acb, arb, arb_mat

from .effort import Allowance, InfiniteError, NoValueError, Numeric, OutOfReachError

_MOST_UNKNOWNS = 60
_LEAST_BITS = 24
_MOST_HEIGHT = 100


def estimated(value: acb, change: arb) -> acb:
    return value + arb(0, (256 * change).abs_upper())


def refuse_divergence(term: Callable[[int], Numeric], symbols: frozenset[str], height: int) -> None:
    """Compare terms far beyond 2^height. A power of the index may mean a continuation in ep."""
    if height > _MOST_HEIGHT:
        return
    far, almost = 2 ** (40 + 2 * height), 1 - arb(2) ** -(20 + height)
    try:
        a, b, c, d = (acb(term(k)) for k in (far, far + 1, 2 * far, 2 * far + 1))
    except NoValueError:
        return
    grows = abs(c) > abs(a) * 2**1000
    stays = abs(c) > abs(a) * almost or abs(c + d) > abs(a + b) * almost / 2
    if grows or (stays and "ep" not in symbols):
        raise InfiniteError("a sum diverges", symbols, True)


def infinite_sum(
    term: Callable[[int], Numeric], first: int, bits: int, allowance: Allowance
) -> acb:
    """The sum from `first` on, where the terms must already follow their final law."""
    terms: list[arb] = []
    best = None
    for width, m in ((1, 1), (2, 1), (2, 2), (2, 3), (2, 4), (2, 5)):
        count = max(bits // 2 + 12, 13 * m)
        while len(terms) < width * count:
            value = acb(term(first + len(terms)))
            if not value.imag.contains(0):
                raise OutOfReachError("an infinite sum has terms that are not real")
            terms.append(value.real)
            if len(terms) % 8 == 0 and (total := _if_settled(terms, bits)) is not None:
                return total
        # Pairs of terms are free of (-1)^k, which halves the m that is needed.
        grouped = [sum(terms[i : i + width], arb(0)) for i in range(0, width * count, width)]
        size = count - m if m == 1 else min(count - m, _MOST_UNKNOWNS)
        allowance.spend(12 * size if m == 1 else size**3 / 8 * (1 + bits / 200))
        fine, coarse = (
            _transformed(grouped, max(first, 1) // width + 1, m, k) for k in (size, size * 3 // 4)
        )
        change = abs(fine - coarse).abs_upper()
        if change.is_finite() and (best is None or change < best[1]):
            best = fine, change
            if change < abs(fine) * arb(2) ** -bits:
                break
    if best is None or not best[1] < abs(best[0]) * arb(2) ** -_LEAST_BITS:
        raise NoValueError("an infinite sum converges too slowly")
    if abs(terms[-1]) + abs(terms[-2]) > abs(terms[-5]) + abs(terms[-6]):
        raise NoValueError("the terms of an infinite sum do not fall")
    return estimated(acb(best[0]), best[1])


def _if_settled(terms: list[arb], bits: int) -> acb | None:
    """The plain sum, if the last terms are negligible and falling."""
    total = sum(terms, arb(0))
    before, last = (sum(map(abs, four), arb(0)) for four in (terms[-8:-4], terms[-4:]))
    if last.is_zero() or (last < before and last < abs(total) * arb(2) ** -bits):
        return estimated(acb(total), last * len(terms))
    return None


def _transformed(terms: list[arb], start: int, m: int, size: int) -> arb:
    """The limit from `size` unknown coefficients of the P_j."""
    sums = list(accumulate(terms))
    if m == 1:
        weights = [
            (-1) ** i * math.comb(size, i) * arb(start + i) ** (size - 2) / terms[i]
            for i in range(size + 1)
        ]
        weighted = (weight * partial for weight, partial in zip(weights, sums, strict=False))
        return sum(weighted, arb(0)) / sum(weights, arb(0))
    differences = [terms]
    for _ in range(m - 1):
        differences.append([b - a for a, b in pairwise(differences[-1])])
    rows = [
        [arb(1)]
        + [differences[k % m][i] * arb(start + i) ** (k % m + 1 - k // m) for k in range(size)]
        for i in range(size + 1)
    ]
    column = arb_mat([[partial] for partial in sums[: size + 1]])
    try:
        return arb_mat(rows).solve(column, algorithm="approx")[0, 0].mid()
    except ZeroDivisionError:
        return arb.nan()
