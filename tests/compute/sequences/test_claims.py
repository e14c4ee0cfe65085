import pytest
from flint import fmpq

from mellincat.catalog import Operator, SumExpr
from mellincat.compute.sequences.claims import DEFINED, Argument, Claim, Evidence
from mellincat.compute.sequences.closed_form import ClosedForm
from mellincat.compute.sequences.recursive import Drive, RecursiveSequence
from mellincat.compute.solve.in_memory import ClosedForms


def test_nothing_is_built_without_a_ground():
    with pytest.raises(ValueError, match="needs a ground"):
        Evidence(frozenset())
    with pytest.raises(TypeError, match="evidence"):
        ClosedForm(SumExpr.of(1), 0)


def test_a_guess_reaches_all_that_is_derived_from_it():
    guessed = ClosedForm(SumExpr.of(1), 0, evidence=Evidence.from_moments(7))
    drives = [Drive(Operator([1]), 0, guessed)]
    sequence = RecursiveSequence(
        Operator([-1, 1]), {0: fmpq(0)}, 0, drives=drives, evidence=DEFINED
    )
    evidence = ClosedForms()(sequence).evidence
    assert (str(evidence), evidence.surplus) == ("guessed", 7)
    assert Argument.RECURRENCE in evidence.grounds


def test_a_joint_claim_holds_where_both_do():
    joint = Claim(DEFINED, 4, known_below=2) & Claim(Evidence.from_moments(9), 1, 2)
    assert (
        str(joint)
        == "holds for odd N from 5 on (guessed, confirmed by 9 surplus moments) through ep^1"
    )
