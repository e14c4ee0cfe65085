"""Definitions by definite sums: recognising them, and their values at fixed N."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace

from ..asymptotics.expansion import DivergenceError
from ..errors import PoleError
from ..expand.formula import split_formula
from ..expand.sums import DefiniteSumError
from ..integrals.barnes import is_barnes
from ..integrals.integrand import read_integral
from ..sequences.split import Split
from ..summation.forms import IrregularError
from ..summation.key_sums import check_convergence, direct_values
from ..summation.pieces import Synchroniser
from ..summation.trees import TreeReader
from ..syntax.tree import Node, plus
from .definition import Definition, Style
from .integrals import without_integrals
from .moments import Moment, tabulate

# A new sum is evaluated at this N, which shows most poles and divergences before it is filed.
_TRIAL_ARGUMENTS = (4, 7, 12)
_TRIAL_TERMS = 20


def classified_definite(definition: Definition) -> Definition:
    tree = definition.tree
    integrals = [node for node in tree.walk() if node.head == "Integrate"]
    if not all(map(is_barnes, integrals)):
        read_integral(tree)
        fields = {"integral": tree} | {k: v for k, v in definition.fields.items() if k == "initial"}
        return Definition(Style.INTEGRAL, fields)
    if not integrals:
        try:
            split_formula(tree)
            return definition
        except DefiniteSumError:
            pass
        except DivergenceError:
            _check_structure(tree)
            raise
    _try_out(without_integrals(tree))
    return Definition(Style.SUM, {"sum": tree})


def _check_structure(tree: Node) -> None:
    with suppress(IrregularError):
        check_convergence(TreeReader(Synchroniser()).pieces(tree))


def _try_out(tree: Node) -> None:
    if tree.head == "Plus" and len(tree.args) > _TRIAL_TERMS:
        tree = plus(*tree.args[:_TRIAL_TERMS])
    _check_structure(tree)
    values = direct_values(tree)
    for n in _TRIAL_ARGUMENTS:
        try:
            values(n, -1 if "ep" in tree.symbols else 0)
            return
        except (PoleError, DivergenceError) as error:
            if n == _TRIAL_ARGUMENTS[-1]:
                error.message += f" (at N = {', '.join(map(str, _TRIAL_ARGUMENTS))})"
                raise


def summed_directly(definition: Definition, last: int, through: int) -> Split:
    """The moments from the first N without a pole on."""
    values = direct_values(without_integrals(definition.tree))
    moments: list[Moment] = []
    for n in range(last + 1):
        try:
            series = values(n, through)
        except (PoleError, DivergenceError) as error:
            if n == last:
                error.message += f" (at N = {n})"
                raise
            moments = []
            continue
        order = through + 1 if "ep" in definition.tree.symbols else math.inf
        moments.append(Moment(n, series.numbers(), order, 0))
    return replace(tabulate(moments), obstacle=None)
