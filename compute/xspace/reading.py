"""Evaluate an expression tree in x to a distribution."""

from __future__ import annotations

from functools import lru_cache, reduce

from flint import fmpq

from ..arith.linear import add_entry, vector_sum
from ..arith.rational import ONE, N, RationalFunction
from ..asymptotics.iterated import Signs, shuffle
from ..errors import InputError, PoleError, UnsupportedError
from ..formulas.evaluate import numeric
from ..limits import limits
from ..sequences.monomial import Monomial
from ..sequences.results import Distribution, Kernel
from ..syntax.tree import DECIMAL, SYMBOL, Node
from .mellin import mellin_transform, value_at_one

X_SPACE_HEADS = frozenset({"H", "HPL", "PolyLog", "DiracDelta", "PlusDistribution"})
_X = N
_VARIABLES = {"x": _X, "[1-x]": ONE - _X, "[1+x]": ONE + _X}
_DELTA = Monomial.of({"#delta": 1})

PolylogTerms = dict[tuple[Monomial, Signs], RationalFunction]
"""Constants times H_w(x) times rational functions; delta(1-x) counts as a constant."""


def depends_on_x(tree: Node) -> bool:
    return not tree.symbols.isdisjoint(_VARIABLES)


def read_distribution(tree: Node) -> Distribution:
    if "N" in tree.symbols:
        raise UnsupportedError("an expression cannot depend on both x and N", tree.line)
    if DECIMAL in tree.heads():
        raise UnsupportedError("a parametrisation with decimals has no exact moments", tree.line)
    return _distribution(_evaluate(tree))


def _distribution(terms: PolylogTerms) -> Distribution:
    result: dict[tuple[Monomial, Kernel, Signs], fmpq] = {}
    for (monomial, word), function in terms.items():
        deltas = monomial.powers().get("#delta", 0)
        if deltas:
            if deltas != 1 or not function.den(1) or word[:1] == (1,):
                raise UnsupportedError("delta(1-x) multiplies something that is singular at x = 1")
            for constant, number in value_at_one(word).numbers().items():
                key = monomial.times(_DELTA.power(-1)).times(constant)
                add_entry(result, (key, "delta", ()), number * function(1))
            continue
        polynomial, parts = function.principal_parts()
        kernels: dict[Kernel, fmpq] = dict(enumerate(polynomial.coeffs()))
        for pole, part in parts.items():
            if pole == (0, 1):
                kernels.update({k - part.den.degree(): c for k, c in enumerate(part.num.coeffs())})
            elif pole[1:] == (1,) and abs(pole[0]) == 1 and part.den.degree() == 1:
                kernels["1+x" if pole[0] == 1 else "1-x"] = part.num[0] * pole[0]
            else:
                raise UnsupportedError(
                    "denominators in x must be powers of x, or 1-x or 1+x to the first power"
                )
        for kernel, coefficient in kernels.items():
            add_entry(result, (monomial, kernel, word), coefficient)
    return Distribution(result)


def _multiply(first: PolylogTerms, second: PolylogTerms) -> PolylogTerms:
    limits.check("terms", len(first) * len(second), "the size of a product")
    result: PolylogTerms = {}
    for (m, u), a in first.items():
        for (other, v), b in second.items():
            limits.check("weight", len(u) + len(v), "the weight of a polylogarithm")
            for word, count in shuffle(u, v).items():
                add_entry(result, (m.times(other), word), a * b * count)
    return result


def _evaluate(node: Node) -> PolylogTerms:
    try:
        return _small(node) if node.size < 20 else _compute(node)
    except InputError as error:
        error.line = error.line or node.line or None
        raise


def _compute(node: Node) -> PolylogTerms:
    if not depends_on_x(node):
        series = numeric({})(node)
        if series.order != float("inf"):
            raise UnsupportedError("an expression in x must be a polynomial in ep and 1/ep")
        return {
            (monomial, ()): RationalFunction(number)
            for monomial, number in series.numbers().items()
        }
    if node.head == SYMBOL:
        return {(Monomial(), ()): _VARIABLES[node.text]}
    if node.head == "Plus":
        return vector_sum(map(_evaluate, node.args))
    if node.head == "Times":
        return reduce(_multiply, sorted(map(_evaluate, node.args), key=len))
    if node.head == "Power" and len(node.args) == 2 and not depends_on_x(node.args[1]):
        return _power(_evaluate(node.args[0]), numeric({}).integer(node.args[1], "an exponent"))
    if node.head == "PlusDistribution" and len(node.args) == 1:
        return _plus(_evaluate(node.args[0]))
    return _function(node)


_small = lru_cache(maxsize=4096)(_compute)


def _power(base: PolylogTerms, exponent: int) -> PolylogTerms:
    limits.check("exponent", abs(exponent), "the exponent")
    if exponent < 0:
        if not base:
            raise PoleError("division by zero")
        (monomial, word), function = next(iter(base.items()))
        if len(base) > 1 or word:
            raise UnsupportedError("only a rational function of x can stand in a denominator")
        base = {(monomial.power(-1), ()): function**-1}
    return reduce(_multiply, [base] * abs(exponent), {(Monomial(), ()): ONE})


def _plus(terms: PolylogTerms) -> PolylogTerms:
    """[f]_+ is f minus delta(1-x) times its integral, in which 1/(1-x) is already regularised."""
    transform, first = mellin_transform(_distribution(terms))
    if first > 1:
        raise UnsupportedError("a plus distribution must be integrable at x = 0")
    result = dict(terms)
    for monomial, part in transform.parts.items():
        add_entry(result, (monomial.times(_DELTA), ()), RationalFunction(-part(1)))
    return result


def _function(node: Node) -> PolylogTerms:
    *parameters, last = node.args
    inner = _evaluate(last)
    argument = inner.get((Monomial(), ())) if len(inner) == 1 else None
    if len(parameters) == 1 and parameters[0].head == "List":
        parameters = list(parameters[0].args)
    if node.head in ("H", "HPL", "PolyLog") and not any(map(depends_on_x, parameters)):
        indices = [numeric({}).integer(parameter, "an index") for parameter in parameters]
        limits.check("weight", sum(map(abs, indices)), "the weight of a polylogarithm")
        sign = {_X: 1, -_X: -1}.get(argument or ONE)
        if node.head != "PolyLog" and sign == 1:
            return {(Monomial(), _spelled_out(indices)): ONE}
        if node.head == "PolyLog" and sign and len(indices) == 1 and indices[0] > 0:
            return {(Monomial(), _spelled_out([sign * indices[0]])): ONE * sign}
    logarithms = {_X: (0, 1), ONE - _X: (1, -1), ONE + _X: (-1, 1)}
    if node.head == "Log" and not parameters and argument in logarithms:
        index, sign = logarithms[argument]
        return {(Monomial(), (index,)): ONE * sign}
    if node.head in ("KroneckerDelta", "DiracDelta") and argument in (ONE - _X, _X - ONE):
        return {(_DELTA, ()): ONE}
    raise UnsupportedError(
        f"{str(node)[:50]} is not a harmonic polylogarithm of x that mellincat reads"
    )


def _spelled_out(indices: list[int]) -> Signs:
    """An index 3 abbreviates 0, 0, 1."""
    return tuple(p for a in indices for p in (*(0,) * (abs(a) - 1), (a > 0) - (a < 0)))
