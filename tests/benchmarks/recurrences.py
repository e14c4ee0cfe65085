"""Recurrences in nested sums and products, and in ep (arXiv:1509.08324)."""

import itertools
import re

from benchmarks.harness import benchmark
from benchmarks.main_job import blind
from mellincat.catalog import SumExpr, format_expression, parse_expression
from support import assigned, reference, solved


def gives_expected(bench, case, through, **options):
    """Solve a case file, and compare with the published result in it."""
    path = reference(f"cases/{case}.m")
    use = options.pop("use", None)
    with bench.timed():
        quantity = bench.catalog.add(use or case, definition=path, use=use)
        results = quantity.solve(through=through, **options)
    assert {r.part: r.expression for r in results if r.expression} == assigned(path, "expected")
    return results


@benchmark(quick=True)
def published_cases(bench):
    gives_expected(bench, "j5_recurrence", -1)
    gives_expected(bench, "i1_recurrence", -1)
    (result,) = gives_expected(bench, "i4_recurrence", None, method="general")
    assert len(result.space.solutions) == 5
    assert any(re.search(r"Sum\[.*Binomial", format_expression(s)) for s in result.space.solutions)


@benchmark(600, quick=True)
def j5_through_ep3(bench):
    with bench.timed():
        j5 = bench.catalog.add("j5", definition=reference("cases/j5_recurrence.m"))
        forms = solved(j5, through=3)
    forward = {m.part: m.exact for m in j5.moments(2, 40, through=3) if any(m.exact.values())}
    assert {part: {n: e(n) for n in range(2, 41)} for part, e in forms.items()} == forward


def _harmonic_indices(weight):
    """In the order of the reference file: by depth, then by indices."""
    alphabet = [index for index in range(-weight, weight + 1) if index]
    return [
        indices
        for depth in range(1, weight + 1)
        for indices in itertools.product(
            [a for a in alphabet if abs(a) <= weight - depth + 1], repeat=depth
        )
        if sum(map(abs, indices)) == weight
    ]


@benchmark()
def difference_roots(bench):
    with bench.timed():
        names = list(bench.catalog.import_file(reference("mathematica/DiffRootUpToW6.m")).changes)
        found = [bench.catalog[name].solve()[0].expression for name in names]
    expected = [SumExpr.harmonic(*i) for weight in range(1, 7) for i in _harmonic_indices(weight)]
    assert len(found) == 728 and found == expected


def _massive(bench, name):
    with bench.timed():
        report = bench.catalog.import_file(reference(f"mathematica/{name}-N.m"))
    (source,) = (bench.catalog[name] for name in report.changes)
    assert not report.skipped
    forms = solved(source)
    for part, expression in forms.items():
        for count in (150, 450, 1300, 4000):
            moments = source.moments(4, count, part=part)[0].values
            with bench.timed():
                (result,) = bench.catalog.add("blind", moments=moments, replace=True).solve()
            if result.found:
                break
        assert result.found and result.expression == expression, part
    bench.note(f"{len(forms)} parts")


@benchmark()
def pure_singlet_ome(bench):
    _massive(bench, "AQqPS")


@benchmark()
def non_singlet_ome(bench):
    _massive(bench, "AqqQNS")


@benchmark()
def gluonic_ome(bench):
    _massive(bench, "aggQ3TF2")


def _general_path(bench, file, name, part, count):
    quantity, source = blind(bench, file, name, part, count)
    quantity.guess()
    with bench.timed():
        (result,) = quantity.solve(method="general")
    assert result.expression == source
    return result


@benchmark(quick=True)
def equation_24(bench):
    result = _general_path(bench, "form/singlet_3loop.h", "ggq2", "cf*nf^2", 200)
    assert result.expression == parse_expression(
        "-8/9*(8 + 25*N + 23*N^2 + 4*N^3 + 4*N^4)/((N-1)*N*(N+1)^3)"
        "+ 8/9*(16 + 27*N + 13*N^2 + 8*N^3)/((N-1)*N*(N+1)^2)*S[1,N]"
        "- 4/3*(2 + N + N^2)/((N-1)*N*(N+1))*(S[1,N]^2 + S[2,N])"
    )


@benchmark(5, quick=True)
def general_order_7(bench):
    _general_path(bench, "form/nonsinglet_3loop.h", "gqq2m", "ca*cf*nf", 400)


@benchmark(120)
def general_order_16(bench):
    _general_path(bench, "form/nonsinglet_3loop.h", "gqq2m", "cf^3", 1250)
