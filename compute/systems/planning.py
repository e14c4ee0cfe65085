"""Work out from the top down what a system needs, without computing any of it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

from ..sequences.claims import DEFINED
from ..sequences.split import Expander, Split
from .analysis import Analysis
from .equations import LinearSystem
from .values import solve_head, value_name


@dataclass(frozen=True)
class InitialValue:
    """A value that is needed through ep^order, and is given below `known_below`."""

    label: str
    unknown: str
    order: int
    known_below: float


@dataclass(frozen=True)
class Requirements:
    """`orders` covers the unknowns and inputs that enter; `blocks` lists them bottom-up."""

    orders: dict[str, int]
    blocks: list[list[str]]
    initial_values: list[InitialValue]


def requirements(
    system: LinearSystem,
    formulas: Mapping[str, Expander],
    labels: Mapping[str, str],
    targets: Mapping[str, int],
) -> Requirements:
    """Right sides are taken to be available to any order, so the initial values are the fewest."""
    analysis = Analysis(system)
    orders = analysis.rules.orders_needed(targets)
    given = {operand.name for form in system.conditions for operand, _ in form} & formulas.keys()
    inputs = {
        name: formulas[name](None) if name in formulas else Split({}, -math.inf, vanishing=DEFINED)
        for name in system.inputs()
    }
    head = solve_head(
        analysis,
        inputs,
        orders,
        analysis.first_with(inputs),
        assumed=frozenset(inputs.keys() - given),
    )
    initial_values = []
    for need in head.needs(dict(orders)):
        name = need.value.operand.name
        if name in system.unknowns and need.is_missing():
            initial_values.append(
                InitialValue(value_name(need.value, labels), name, need.order, -math.inf)
            )
        elif name in given:
            known_below = need.known_below if inputs[name].obstacle else math.inf
            initial_values.append(
                InitialValue(labels[name], labels[name].split("[")[0], need.order, known_below)
            )
        elif name not in system.unknowns:
            orders[name] = max(need.order, orders.get(name, need.order))
    blocks = [list(block.unknowns) for block in analysis.blocks]
    return Requirements(
        {name: k for name, k in orders.items() if name not in given}, blocks, initial_values
    )
