"""Infinite sums whose convergence the first orders in ep do not show."""

import pytest

from mellincat.compute.asymptotics.expansion import DivergenceError
from mellincat.compute.formulas.formula import split_formula
from mellincat.compute.syntax.parser import Dialect, parse


def parts(text, through):
    split = split_formula(parse(text, Dialect.MATHEMATICA), through)
    return {monomial: part.expression for monomial, part in split.parts.items()}


@pytest.mark.parametrize(
    "summand",
    [
        "1/(k+ep)^2 + ep^5/(k+ep)",
        "Gamma[k-ep]/Gamma[k+1] - 1/k",
        "(-1)^k*Binomial[ep,k]",
        "ep^3/(1+ep*k)^2",
        "1/k^2 + ep^4*2^k/(k+ep)^9",
        "ep^4*(-1)^k*k/(k+ep)",
        "ep^4*Sum[1/(j+ep),{j,1,k}]/k",
        "ep^4*PolyGamma[1,k+ep]",
        "ep^4*Exp[ep*k]/k^3",
    ],
)
def test_divergence_beyond_the_order_asked_for_is_refused(summand):
    with pytest.raises(DivergenceError, match="may not be taken under it"):
        parts(f"Sum[{summand},{{k,1,Infinity}}]", -1)


@pytest.mark.parametrize(
    ("summand", "value"),
    [
        ("1/(k+ep) - 1/k", "-PolyGamma[1+ep] - EulerGamma"),
        ("k/(k+ep) - 1 + ep/k", "ep*(PolyGamma[1+ep] + EulerGamma)"),
        ("Gamma[k+ep]/Gamma[k+1] - Gamma[k+1+ep]/Gamma[k+2]", "Gamma[1+ep]"),
        ("(-1)^k*(1/(k+ep) + 1/(k+1+ep))", "-1/(1+ep)"),
        ("Pochhammer[ep,k]/(k!*2^k)", "2^ep - 1"),
        ("2^(-k)/(1+ep*k)", "1 - 2*ep + 6*ep^2"),
        ("Binomial[2,k]/(k+ep)", "2/(1+ep) + 1/(2+ep)"),
        ("PolyGamma[k+1+ep]/(k+1) - PolyGamma[k+ep]/k", "-PolyGamma[1+ep]"),
    ],
)
def test_sums_that_converge_at_all_orders_keep_their_value(summand, value):
    assert parts(f"Sum[{summand},{{k,1,Infinity}}]", 2) == parts(value, 2)
