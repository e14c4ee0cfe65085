import math
import random
from fractions import Fraction

import mpmath
import pytest
from mpmath import fp

from mellincat.catalog import InputError
from mellincat.compute.definitions.integrals import without_integrals
from mellincat.compute.sequences.monomial import Monomial
from mellincat.compute.syntax.parser import Dialect, parse
from support import seeds

G = fp.gamma


def barnes(body, line=0):
    return f"Integrate[{body},{{s,{line}-I*Infinity,{line}+I*Infinity}}]/(2*Pi*I)"


def on_line(function, line):
    """The trapezoidal rule, whose error falls exponentially with the distance to the poles."""
    return sum(function(complex(line, k / 24)) for k in range(-600, 601)).real / (48 * fp.pi)


def residue(function, point):
    circle = [fp.expjpi(k / 8) / 16 for k in range(16)]
    return sum(function(point + u) * u for u in circle).real / 16


def number(quantity, n):
    return complex(quantity.value(n, digits=14)).real


@pytest.mark.parametrize(
    ("body", "function", "line"),
    [
        ("Gamma[1/2-s]*Gamma[1/2+s]", lambda s, n: G(0.5 - s) * G(0.5 + s), 0),
        ("Gamma[-s]*Gamma[N+1+s]*s^2", lambda s, n: G(-s) * G(n + 1 + s) * s**2, -0.5),
        ("Gamma[1/2-s]*Gamma[N+1+s]*4^s", lambda s, n: G(0.5 - s) * G(n + 1 + s) * 4**s, 0),
        ("Gamma[-2s]*Gamma[N+1+2s]", lambda s, n: G(-2 * s) * G(n + 1 + 2 * s), -0.25),
        ("Gamma[-s]*Gamma[N+1+s]/(s+1)", lambda s, n: G(-s) * G(n + 1 + s) / (s + 1), -0.5),
        ("Gamma[-s]*Gamma[N+1+s]/(-s)", lambda s, n: G(-s) * G(n + 1 + s) / -s, -0.5),
        (
            "Gamma[-s]*Gamma[s+3]*Gamma[s+1]/Gamma[s+N+2]",
            lambda s, n: G(-s) * G(s + 3) * G(s + 1) / G(s + n + 2),
            -0.5,
        ),
        (
            "Gamma[-1/2-s]*Gamma[1/2-s]*Gamma[N+3/2+s]*Gamma[3/2+s]",
            lambda s, n: G(-0.5 - s) * G(0.5 - s) * G(n + 1.5 + s) * G(1.5 + s),
            -1,
        ),
        (
            "Gamma[s]*Gamma[s+1]*Gamma[N+1-s]*Gamma[1-s]*Gamma[2-s]/Gamma[N+5-s]",
            lambda s, n: G(s) * G(s + 1) * G(n + 1 - s) * G(1 - s) * G(2 - s) / G(n + 5 - s),
            0.5,
        ),
        (
            "Gamma[-s]^2*Gamma[s+1]^2*Gamma[s+2]/Gamma[s+N+2]",
            lambda s, n: G(-s) ** 2 * G(s + 1) ** 2 * G(s + 2) / G(s + n + 2),
            -0.5,
        ),
    ],
)
def test_the_contour_separates_the_poles(catalog, body, function, line):
    quantity = catalog.add("q", formula=barnes(body))
    assert {result.evidence for result in quantity.solve()} == {"proved"}
    for n in (0, 1, 4):
        expected = on_line(lambda s, n=n: function(s, n), line)
        assert number(quantity, n) == pytest.approx(expected, rel=1e-9, abs=1e-11)


def test_an_integrand_that_falls_like_a_power(catalog):
    rational = catalog.add("r", formula=barnes("1/((s+N+1)*(2-s))"))
    assert rational.value(4).by_part() == {"1": "1/7"}
    beta = catalog.add("b", formula=barnes("Gamma[-s]/(3^s*Gamma[N+2-s])"))
    assert beta.value(2).by_part() == {"1": str(Fraction(2, 3) ** 3 / 6)}


def test_a_contour_that_no_line_can_replace(catalog):
    quantity = catalog.add("q", formula=barnes("Gamma[-s]*Gamma[s-N+1/2]/(s+1/2)/3^s"))
    for n in (0, 3):

        def function(s, n=n):
            return G(-s) * G(s - n + 0.5) / (s + 0.5) / 3**s

        expected = on_line(function, -0.25) + sum(residue(function, k + 0.5) for k in range(n))
        assert number(quantity, n) == pytest.approx(expected, rel=1e-9)


@seeds(6)
def test_a_straight_line_lies_where_it_is_written(catalog, seed):
    generator = random.Random(seed)
    a, b, c = (generator.randint(-2, 2) for _ in range(3))
    line = Fraction(2 * generator.randint(-3, 2) + 1, 2)
    base = generator.choice([Fraction(1, 2), 1, 2])
    body = f"Gamma[{a}-s]*Gamma[N+{b}+s]*(s+{c})*({base})^s"
    quantity = catalog.add("q", formula=barnes(body, line))
    for n in (0, 1, 2, 7):
        expected = on_line(
            lambda s, n=n: G(a - s) * G(n + b + s) * (s + c) * float(base) ** s, float(line)
        )
        assert number(quantity, n) == pytest.approx(expected, rel=1e-8, abs=1e-10)


def test_a_line_is_taken_at_an_ep_that_separates_the_poles(catalog):
    quantity = catalog.add("q", formula=barnes("Gamma[-s]*Gamma[N-1+ep+s]", "-1/2"))
    parts, ep = quantity.value(0, digits=15, through=1).by_part(), mpmath.mpf(2) ** -16
    value = sum(mpmath.mpf(v) * ep ** Monomial.parse(label).ep for label, v in parts.items())
    assert mpmath.almosteq(value, mpmath.gamma(ep - 1) / 2 ** (ep - 1), rel_eps=1e-13)


def test_a_line_that_separates_at_no_ep_is_taken_near_zero(catalog):
    quantity = catalog.add("q", formula=barnes("Gamma[-s]*Gamma[ep-1+s]", "1/2"))
    assert number(quantity, 0) == pytest.approx(on_line(lambda s: G(-s) * G(s - 1), 0.5))


def test_a_product_of_integrals_keeps_its_exponents(catalog):
    half = "Integrate[Gamma[1-s]*Gamma[s],{s,-I*Infinity,I*Infinity}]"
    quantity = catalog.add("q", formula=f"{half}*{half}^2/(2*Pi*I)^3")
    assert quantity.value(0).by_part() == {"1": "1/8"}


def test_a_result_starts_after_the_last_pinch(catalog):
    quantity = catalog.add("q", formula=barnes("Gamma[-s]*Gamma[N-1+s]"))
    (result,) = quantity.solve()
    assert (result.valid_from, result.evidence, str(result.expression(4))) == (2, "proved", "1/4")
    with pytest.raises(InputError, match=r"pinched.*at N = 1"):
        quantity.value(1)


@pytest.mark.parametrize(
    ("body", "line", "message"),
    [
        ("Gamma[-s]*Gamma[s]", 0, "pinched"),
        ("Gamma[-s]*Gamma[s+3-N]", 0, "pinched"),
        ("Gamma[-s]*Gamma[N+1+s]/s", 0, "pinched"),
        ("Gamma[-s]*Gamma[N+1+s]", 2, "on the contour"),
        ("Gamma[-s]*Gamma[N+1+s]", "ep", "rational c"),
        ("Gamma[-s]/Gamma[1-s]", 0, "falls neither"),
        ("Gamma[-s]/Gamma[N+1+s]^2", 0, "grows exponentially"),
        (
            "Gamma[-s]^3*Gamma[1+s]^2*Gamma[N+2+s]*s^2*(s+1/2)/Gamma[1/2+s]*Gamma[s+1/3]",
            0,
            "closed",
        ),
    ],
)
def test_an_integral_without_a_contour_is_refused(body, line, message):
    with pytest.raises(InputError, match=message):
        without_integrals(parse(barnes(body, line), Dialect.MATHEMATICA))


@pytest.mark.parametrize("shift", [2, 3, 6])
def test_poles_that_nearly_pinch_far_from_the_line(catalog, shift):
    quantity = catalog.add("q", formula=barnes(f"Gamma[-s]*Gamma[N+ep-{shift}+s]/Gamma[ep]"))
    # Gamma(ep - shift) 2^(shift - ep) / Gamma(ep) at ep = 0
    assert quantity.value(0, through=0).exact == Fraction((-2) ** shift, math.factorial(shift))
