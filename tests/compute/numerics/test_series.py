from fractions import Fraction

import mpmath
import pytest
from mpmath import mpf

from mellincat.catalog import InputError

TWO_SOLUTIONS = (
    "recurrence = y[N+2] - 3*y[N+1] + 2*y[N] == 0; initial = {y[0] == 1 + e, y[1] == 1 + 2*e};"
)


def summed(quantity, x):
    result = quantity.series(x)
    assert result.evidence == "guessed"
    return mpf(result.by_part()["1"])


@pytest.mark.parametrize(
    ("formula", "x", "expected"),
    [
        ("Binomial[N,60]", "1/3", 1.5 / mpf(2) ** 60),
        ("UnitStep[N-450]", "1/2", mpf(2) ** -449),
        ("1 + 2^450*KroneckerDelta[N,450]", "1/2", 3),
        ("Binomial[3,N]", "5", 216),
        ("(-300)^N/N!", "1", mpmath.exp(-300)),
        ("1 + 1000^N/N!/10^400", "1/2", 2 + mpmath.exp(500) / mpf(10) ** 400),
        ("1 + 1000^N/N!/10^200", "1/2", 2 + mpmath.exp(500) / mpf(10) ** 200),
        ("1/N + z3", "1/2", mpmath.log(2) + mpmath.zeta(3)),
    ],
)
def test_series_whose_terms_come_late(catalog, formula, x, expected):
    assert abs(summed(catalog.add("q", formula=formula), x) / expected - 1) < 1e-12


def test_a_late_step_on_the_right_side(catalog, write):
    text = "recurrence = y[N+1] - y[N] == UnitStep[N-450]; initial = {y[0] == 0};"
    quantity = catalog.add("q", definition=write("q.m", text))
    assert abs(summed(quantity, "1/2") * 2**449 - 1) < 1e-12


def test_a_table_is_summed_beyond_its_end(catalog):
    quantity = catalog.add("q", moments={n: Fraction(1, n + 1) for n in range(40)})
    assert summed(quantity, "0.9") == pytest.approx(mpmath.log(10) / 0.9, rel=1e-13)


def test_a_tiny_component_sets_the_radius(catalog, write):
    def with_component(size):
        text = TWO_SOLUTIONS.replace("+ e", f"+ {size}").replace("*e", f"*{size}")
        return catalog.add("q", definition=write("q.m", text), replace=True)

    assert summed(with_component("0"), "3/4") == 4
    for quantity in (with_component("10^-300"), catalog.add("f", formula="1 + 2^N/10^300")):
        assert quantity.growth()[0]["observed"]["base"] == "2"
        with pytest.raises(InputError, match=r"radius of convergence, 0\.5"):
            quantity.series("3/4")


def test_a_missing_moment_is_not_skipped(catalog):
    with pytest.raises(InputError, match="none at N = 3"):
        catalog.add("q", formula="1/(N-3)").series("1/2")
