"""Formulas at the N where a denominator, a range or a Gamma function is exceptional."""

import random

import pytest
from flint import ctx, fmpq

from mellincat.compute.errors import PoleError
from mellincat.compute.formulas.formula import split_formula, value_at
from mellincat.compute.syntax.parser import Dialect, parse
from soundness.reader import EP, POLE, ConventionError, evaluate
from support import seeds


def read(text):
    return parse(text, Dialect.MATHEMATICA)


def by_order(series):
    return {monomial.ep: value for monomial, value in series.numbers().items()}


@pytest.mark.parametrize(
    ("text", "n", "expected"),
    [
        ("(N-3)/(N-3+ep)", 3, {}),
        ("ep/(N-3+ep)", 3, {0: 1}),
        ("1/(N-3+ep)", 3, {-1: 1}),
        ("ep^5/(N-3+ep)^7", 3, {-2: 1}),
        ("Pochhammer[N+ep,-1]", 1, {-1: 1}),
        ("Sum[ep/(k+ep),{k,0,N}]", 5, {0: 1}),
        ("Sum[1/(N-1),{k,2,N}]", 1, {}),
        ("Binomial[-N,-2]", 1, {0: -1}),
        ("Binomial[-N,2-N]", 1, {0: -1}),
        ("Binomial[-3,-N]", 4, {0: -3}),
        ("Pochhammer[-N,N]", 3, {0: -6}),
    ],
)
def test_exceptional_values(text, n, expected):
    assert by_order(split_formula(read(text), 0).at(n)) == expected


def test_a_pole_at_one_n_costs_the_others_no_order():
    split = split_formula(read("(1+O[ep]^2)/(N+ep)"))
    assert (split.known_below, split.claim.first) == (2, 1)


def test_a_factor_that_ends_hides_no_pole():
    with pytest.raises(PoleError, match="k = 7"):
        split_formula(read("Sum[Binomial[3,k]/(k-7),{k,0,N}]"))


@seeds(12)
@ctx.workprec(3000)
def test_random_arguments_agree_with_plain_evaluation(seed):
    generator = random.Random(seed)
    shapes = ["Binomial[{a},{b}]", "Pochhammer[{a},{b}]", "Pochhammer[{a}+ep,-2]", "{a}/({b}+ep)"]
    shapes += ["Sum[ep/(k+ep),{{k,{c},N+{c}}}]", "Product[k+{c},{{k,{c},N}}]"]
    compared = 0
    for shape in shapes:
        a, b = (f"({generator.randint(-2, 2)}*N+({generator.randint(-5, 5)}))" for _ in range(2))
        text = shape.format(a=a, b=b, c=f"({generator.randint(-3, 3)})")
        try:
            split = split_formula(read(text), 1)
        except PoleError:
            assert evaluate(text, 20) is POLE, text
            continue
        for n in range(14):
            try:
                expected = evaluate(text, n)
            except ConventionError:
                # Binomial at two negative integers, which the table above pins.
                expected = value_at(read(text), n, 1).as_number()
            if expected is not POLE:
                found = sum((c * EP**k for k, c in by_order(split.at(n)).items()), fmpq(0))
                assert abs(found - expected) < EP**2 * 10**60, (text, n)
                compared += 1
    assert compared > 50
