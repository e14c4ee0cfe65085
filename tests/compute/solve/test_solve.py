import random
from fractions import Fraction
from math import comb

import pytest

from mellincat.catalog import (
    Operator,
    Reason,
    SumExpr,
    dalembertian_solutions,
    hypergeometric_solutions,
    parse_expression,
    parse_operator,
    particular_solution,
    polynomial_solutions,
    rational_solutions,
)
from mellincat.compute.ore.proof import annihilates
from mellincat.compute.sequences.claims import DEFINED
from mellincat.compute.sequences.closed_form import ClosedForm
from mellincat.compute.sequences.recursive import RecursiveSequence
from mellincat.compute.solve.ansatz import fit_harmonic_sums
from mellincat.compute.solve.dalembert import solution_space
from mellincat.compute.solve.initial_values import match_initial_values, satisfies
from support import nested, random_sum, seeds, table


def random_operator(generator, order):
    return Operator([[generator.randint(1, 5), generator.randint(-3, 3)] for _ in range(order + 1)])


@seeds(6)
def test_operator_arithmetic(seed):
    generator = random.Random(seed)
    a, b, c = (random_operator(generator, order) for order in (2, 1, 2))
    f = random_sum(generator, 1)
    assert (a * b) * c == a * (b * c)
    assert (a * b)(f) == a(b(f))
    quotient, rest = divmod(a * c + b, c)
    assert (quotient, rest) == (a, b)
    assert not (a * c).gcrd(b * c) % c
    multiple = a.lclm(b)
    assert not multiple % a and not multiple % b
    assert multiple.order == a.order + b.order - a.gcrd(b).order


def recursive(expression, operator, first=1):
    known = dict(enumerate(expression.values(range(first, 60)), start=first))
    return RecursiveSequence(operator, known, first, evidence=DEFINED)


@pytest.mark.parametrize("layered", [True, False])
@seeds(12)
def test_a_random_nested_sum_comes_back_from_its_recurrence(seed, layered):
    expression = random_sum(random.Random(seed), 2)
    operator = Operator.annihilator(expression)
    space = solution_space(operator, layered)
    assert len(space.solutions) == operator.order
    assert match_initial_values(recursive(expression, operator), space).expression == expression


@seeds(6)
def test_particular_solutions(seed):
    generator = random.Random(seed)
    apery = parse_operator("(N+1)^3*F[N] - (2N+3)*(17N^2+51N+39)*F[N+1] + (N+2)^3*F[N+2]")
    operator = (apery if seed % 2 else Operator([1])) * Operator.annihilator(
        random_sum(generator, 1)
    )
    right_side = operator(random_sum(generator, 1))
    assert operator(particular_solution(operator, right_side)) == right_side
    assert particular_solution(apery, SumExpr.of(1)) is None


def test_polynomial_rational_and_hypergeometric_solutions():
    terms = [
        parse_expression(text)
        for text in ("N^5 + 3", "1/((N+4)*(N^2+1))", "N!*2^N/(3N+1)", "S[2,N]*(-1)^N")
    ]
    operator = Operator.annihilator(sum(terms[1:], terms[0] * parse_expression("S[1,N]")))
    assert [f.num / f.num.leading_coefficient() for f in polynomial_solutions(operator)] == [
        terms[0].as_rational().num
    ]
    operator = Operator.annihilator(terms[0]).lclm(Operator.annihilator(sum(terms[2:], terms[1])))
    assert (len(polynomial_solutions(operator)), len(rational_solutions(operator))) == (1, 2)
    found = hypergeometric_solutions(operator)
    assert len(found) == 4
    assert not any(map(operator, found))


@pytest.mark.parametrize(
    ("left_side", "solutions", "verdict"),
    [
        ("F[N+3] - 6*F[N+2] + 12*F[N+1] - 8*F[N]", 3, None),
        ("F[N+2] - N*F[N+1] - F[N]", 0, Reason.NONE_EXISTS),
        ("(N+1)^3*F[N] - (2N+3)*(17N^2+51N+39)*F[N+1] + (N+2)^3*F[N+2]", 0, Reason.NONE_EXISTS),
        ("(N+2)*F[N+2] - 3*(2N+3)*F[N+1] + (N+1)*F[N]", 0, Reason.NONE_EXISTS),
        ("F[N+2] - F[N+1] - F[N]", 0, Reason.NEEDS_EXTENSION),
        ("(N+2)*(N+1)*F[N+2] - (N+1)*F[N+1] - F[N]", 0, Reason.NEEDS_EXTENSION),
        ("F[N+2] - (2N+1)*F[N+1] + (N^2+1)*F[N]", 0, Reason.NEEDS_EXTENSION),
        ("F[N+3] - 3*F[N+2] + F[N+1] + 2*F[N]", 1, Reason.NEEDS_EXTENSION),
    ],
)
def test_what_does_not_factor_is_told_apart(left_side, solutions, verdict):
    space = dalembertian_solutions(parse_operator(left_side))
    assert (len(space.solutions), space.verdict) == (solutions, verdict)


def test_the_proof_rejects_a_formula_with_one_wrong_term():
    expression = parse_expression("S[2,1,N]/(N+1) + (-1)^N*S[-2,N] + 3*S[1,N]")
    operator = Operator.annihilator(expression)
    assert annihilates(operator, [expression])
    for error in ("S[3,N]", "1/(N+2)", "S[2,1,N]", "(-1)^N*S[1,N]", "S[1,N]/(N+1)^2"):
        assert not annihilates(operator, [expression + parse_expression(error)])
    assert satisfies(ClosedForm(expression, 1, evidence=DEFINED), recursive(expression, operator))
    assert not satisfies(
        ClosedForm(expression + 1, 1, evidence=DEFINED), recursive(expression, operator)
    )


def test_the_fit_finds_sums_poles_and_signs():
    values = [
        nested((-2, 1), n) / (n + 1) + (-1) ** n * nested((1,), n) ** 2 - Fraction(3, 7 * n**2)
        for n in range(1, 150)
    ]
    solution = fit_harmonic_sums(table(values, 1), 1000)
    assert solution.form.expression == parse_expression(
        "S[-2,1,N]/(N+1) + (-1)^N*S[1,N]^2 - 3/(7N^2)"
    )
    assert solution.evidence.surplus > 5


def test_the_fit_reports_where_its_formula_starts_and_refuses_other_sequences():
    values = [Fraction(9), Fraction(9), *(nested((2,), n) for n in range(2, 60))]
    form = fit_harmonic_sums(table(values), 1000).form
    assert (form.first, form.early) == (2, {0: 9, 1: 9})
    assert fit_harmonic_sums(table(comb(2 * n, n) for n in range(80)), 1000) is None
    assert fit_harmonic_sums(table([0] * 6), 1000) is None
