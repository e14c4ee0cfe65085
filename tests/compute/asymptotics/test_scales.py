import random
from fractions import Fraction

import mpmath
import pytest

from mellincat.compute.formats.printer import Printer
from support import seeds


@pytest.mark.parametrize(
    ("formula", "expected", "growth"),
    [
        ("2^N/N^5 + S[1,N]", "2^N/N^5 + (Log[N] + EulerGamma) + 1/(2*N) - 1/(12*N^2)", "remains"),
        ("3^N + 2^N/N^7 + 1/N", "3^N + 2^N/N^7 + 1/N", "remains"),
        ("1/(2^N*N^9) + 1/3^N", "(1/2)^N/N^9 + (1/3)^N", "none"),
        ("1/N^7 + 1/2^N", "0", "none"),
        ("1/N + 1/N^40 + 1/2^N", "1/N", "none"),
        ("1/N + 1/2^N", "1/N + (1/2)^N", "none"),
        ("cf*2^N + ca*2^N/N^9", "cf*2^N + ca*2^N/N^9", "remains"),
        ("2^N*(ln2 - S[1,{1/2},N])", "1/N - 2/N^2 + 6/N^3", "cancels"),
        ("2^N*(ln2 - S[1,{1/2},N] + 1/N^20)", "2^N/N^20 + 1/N - 2/N^2 + 6/N^3", "remains"),
    ],
)
def test_the_scales_that_are_kept(catalog, formula, expected, growth):
    result = catalog.add("q", formula=formula).asymptotics(3)
    assert (str(result), result.growth, result.evidence) == (expected, growth, "proved")


def test_growth_that_only_digits_show_to_cancel_is_guessed(catalog):
    result = catalog.add("q", formula="2^N*(PolyLog[2,1/2] - S[2,{1/2},N])").asymptotics(2)
    assert (str(result), result.growth, result.evidence) == ("1/N^2", "cancels", "guessed")


def test_an_exponential_remainder_is_stated(catalog):
    remarks = catalog.add("q", formula="2^N/(N+1)^5").asymptotics(2).remarks(Printer())
    assert "The remainder is small compared with 2^N/N^7" in remarks


@seeds(5)
def test_late_scales_give_the_value_at_large_n(catalog, seed):
    generator, n = random.Random(seed), 2000
    bases = generator.sample(["3", "-2", "3/2", "1/2", "-1/3"], 3)
    terms = [(base, generator.randint(0, 2), generator.randint(4, 14)) for base in bases]
    formula = " + ".join(f"({base})^N/(N+{shift})^{power}" for base, shift, power in terms)
    expansion = catalog.add("q", formula=formula).asymptotics(3).expansion
    exact = sum(Fraction(base) ** n / (n + shift) ** power for base, shift, power in terms)
    found = sum(
        Fraction(str(c)) * Fraction(str(s.base)) ** n * Fraction(n) ** int(s.exponent)
        for (s, _), c in expansion.terms.items()
    )
    assert mpmath.almosteq(float(found / exact), 1, 1e-7)
