"""Each definition is checked against a known result, and against that result with a fault."""

import pickle
import random
from dataclasses import replace

import pytest
from flint import fmpq

from mellincat.compute.definitions.definition import Definition, Style
from mellincat.compute.definitions.files import read_definition_file
from mellincat.compute.definitions.splitting import split_definition
from mellincat.compute.formulas.formula import split_formula
from mellincat.compute.referee.checks import check_parts
from mellincat.compute.referee.verdict import MismatchError
from mellincat.compute.sequences.claims import DEFINED
from mellincat.compute.sequences.closed_form import ClosedForm
from mellincat.compute.sequences.monomial import Monomial
from mellincat.compute.sequences.split import Split
from mellincat.compute.sequences.table import Table
from mellincat.compute.syntax.parser import parse
from support import random_sum_text, seeds

BARNES = "Integrate[{},{{s,{}-I*Infinity,{}+I*Infinity}}]/(2*Pi*I)"


def barnes(integrand, line=""):
    return BARNES.format(integrand, line, line)


def parts(formula, through=None):
    return split_formula(parse(formula), through)


def check(formula, split):
    return check_parts(Definition(Style.INPUT, {"input": parse(formula)}), {"result": split}, {})


def with_last_part(split, change):
    last = max(split.parts)
    return replace(split, parts={**split.parts, last: change(split.parts[last])})


def scaled(form):
    factor = fmpq(101, 100)
    early = {n: value * factor for n, value in form.early.items()}
    return ClosedForm(form.expression * factor, form.first, early, evidence=DEFINED)


IDENTITIES = [
    ("cf*S[2,-1,N+1]/(N-2) + z4*L[M]*2^N", None, None),
    ("theta(N-3)*den(N-2)*S(R(1),N-3) + delta(N-2)*[dabc^2/n]", None, None),
    ("S[{{2,1,1},{1,0,-2}},N] + S[1,2,{1/2,-1},2*N] + (2*N-1)!!", None, None),
    ("Binomial[-3,N] + Pochhammer[-4,N] + If[N > 3, HarmonicNumber[N,2], 7]", None, None),
    ("Gamma[N+1/3+ep]*Gamma[-ep]*3^ep/N! + PolyGamma[1,N+1+ep]", None, 2),
    ("(S[1,N] + ep + O[ep]^3)/(ep*(N+1+ep))", None, None),
    ("S[-3,-1,Infinity] + S[2,{1/2},Infinity]", None, None),
    ("Sum[(-1)^(k+1)*Binomial[N,k]/k^2,{k,1,N}]", "S[1,1,N]", None),
    ("Sum[(-1)^k*Binomial[N,k]/(k+ep),{k,0,N}]", "N!/Pochhammer[ep,N+1]", 2),
    ("Sum[(-1)^k*Binomial[j,k],{j,0,N},{k,0,j}]", "1", None),
    ("Sum[1/(k+N)^2,{k,1,Infinity}]", "z2 - S[2,N]", None),
    ("Sum[S[1,k]^2/k^2,{k,1,Infinity}]", "17/4*z4", None),
    ("Sum[Binomial[N+k,k]*(2/3)^k,{k,0,Infinity}]", "3^(N+1)", None),
    ("Sum[UnitStep[k-70]/(k*(k+1)),{k,1,Infinity}]", "1/70", None),
    ("Sum[Gamma[k+ep]/Gamma[k+N+2],{k,0,Infinity}]", "Gamma[ep]/((N+1-ep)*N!)", 1),
    ("Integrate[x^(N+ep)*(1-x)^(ep-1/2),{x,0,1}]", "Beta[N+1+ep,1/2+ep]", 1),
    ("Integrate[x^N*Sqrt[(2*x-1)^2],{x,0,1}]", "(N + 2^(-N))/((N+1)*(N+2))", None),
    ("Integrate[x^N*Exp[-2*x],{x,0,Infinity}]", "N!/2^(N+1)", None),
    ("Integrate[x^(2*N)*Exp[-x^2],{x,-Infinity,Infinity}]", "Gamma[N+1/2]", None),
    ("Sum[S[1,k]^3/(k+1)^2,{k,1,Infinity}]", "15/2*z5 + z2*z3", None),
    ("Integrate[(x*y)^N,{x,0,1},{y,0,1}]", "1/(N+1)^2", None),
    (barnes("Gamma[-s]*Gamma[N+1+s]"), "N!/2^(N+1)", None),
    (barnes("Gamma[-s]*Gamma[N+1+s]", "1/2"), "N!/2^(N+1) - N!", None),
    (barnes("Gamma[-1/2-s]*Gamma[1/2-s]*Gamma[N+3/2+s]*Gamma[3/2+s]"), "N!/(N+2)", None),
    (barnes("Gamma[-s]^2*Gamma[ep+s]*Gamma[N+1+s]"), "(Gamma[ep]*N!)^2/Gamma[N+1+ep]", 0),
    (barnes("Gamma[-s]*Gamma[ep+s]", "-1/2"), "Gamma[ep]/2^ep", 1),
]


@pytest.mark.parametrize(("formula", "value", "through"), IDENTITIES)
def test_right_parts_pass_and_faulty_ones_fail(formula, value, through):
    right = parts(value or formula, through)
    assert check(formula, right).was_possible
    dropped = replace(right, parts=dict(sorted(right.parts.items())[:-1]))
    for wrong in (with_last_part(right, scaled), dropped):
        with pytest.raises(MismatchError):
            check(formula, wrong)


@seeds(6)
def test_random_nested_sums(seed):
    text = random_sum_text(random.Random(seed), 2)
    assert check(text, parts(text)).was_possible
    with pytest.raises(MismatchError):
        check(text, with_last_part(parts(text), scaled))


@pytest.mark.parametrize(
    ("formula", "claim", "place"),
    [
        ("Sum[(-1)^k*Binomial[N,k]*k^3,{k,0,N}]", "0", "N = 1"),
        ("Sum[Binomial[N,k]*(1+UnitStep[k-90]),{k,0,N}]", "2^N", "N = 90"),
        ("Sum[k,{k,N,40}]", "820 - N*(N-1)/2", "N = 42"),
        ("S[1,N] + KroneckerDelta[N-300]", "S[1,N]", "N = 300"),
        ("S[1,N] + KroneckerDelta[N-2]", "S[1,N] + 2*KroneckerDelta[N-2]", "N = 2"),
        ("1/N", "1", "N = "),
        ("Sum[2^k/Pochhammer[k,7],{k,1,Infinity}]", "13/21600", "diverges"),
        ("Sum[1/(k+N),{k,1,Infinity}]", "-S[1,N]", "diverges"),
        ("Sum[1/(k-3),{k,0,N+5}]", "S[1,N]", "pole at k = 3"),
        ("Integrate[x^N/(200*x-1)^2,{x,0,1}]", "1", "diverges"),
        ("Integrate[x^N*Exp[x],{x,0,Infinity}]", "-(-1)^N*N!", "diverges"),
        ("1 + O[ep]^2", "1 + O[ep]^3", r"more than O\(ep\^3\)"),
    ],
)
def test_wrong_claims_are_located(formula, claim, place):
    with pytest.raises(MismatchError, match=place):
        check(formula, parts(claim))


def test_a_range_one_too_wide():
    formula, zero = "Sum[(-1)^k*Binomial[N,k]*k^3,{k,0,N}]", {"vanishing": DEFINED}
    assert check(formula, Split({}, first=4, **zero)).text.startswith("direct summation at N = 4")
    with pytest.raises(MismatchError, match="N = 3"):
        check(formula, Split({}, first=3, **zero))


def test_a_table_of_moments():
    def table(*values):
        return Split({Monomial(): Table(1, 1, map(fmpq, values))}, vanishing=DEFINED)

    formula = "Sum[Binomial[N,k]^2,{k,0,N}]"
    assert check(formula, table(2, 6, 20, 70)).text == "direct summation at N = 1..4"
    with pytest.raises(MismatchError):
        check(formula, table(2, 6, 20, 71))


@pytest.mark.parametrize(
    ("formula", "value", "through"),
    [
        ("(N^2-4)/(N-2)", "N+2", None),
        ("1/(N-1) - N/(N-1)", "-1", None),
        ("1 + ep/N", "1 + O[ep]", None),
        ("10^30*Gamma[1+ep]/Gamma[1+1000*ep]", None, 3),
        ("1 + 10^12*ep", "1 + O[ep]", None),
        ("(Gamma[1+ep] - Exp[-EulerGamma*ep])/ep^2", None, 0),
    ],
)
def test_no_false_alarm(formula, value, through):
    assert check(formula, parts(value or formula, through)).was_possible


@pytest.mark.parametrize(
    ("formula", "cause"),
    [
        ("H[1,x]/(1+x)", "Mellin"),
        ("Integrate[x^(ep-2)*(1-x)^(N+ep)*x^(-N),{x,0,1}]", "does not converge"),
        ("Integrate[(x+y+z)^N,{x,0,1},{y,0,1},{z,0,1}]", "dimensions"),
        ("Sum[1/(i*j*k),{i,1,N+500},{j,1,i},{k,1,j}]", "too long"),
        ("Unheard[N]", "does not know"),
    ],
)
def test_what_cannot_be_checked_does_not_pass(formula, cause):
    outcome = check(formula, parts("1"))
    assert not outcome.was_possible
    assert outcome.text.startswith("no check was possible") and cause in outcome.text


TADPOLE = {"tadpole": parts("Pochhammer[1+ep,N]/N!", 3)}
SYSTEMS = [
    (
        "recurrence = (N+1)*y[N+1] == (N+1+ep)*y[N]; initial = {y[2] == (1+ep)*(1+ep/2)};",
        "y",
        "Pochhammer[1+ep,N]/N!",
    ),
    (
        "recurrence = y[N+1] == y[N] + z3/(N+1) + O[ep]^2; initial = {y[0] == ep + O[ep]^2};",
        "y",
        "z3*S[1,N] + ep",
    ),
    (
        "system = {a[N+1] == a[N] + b[N], b[N+1] == 2*b[N]}; initial = {a[0] == 0, b[1] == 2*cf};",
        "a",
        "cf*(2^N-1)",
    ),
    ("system = {f''[x] == f[x]}; initial = {f[0] == 1, f[1] == 1};", "f", "1/N!"),
    ("matrix = {{ep/(1-x)}}; initial = {I1[0] == 1};", "f1", "Pochhammer[ep,N]/N!"),
    ("matrix = {{-1/x}}; inhomogeneity = {Gamma[1+ep]/(x*(1-x))};", "f1", "Gamma[1+ep]/(N+1)"),
    (
        "matrix = {{0,0},{1/x,0}}; inhomogeneity = {tadpole[x], 0}; initial = {f1[0] == 0, f2[0] == 0};",
        "f2",
        "UnitStep[N-1]*Pochhammer[1+ep,N-1]/(N*N!)",
    ),
    ("input = (1-x)*tadpole[x]/ep;", "result", "Pochhammer[ep,N]/(ep*N!)"),
    ("input = (N+1)*tadpole[N+1] - z2*tadpole[N];", "result", "(N+1+ep-z2)*Pochhammer[1+ep,N]/N!"),
]


@pytest.mark.parametrize(("text", "unknown", "value"), SYSTEMS)
def test_equations(text, unknown, value):
    definition, uses = read_definition_file(text), TADPOLE if "tadpole" in text else {}
    right = parts(f"{value} + O[ep]^2")
    solved = split_definition(definition, {unknown: 1}, lambda name, _: uses[name])
    assert check_parts(definition, solved, uses).was_possible
    assert check_parts(definition, {unknown: right}, uses).was_possible
    with pytest.raises(MismatchError):
        check_parts(definition, {unknown: with_last_part(right, scaled)}, uses)


@pytest.mark.parametrize(
    ("text", "unknown", "claim"),
    [
        ("matrix = {{-1/(x+ep)}}; initial = {f1[0] == ep^4};", "f1", "O[ep]"),
        (
            "recurrence = ep*y[N+2] - (1+ep)*y[N+1] + y[N] == 0;"
            "initial = {y[0] == 1+ep^12, y[1] == 1+ep^11};",
            "y",
            "1 + O[ep]",
        ),
        ("recurrence = y[N+1] == y[N] + UnitStep[N-60]; initial = {y[0] == 1};", "y", "1"),
        ("matrix = {{1+ep*x}};", "f1", "O[ep]"),
    ],
)
def test_wrong_solutions(text, unknown, claim):
    with pytest.raises(MismatchError):
        check_parts(read_definition_file(text), {unknown: parts(claim)}, {})


def test_a_recursive_part_is_unrolled_beyond_its_initial_values():
    def solved(coefficient):
        initial = ", ".join(f"y[{n}] == 1" for n in range(4))
        text = f"recurrence = y[N+4] == {coefficient}*y[N];"
        definition = read_definition_file(text, initial=initial)
        return definition, split_definition(definition, None, None)

    (definition, right), (_, wrong) = solved("(N+1)"), solved("(N+2)")
    assert check_parts(definition, right, {}).was_possible
    with pytest.raises(MismatchError):
        check_parts(definition, wrong, {})


def test_truncated_data_confirm_no_further_order():
    definition = read_definition_file("recurrence = y[N+1] == y[N]; initial = {y[0] == 1 + O[ep]};")
    assert not check_parts(definition, {"y": parts("1 + O[ep]^2")}, {}).was_possible


def test_a_mismatch_travels_between_processes():
    message = str(pickle.loads(pickle.dumps(MismatchError("it differs at N = 2"))))
    assert all(phrase in message for phrase in ("N = 2", "Nothing was stored", "report"))


@pytest.mark.parametrize(
    ("formula", "result"),
    [
        ("Sum[(1-10^-15)^k,{k,0,Infinity}]", "10^15"),
        ("Sum[k*(1-10^-13)^k,{k,0,Infinity}]", "10^26 - 10^13"),
        ("Integrate[x^N*Exp[-x/10^21],{x,0,Infinity}]", "N!*10^(21*N+21)"),
        ("Integrate[x^(N-1+1/10^5),{x,0,1}]", "1/(N+1/10^5)"),
    ],
)
def test_late_convergence_is_not_taken_for_divergence(formula, result):
    assert "diverges" not in check(formula, parts(result)).text
