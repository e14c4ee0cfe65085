"""A Mellin-Barnes integral as the sum of the residues on one side of its contour.

The integral converges absolutely. If the integrand falls exponentially to one side, the arcs there
vanish. Otherwise the series of residues is on its circle of convergence. The integral is continuous
in the base, so it is then the limit of that series from inside the circle, its Abel sum.
"""

from __future__ import annotations

import math
from collections import Counter
from contextlib import suppress

from flint import fmpq

from ..arith.affine import AffineForm, Number, form_at
from ..asymptotics.expansion import DivergenceError
from ..definite_sums.pieces import Synchroniser
from ..definite_sums.ranges import below
from ..definite_sums.trees import form_tree, number_tree
from ..errors import UnsupportedError
from ..limits import limits
from ..syntax.tree import Node, call, integer, negated, plus, reciprocal, times
from .lemmas import by_lemma
from .poles import GammaProduct, PoleRun, pole_runs, residue
from .powers import INDEX, power_factors, summed


def closed(product: GammaProduct, line: Number | None) -> tuple[Node, int]:
    """The integral over 2 pi i, and the N from which on it is that. `pole_runs` has the contours."""
    sides = [(product, line), (product.reflected(), line and -line)]
    *others, last = (side for side in sides if side[0].trend() <= 0)
    for side in others:
        with suppress(UnsupportedError):
            return _closed_to_the_right(*side)
    return _closed_to_the_right(*last)


def _closed_to_the_right(product: GammaProduct, line: Number | None) -> tuple[Node, int]:
    large_n = Synchroniser()
    _require_convergence(product, large_n)
    separated = by_lemma(product, large_n)
    if separated and line is None:
        return separated, large_n.valid_from
    runs = list(pole_runs(product, line, large_n))
    # The contour is closed clockwise.
    if separated:
        gained = (_finite(product, r) for r in runs if r.is_right_of_contour > r.is_right_pole)
        lost = (_finite(product, r) for r in runs if r.is_right_of_contour < r.is_right_pole)
        return plus(separated, *lost, *map(negated, gained)), large_n.valid_from
    enclosed = [run for run in runs if run.is_right_of_contour]
    sums = [_finite(product, run) for run in enclosed if run.end]
    if starts := [run.start for run in enclosed if not run.end]:
        sums += _infinite(product, starts, large_n)
    return negated(plus(*sums)), large_n.valid_from


def _require_convergence(product: GammaProduct, large_n: Synchroniser) -> None:
    if product.width() < 0:
        raise DivergenceError("the Mellin-Barnes integrand grows exponentially along the contour")
    if not product.width() and (
        product.balance() or not large_n.require(below(product.power(), -1), ())
    ):
        raise UnsupportedError(
            "the Mellin-Barnes integrand falls neither exponentially nor faster than 1/s along "
            "every vertical line"
        )


def _finite(product: GammaProduct, run: PoleRun) -> Node:
    assert run.end is not None
    last = run.end - run.start - 1
    return summed(residue(product, run.start + INDEX, run.start), form_tree(last))


def _infinite(product: GammaProduct, starts: list[AffineForm], large_n: Synchroniser) -> list[Node]:
    """Terms that add up to the Abel sum of the residues from these starts on."""

    def residues(index: AffineForm) -> list[Node]:
        return [residue(product, start + index, start) for start in starts]

    power, alternates = product.power(), product.width() % 4 == 2
    margin = below(power, 0 if alternates else -1)
    if product.trend() or large_n.require(margin, ()):
        return list(map(summed, residues(INDEX)))
    if not power.slopes[0] and power.offset < 0:
        # The arcs still vanish, so the series converge together.
        return [summed(plus(*residues(INDEX)))]
    if alternates and not power.slopes[0]:
        # Times (1 + z) / 2, a series keeps its Abel sum, and its terms lose one power of growth.
        count = 1 - int(margin.offset)
        limits.check("shift", count, "the growth of the residues")
        weights = [fmpq(math.comb(count, j), 2**count) for j in range(count + 1)]
        head = [
            times(number_tree(sum(weights[j + 1 :])), plus(*residues(AffineForm(offset=j))))
            for j in range(count)
        ]
        means = (times(number_tree(w), plus(*residues(INDEX + j))) for j, w in enumerate(weights))
        return [*head, summed(plus(*means))]
    if alternates and len(starts) == 1 and (series := _by_pfaff(product, starts[0])):
        return [times(*residues(AffineForm()), series)]
    raise UnsupportedError(
        "the Mellin-Barnes integral converges, but its contour cannot be closed on either side, "
        "and no lemma of Barnes applies"
    )


def _by_pfaff(product: GammaProduct, start: AffineForm) -> Node | None:
    """The series over its first term, if that is F(a, b; c; -1) = F(a, c - b; c; 1/2) / 2^a."""
    if sum(product.orders_at(start)) > 1 or any(abs(f.slopes[1]) > 1 for f in product.gammas):
        return None
    one = AffineForm(offset=1)
    parameters = Counter({one: 1})
    for form, e in product.gammas.items():
        at_start = form_at(form, start)
        parameters.update({at_start: e} if form.slopes[1] > 0 else {one - at_start: -e})
    upper, lower = list(parameters.elements()), list((-parameters).elements())
    if len(lower) != 1:
        return None
    (c,), (b, a) = lower, sorted(upper, key=lambda form: (form.offset.denominator == 1, form))
    rising = [call("Pochhammer", form_tree(x), form_tree(INDEX)) for x in (a, c - b, c, one)]
    half = call("Power", integer(2), form_tree(-INDEX))
    series = summed(times(half, *rising[:2], *map(reciprocal, rising[2:])))
    return times(*power_factors(fmpq(1, 2), a), series)
