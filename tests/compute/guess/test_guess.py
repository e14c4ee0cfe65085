import random
from fractions import Fraction
from math import comb, factorial, isqrt

import pytest

from mellincat.catalog import NoResultError, Operator, Reason, parse_expression
from mellincat.compute.arith.field import prime_fields
from mellincat.compute.guess.recurrence import guess_recurrence
from mellincat.compute.sequences.table import Table
from support import exact, nested, random_sum, seeds, table


def apery(n):
    return sum(comb(n, k) ** 2 * comb(n + k, k) ** 2 for k in range(n + 1))


def test_the_first_example_of_the_paper():
    gluon = parse_expression("4*S[1,N] - 11/3 - 4/(N*(N-1)) - 4/((N+1)*(N+2))")
    found = guess_recurrence(Table(3, 1, gluon.values(range(3, 33)))).sequence
    assert (found.order, found.operator.degree) == (2, 5)
    assert not found.operator(gluon)


def test_aperys_numbers():
    found = guess_recurrence(table(map(apery, range(30)))).sequence
    assert found.operator == Operator([[1, 3, 3, 1], [-117, -231, -153, -34], [8, 12, 6, 1]])
    assert found.values(range(50, 51)) == [apery(50)]


@seeds(8)
def test_the_order_is_the_least(seed):
    expression = random_sum(random.Random(seed), 1) + random_sum(random.Random(seed + 99), 1)
    found = guess_recurrence(Table(1, 1, expression.values(range(1, 400))))
    assert found.sequence.operator == Operator.annihilator(expression)


SEQUENCES = {
    "harmonic": lambda n: nested((2, 1), n) / (n + 1),
    "leading zeros": lambda n: comb(n, 9) * nested((1,), n),
    "singular point": lambda n: (n - 17) * nested((1,), n),
    "exceptional start": lambda n: Fraction(5) if n < 3 else Fraction(1, n),
    "every second": lambda n: comb(n, n // 2) if n % 2 == 0 else 0,
    "every third": lambda n: factorial(n // 3) if n % 3 == 1 else 0,
    "constant, then not": lambda n: Fraction(1 + comb(n, 4)),
    "squares": lambda n: int(isqrt(n) ** 2 == n),
}


@pytest.mark.parametrize("name", SEQUENCES)
def test_every_prefix_gives_a_true_recurrence_or_none(name):
    values = [exact(SEQUENCES[name](n)) for n in range(160)]
    found = 0
    for count in range(1, 70):
        try:
            sequence = guess_recurrence(Table(0, 1, values[:count])).sequence
        except NoResultError as error:
            assert error.reason is Reason.TOO_FEW_MOMENTS
            continue
        found += 1
        for n in range(sequence.holds_from, 100):
            assert not sum(
                c(n) * values[n + k] for k, c in enumerate(sequence.operator.coefficients)
            ), (count, n)
    assert bool(found) == (name != "squares")


def test_a_zero_of_the_leading_coefficient_keeps_its_value():
    found = guess_recurrence(table(comb(n, 4) for n in range(30))).sequence
    assert (found.order, found.known[4], found.values(range(40, 41))) == (1, 1, [comb(40, 4)])


def test_zero_and_finite_sequences():
    assert guess_recurrence(table([0] * 20)).sequence.order == 0
    assert guess_recurrence(table([1, 2, 3] + [0] * 30)).sequence.values(range(5)) == [
        1,
        2,
        3,
        0,
        0,
    ]


def test_moments_at_odd_n_only():
    found = guess_recurrence(table((nested((-2,), n) for n in range(1, 81, 2)), 1, 2)).sequence
    assert (found.order, found.step, found.values(range(101, 102))) == (
        2,
        2,
        [exact(nested((-2,), 101))],
    )


def test_too_few_moments_say_what_they_rule_out():
    with pytest.raises(
        NoResultError, match=r"too few moments.*Ruled out: order <= \d+ with degree <= \d+"
    ):
        guess_recurrence(table(nested((2, 1, 1, 3), n) for n in range(25)))


def test_a_change_in_the_last_moment_is_noticed():
    values = [Fraction(1, n + 1) for n in range(200)]
    with pytest.raises(NoResultError):
        guess_recurrence(table([*values, Fraction(1, 7)]))


def test_moments_that_the_first_primes_divide():
    fields = prime_fields()
    scale = Fraction(next(fields).prime, next(fields).prime)
    found = guess_recurrence(table((scale * nested((1,), n) for n in range(1, 40)), 1)).sequence
    assert found.operator == Operator([[1, 1], [-3, -2], [2, 1]])


@pytest.mark.parametrize(("first", "step", "zeros"), [(2, 2, False), (1, 2, False), (2, 1, True)])
def test_every_second_moment_with_a_common_divisor_of_several_operators(first, step, zeros):
    def value(n):
        return (
            0 if zeros and n % 2 else nested((2, 1), n) / (n + 1) + 2**n * nested((-2,), n) / n**2
        )

    found = guess_recurrence(table(map(value, range(first, 800, step)), first, step)).sequence
    assert found.operator.order == 10
    assert found.values(range(first + 820, first + 821)) == [exact(value(first + 820))]
