import random
from fractions import Fraction

import mpmath
import pytest
from mpmath import binomial, gamma, harmonic, mpf, rf, rgamma

from mellincat.catalog import InputError
from mellincat.compute.sequences.monomial import Monomial
from support import seeds

HALF = mpf(1) / 2
FACTORS = {
    "Binomial[3,N]": lambda n, ep: binomial(3, n),
    "Binomial[-1/2,N]": lambda n, ep: binomial(-HALF, n),
    "Binomial[N,2*N]": lambda n, ep: binomial(n, 2 * n),
    "Binomial[2*N,N]": lambda n, ep: binomial(2 * n, n),
    "Binomial[-N,2]": lambda n, ep: binomial(-n, 2),
    "Binomial[ep-1,N]": lambda n, ep: binomial(ep - 1, n),
    "1/Gamma[3-N]": lambda n, ep: rgamma(3 - n),
    "Gamma[1/2-N]": lambda n, ep: gamma(HALF - n),
    "Gamma[1/3-2*N]^2": lambda n, ep: gamma(1 / mpf(3) - 2 * n) ** 2,
    "Gamma[2*ep-N]*ep": lambda n, ep: gamma(2 * ep - n) * ep,
    "Gamma[N+1+ep]": lambda n, ep: gamma(n + 1 + ep),
    "Pochhammer[3/2,-N]": lambda n, ep: rf(3 * HALF, -n),
    "Beta[1/2-N,N+2]": lambda n, ep: mpmath.beta(HALF - n, n + 2),
    "Sum[Binomial[k,N],{k,1,2}]": lambda n, ep: binomial(1, n) + binomial(2, n),
    "S[1,N]": lambda n, ep: harmonic(n),
    "2^N/(N+1+ep)": lambda n, ep: 2**n / (n + 1 + ep),
}


def number(text):
    return mpmath.mpmathify(text.replace("*I", "j").replace(" ", ""))


def value(quantity, n, **options):
    return number(quantity.value(n, digits=20, **options).by_part().get("1", "0"))


@seeds(8)
def test_formulas_between_the_integers_agree_with_mpmath(catalog, seed):
    generator = random.Random(seed)
    a, b, c = generator.sample(sorted(FACTORS), 3)
    n = generator.choice(["0.3", "-2.7", "6.25", "1.5+2*I", "-0.4-0.5*I"])
    found = catalog.add("q", formula=f"{a}*{b} + {c}").value(n, digits=25, through=1).by_part()
    with mpmath.workdps(50):
        z, ep = number(n), mpf(10) ** -10
        terms = [number(text) * ep ** Monomial.parse(part).ep for part, text in found.items()]
        expected = FACTORS[a](z, ep) * FACTORS[b](z, ep) + FACTORS[c](z, ep)
        assert abs(sum(terms) - expected) < 1e-15 * (abs(expected) + 1), (a, b, c, n)


@pytest.mark.parametrize(
    ("formula", "n", "parity", "expected"),
    [
        ("Binomial[3,N]", "1/2", None, 32 / (5 * mpmath.pi)),
        ("Binomial[3,N]", 1, "odd", 3),
        ("Binomial[3,N]", 1, "even", 3),
        ("Binomial[-1/2,N]", 3, "even", -5 / 16),
        ("Pochhammer[-3,N]", -1, None, -1 / 4),
        ("UnitStep[N-3]*S[1,N] + 1", "1/2", None, 1),
        ("N*UnitStep[3-N]", "2.5", None, 2.5),
        ("N*UnitStep[3-N]", "3.5", None, 0),
        ("UnitStep[N-5200] + 1", 5100, None, 1),
        ("ep/(2*N-1+ep)", "1/2", None, 1),
        ("Sum[1/i,{i,3,N}] + 1", 0, "odd", 1),
        ("S[1,N]/N^90", "9000.5", None, harmonic(9000.5) / mpf(9000.5) ** 90),
        ("S[1,N]/(2*N-9001)", "4000.25", None, harmonic(4000.25) / -1000.5),
        ("2^N/N^40 + S[1,{2},N]/4^N", "5000.5", None, 2 ** mpf(5000.5) / mpf(5000.5) ** 40),
        ("S[1,N] - 2 + 2*ln2 + 10^-80", "1/2", None, mpf(10) ** -80),
        ("S[1,N] - 2 + 2*ln2", "1/2", None, 0),
        ("S[1,N]", "1e-90", None, mpmath.zeta(2) * mpf(10) ** -90),
        ("ln2 - S[1,{1/2},N]", 600, None, mpmath.lerchphi(0.5, 1, 601) / mpf(2) ** 601),
    ],
)
def test_values_that_the_closed_form_alone_misses(catalog, formula, n, parity, expected):
    found = value(catalog.add("q", formula=formula), n, parity=parity)
    assert abs(found - expected) <= 1e-12 * abs(expected)


def test_a_formula_is_evaluated_through_those_that_it_uses(catalog):
    catalog.add("b", formula="Binomial[3,N]")
    found = value(catalog.add("q", formula="N*b[N+1] + 1"), "-1/2")
    assert found == pytest.approx(1 - binomial(3, 0.5) / 2)


def test_the_steps_of_a_form_file_only_give_its_range(catalog, write):
    catalog.import_file(write("g.h", "L g = theta(N-3)*S(R(1),N) + 3/2*delta(N-2);"))
    assert value(catalog["g"], "1/2") == pytest.approx(harmonic(0.5))
    assert catalog["g"].evaluator()([0.5]) == pytest.approx([float(harmonic(0.5))])


def test_a_pole_with_a_tiny_residue_is_a_pole(catalog):
    with pytest.raises(InputError, match="pole of order 1"):
        value(catalog.add("q", formula="10^40*S[1,N] + 10^-80/(2*N-1)"), "1/2")


def test_the_array_evaluator_refuses_where_the_closed_form_is_another_function(catalog):
    with pytest.raises(InputError, match="integers only"):
        catalog.add("b", formula="Binomial[3,N]").evaluator()
    evaluate = catalog.add("q", formula="N*UnitStep[N-3] + KroneckerDelta[N,5]").evaluator()
    assert evaluate([3.5, 6]) == pytest.approx([3.5, 6])
    for n in (2.5, 5):
        with pytest.raises(InputError, match="does not hold"):
            evaluate([n])


@pytest.mark.parametrize(
    ("summand", "expected", "evidence"),
    [
        ("(-1)^k*Binomial[N,k]/(k+1)^2", harmonic(1.5) / 1.5, "proved"),
        ("(-1)^k/(k+N+1)", 2 - mpmath.pi / 2, "proved"),
        ("Binomial[N,k]^2", 4 / mpmath.pi, "guessed"),
    ],
)
def test_infinite_sums_that_are_their_continuation(catalog, summand, expected, evidence):
    found = catalog.add("q", formula=f"Sum[{summand},{{k,0,Infinity}}]").value("1/2", digits=15)
    assert (complex(found), found.evidence) == (pytest.approx(complex(expected)), evidence)


@pytest.mark.parametrize("summand", ["2^k*Binomial[N,k]", "1/(k-N+1/2)^2"])
def test_infinite_sums_that_are_not_their_continuation(catalog, summand):
    with pytest.raises(InputError, match="between them"):
        catalog.add("q", formula=f"Sum[{summand},{{k,0,Infinity}}]").value(Fraction(1, 3), digits=9)


def test_a_mellin_barnes_integral_between_the_integers(catalog):
    integrand = "Gamma[1/2-s]*Gamma[3/2-s]*Gamma[N+1/2+s]*Gamma[1/2+s]"
    formula = f"Integrate[{integrand},{{s,-I*Infinity,I*Infinity}}]/(2*Pi*I)/N!"

    def on_the_contour(t):
        return gamma(0.5 - 1j * t) * gamma(1.5 - 1j * t) * gamma(0.8 + 1j * t) * gamma(0.5 + 1j * t)

    expected = mpmath.quad(on_the_contour, [-20, -2, 0, 2, 20]).real / (2 * mpmath.pi * gamma(1.3))
    assert value(catalog.add("q", formula=formula), "0.3") == pytest.approx(expected, rel=1e-10)


def test_a_power_of_zero_vanishes_only_where_its_exponent_is_positive(catalog):
    quantity = catalog.add("q", formula="0^(N+2) + N")
    assert [value(quantity, n) for n in ("-1.5", -2, 3)] == [-1.5, -1, 3]
    for n in (-3, "-2.5", "-2+I"):
        with pytest.raises(InputError, match="division by zero"):
            value(quantity, n)
    with pytest.raises(InputError, match="does not hold"):
        quantity.evaluator()([-2.5])
    assert value(catalog.add("r", formula="UnitStep[N-1]*0^N + 1"), -1) == 1


def test_a_growing_sum_far_from_the_origin_is_its_last_terms(catalog):
    outer = catalog.add("q", formula="S[1,1,{2,1/2},N]")
    with mpmath.workdps(40):
        for real in (700.5, 2500.5):
            z = mpmath.mpc(real, 1)
            # S(z) is the sum of the terms at z, z - 1, ..., and the inner sum is log 2 by then.
            expected = mpmath.log(2) * sum(2 ** (z - k) / (z - k) for k in range(120))
            assert abs(value(outer, f"{real}+I") / expected - 1) < 1e-18


@pytest.mark.parametrize(
    ("formula", "n"),
    [
        ("Integrate[ep*x^(N+ep),{x,0,1}]", "-1"),
        ("Integrate[ep*x^(N-1/2+ep),{x,0,1}]", "-1/2"),
        ("Integrate[ep*x^(2*N-8+ep),{x,0,1}]", "7/2"),
        ("Integrate[ep^2*x^(N+ep)*y^(N+2*ep),{x,0,1},{y,0,1}]", "-1"),
        ("Sum[ep/((k+N+ep)*(k+N+1+ep)),{k,1,Infinity}]", "-1"),
    ],
)
def test_a_pole_that_moves_with_ep_is_not_taken_for_zero(catalog, formula, n):
    quantity = catalog.add("q", formula=formula)
    with pytest.raises(InputError, match="pole of the expansion in ep"):
        quantity.value(n, digits=10, through=0)


def test_an_integral_in_ep_has_its_value_between_its_poles(catalog):
    quantity = catalog.add("q", formula="Integrate[x^(N+ep),{x,0,1}]")
    assert complex(quantity.value("-3/2", digits=10, through=0)) == pytest.approx(-2)


def test_a_value_says_what_its_constants_stand_for(catalog):
    quantity = catalog.add("q", formula="Sum[1/(k^3*Binomial[2*k,k]),{k,1,Infinity}]/(N+1)")
    assert "c1 stands for Sum[1/(i1^3*Binomial[2*i1,i1])," in str(quantity.value(2))
