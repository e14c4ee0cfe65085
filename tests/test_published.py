"""The main job on the bundled data, against what arXiv:0902.4091 prints. It needs no other file."""

import pytest

from mellincat.catalog import parse_expression

# Table 1: the moments needed, the order and degree of the recurrence, and the number of sums.
ROWS = [
    ("gammaNS0", "cf", 14, 2, 3, 1),
    ("gammaNSminus1", "cf^2", 142, 5, 31, 6),
    ("gammaNSminus1", "ca*cf", 109, 4, 24, 6),
    ("gammaNSplus1", "cf*nf", 24, 2, 7, 2),
    ("gammaNSplus2", "cf^2*nf", 377, 8, 69, 11),
    ("gammaNSminus2", "cf^3*z3", 48, 3, 11, 1),
    ("gammaNSminus2", "cf^3", 1079, 16, 192, 26),
]
# Equations (28) and (29).
FORMULAS = {
    ("gammaNS0", "cf"): "4*S[1,N] - (3N^2+3N+2)/(N*(N+1))",
    ("gammaNSminus1", "cf^2"): """
        - (3N^6+9N^5+9N^4-5N^3-24N^2-32N-24)/(2N^3*(N+1)^3) - 16*S[-3,N]
        + S[-2,N]*(16/(N*(N+1)) - 32*S[1,N]) + S[1,N]*(8*(2N+1)/(N^2*(N+1)^2) - 16*S[2,N])
        + 4*(3N^2+3N+2)/(N*(N+1))*S[2,N] - 16*S[3,N] + 32*S[-2,1,N] + 16*(-1)^N/(N+1)^3
    """,
}


@pytest.mark.parametrize(("name", "part", "count", "order", "degree", "sums"), ROWS)
def test_a_row_from_its_moments_alone(catalog, name, part, count, order, degree, sums):
    catalog.import_bundled([name])
    # The paper's count leaves no surplus for confirmation.
    (moments,) = catalog[name].moments(3, count * 8 // 7 + 17, part=part)
    blind = catalog.add("blind", moments=moments.values)
    (guess,), (result,) = blind.guess(), blind.solve()
    assert (guess.order, guess.degree, result.satisfies_recurrence) == (order, degree, True)
    assert len(result.sums) <= sums
    assert result.expression == catalog[name].solve(part=part)[0].expression
    if (name, part) in FORMULAS:
        assert result.expression == parse_expression(" ".join(FORMULAS[name, part].split()))
