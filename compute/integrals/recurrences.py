"""Recurrences for integrals of hyperexponential terms: the multivariate Almkvist-Zeilberger algorithm.

Over the unit cube, write the integrand as P s^N H with a polynomial P. With polynomials X_j and
G_j = X_j x_j (1 - x_j) s^N H,

    sum_i e_i(N) F(N + i) = sum_j dG_j / dx_j

is a linear system. Each G_j vanishes at both limits of x_j, so there are no boundary terms where
the integral converges, and by continuation in ep nowhere (Apagodu and Zeilberger, 2006; section
4.3.1 of arXiv:1509.08324). The X_j are not forced to cancel the poles of d log H one by one, which
leaves more freedom and gives lower orders.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import reduce
from itertools import count

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx, fmpz

from .. import progress
from ..asymptotics.expansion import DivergenceError
from ..errors import InputError, NoResultError, Reason, UnsupportedError
from ..expand.sums import iterator_parts
from ..limits import limits
from ..sequences.results import IntegralRecurrence
from ..summation.certificates import Image, degree_in, solve_ansatz
from ..summation.forms import GENERATORS, Form, moved
from ..summation.pieces import Synchroniser
from ..summation.terms import over_common_kernel
from ..summation.trees import (
    OUTERMOST,
    TreeReader,
    form_of,
    form_tree,
    number_tree,
    polynomial,
    power_tree,
)
from ..syntax.tree import (
    INTEGER,
    SYMBOL,
    Node,
    call,
    integer,
    negated,
    plus,
    reciprocal,
    symbol,
    times,
)

_MAX_UNKNOWNS = 4000
_MAX_BETA_TERMS = 100_000
Fraction = tuple[fmpq_mpoly, fmpq_mpoly]


@dataclass
class Integrand:
    """outside * prod factor^exponent * exp(exponential), over the unit cube in the variables x1, ...

    The ring's variables are N, ep and then those of integration.
    """

    ring: fmpq_mpoly_ctx
    outside: list[Node] = field(default_factory=list)
    factors: list[tuple[fmpq_mpoly, Form]] = field(default_factory=list)
    exponential: Fraction | None = None

    @property
    def indices(self) -> range:
        return range(2, self.ring.nvars())

    def exponent(self, form: Form) -> fmpq_mpoly:
        n, ep = self.ring.gens()[:2]
        return form.poly().compose(n, *[n * 0] * (len(GENERATORS) - 2), ep, ctx=self.ring)

    def include(self, value: Fraction, exponent: Form) -> None:
        """Multiply by a power of a rational function, each factor taken positive where it can be."""
        centre = [fmpq(0), fmpq(0), *(fmpq(50 + j, 101) for j in self.indices)]
        scale = fmpq(1)
        for poly, sign in zip(value, (1, -1), strict=True):
            unit, found = poly.factor()
            scale *= unit**sign
            for factor, power in found:
                if degree_in(factor, (0, 1)) and not (
                    exponent.is_constant() and exponent.is_integral() and sign * exponent.offset > 0
                ):
                    raise UnsupportedError(
                        "N and ep may occur only in exponents and in a polynomial factor"
                    )
                if factor(*centre) < 0:
                    factor, scale = -factor, scale * (-1) ** int(power)
                self._include_factor(factor, exponent.times(sign * int(power)))
        self.outside += (
            [call("Power", number_tree(scale), form_tree(exponent))] if scale != 1 else []
        )

    def _include_factor(self, factor: fmpq_mpoly, exponent: Form) -> None:
        for position, (other, previous) in enumerate(self.factors):
            if other == factor:
                self.factors[position] = factor, previous.plus(exponent)
                return
        self.factors.append((factor, exponent))

    def at_limit(self, factor: fmpq_mpoly) -> bool:
        return any(factor in (x, 1 - x) for x in self.ring.gens()[2:])


def _fraction(node: Node, values: Mapping[str, Fraction], ring: fmpq_mpoly_ctx) -> Fraction:
    one = ring.constant(1)
    if node.head == INTEGER:
        return ring.constant(fmpz(node.text)), one
    if node.head == SYMBOL and node.text in values:
        return values[node.text]
    if node.head == "Power" and node.args[1].head == INTEGER:
        exponent = int(node.args[1].text[:12])
        limits.check("shift", abs(exponent), "an exponent in the integrand")
        num, den = _fraction(node.args[0], values, ring)[:: 1 if exponent >= 0 else -1]
        if den.is_zero():
            raise InputError("division by zero", node.line)
        return num ** abs(exponent), den ** abs(exponent)
    if node.head not in ("Plus", "Times"):
        raise UnsupportedError(
            f"the integrand is not hyperexponential: it holds {str(node)[:40]}", node.line
        )
    num, den = _fraction(node.args[0], values, ring)
    for argument in node.args[1:]:
        a, b = _fraction(argument, values, ring)
        num, den = (num * b + a * den if node.head == "Plus" else num * a), den * b
        common = num.gcd(den)
        num, den = num / common, den / common
    return num, den


def read_integral(tree: Node) -> Integrand:
    """A product of factors free of the variables, and one multiple integral."""
    ranges: list[tuple[str, Node, Node]] = []
    pending, factors = [tree], []
    while pending:
        node = pending.pop()
        if node.head == "Times":
            if sum("Integrate" in arg.heads() for arg in node.args) > 1:
                raise UnsupportedError(
                    "write a product of integrals as one multiple integral", node.line
                )
            pending += node.args
        elif node.head == "Integrate":
            body, *bounds = iterator_parts(node)
            if len(node.args[1].args) != 3:
                raise InputError("Integrate needs ranges of the form {x, lower, upper}", node.line)
            ranges.append((str(bounds[0]), *node.args[1].args[1:]))
            pending.append(body)
        elif "Integrate" in node.heads():
            raise UnsupportedError(
                "define each integral of a sum as a quantity, and combine those", node.line
            )
        else:
            factors.append(node)
    ring = fmpq_mpoly_ctx.get(("N", "ep", *(f"x{j}" for j in range(1, len(ranges) + 1))), "lex")
    integrand, one = Integrand(ring), ring.constant(1)
    values: dict[str, Fraction] = {}
    for (name, lower, upper), x in zip(ranges, ring.gens()[2:], strict=True):
        start = _fraction(lower, values, ring)
        if upper.text == "Infinity":
            stretch, jacobian = (x, 1 - x), (one, (1 - x) ** 2)
        else:
            jacobian = _fraction(plus(upper, negated(lower)), values, ring)
            stretch = jacobian[0] * x, jacobian[1]
        values[name] = start[0] * stretch[1] + stretch[0] * start[1], start[1] * stretch[1]
        integrand.include(jacobian, Form(offset=1))
    _include_factors(integrand, factors, values)
    return integrand


def _include_factors(
    integrand: Integrand, factors: list[Node], variables: Mapping[str, Fraction]
) -> None:
    ring = integrand.ring
    values = {
        "N": (ring.gens()[0], ring.constant(1)),
        "ep": (ring.gens()[1], ring.constant(1)),
        **variables,
    }
    pending, exponentials = [(node, Form(offset=1)) for node in factors], []
    while pending:
        node, exponent = pending.pop()
        is_whole = exponent.is_constant() and exponent.is_integral()
        node = (
            call("Power", *node.args, times(integer(1), reciprocal(integer(2))))
            if node.head == "Sqrt"
            else node
        )
        inner = form_of(polynomial(node.args[1], OUTERMOST)) if node.head == "Power" else None
        if node.symbols.isdisjoint(variables):
            integrand.outside.append(
                node if exponent == Form(offset=1) else call("Power", node, form_tree(exponent))
            )
        elif node.head == "Times" and is_whole:
            pending += [(factor, exponent) for factor in node.args]
        elif is_whole and (
            node.head == "Exp" or (node.head == "Power" and node.args[0].text == "E")
        ):
            exponentials.append(times(integer(int(exponent.offset)), node.args[-1]))
        elif inner is not None and is_whole:
            pending.append((node.args[0], inner.times(int(exponent.offset))))
        else:
            integrand.include(_fraction(node, values, ring), exponent)
    integrand.exponential = (
        _fraction(plus(*exponentials), variables, ring) if exponentials else None
    )
    _check_convergence(integrand)


def _check_convergence(integrand: Integrand) -> None:
    """Only ep can regulate a singularity, and only one on the boundary."""
    grid = [fmpq(k, 4) + fmpq(1, 97) * (1 if k < 4 else -1) for k in range(5)]
    for factor, exponent in integrand.factors:
        is_damped = (
            integrand.exponential is not None and (integrand.exponential[1] % factor).is_zero()
        )
        is_polynomial = (
            exponent.is_integral()
            and exponent.slopes[0] >= 0
            and (exponent.slopes[0] or exponent.offset >= 0)
        )
        if is_polynomial or is_damped:
            continue
        if integrand.at_limit(factor):
            if not exponent.ep_slope and (
                exponent.slopes[0] < 0 or (not exponent.slopes[0] and exponent.offset <= -1)
            ):
                raise DivergenceError("the integral diverges at a limit of integration")
            continue
        points: list[list[fmpq]] = [[fmpq(0), fmpq(0)]]
        for _ in integrand.indices:
            points = [[*point, x] for point in points for x in grid][:5000]
        if any(factor(*point) <= 0 for point in points):
            raise UnsupportedError(
                "a factor that is not a polynomial vanishes inside the region of integration"
            )


def recurrence_of(integrand: Integrand) -> IntegralRecurrence:
    ring = integrand.ring
    one = ring.constant(1)
    plain = [
        (f, e)
        for f, e in integrand.factors
        if e.is_constant() and e.is_integral() and e.offset >= 0
    ]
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
            kernel = [(f, e.plus(min(0, e.slopes[0]) * order)) for f, e in others]
            ratios = {j: _logarithmic_derivative(integrand, kernel, j) for j in integrand.indices}
            common = _lcm([den for _, den in ratios.values()])
            pairs = {
                j: _ingredients(ring.gens()[j], q * (common / r), common)
                for j, (q, r) in ratios.items()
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
                certificate = tuple(
                    x * (t := ring.gens()[j]) * (1 - t) for j, x in found[1].items()
                )
                coefficients, scale = _with_outside(integrand, found[0])
                certificate = tuple(scale * g for g in certificate)
                return IntegralRecurrence(
                    coefficients, _regular_from(integrand), certificate, left[0]
                )
            advance()
    raise NoResultError(
        Reason.NOT_FOUND, f"no certificate for the integral has fewer than {_MAX_UNKNOWNS} unknowns"
    )


def _lcm(polys: list[fmpq_mpoly]) -> fmpq_mpoly:
    return reduce(lambda a, b: a * (b / a.gcd(b)), polys)


def _logarithmic_derivative(
    integrand: Integrand, kernel: list[tuple[fmpq_mpoly, Form]], j: int
) -> Fraction:
    """x_j (1 - x_j) d log H / dx_j."""
    x, zero = integrand.ring.gens()[j], integrand.ring.constant(0)
    terms = [(integrand.exponent(e) * f.derivative(j), f) for f, e in kernel if f.degrees()[j] > 0]
    if integrand.exponential:
        a, b = integrand.exponential
        terms.append((a.derivative(j) * b - a * b.derivative(j), b**2))
    den = _lcm([zero + 1, *(den for _, den in terms)])
    num = x * (1 - x) * sum((top * (den / bottom) for top, bottom in terms), zero)
    return num / num.gcd(den), den / num.gcd(den)


def _ingredients(x: fmpq_mpoly, logarithmic: fmpq_mpoly, common: fmpq_mpoly) -> Fraction:
    """The factors of X_j and of its derivative in dG_j / dx_j, over the common denominator."""
    return logarithmic + (1 - 2 * x) * common, x * (1 - x) * common


def _derivative(
    j: int, factor: fmpq_mpoly, vanishing: fmpq_mpoly, indices: range
) -> tuple[Image, int]:
    raised = max(degree_in(factor, indices), degree_in(vanishing, indices) - 1)
    return (lambda x, s: s(factor) * x + s(vanishing) * x.derivative(j)), raised


def _regular_from(integrand: Integrand) -> int:
    """The N from which on no factor without ep is too singular to integrate."""
    starts = [
        math.floor((-1 - e.offset) / e.slopes[0]) + 1
        for _, e in integrand.factors
        if e.slopes[0] > 0 and not e.ep_slope
    ]
    return max([0, *starts])


def _with_outside(
    integrand: Integrand, operator: list[fmpq_mpoly]
) -> tuple[tuple[fmpq_mpoly, ...], fmpq_mpoly]:
    """The recurrence for the integral times its prefactor, and the factor that this gives the certificate."""
    terms = TreeReader(Synchroniser()).terms(times(*integrand.outside), OUTERMOST, ())
    if len(terms) != 1 or terms[0].sums:
        raise UnsupportedError("the factor in front of an integral must be hypergeometric in N")
    _, ratios = over_common_kernel(
        [terms[0].substituted(moved(0, Form.variable(0).plus(i))) for i in range(len(operator))]
    )
    ring = integrand.ring
    n, ep = ring.gens()[:2]
    divisors = [
        ratio.compose(n, *[n * 0] * (len(GENERATORS) - 2), ep, ctx=ring) for ratio in ratios
    ]
    common = _lcm(divisors)
    return tuple(
        e * (common / d) for e, d in zip(operator, divisors, strict=True)
    ), common / divisors[0]


def value_by_beta(integrand: Integrand, n: int) -> Node | None:
    """The integral at one N in Gamma functions, if only powers of x and 1 - x are not polynomial."""
    ring = integrand.ring
    poly, powers = ring.constant(1), {}
    for factor, exponent in integrand.factors:
        at_n = Form(offset=exponent.offset + n * exponent.slopes[0], ep_slope=exponent.ep_slope)
        if integrand.at_limit(factor):
            powers[str(factor)] = at_n
        elif at_n.is_integral() and at_n.offset >= 0 and len(poly) < _MAX_BETA_TERMS:
            poly *= factor.subs({0: n}) ** int(at_n.offset)
        else:
            return None
    if integrand.exponential:
        return None
    terms = []
    for degrees, coefficient in poly.terms():
        betas = [
            call(
                "Beta",
                form_tree(powers.get(str(x), Form()).plus(int(k) + 1)),
                form_tree(powers.get(str(1 - x), Form()).plus(1)),
            )
            for x, k in zip(ring.gens()[2:], degrees[2:], strict=True)
        ]
        terms.append(
            times(number_tree(coefficient), power_tree(symbol("ep"), int(degrees[1])), *betas)
        )
    return times(*(node.substituted({"N": integer(n)}) for node in integrand.outside), plus(*terms))
