"""Values at infinity of sums of b(i)^(+-1) S_v(i) / i^k, with b(i) = Binomial[2i, i] / 4^i.

For positive indices v their generating functions are iterated integrals over dt/t, dt/(1-t) and
dt/(t sqrt(1-t)). With t = 4u/(1+u)^2 these become the forms in u with the points 0, 1 and -1.
"""

from collections import Counter
from collections.abc import Mapping

from flint import fmpq

from ..arith.polys import VARIABLE
from ..nested_sums.letters import Word, letter, word_weight
from ..nested_sums.products import UNIT, Product
from ..sequences.series import Series
from .euler_sums import MAX_ALTERNATING_WEIGHT, integral_at_one
from .iterated import Signs, integrals_of

_CENTRAL = Product.of(fmpq(1, 2), {(-1, 2): 1, VARIABLE: -1})
# dt / (t (1-t)^(p/2)) for p = 0, 1, 2, and dt / (1-t).
_FORMS = ({0: 1, -1: 2}, {0: 1}, {0: 1, 1: 2})
_FORM_AT_ONE = {1: 2, -1: -2}

GeneratingFunction = Counter[tuple[int, Signs]]
"""A combination of (1-t)^(-p/2) times iterated integrals in u, by (p, path)."""


def binomial_sum_at_infinity(word: Word) -> Series | None:
    """The value, if the word is of this kind."""
    outer, inner = word[0], word[1:]
    is_positive = all(a.is_harmonic and a.product is UNIT for a in inner)
    if outer.pole != VARIABLE or not is_positive or word_weight(word) > MAX_ALTERNATING_WEIGHT:
        return None
    if outer.product is _CENTRAL:
        function = _central(outer.order, inner)
    elif outer.product is _CENTRAL**-1:
        # 1 / (i b(i)) = int t^(i-1) / sqrt(1-t) dt
        function = Counter()
        for path in integrals_of((letter(UNIT, VARIABLE, outer.order - 1, 0), *inner)):
            term: GeneratingFunction = Counter({(0, ()): 1})
            for point in reversed(path):
                term = _prefixed(term, _FORM_AT_ONE if point else _FORMS[0])
            function.update(_prefixed(term, _FORMS[1]))
    else:
        return None
    return Series.total(integral_at_one(path) * count for (_, path), count in function.items())


def _prefixed(function: GeneratingFunction, form: Mapping[int, int]) -> GeneratingFunction:
    return Counter(
        {
            (0, (point, *path)): c * w
            for (_, path), c in function.items()
            for point, w in form.items()
        }
    )


def _integrated(function: GeneratingFunction, roots: int) -> GeneratingFunction:
    """The integral with dt / (t (1-t)^(roots/2))."""
    result: GeneratingFunction = Counter()
    for (p, path), count in function.items():
        result.update(_prefixed(Counter({(p, path): count}), _FORMS[p + roots]))
    return result


def _central(order: int, inner: Word) -> GeneratingFunction:
    """A(k, v) = sum t^i b(i) S_v(i) / i^k. The recurrence of b(i) S_(m,v)(i) gives

    sqrt(1-t) A(0, (m, v)) = int A(m - 1, v) dt / (t sqrt(1-t)).
    """
    if order:
        return _integrated(_central(order - 1, inner), 0)
    if not inner:
        return Counter({(1, ()): 1, (0, ()): -1})
    integral = _integrated(_central(inner[0].order - 1, inner[1:]), 1)
    return Counter({(1, path): count for (_, path), count in integral.items()})
