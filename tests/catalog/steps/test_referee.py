"""A result that fails its check is never stored, and `why` says what was checked."""

from dataclasses import replace

import pytest

from mellincat.catalog import MellincatError
from mellincat.compute.definite_sums import key_sums
from mellincat.compute.sequences.claims import DEFINED
from mellincat.compute.sequences.closed_form import ClosedForm
from mellincat.compute.solve import initial_values
from support import nested

MOMENTS = {n: nested((2, 1), n) for n in range(1, 90)}


def break_the_solver(monkeypatch, change):
    match = initial_values.match_initial_values
    monkeypatch.setattr(initial_values, "match_initial_values", lambda *a: change(match(*a)))


def test_a_wrong_closed_form_stores_nothing_and_asks_for_a_report(catalog, run, monkeypatch):
    catalog.add("s", moments=MOMENTS)
    with monkeypatch.context() as patch:
        break_the_solver(
            patch, lambda f: ClosedForm(f.expression + 1, f.first, evidence=f.evidence)
        )
        assert "please report it" in run("solve", "s", "--method", "general", status=1).err
    assert catalog["s"].show()["parts"][0]["state"] == "guessed"
    assert "failed: the result failed its check" in run("why", "s").out
    assert "S[2,1,N]" in run("solve", "s", "--method", "general").out


def test_a_guess_cannot_be_stored_as_proved(catalog, monkeypatch):
    break_the_solver(monkeypatch, lambda f: ClosedForm(f.expression, f.first, evidence=DEFINED))
    with pytest.raises(MellincatError, match="made from a guess"):
        catalog.add("s", moments=MOMENTS).solve(method="general")


def test_a_sum_that_loses_a_part_is_caught(catalog, monkeypatch):
    combine = key_sums.combine
    monkeypatch.setattr(key_sums, "combine", lambda *a: replace(combine(*a), parts={}))
    with pytest.raises(MellincatError, match="failed its check"):
        catalog.add("s", formula="Sum[Binomial[N,k]/(k+1),{k,0,N}]").solve()
    assert not catalog["s"].show()["parts"]


def test_why_shows_each_check_or_its_absence(catalog, run):
    catalog.add("s", formula="Sum[Binomial[N,k]/(k+1),{k,0,N}]").solve()
    assert "checked by direct summation at N = 0" in run("why", "s").out
    catalog.add("x", formula="H[0,1,x]")
    assert "no check was possible" in run("why", "x").out
