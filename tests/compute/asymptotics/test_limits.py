import pytest

from mellincat.catalog import parse_expression
from mellincat.compute.asymptotics.expansion import DivergenceError, limit_at_infinity
from mellincat.compute.formulas.evaluate import symbolic
from mellincat.compute.sequences.monomial import Monomial
from mellincat.compute.syntax.parser import parse


@pytest.mark.parametrize("length", [1, 7, 20])
@pytest.mark.parametrize("base", ["2", "(-3)", "(11/10)"])
def test_growth_that_begins_at_a_high_order_diverges(base, length):
    partial_sums = parse_expression(f"Sum[{base}^k/Pochhammer[k,{length}],{{k,1,N}}]")
    with pytest.raises(DivergenceError):
        limit_at_infinity({Monomial(): partial_sums})


def test_growth_that_cancels_between_parts_leaves_a_limit():
    # 2^N times the tail of the series of ln 2 is 1/N + O(1/N^2).
    parts = symbolic()(parse("N*2^N*(ln2 - S[1,{1/2},N])")).parts
    assert limit_at_infinity(parts).as_number() == 1
