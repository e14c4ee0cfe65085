import random
from fractions import Fraction
from math import comb, factorial

import pytest

from mellincat.catalog import SumExpr, format_expression, parse_expression
from mellincat.compute.arith.field import prime_fields
from mellincat.compute.formulas.formula import split_formula, value_at
from mellincat.compute.nested_sums.arguments import at_multiple
from mellincat.compute.nested_sums.letters import harmonic_word
from mellincat.compute.nested_sums.lyndon import compositions, lyndon_factors, to_basis
from mellincat.compute.nested_sums.residues import SumResidues
from mellincat.compute.syntax.parser import parse
from support import exact, nested, random_sum, random_sum_text, seeds


def test_sums_have_the_values_of_their_definitions():
    assert SumExpr.harmonic(2, -1, 3)(9) == exact(nested((2, -1, 3), 9))
    assert parse_expression("S[1,2,{1/2,-3},N]")(8) == exact(
        nested((1, 2), 8, (Fraction(1, 2), -3))
    )
    cyclotomic = sum(Fraction((-1) ** i, (2 * i + 1) ** 2) * nested((1,), i) for i in range(1, 8))
    assert parse_expression("S[{{2,1,-2},{1,0,1}},N]")(7) == exact(cyclotomic)


@seeds(25)
def test_canonical_form_has_the_values_of_term_by_term_summation(seed):
    text = random_sum_text(random.Random(seed), depth=2)
    assert [parse_expression(text)(n) for n in (3, 6)] == [
        value_at(parse(text), n, 0).as_number() for n in (3, 6)
    ]


@seeds(12)
def test_products_shifts_and_multiples_agree_with_values(seed):
    generator = random.Random(seed)
    f, g = random_sum(generator, 2), random_sum(generator, 1)
    assert (f * g)(6) == f(6) * g(6)
    assert (f.shift(2)(5), f.shift(-3)(9), at_multiple(g, 2)(4), at_multiple(g, 3)(3)) == (
        f(7),
        f(6),
        g(8),
        g(9),
    )
    assert f.antidifference() - f.antidifference().shift(-1) == f
    assert to_basis(f * g).expand() == f * g


@seeds(6)
def test_every_notation_that_is_read_gives_the_expression_back(seed):
    f = random_sum(random.Random(seed), 2)
    assert parse_expression(format_expression(f)) == f
    assert parse_expression(format_expression(f, "form") + " + 0*den(N)") == f


@seeds(4)
def test_residues_are_those_of_the_exact_values(seed):
    f, field = random_sum(random.Random(seed), 2), next(prime_fields())
    assert field.to_integers(SumResidues(field, 2, 30).terms(f.terms)) == list(
        map(field.scalar, f.values(range(2, 31)))
    )


def test_the_basis_has_the_known_size():
    def count(weight, minus_one):
        return sum(
            len(lyndon_factors(harmonic_word(*indices))) == 1
            for indices in compositions(weight, minus_one)
        )

    assert [count(weight, True) for weight in range(1, 7)] == [2, 3, 8, 18, 48, 116]
    assert sum(count(weight, False) for weight in range(1, 7)) == 60


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ("S[1,2,N]", "S[1,N]*S[2,N] + S[3,N] - S[2,1,N]"),
        ("S[1,-2,N]", "S[1,N]*S[-2,N] + S[-3,N] - S[-2,1,N]"),
        ("Sum[S[1,i],{i,1,N}]", "-N + (N + 1)*S[1,N]"),
        ("Sum[Sum[1/(j*(j+1)),{j,1,i}]/i,{i,1,N}]", "-N/(N + 1) + S[1,N]"),
        ("Sum[1/(i^2+i+1)-1/(i^2+3*i+3),{i,1,N}]", "N*(N + 3)/(3*(N^2 + 3*N + 3))"),
        ("Sum[Binomial[2i,i]/4^i,{i,0,N}]", "(2*N + 1)*Binomial[2*N,N]/4^N"),
    ],
)
def test_depth_and_denominators_are_least(given, expected):
    assert format_expression(parse_expression(given)) == expected.replace(
        "Binomial[2*N,N]/4^N", "(1/4)^N*Binomial[2*N,N]"
    )


def test_a_formula_that_holds_only_from_some_n_keeps_its_first_values():
    (part,) = split_formula(parse("Sum[k^2*Binomial[2,k],{k,0,N}]")).parts.values()
    assert (part.first, part.expression, part.values(range(5))) == (
        2,
        SumExpr.of(6),
        [0, 2, 6, 6, 6],
    )


def test_a_telescoping_sum_of_factorials():
    found = parse_expression("Sum[(4*k+1)*k!/(2*k+1)!,{k,0,N}]")
    assert found == parse_expression("2 - N!/(2*N+1)!")
    assert found(5) == exact(2 - Fraction(factorial(5), factorial(11)))


@pytest.mark.parametrize(
    ("text", "function"),
    [
        ("Binomial[N,4]", lambda n: comb(n, 4)),
        ("Binomial[2N+1,N-2]", lambda n: comb(2 * n + 1, n - 2) if n > 1 else 0),
        ("Binomial[-1/2,N]", lambda n: Fraction(comb(2 * n, n), (-4) ** n)),
        ("Binomial[5,N]", lambda n: comb(5, n)),
        ("Pochhammer[-3,N]", lambda n: (-1) ** n * comb(3, n) * factorial(n)),
        (
            "Product[(i-3)/(i+1),{i,4,N}]",
            lambda n: Fraction(24 * factorial(n - 3), factorial(n + 1)) if n > 3 else 1,
        ),
        (
            "UnitStep[N-2]/(N-1) + 7*KroneckerDelta[N,4]",
            lambda n: (Fraction(1, n - 1) if n > 1 else 0) + 7 * (n == 4),
        ),
        ("(2N-1)!!", lambda n: Fraction(factorial(2 * n), 2**n * factorial(n))),
    ],
)
def test_products_are_right_from_zero_on(text, function):
    (part,) = split_formula(parse(text)).parts.values()
    assert part.values(range(12)) == [exact(function(n)) for n in range(12)]
