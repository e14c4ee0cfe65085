from collections import Counter
from fractions import Fraction

import pytest

from mellincat.catalog import Catalog, InputError, Reason, parse_expression
from mellincat.catalog.storage.artifacts import Bundle
from support import nested

SOURCE = "L g = cf*(4*S(R(1),N) - 3) + ca*cf*(S(R(-2,1),N) + 5/3*den(N+1)^2) + nf*z3*S(R(2),N);\n"


def runs(quantity):
    trace = quantity.why()
    found = {run["run"]: run for group in (trace, *trace["results"]) for run in group["runs"]}
    return list(found.values())


def test_asking_again_computes_nothing(catalog, location, write):
    catalog.import_file(write("g.h", SOURCE))
    assert [r.cached for r in catalog["g"].guess() + catalog["g"].solve()] == [False] * 6
    before = runs(catalog["g"])
    with Catalog(location) as again:
        assert [r.cached for r in again["g"].guess() + again["g"].solve()] == [True] * 6
        assert runs(again["g"]) == before


def test_one_changed_coefficient_recomputes_one_part(catalog, write):
    catalog.import_file(write("g.h", SOURCE))
    catalog["g"].guess()
    assert catalog.import_file(
        write("g.h", "* reformatted\n" + SOURCE.replace(" + ", "\n   +"))
    ).changes == {"g": "unchanged"}
    assert catalog.import_file(write("g.h", SOURCE.replace("5/3", "7/3"))).changes == {
        "g": "updated"
    }
    assert {r.part: r.cached for r in catalog["g"].guess()} == {
        "ca*cf": False,
        "cf": True,
        "nf*z3": True,
    }
    assert [
        (d["part"], d.get("difference"))
        for d in catalog.diff("g@1", "g")
        if d["verdict"] != "equal"
    ] == [("ca*cf", "-2/(3*(N + 1)^2)")]
    assert catalog["g@1"].value(1, part="ca*cf").exact == Fraction(5, 12) - 1


@pytest.mark.parametrize("formula", ["S[2,1,N]", None])
def test_more_moments_add_only_a_chunk(catalog, write, formula):
    recurrence = write(
        "r.m", "recurrence = J[N+1] == J[N] + S[1,N+1]/(N+1)^2; initial = {J[0] == 0};"
    )
    quantity = catalog.add("s", formula=formula, definition=None if formula else recurrence)
    quantity.moments(0, 20)
    (more,) = quantity.moments(10, 45)
    assert more.values == {n: nested((2, 1), n) for n in range(10, 46)}
    chunks = [
        (r["parameters"]["first"], r["parameters"]["last"])
        for r in quantity.why()["results"][0]["runs"]
    ]
    assert chunks == [(0, 20), (21, 45)]
    assert quantity.moments(15, 30)[0].cached


def test_solving_from_moments_alone_is_a_guess_that_satisfies_the_recurrence(catalog):
    blind = catalog.add("blind", moments={n: nested((-2, 1), n) / (n + 1) for n in range(1, 130)})
    assert blind.solve()[0].satisfies_recurrence is None
    blind.guess()
    (result,) = blind.solve()
    assert (result.evidence, result.satisfies_recurrence, result.sums) == (
        "guessed",
        True,
        ["S[-2,1,N]"],
    )
    assert (
        blind.solve(method="general")[0].expression
        == result.expression
        == parse_expression("S[-2,1,N]/(N+1)")
    )
    (beyond,) = blind.moments(200, 200)
    assert (beyond.evidence, beyond.values) == ("guessed", {200: nested((-2, 1), 200) / 201})
    assert catalog.add("derived", formula="2*blind[N+1]").solve()[0].evidence == "guessed"
    assert not blind.solve(prove=True)[0].found


@pytest.mark.parametrize("method", ["fast", "general"])
@pytest.mark.parametrize("first", [1, 2])
def test_moments_at_one_parity(catalog, method, first):
    moments = {n: nested((-2,), n) + Fraction((-1) ** n, n) for n in range(first, 120, 2)}
    (result,) = catalog.add("half", moments=moments).solve(method=method)
    assert (result.step, result.valid_from) == (2, first)
    assert result.expression == parse_expression(f"S[-2,N] + {(-1) ** first}/N")
    with pytest.raises(InputError, match="N only"):
        catalog["half"].value(first + 1)


def test_a_failure_is_recorded_and_not_reused(catalog):
    few = catalog.add("few", moments={n: nested((2, 1, 1), n) for n in range(8)})
    assert [(r.reason, r.cached) for r in few.guess() + few.guess()] == [
        (Reason.TOO_FEW_MOMENTS, False)
    ] * 2
    assert [run["error"].startswith("too few") for run in runs(few)] == [True, True]


def test_bases_and_relations_are_shared_between_quantities(catalog):
    for name, scale in (("a", 1), ("b", 5)):
        catalog.add(name, moments={n: scale * nested((1, 2), n) for n in range(1, 90)}).solve(
            method="general"
        )
    shared = Counter(run["step"] for run in runs(catalog["a"]) if run in runs(catalog["b"]))
    assert shared == {"factor": 1, "relations": 1}


def test_a_run_records_its_inputs_versions_and_costs(catalog):
    quantity = catalog.add("s", formula="S[1,N]")
    quantity.guess()
    (run,) = quantity.why()["results"][0]["runs"]
    assert (run["step"], list(run["inputs"]), run["output"]["type"]) == (
        "guess",
        ["sequence"],
        "guess",
    )
    assert {"python", "mellincat", "python-flint"} <= run["libraries"].keys()
    assert run["wall_seconds"] > 0 and run["cpu_seconds"] > 0 and run["peak_bytes"] > 10**6


def test_the_canonical_form_is_pinned():
    """A change here empties every user's cache, and needs a migration."""
    spellings = ("S[1,N]^2/(N+1)", "(2*S[1,1,N] - S[2,N])/(1+N)")
    assert {Bundle().add(parse_expression(text)) for text in spellings} == {
        "caac115c752ede6f0ed5f547d3beb9b52ff9243b99b8d771d90df2c3ffd2a8e0"
    }


def test_queries(catalog, write):
    catalog.import_file(write("g.h", SOURCE), kind="anomalous dimension")
    catalog.add("d", formula="g[N+1]/ep")
    catalog["g"].guess(part="cf")
    catalog["g"].solve(part="cf*ca")
    catalog["d"].parts()

    def found(**conditions):
        return {
            q["name"]: [part["part"] for part in q["parts"]] for q in catalog.list(**conditions)
        }

    assert (
        found(kind="diagram", factor="z3")
        == found(ep_order=-1, factor="nf")
        == {"d": ["ep^-1*nf*z3"]}
    )
    assert (
        found(weight=3)
        == found(state="solved")
        == found(sums=["S[-2,1]"])
        == found(evidence="proved")
        == {"g": ["ca*cf"]}
    )
    assert found(order=2) == found(state="guessed") == {"g": ["cf"]}
    assert list(found(depends_on="g")) == ["d"]
    matches = catalog.find({n: (4 * nested((1,), n) - 3) * Fraction(2, 7) for n in (2, 3, 4)})
    assert [(m["quantity"], m["part"], m["factor"]) for m in matches] == [("g", "cf", "2/7")]


def test_diff_compares_mathematics(catalog):
    catalog.add("a", formula="z4*S[1,1,N] + cf*S[1,2N]")
    catalog.add("b", formula="z2^2*(S[1,N]^2 + S[2,N])/5 + cf*(S[1,N]/2 + Sum[1/(2i-1),{i,1,N}])")
    assert [record["verdict"] for record in catalog.diff("a", "b")] == ["equal", "equal"]
    catalog.add("s", formula="S[1,N]")
    catalog.add("t", moments={n: nested((1,), n) + (n == 7) for n in range(12)})
    assert [(record["verdict"], record["first_at"]) for record in catalog.diff("s", "t")] == [
        ("different", 7)
    ]


def test_replacing_and_removing_lose_nothing(catalog):
    catalog.add("s", formula="S[1,N]")
    with pytest.raises(InputError, match="--replace"):
        catalog.add("s", formula="S[2,N]")
    assert catalog.add("s", formula="S[2,N]", replace=True).revision == 2
    catalog.remove("s")
    assert "s" not in catalog
    assert [catalog[f"s@{k}"].value(2).exact for k in (1, 2)] == [Fraction(3, 2), Fraction(5, 4)]
