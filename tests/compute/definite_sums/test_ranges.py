"""From which N on the result for a definite sum holds, and on what evidence."""

import random

import pytest
from flint import fmpq

from mellincat.catalog import InputError, NoResultError
from mellincat.compute.definite_sums.break_points import last_break_point
from mellincat.compute.definite_sums.key_sums import combine, reduce_to_key_sums, solve_key_sum
from mellincat.compute.definitions.definite_sums import summed_directly
from mellincat.compute.definitions.definition import Definition, Style
from mellincat.compute.sequences.claims import Argument
from mellincat.compute.sequences.split import DeeperInputsError
from mellincat.compute.syntax.parser import Dialect, parse
from soundness.reader import EP, evaluate
from support import seeds


def read(text):
    return parse(text, Dialect.MATHEMATICA)


def solve(text, through=0):
    tree, keys = read(text), {}
    combination = reduce_to_key_sums(tree)
    for _ in range(4):
        try:
            return combine(tree, combination, keys, through)
        except DeeperInputsError as request:
            for i, order in request.orders.items():
                keys[int(i)] = solve_key_sum(combination.keys[int(i)][1], order, False)
    raise AssertionError("ever deeper key sums are asked for")


def assert_right(split, text, arguments):
    for n in arguments:
        found = sum((c * EP**m.ep for m, c in split.at(n).numbers().items()), fmpq(0))
        assert abs(found - evaluate(text, n)) < EP * 10**90, (text, n)


@pytest.mark.parametrize(
    ("text", "first"),
    [
        ("Sum[(-1)^k*Binomial[N,k],{k,0,N}]", 1),
        ("Sum[(-1)^k*Binomial[N,k]*k^3,{k,0,N}]", 4),
        ("Sum[(-1)^k*Binomial[N,k]*Binomial[k,20],{k,0,N}]", 21),
        ("Sum[(-1)^k*Binomial[j,k],{j,0,N},{k,0,j}]", 0),
        ("Sum[(-1)^k*Binomial[j,k]*k^2/(j+N+1),{j,0,N},{k,0,j}]", 2),
        ("Sum[k,{k,N,40}]", 41),
        ("Sum[Binomial[N,k],{k,0,N}]*(N-3)/(N-3+ep)", 4),
    ],
)
def test_early_values_are_kept(text, first):
    split = solve(text)
    assert (split.evidence.is_proved, split.claim.first) == (True, first)
    assert_right(split, text, range(first + 4))


def test_values_below_a_pole_are_kept():
    text = "Sum[(-1)^k/(k+N-5),{k,1,N}]"
    split = solve(text)
    assert split.claim.first == 5
    assert_right(split, text, [0, 1, 2, 5])


def test_telescoping_names_its_certificate():
    assert Argument.CERTIFICATE in solve("Sum[(-1)^k*Binomial[N,k],{k,0,N}]").vanishing.grounds


def test_early_values_of_an_inner_sum_enter_an_infinite_one():
    split = solve("Sum[(-1)^k*Binomial[j,k]*k/j^2,{j,1,Infinity},{k,0,j}]")
    assert (split.at(0).as_number(), split.evidence.is_proved) == (-1, True)


@pytest.mark.parametrize(
    ("text", "settled"),
    [
        ("Sum[Binomial[N,k]*UnitStep[k-40],{k,0,N}]", 41),
        ("Sum[KroneckerDelta[k-30]*UnitStep[N-2*k],{k,0,N}]", 61),
        ("Sum[If[k^2>1601,1,N],{k,0,N}]", 42),
        ("Sum[UnitStep[k-20]*UnitStep[j-2*k],{j,0,N},{k,0,j}]", 41),
        ("Sum[UnitStep[k-2]*ep/(k-50+ep),{k,0,N}]", 51),
        ("Sum[Gamma[k+N]/Gamma[k+60],{k,1,Infinity}]", 61),
        ("Sum[Gamma[j+N]/Gamma[j+60]*Sum[1/(k+ep),{k,1,j}],{j,1,Infinity}]", 61),
        ("Sum[Binomial[N*k,2]/(k+1000),{k,1,N}]", 2),
    ],
)
def test_break_points(text, settled):
    assert last_break_point(read(text)) == settled


@seeds(4)
def test_a_guess_looks_past_the_break_points(seed):
    generator = random.Random(seed)
    m = generator.randint(38, 50)
    switch = ["UnitStep[k-{}]", "KroneckerDelta[N-k-{}]", "UnitStep[{}-k]", "UnitStep[k-{}]/2^k"]
    text = f"Sum[(N+k)*{switch[seed % 4].format(m)},{{k,0,N}}]"
    split = solve(text)
    assert not split.evidence.is_proved
    assert_right(split, text, [0, m - 1, m, m + 1, 3 * m])


def test_a_difference_of_sums_starts_where_each_converges():
    split = solve("Sum[k!/(k+N)!,{k,1,Infinity}] - Sum[k!/(k+N)!*k/(k+N+1),{k,1,Infinity}]")
    assert (split.claim.first, split.at(2).as_number()) == (2, fmpq(1, 4))


def test_a_guessed_zero_is_guessed():
    split = solve("Sum[(-1)^k*Binomial[N,k]*UnitStep[k],{k,0,N}]")
    assert (split.at(0).as_number(), split.at(9).as_number()) == (1, 0)
    assert not split.evidence.is_proved


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Sum[KroneckerDelta[k^2-N-2500],{k,0,N}]", "cannot be bounded"),
        ("Sum[N*k*UnitStep[N-k-4000],{k,0,N}]", "too far"),
        ("Sum[Gamma[k+N]/Gamma[k+60],{k,1,Infinity}]", "diverges"),
        ("Sum[Binomial[N,k]/(2*k-N),{k,0,N}]", "pole"),
    ],
)
def test_what_has_no_formula_for_all_n_names_the_cause(text, cause):
    with pytest.raises(NoResultError, match=cause):
        solve(text)


def test_a_summand_that_is_a_truncated_series_ends_the_result():
    split = solve("Sum[(N+k)*(1+ep+O[ep]^2),{k,0,N}]", 3)
    assert (split.known_below, split.obstacle) == (2, "the sum ends in O[ep]^2")


def test_sums_with_values_at_some_n_are_filed(catalog):
    late = catalog.add("late", formula="Sum[1/(k-N+15)^2,{k,N-14,N}] + Sum[1/(k+N-15),{k,1,2*N+9}]")
    assert late.solve()[0].valid_from == 15
    early = catalog.add("early", formula="Sum[Gamma[k+N+ep]/Gamma[k+4],{k,1,Infinity}]")
    assert early.value(2).by_part() == {"1": "1/3"}
    with pytest.raises(InputError, match="diverges"):
        early.value(3)


def test_direct_summation_starts_after_the_last_pole():
    text = "Sum[1/(k+N-15),{k,1,N}]"
    definition = Definition(Style.SUM, {"sum": read(text)})
    for first, last, start in [(0, 17, 15), (16, 17, 16), (0, 7, 0), (5, 5, 5)]:
        split = summed_directly(definition, last, 0, first)
        assert split.claim.first == start
        assert_right(split, text, range(start, last + 1))
