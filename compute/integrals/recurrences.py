"""Recurrences for integrals of hyperexponential terms: the multivariate Almkvist-Zeilberger algorithm.

Over the unit cube, write the integrand as P s^N H with a polynomial P. With polynomials X_j and
G_j = X_j x_j (1 - x_j) s^N H,

    sum_i e_i(N) F(N + i) = sum_j dG_j / dx_j

is a linear system (Apagodu and Zeilberger, 2006; section 4.3.1 of arXiv:1509.08324). The X_j are
not forced to cancel the poles of d log H one by one, which leaves more freedom and gives lower orders.

Cut the integral off smoothly at a distance d from the boundary. The derivative of the cut-off is of
the size 1 / d, so the boundary terms are bounded by the integrals of |X_j s^N H| over a strip of
width d. They vanish at any ep where those and all F(N + i) are integrable, and the recurrence
continues from there to all ep.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from itertools import count

from flint import fmpq_mpoly

from .. import progress
from ..arith.affine import AffineForm
from ..arith.quotients import least_common_multiple
from ..definite_sums.certificates import AnsatzImage, degree_in, solve_ansatz
from ..definite_sums.pieces import Synchroniser
from ..definite_sums.ranges import step
from ..definite_sums.terms import Summand, over_common_kernel
from ..definite_sums.trees import OUTERMOST, TreeReader
from ..errors import NoResultError, PoleError, Reason, UnsupportedError
from ..sequences.results import IntegralRecurrence
from ..syntax.tree import times
from .convergence import Factor, converges_from
from .integrand import Integrand, Ratio

_MAX_UNKNOWNS = 4000


def recurrence_of(integrand: Integrand) -> IntegralRecurrence:
    """P is as large as possible, unless the boundary terms need its zeros in H."""
    prefactor, regular_from = _prefactor(integrand)
    plain = [
        (f, e)
        for f, e in integrand.factors
        if e.is_constant() and e.is_integral() and e.offset >= 0
    ]
    with_parameters = [(f, e) for f, e in plain if degree_in(f, (0, 1))]
    attempts = [_telescoped(integrand, plain)]
    if plain != with_parameters and not (
        attempts[0] and attempts[0].holds_from == integrand.first()
    ):
        with suppress(NoResultError):
            attempts.append(_telescoped(integrand, with_parameters))
    found = min(filter(None, attempts), key=lambda attempt: attempt.holds_from, default=None)
    if found is None:
        raise NoResultError(
            Reason.NOT_FOUND,
            "the boundary terms of the certificate are not known to vanish at any ep",
        )
    found = replace(found, holds_from=max(found.holds_from, regular_from))
    return _with_prefactor(integrand, found, prefactor)


def _telescoped(integrand: Integrand, plain: list[Factor]) -> IntegralRecurrence | None:
    """The recurrence without the prefactor, if the boundary terms of its certificate vanish."""
    ring = integrand.ring
    one = ring.constant(1)
    others = [(f, e) for f, e in integrand.factors if not any(f is g for g, _ in plain)]
    numerator = math.prod((f ** int(e.offset) for f, e in plain), start=one)
    rising, falling = (
        math.prod((f ** max(0, sign * e.slopes[0]) for f, e in others), start=one)
        for sign in (1, -1)
    )
    with progress.task("orders of the recurrence") as advance:
        for order in count():
            n, *rest = ring.gens()
            left = [
                numerator.compose(n + i, *rest) * rising**i * falling ** (order - i)
                for i in range(order + 1)
            ]
            kernel = [(f, e + min(0, e.slopes[0]) * order) for f, e in others]
            ratios = {j: _logarithmic_derivative(integrand, kernel, j) for j in integrand.indices}
            common = least_common_multiple((r.den for r in ratios.values()), one)
            pairs = {
                j: _ingredients(ring.gens()[j], r.num * (common / r.den), common)
                for j, r in ratios.items()
            }
            images = {j: _derivative(j, *pair, integrand.indices) for j, pair in pairs.items()}
            ingredients = [poly for pair in pairs.values() for poly in pair]
            try:
                found = solve_ansatz(
                    [p * common for p in left], images, ingredients, _MAX_UNKNOWNS - 8 * order
                )
            except OverflowError:
                break
            if found:
                operator, polys = found
                start = _boundary_vanishes_from(
                    integrand, kernel, polys.values(), len(operator) - 1
                )
                certificate = tuple(x * (t := ring.gens()[j]) * (1 - t) for j, x in polys.items())
                if start is None:
                    return None
                return IntegralRecurrence(tuple(operator), start, certificate, left[0])
            advance()
    raise NoResultError(
        Reason.NOT_FOUND, f"no certificate for the integral has fewer than {_MAX_UNKNOWNS} unknowns"
    )


def _logarithmic_derivative(integrand: Integrand, kernel: list[Factor], j: int) -> Ratio:
    """x_j (1 - x_j) d log H / dx_j."""
    x = integrand.ring.gens()[j]
    terms = (Ratio(integrand.embedded(e.poly()) * f.derivative(j), f) for f, e in kernel)
    return sum(terms, (integrand.exponential or Ratio(x * 0)).derivative(j)) * Ratio(x * (1 - x))


def _ingredients(
    x: fmpq_mpoly, logarithmic: fmpq_mpoly, common: fmpq_mpoly
) -> tuple[fmpq_mpoly, fmpq_mpoly]:
    """The factors of X_j and of its derivative in dG_j / dx_j, over the common denominator."""
    return logarithmic + (1 - 2 * x) * common, x * (1 - x) * common


def _derivative(
    j: int, factor: fmpq_mpoly, vanishing: fmpq_mpoly, indices: range
) -> tuple[AnsatzImage, int]:
    raised = max(degree_in(factor, indices), degree_in(vanishing, indices) - 1)
    return (lambda x, s: s(factor) * x + s(vanishing) * x.derivative(j)), raised


def _boundary_vanishes_from(
    integrand: Integrand, kernel: list[Factor], polys: Iterable[fmpq_mpoly], order: int
) -> int | None:
    forms = {form.substituted(step(0, i)) for form in integrand.conditions for i in (0, order)}
    # A polynomial is bounded, so the large X_j matter only where the kernel alone is too singular.
    if converges_from(forms | integrand.conditions_with(kernel)) == integrand.first():
        return integrand.first()
    for poly in polys:
        if not poly.is_zero():
            forms |= integrand.conditions_with([*kernel, (poly, AffineForm(offset=1))])
    return converges_from(forms)


def _prefactor(integrand: Integrand) -> tuple[Summand, int]:
    """The factor in front of the integral, and the N from which on it is that term and finite."""
    synchroniser = Synchroniser()
    terms = TreeReader(synchroniser).terms(times(*integrand.outside), OUTERMOST, ())
    if len(terms) != 1 or terms[0].sums:
        raise UnsupportedError("the factor in front of an integral must be hypergeometric in N")
    if not all(synchroniser.require(form, ()) for form in terms[0].conditions(())):
        raise PoleError("the factor in front of the integral is infinite at all large N")
    return terms[0], synchroniser.valid_from


def _with_prefactor(
    integrand: Integrand, found: IntegralRecurrence, prefactor: Summand
) -> IntegralRecurrence:
    if prefactor.numerator.is_zero():
        return found
    shifts = [prefactor.substituted(step(0, i)) for i in range(len(found.coefficients))]
    divisors = list(map(integrand.embedded, over_common_kernel(shifts)[1]))
    common = least_common_multiple(divisors, integrand.ring.constant(1))
    return replace(
        found,
        coefficients=tuple(
            e * (common / d) for e, d in zip(found.coefficients, divisors, strict=True)
        ),
        certificate=tuple(g * (common / divisors[0]) for g in found.certificate),
    )
