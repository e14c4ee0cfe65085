import random
from fractions import Fraction
from math import comb

import mpmath
import numpy as np
import pytest

from mellincat.catalog import InputError
from mellincat.compute.integrals.integrand import read_integral
from mellincat.compute.integrals.recurrences import recurrence_of
from mellincat.compute.syntax.parser import Dialect, parse
from support import seeds

LINE, SQUARE = "{x,0,1}", "{x,0,1},{y,0,1}"


def integral(body, ranges):
    return read_integral(parse(f"Integrate[{body},{ranges}]", Dialect.MATHEMATICA))


def assert_obeyed(found, value, tolerance=1e-9):
    """The recurrence holds at its first two N."""
    first, zeros = found.holds_from, [0] * (found.divisor.context().nvars() - 1)
    values = [value(first + i) for i in range(len(found.coefficients) + 1)]
    for shift in (0, 1):
        numbers = [float(c(first + shift, *zeros)) for c in found.coefficients]
        terms = [c * v for c, v in zip(numbers, values[shift:], strict=False)]
        assert abs(sum(terms)) <= tolerance * sum(map(abs, terms)) + 1e-13


@pytest.mark.parametrize(
    ("body", "ranges", "message"),
    [
        ("x^N*Sqrt[(2*x-1)^2]", LINE, "vanishes inside"),
        ("x^N/(200*x-1)^2", LINE, "vanishes inside"),
        ("x^N/((10^6*x-333333)^2-2)", LINE, "vanishes inside"),
        ("x^N*((3*x-1)^2)^ep", LINE, "vanishes inside"),
        ("x^N/(x+y-1/100)", SQUARE, "vanishes inside"),
        ("x^N/((2*x-1)^2+(4*y-1)^2)", SQUARE, "vanishes inside"),
        ("x^N/((3*x-1)^2+(3*y-1)^2)", SQUARE, "cannot decide"),
        ("x^N*(x^2-3*x*y+y^2)^ep", SQUARE, "vanishes inside"),
        ("x^N*(9*x^2-7*x*y+y^2)^ep", SQUARE, "vanishes inside"),
        ("(1-x)^N/(x^2-x*y+y^2)", SQUARE, "diverges"),
        ("x^N*Exp[1/(3*x-1)]", LINE, "vanishes inside"),
        ("x^N*Sqrt[x-1]", LINE, "not positive"),
        ("x^(N+ep)", "{x,-1,0}", "not positive"),
        ("x^N*Exp[x]", "{x,0,Infinity}", "exponential in it grows"),
        ("x^N*Exp[-x]", "{x,-Infinity,0}", "exponential in it grows"),
        ("x^N*Exp[1/x]", LINE, "exponential in it grows"),
        ("x^N*Exp[-x*y]", "{x,0,Infinity},{y,0,1}", "diverges"),
        ("x^N/(1+x)^5", "{x,0,Infinity}", "if N is large"),
        ("x^N/(1-x*y)^2", SQUARE, "diverges"),
        ("(1-x)^N*(x-y)/(x+y)^3", SQUARE, "diverges"),
        ("(1-x)^N/(x^2+y^3)^(5/6)", SQUARE, "diverges"),
        ("x^(ep-1)*(1-x)^(-ep-1)", LINE, "for every ep"),
        ("x", "{x,0,N}", "free of N"),
    ],
)
def test_an_integral_without_a_real_value_is_refused(body, ranges, message):
    with pytest.raises(InputError, match=message):
        integral(body, ranges)


@pytest.mark.parametrize(
    ("body", "ranges", "first"),
    [
        ("x^(N-3)", LINE, 3),
        ("x^(N-5/2)", LINE, 2),
        ("(1+x)^(N-3)", LINE, 0),
        ("(2*x-1)^(N-2)", LINE, 2),
        ("x^N/((10^6*x-333333)^2+2)", LINE, 0),
        ("x^(-N)", "{x,1,Infinity}", 2),
        ("x^(N-7)*Exp[-1/x]", LINE, 0),
        ("x^(N-2)*Exp[x-x^2]", "{x,0,Infinity}", 2),
        ("x^(N-1+ep)*(1-x)^(-1-ep)", LINE, 1),
        ("x^N/(x+y)^3", SQUARE, 2),
        ("x^N*(x^2-x*y+y^2)^ep", SQUARE, 0),
        ("x^N/(x^2-x*y+y^2)^2", SQUARE, 3),
        ("x^N/(5*x^2-9*x*y+5*y^2)", SQUARE, 1),
        ("x^N/(x^2+y^2+z^2-x*y-y*z)^2", SQUARE + ",{z,0,1}", 2),
        ("(1-x)^N/(x^2+y^3)^(4/5)", SQUARE, 0),
        ("x^N/y^(1/2)/x^3", "{x,0,1},{y,0,x}", 2),
        ("(1-x)^N/(1-x*y*z)^4", SQUARE + ",{z,0,1}", 2),
        ("x^N*(1-x*y)^(ep-5)", SQUARE, 0),
    ],
)
def test_the_first_n_at_which_an_integral_converges(body, ranges, first):
    assert integral(body, ranges).first() == first


@seeds(12)
def test_recurrences_agree_with_quadrature(seed):
    generator = random.Random(seed)
    a, b, c = (generator.randint(-2, 2) for _ in range(3))
    power = generator.choice(["-1", "1/2", "-3/2"])
    lower, upper = generator.choice([(0, 1), (2, 0), (0, "Infinity"), ("-Infinity", 0)])
    body = f"x^(N+{a})*(x^2+{b}*x+3)^({power})*Exp[{c}*x-x^2]"
    found = recurrence_of(integral(body, f"{{x,{lower},{upper}}}"))
    assert found.holds_from == max(0, -a)
    ends = [{"Infinity": 12, "-Infinity": -12}.get(end, end) for end in (lower, upper)]

    def value(n):
        return mpmath.fp.quad(
            lambda x: x ** (n + a) * (x * x + b * x + 3) ** Fraction(power) * np.exp(c * x - x * x),
            list(np.linspace(*ends, 7)),
        )

    assert_obeyed(found, value)


@pytest.mark.parametrize(
    ("body", "function"),
    [
        ("(1-x)^N*x/(x+y)^2", lambda n, x, y: (1 - x) ** n * x / (x + y) ** 2),
        ("(1-x)^N*x*y/(x+y)^3", lambda n, x, y: (1 - x) ** n * x * y / (x + y) ** 3),
        ("(1-x)^N*(x-y)^2/(x+y)^3", lambda n, x, y: (1 - x) ** n * (x - y) ** 2 / (x + y) ** 3),
        ("(1-x)^N*y/(x+y-x*y)^2", lambda n, x, y: (1 - x) ** n * y / (x + y - x * y) ** 2),
        ("x^N*y/(x^2-x*y+y^2)", lambda n, x, y: x**n * y / (x * x - x * y + y * y)),
        ("x^N*y/(x+y)^4", lambda n, x, y: x**n * y / (x + y) ** 4),
    ],
)
def test_no_boundary_term_is_lost_in_a_singular_corner(body, function):
    """On each half of the square, y = r t or x = r t makes the integrand smooth."""
    nodes, weights = np.polynomial.legendre.leggauss(30)
    r, t = np.meshgrid((nodes + 1) / 2, (nodes + 1) / 2)

    def value(n):
        return weights @ (r * (function(n, r, r * t) + function(n, r * t, r))) @ weights / 4

    assert_obeyed(recurrence_of(integral(body, SQUARE)), value)


@pytest.mark.parametrize(
    ("text", "first", "value"),
    [
        ("Integrate[x^(N-3),{x,0,1}]", 3, lambda n: Fraction(1, n - 2)),
        ("Integrate[x^N,{x,0,1}]/(N-2)", 3, lambda n: Fraction(1, (n + 1) * (n - 2))),
        ("Integrate[x^N,{x,0,1}]*Binomial[3,N]", 0, lambda n: Fraction(comb(3, n), n + 1)),
        ("Integrate[x^N*Sqrt[(x-2)^2],{x,1,0}]", 0, lambda n: Fraction(-n - 3, (n + 1) * (n + 2))),
        ("Integrate[x^(-N),{x,-Infinity,-1}]", 2, lambda n: Fraction((-1) ** n, n - 1)),
        ("Integrate[x^N*Integrate[x,{x,0,x}],{x,0,1}]", 0, lambda n: Fraction(1, 2 * n + 6)),
        ("Integrate[x^(N-2)*(N-1-N*x),{x,0,1}]", 2, lambda _: 0),
        ("Integrate[x^(N-1/2),{x,0,4}]", 0, lambda n: Fraction(4 ** (n + 1), 2 * n + 1)),
        ("Integrate[x^N,{x,1,1}]", 0, lambda _: 0),
    ],
)
def test_values_exist_exactly_where_the_integral_does(catalog, text, first, value):
    quantity = catalog.add("q", formula=text)
    for n in range(first, 7):
        assert quantity.value(n).by_part() == {"1": str(value(n))}
    for n in range(first):
        with pytest.raises(InputError):
            quantity.value(n)
