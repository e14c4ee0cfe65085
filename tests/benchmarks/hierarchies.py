"""Coupled systems for master integrals."""

import re

import sympy
from flint import fmpq, fmpq_mpoly_ctx
from sympy.parsing.mathematica import parse_mathematica

from benchmarks.harness import assignments, benchmark
from mellincat.catalog import Reason, parse_expression
from support import assigned, reference, solved

CASE = "cases/i123_system.m"
_ORDERS = {"1": -1, "2": 0, "3": 0}


def _i123(bench, form):
    """The system with the case's series as its right sides, and the prefix of its unknowns."""
    case = assignments(CASE)
    bench.catalog.add("r1", formula=f"{case['r1Series']} + O[ep]^0")
    r2 = f"If[N == 0, {case['r2AtZero']}, {case['r2Series']}] + O[ep]^1"
    bench.catalog.add("r2", formula=r2)
    bench.catalog.add("r3", formula="-r2[N]")
    initial = re.sub(
        r"(I(\d)\[1\] ==[^,}]*)", lambda m: f"{m[1]} + O[ep]^{_ORDERS[m[2]] + 1}", case["initial"]
    )
    if form == "recurrences":
        bench.define("s", system=case["system"], initial=initial)
        return "s.I"
    sides = "{r1[x]/(x*(x-1)), r3[x]/(4*x*(x-1)), r2[x]/(4*x*(x-1))}"
    bench.define("s", matrix=case["matrix"], inhomogeneity=sides, initial=initial.replace("I", "f"))
    return "s.f"


def _closed_forms(bench, form):
    with bench.timed():
        prefix = _i123(bench, form)
        found = {i: solved(bench.catalog[prefix + i], through=k) for i, k in _ORDERS.items()}
    assert found == {i: assigned(reference(CASE), f"expectedI{i}") for i in _ORDERS}


@benchmark(20, quick=True)
def i123_differential(bench):
    _closed_forms(bench, "differential")


@benchmark(20, quick=True)
def i123_recurrences(bench):
    _closed_forms(bench, "recurrences")


def _symbolic(text):
    return parse_mathematica(" ".join(text.split()).replace("N", "n"))


@benchmark(quick=True)
def i123_uncoupled_and_planned(bench):
    case = assignments(CASE)
    with bench.timed():
        system = bench.define("s", system=case["system"])
        left = system.uncouple("I1")["left"]
    ratio = sympy.cancel(_symbolic(left) / _symbolic(case["uncoupledLeft"]))
    assert not ratio.atoms(sympy.Function)
    bench.catalog.add("d", definition=reference(CASE), use="matrix", initial="")
    bench.catalog.add("target", formula="d.f1[x]*ep + d.f2[x] + d.f3[x]")
    with bench.timed():
        plan = {row["name"]: row["order"] for row in bench.catalog["target"].plan(3)["results"]}
    needed = [plan[f"B{j}"] for j in range(1, 5)]
    assert [plan[f"d.f{i}"] for i in range(1, 4)] == list(_symbolic(case["targetOrders"]))
    assert all(k <= most for k, most in zip(needed, _symbolic(case["baseOrders"])[0], strict=True))
    bench.note(f"base integrals through orders {needed}")


def _large_moments(bench, count):
    prefix = _i123(bench, "differential")
    for i, order in _ORDERS.items():
        with bench.timed():
            results = bench.catalog[prefix + i].moments(0, count - 1, through=order)
        expected = assigned(reference(CASE), f"expectedI{i}")
        found = {r.part: r.exact[count - 1] for r in results if r.exact[count - 1]}
        assert found == {part: expression(count - 1) for part, expression in expected.items()}


@benchmark(10)
def i123_2000_moments(bench):
    _large_moments(bench, 2000)


@benchmark(180)
def i123_8000_moments(bench):
    _large_moments(bench, 8000)


def _initial_values(bench, name):
    with bench.timed():
        plan = bench.catalog.add(name, definition=reference(f"systems/{name}.m")).plan(2)
    return [value["value"] for row in plan["results"] for value in row["initial_values"]]


def _kite(bench):
    labels = _initial_values(bench, "kite")
    assert len(labels) == 3
    initial = ", ".join(f"{label} == c{i}" for i, label in enumerate(labels))
    bench.catalog.add("kite", definition=reference("systems/kite.m"), initial=initial, replace=True)
    return [bench.catalog[f"kite.f{i}"] for i in range(1, 9)]


def _check_kite(moments, count):
    """Put the series into f' = A f, with A read by SymPy and the denominators cleared."""
    (text,) = assignments("systems/kite.m").values()
    x, ep = sympy.symbols("x ep")
    matrix = _symbolic(re.sub(r"\\\[Epsilon\]|eps", "ep", text))
    ring = fmpq_mpoly_ctx.get(("x", "ep"))

    def polynomial(expression):
        terms = sympy.Poly(sympy.cancel(expression), x, ep).terms()
        return ring.from_dict({powers: fmpq(int(c.p), int(c.q)) for powers, c in terms})

    pole = 8
    for constant in ("c0", "c1", "c2"):
        series = []
        for results in moments:
            terms = {}
            for result in results:
                if constant in result.part:
                    power = sympy.degree(sympy.sympify(result.part) * ep**pole, ep)
                    terms |= {(n, int(power)): value for n, value in result.exact.items()}
            series.append(ring.from_dict(terms))
        assert any(series)
        for row, unknown in zip(matrix, series, strict=True):
            common = sympy.lcm([sympy.denom(sympy.cancel(entry)) for entry in row])
            residual = polynomial(common) * unknown.derivative("x")
            for entry, other in zip(row, series, strict=True):
                residual -= polynomial(entry * common) * other
            assert all(n >= count - 1 or k > pole + 2 for n, k in residual.monoms())


@benchmark(120)
def kite_moments(bench):
    unknowns = _kite(bench)
    with bench.timed():
        moments = [unknown.moments(0, 999, through=2) for unknown in unknowns]
    _check_kite(moments, 1000)


@benchmark(quick=True)
def kite_closed_forms(bench):
    unknowns = _kite(bench)
    _check_kite([unknown.moments(0, 29, through=2) for unknown in unknowns], 30)
    with bench.timed():
        results = [unknown.solve(through=2) for unknown in unknowns]
    without = [
        u.name for u, rs in zip(unknowns, results, strict=True) if not all(r.found for r in rs)
    ]
    assert without == ["kite.f5", "kite.f6", "kite.f8"]
    elliptic = next(result for result in results[4] if not result.found)
    assert elliptic.reason is Reason.NONE_EXISTS and elliptic.space.remainder.order == 2


@benchmark()
def kira_rules(bench):
    path = reference("systems/kira_2loop.m")
    with bench.timed():
        report = bench.catalog.import_file(path, define={"d": "4-2*ep", "mb^2": "1", "mg^2": "x"})
    assert len(report.changes) + len(report.skipped) == path.read_text().count("->")
    bench.note(f"{len(report.changes)} rules, {len(report.skipped)} skipped")


@benchmark()
def lee_3(bench):
    assert len(_initial_values(bench, "lee_3")) == 9


@benchmark(quick=True)
def henn_411(bench):
    with bench.timed():
        bench.catalog.add("h", definition=reference("systems/henn_411.m"), initial="f1[0] == 1")
        found = solved(bench.catalog["h.f2"], through=3)
    formula = bench.catalog.add("known", formula="Pochhammer[ep,N]/(4^N*Pochhammer[1/2,N])")
    assert found == solved(formula, through=3)
    assert found["ep"] == parse_expression("1/(N*Binomial[2N,N])")
