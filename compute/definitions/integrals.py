"""Definitions by integrals."""

from __future__ import annotations

from flint import fmpq_poly

from ..arith.polys import integer_roots
from ..errors import InputError, UnsupportedError
from ..integrals.barnes import replace_barnes_integrals
from ..integrals.recurrences import read_integral, value_by_beta
from ..sequences.results import IntegralRecurrence
from ..summation.trees import poly_tree
from ..syntax.tree import Node, call, integer, plus, symbol, times
from .definition import Definition, Style
from .linear_forms import value_reference

UNKNOWN = "J"


def without_integrals(tree: Node) -> Node:
    """With Mellin-Barnes integrals as sums, and integrals free of N as Gamma functions."""

    def by_beta(node: Node) -> Node | None:
        if node.head != "Integrate":
            return None
        value = None if "N" in node.symbols else value_by_beta(read_integral(node), 0)
        if value is None:
            raise UnsupportedError(
                "define this integral as a quantity of its own, and refer to that", node.line
            )
        return value

    return replace_barnes_integrals(tree).rewritten(by_beta)


def _initial_values(definition: Definition) -> tuple[Node, ...]:
    """The equations of the file, with the integral called J."""
    given = definition.fields.get("initial", call("List"))
    equations = given.args if given.head == "List" else (given,)
    if any(e.head not in ("Equal", "Rule") or not value_reference(e.args[0]) for e in equations):
        raise InputError("the initial values of an integral are written as J[0] == ...", given.line)
    return tuple(call("Equal", call(UNKNOWN, *e.args[0].args), e.args[1]) for e in equations)


def initial_references(definition: Definition) -> list[str]:
    nodes = (node for equation in _initial_values(definition) for node in equation.args[1].walk())
    return sorted({found[0] for node in nodes if (found := value_reference(node))})


def as_recurrence(definition: Definition, found: IntegralRecurrence) -> Definition:
    """The recurrence with the given initial values, or with those that are Beta functions."""
    terms = (
        times(poly_tree(c), call(UNKNOWN, plus(symbol("N"), integer(i))))
        for i, c in enumerate(found.coefficients)
    )
    initial = _initial_values(definition)
    if any(int(equation.args[0].args[0].text) < found.holds_from for equation in initial):
        raise InputError(f"the integral converges from N = {found.holds_from} on only")
    if not initial:
        lead = found.coefficients[-1]
        lowest = min(powers[1] for powers in lead.monoms())
        at_zero = {int(powers[0]): c for powers, c in lead.terms() if powers[1] == lowest}
        roots = integer_roots(fmpq_poly([at_zero.get(k, 0) for k in range(max(at_zero) + 1)]))
        # One value more than the recurrence needs checks it.
        arguments = range(
            found.holds_from, max([found.holds_from, *roots]) + len(found.coefficients)
        )
        integrand = read_integral(definition.tree)
        values = {n: value for n in arguments if (value := value_by_beta(integrand, n)) is not None}
        initial = tuple(
            call("Equal", call(UNKNOWN, integer(n)), value) for n, value in values.items()
        )
    fields = {
        "recurrence": call("Equal", plus(*terms), integer(0)),
        "unknowns": call("List", symbol(UNKNOWN)),
    }
    return Definition(Style.RECURRENCE, fields | {"initial": call("List", *initial)})
