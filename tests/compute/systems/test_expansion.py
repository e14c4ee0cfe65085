import math
import random
from fractions import Fraction
from math import comb

import pytest

from mellincat.compute.definitions.files import read_definition_file
from mellincat.compute.definitions.splitting import (
    last_input_read,
    split_definition,
    tabulate_definition,
)
from mellincat.compute.errors import InputError
from mellincat.compute.nested_sums.expression import SumExpr
from mellincat.compute.sequences.claims import DEFINED, Evidence
from mellincat.compute.sequences.closed_form import ClosedForm
from mellincat.compute.sequences.monomial import Monomial
from mellincat.compute.sequences.split import POLES_DEEPEN, DeeperInputsError, Split
from random_systems import EP, InEp, RandomSystem, laurent
from support import seeds, table

# Its solutions are 1 and ep^-N.
DROPPING = "recurrence = ep*y[N+2] - (1+ep)*y[N+1] + y[N] == 0;"
# Besides 1, it has two solutions whose poles deepen.
THIRD = "recurrence = ep^2*y[N+3] + ep*y[N+2] + y[N+1] == (1+ep+ep^2)*y[N];"


def split(text, through=None, **inputs):
    return split_definition(read_definition_file(text), through, lambda name, _: inputs[name])


def tabulated(text, last, through, **inputs):
    definition = read_definition_file(text)
    return tabulate_definition(definition, last, through, lambda name, _: inputs[name])


def at(found, n):
    return {m.ep: Fraction(str(number)) for m, number in found.at(n).numbers().items()}


def assert_values(found, expected, arguments, below):
    assert found.known_below >= below
    for n in arguments:
        assert {k: c for k, c in at(found, n).items() if k < below} == laurent(expected(n), below)


def rising(start, n):
    return math.prod((start + k for k in range(n)), start=InEp(1))


@pytest.mark.parametrize(
    ("text", "name", "expected"),
    [
        (
            "matrix = {{-1/(x+ep)}}; initial = {f1[0] == ep^4};",
            "f1",
            lambda n: (-1) ** n * EP ** (4 - n),
        ),
        (
            DROPPING + "initial = {y[0] == 1+ep^12, y[1] == 1+ep^11};",
            "y",
            lambda n: 1 + EP ** (12 - n),
        ),
        (
            "matrix = {{0}}; inhomogeneity = {ep^5/(x+ep)}; initial = {f1[0] == 0};",
            "f1",
            lambda n: -((-1) ** n) * EP ** (5 - n) / n if n else InEp(0),
        ),
        (
            DROPPING + "initial = {y[0] == 1/(1-ep), y[1] == 1/(1-ep) + ep^9*(1-ep)};",
            "y",
            lambda n: (1 - EP) ** -1 + EP ** (10 - n) - EP**10,
        ),
    ],
)
def test_deepening_poles_have_values_but_no_expansion(text, name, expected):
    found = split(text, {name: 0})[name]
    assert (found.parts, found.known_below, found.obstacle) == ({}, -math.inf, POLES_DEEPEN)
    assert_values(tabulated(text, 15, {name: 1})[name], expected, range(16), 2)


@pytest.mark.parametrize(
    ("text", "name", "expected"),
    [
        (DROPPING + "initial = {y[0] == 1, y[1] == 1};", "y", lambda n: InEp(1)),
        (DROPPING + "initial = {y[0] == 0};", "y", lambda n: InEp(0)),
        (DROPPING + "initial = {y[3] == 1/(1-ep)};", "y", lambda n: (1 - EP) ** -1),
        (
            DROPPING + "initial = {y[0] == 1/(1-ep), y[1] == Gamma[1-ep]/Gamma[2-ep]};",
            "y",
            lambda n: (1 - EP) ** -1,
        ),
        (
            "matrix = {{7/(x+ep)}}; initial = {f1[0] == 1};",
            "f1",
            lambda n: comb(7, n) * EP**-n,
        ),
        (
            "matrix = {{1/(x+ep) + ep/(1-x)}}; initial = {f1[0] == ep};",
            "f1",
            lambda n: (
                EP * rising(EP, n) / math.factorial(n)
                + (rising(EP, n - 1) / math.factorial(n - 1) if n else 0)
            ),
        ),
        (
            "recurrence = ep*y[N+1] - y[N] == ep/(N+2+ep) - 1/(N+1+ep) + (2*ep-1)*2^N;"
            "initial = {y[0] == 1 + 1/(1+ep)};",
            "y",
            lambda n: (n + 1 + EP) ** -1 + 2**n,
        ),
        ("recurrence = ep*y[N+1] + y[N] == 1;", "y", lambda n: (1 + EP) ** -1),
        (
            "recurrence = ep*y[N+1] - y[N] == (ep*(N+ep)/(N+1)-1)*Pochhammer[ep,N]/N!;"
            "initial = {y[0] == 1};",
            "y",
            lambda n: rising(EP, n) / math.factorial(n),
        ),
        (
            "recurrence = ep*y[N+1] - y[N] == Gamma[1+ep]*(ep/Gamma[2*N+3+ep] - 1/Gamma[2*N+1+ep]);"
            "initial = {y[0] == 1};",
            "y",
            lambda n: rising(1 + EP, 2 * n) ** -1,
        ),
        (THIRD + "initial = {y[0] == 1/(1-ep), y[1] == 1/(1-ep)};", "y", lambda n: (1 - EP) ** -1),
        (
            "system = {ep*f[N+1] + f[N] == 1, ep*g[N+1] - g[N] == (ep-1)*f[N]};"
            "unknowns = {f, g}; initial = {g[0] == 1/(1+ep)};",
            "g",
            lambda n: (1 + EP) ** -1,
        ),
    ],
)
def test_bounded_poles_are_chosen_or_proved(text, name, expected):
    found = split(text, {name: 2})[name]
    assert found.evidence.is_proved
    assert_values(found, expected, range(12), 3)


@pytest.mark.parametrize("wrong", ["ep^6", "ep^40"])
def test_poles_that_start_at_a_high_order_are_not_missed(wrong):
    text = "recurrence = ep*y[N+1] - y[N] == ep*Binomial[N+1+ep,N+1] - Binomial[N+ep,N];"
    assert split(text + "initial = {y[0] == 1};")["y"].obstacle is None
    assert split(text + f"initial = {{y[0] == 1 + {wrong}}};")["y"].obstacle == POLES_DEEPEN
    found = split(THIRD + f"initial = {{y[0] == 1, y[1] == 1 + {wrong}}};")["y"]
    assert found.obstacle == "too few initial values: also give y[2]"


def test_poles_that_start_at_a_late_n_are_not_missed():
    text = "recurrence = ep*y[N+1] - y[N] == z3*Binomial[N,90]; initial = {y[0] == 0};"
    assert split(text)["y"].obstacle == POLES_DEEPEN


def test_truncated_values_choose_bounded_poles_but_cannot_prove_them():
    assert at(split(DROPPING + "initial = {y[0] == 1 + O[ep]^3};")["y"], 9) == {0: 1}
    both = DROPPING + "initial = {y[0] == 1 + O[ep]^9, y[1] == 1 + O[ep]^9};"
    assert split(both)["y"].obstacle == POLES_DEEPEN
    found = tabulated(both, 12, {"y": 0})["y"]
    assert found.known_below == -2 and "y[1] through ep^11" in found.obstacle


def test_the_bounded_solution_may_have_deep_poles_at_small_n():
    text = "recurrence = ep*y[N+2] + (N-2+ep)^6*y[N+1] - y[N] == 0; initial = {y[0] == 1};"
    found = split(text, {"y": 3})["y"]
    # Run backwards, every solution approaches the bounded one.
    values = {30: InEp(1), 29: InEp(0)}
    for n in reversed(range(29)):
        values[n] = EP * values[n + 2] + (n - 2 + EP) ** 6 * values[n + 1]
    assert_values(found, lambda n: values[n] / values[0], range(10), 4)


def test_deepening_spreads_to_what_uses_it_and_no_further():
    text = "matrix = {{1,0,0},{ep^3/(x+ep),0,0},{0,1,0}}; initial = {f1[0]==1, f2[0]==0, f3[0]==0};"
    found = split(text)
    assert [s.obstacle for s in found.values()] == [None, POLES_DEEPEN, POLES_DEEPEN]
    assert at(found["f1"], 5) == {0: Fraction(1, 120)}
    assert split("input = m[N+2]/ep;", m=found["f2"])["result"].obstacle == POLES_DEEPEN
    assert split("input = m[x]/(x+ep);", m=found["f1"])["result"].obstacle == POLES_DEEPEN


def test_a_moving_pole_may_cancel_in_a_diagram():
    m = split("recurrence = (N+1)*m[N+1] == m[N]; initial = {m[0] == 1};")["m"]
    p = split("input = (x+ep)*m[x];", m=m)["result"]
    found = split("input = p[x]/(x+ep);", {"result": 1}, p=p)["result"]
    assert_values(found, lambda n: InEp(1, math.factorial(n)), range(8), 2)


def test_tables_feed_tables():
    base, upper = "matrix = {{-1/(x+ep)}}; initial = {f1[0] == ep^4};", "input = m[N+2]/ep^2;"
    reach = last_input_read(read_definition_file(upper), 6)

    def resolve(name, order):
        if order is not None and order > depth:
            raise DeeperInputsError({name: order})
        return tabulated(base, reach, {"f1": depth})["f1"]

    depth = 0
    with pytest.raises(DeeperInputsError) as request:
        tabulate_definition(read_definition_file(upper), 6, {"result": 1}, resolve)
    depth = request.value.orders["m"]
    found = tabulate_definition(read_definition_file(upper), 6, {"result": 1}, resolve)["result"]
    assert (reach, depth) == (8, 3)
    assert_values(found, lambda n: (-EP) ** -n, range(7), 2)


def test_a_table_of_zeros_ends_too():
    found = tabulated("matrix = {{-1/(x+ep)}}; initial = {f1[0] == ep^9};", 3, {"f1": 0})["f1"]
    assert at(found, 3) == {}
    with pytest.raises(InputError, match="no moment at N = 9"):
        found.at(9)


@pytest.mark.parametrize(
    ("text", "missing"),
    [
        ("matrix = {{1+ep*x}};", "f1[0]"),
        ("matrix = {{-1/(x+ep)}};", "f1[0]"),
        ("matrix = {{4/(x+ep)}};", "f1[0]"),
        ("matrix = {{0}}; inhomogeneity = {ep^5/(x+ep)};", "f1[0]"),
        ("matrix = {{0,ep^9},{0,1}}; initial = {f1[0] == 1};", "f2[0]"),
        ("recurrence = f1[N+1] == ep*f1[N];", "f1[0]"),
        ("recurrence = ep*f1[N+2] + f1[N+1] == f1[N];", "f1[0]"),
        ("recurrence = (N-30)*f1[N+1] == ep*f1[N]; initial = {f1[0] == 0};", "f1[31]"),
    ],
)
@pytest.mark.parametrize("order", [-8, 0, 2])
def test_an_undetermined_solution_is_not_zero(text, missing, order):
    found = split(text, {"f1": order})["f1"]
    assert found.known_below == -math.inf
    assert found.obstacle == f"too few initial values: also give {missing}"


@pytest.mark.parametrize(
    "text",
    [
        "recurrence = (N-40)*y[N+1] == ep^7*y[N]; initial = {y[0] == 1, y[41] == 1};",
        "recurrence = y[N+1] == y[N]; initial = {y[0] == 1, y[2] == 1 + ep^9};",
        "recurrence = y[N+1] == (7919*ep-1009)*y[N]; initial = {y[0] == 1, y[5] == 0};",
        "recurrence = (N-20)*ep*y[N+1] == y[N]; initial = {y[0] == 1, y[21] == 1};",
        "system = {f[N+1] + g[N+1] == f[N], f[N+1] + (N-24)*g[N+1] == g[N]};"
        "initial = {f[0] == 1, g[0] == 3};",
    ],
)
def test_far_contradictions_are_found(text):
    with pytest.raises(InputError, match="contradict"):
        split(text)


def test_a_value_that_is_not_needed_is_checked_through_the_order_asked_for():
    with pytest.raises(InputError, match=r"contradict the equations at order ep\^2"):
        split("system = {x*g'[x] + g[x] == 1}; initial = {g[0] == 1/(1-ep^2)};", {"g": 2})


def test_no_value_of_ep_is_generic():
    text = "recurrence = ep*(7919*ep-1009)*y[N+1] == y[N]; initial = {y[0] == ep^20};"
    assert split(text)["y"].obstacle == POLES_DEEPEN
    text = "recurrence = y[N+1] == (7919*ep-1009)*y[N]; initial = {y[3] == 1};"
    found = split(text, {"y": 1})["y"]
    assert_values(found, lambda n: (7919 * EP - 1009) ** (n - 3), range(6), 2)


@pytest.mark.parametrize(
    ("text", "ends"),
    [
        ("recurrence = y[N+1] == y[N] + ep^3; initial = {y[0] == 1/ep};", True),
        ("recurrence = y[N+1] == y[N] + 1/(1+ep); initial = {y[0] == 0};", False),
        ("recurrence = y[N+1] == y[N]; initial = {y[0] == 1/(1+ep)};", False),
        ("recurrence = y[N+1] == y[N]; initial = {(1+ep)*y[0] == 1};", False),
        # The first equation gives the missing m[0] as -1/(1+ep).
        ("system = {x*y[x] == (1+ep)*m[x] + 1, z[x] == m[x]}; unknowns = {y, z};", False),
    ],
)
def test_an_expansion_is_whole_only_if_it_ends(text, ends):
    m = Split({Monomial(): ClosedForm(SumExpr.of(1), 1, evidence=DEFINED)}, vanishing=DEFINED)
    assert all(s.known_below == math.inf for s in split(text, m=m).values()) == ends


def test_running_backwards_stops_where_the_equations_force_nothing():
    found = split("recurrence = y[N+1] == (N-2)*y[N]; initial = {y[5] == 6};")["y"]
    assert (found.first, at(found, 3)) == (3, {0: 3})
    zero = split("recurrence = y[N+1] == (N-2)*y[N]; initial = {y[5] == 0};")["y"]
    assert (zero.first, zero.claim.first, zero.parts[Monomial()].first) == (3, 3, 3)


def test_the_range_and_evidence_of_vanishing_parts_pass_on():
    guessed = Evidence.from_moments(7)
    late = Split({}, 1, first=5, vanishing=guessed)
    found = split("input = m[N-1] + 1;", m=late)["result"]
    assert (found.first, found.claim.first, found.vanishing.surplus) == (6, 6, 7)
    assert not found.parts[Monomial()].evidence.is_proved
    summed = split("recurrence = y[N+1] == y[N] + m[N]; initial = {y[0] == 1};", m=late)["y"]
    assert summed.known_below == -math.inf


def test_a_power_series_without_its_first_moments_is_unknown():
    m = Split({Monomial(): table([Fraction(1)] * 20, first=2)}, vanishing=DEFINED)
    found = split("input = m[x]/(1-x);", m=m)["result"]
    assert (found.known_below, found.obstacle) == (-math.inf, "missing: a value of m at N = 0")


@seeds(40)
def test_random_systems_agree_with_plain_elimination(seed):
    system = RandomSystem.drawn(random.Random(seed))
    text, through = str(system), dict.fromkeys(system.unknowns, 1)
    solution = system.solution(system.first, 11)
    if solution is None:
        with pytest.raises(InputError, match=r"contradict|no .*solution|not independent"):
            split(text, through)
        return
    expanded, tables = split(text, through), tabulated(text, 8, through)
    for name in system.unknowns:
        if all((n, name) in solution for n in range(system.first, 11)):
            assert tables[name].known_below == 2, text
            assert expanded[name].obstacle in (None, POLES_DEEPEN), text
        for found in (expanded[name], tables[name]):
            if found.known_below >= 2:
                fixed = system.solution(found.first, 11)
                arguments = [n for n in range(found.first, 9) if (n, name) in fixed]
                values = {n: fixed[n, name] for n in arguments}
                assert_values(found, values.get, arguments, 2)
