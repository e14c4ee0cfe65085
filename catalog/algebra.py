"""Nested sums and recurrence operators without a catalogue. Solvers are imported when called."""

from __future__ import annotations

from ..compute.arith.rational import ZERO, RationalFunction
from ..compute.errors import InputError
from ..compute.formats.notations import PRINTERS
from ..compute.formats.recurrences import operator_terms
from ..compute.nested_sums.expression import SumExpr
from ..compute.nested_sums.lyndon import to_basis
from ..compute.ore.operator import Operator
from ..compute.sequences.monomial import Monomial
from ..compute.sequences.results import SolutionSpace


def parse_expression(text: str) -> SumExpr:
    """The canonical form, for large N, of a formula without constants or ep."""
    from ..compute.definitions.files import read_formula
    from ..compute.formulas.evaluate import symbolic

    series = symbolic()(read_formula(text).tree)
    if series.parts.keys() - {Monomial()} or series.order != float("inf"):
        raise InputError(
            "the formula holds constants or ep; add it to a catalogue to split it into parts"
        )
    return series.parts.get(Monomial(), SumExpr())


def parse_operator(text: str) -> Operator:
    """The operator of a left side such as "(N+1)*F[N+1] - 2*F[N]", with shifts from 0 on."""
    from ..compute.definitions.files import read_formula
    from ..compute.definitions.linear_equations import read_linear, shift_reference

    form, rest = read_linear(read_formula(text).tree, "N", shift_reference)
    operands = {operand for operand, _ in form}
    if (
        rest
        or len(operands) != 1
        or operands.pop().factor != Monomial()
        or min(k for _, k in form) < 0
    ):
        raise InputError("expected a homogeneous left side in one function, at N, N+1, ...")
    coefficients = {k: coefficient.without_ep() for (_, k), coefficient in form.items()}
    return Operator(coefficients.get(k, ZERO) for k in range(max(coefficients) + 1))


def format_expression(value: SumExpr | Operator, format: str = "mathematica") -> str:
    """An expression in the algebraic basis, or an operator's left side, on one line."""
    if format not in PRINTERS:
        raise InputError(f"there is no format {format!r}; the formats are {', '.join(PRINTERS)}")
    printer = PRINTERS[format]()
    return printer.add(
        operator_terms(printer, value)
        if isinstance(value, Operator)
        else printer.terms(to_basis(value))
    )


def polynomial_solutions(operator: Operator) -> list[RationalFunction]:
    """A basis of the solutions in Q[N]."""
    from ..compute.solve import hypergeometric

    return hypergeometric.polynomial_solutions(operator)


def rational_solutions(operator: Operator) -> list[RationalFunction]:
    """A basis of the solutions in Q(N)."""
    from ..compute.solve import hypergeometric

    return hypergeometric.rational_solutions(operator)


def hypergeometric_solutions(operator: Operator) -> list[SumExpr]:
    """A basis of the span of the hypergeometric solutions over Q."""
    from ..compute.solve import hypergeometric

    return list(hypergeometric.hypergeometric_solutions(operator))


def dalembertian_solutions(operator: Operator) -> SolutionSpace:
    """A basis of all solutions in nested sums and products over Q, and the factor that remains."""
    from ..compute.solve import dalembert

    return dalembert.solution_space(operator)


def particular_solution(operator: Operator, right_side: SumExpr) -> SumExpr | None:
    """A solution of operator(y) = right_side in nested sums and products, or None if none exists over Q."""
    from ..compute.solve import dalembert

    return dalembert.particular_solution(operator, right_side)
