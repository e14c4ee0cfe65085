"""What a system needs and determines: its rules, where they start, and its first values."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from ..arith.polys import integer_roots
from ..errors import InputError
from ..limits import limits
from ..sequences.series import Order, Series, valuation
from ..sequences.split import Split
from .equations import LinearSystem
from .head import HeadEquations, Refinement, Value, Vector, expand_vector
from .rules import derive_rules

UNKNOWN = Series(order=-math.inf)
# Where the order drops at ep = 0, poles are assumed to be at most this much deeper than the data's.
_POLE_MARGIN = 3


class Analysis:
    """The part of solving a system that does not depend on the values of its inputs."""

    def __init__(self, system: LinearSystem) -> None:
        self.system = system
        self.recurrences = system.recurrences()
        self.rules = derive_rules(system.unknowns, self.recurrences)
        given = [
            n
            for form in system.conditions
            for operand, n in form
            if operand.name in system.unknowns
        ]
        if given and min(given) < 0:
            raise InputError(f"initial values must lie at N >= 0, not at N = {min(given)}")
        self.first = 0 if system.is_differential else min(given, default=0)
        self._last_given = max(given, default=0)

    def first_with(self, inputs: Mapping[str, Split]) -> int:
        """The first N to solve for. A plain combination of its inputs starts where they all do."""
        own = [
            key for r in self.recurrences for key in r.terms if key[0].name in self.system.unknowns
        ]
        if len(own) > 1 or self.system.conditions or self.system.is_differential:
            return self.first
        return max(self.starts(inputs).values())

    def starts(self, inputs: Mapping[str, Split]) -> dict[str, int]:
        """For each unknown, the N from which on its rule applies."""
        regular = {
            name: max((p.first for p in split.parts.values()), default=0)
            for name, split in inputs.items()
        }
        regular.update(dict.fromkeys(self.system.unknowns, self.first))
        holds_from = [
            max(
                *(regular.get(operand.name, 0) - k for operand, k in recurrence.terms),
                *(n + 1 for n in recurrence.undefined_at),
                -math.inf,
            )
            for recurrence in self.recurrences
        ]
        return {
            name: max(
                self.first,
                *(int(holds_from[i]) - k for i, k in rule.uses),
                rule.pole_free_from or 0,
                *(regular.get(feed.operand.name, 0) - feed.offset for feed in rule.feeds),
            )
            for name, rule in self.rules.by_unknown.items()
        }

    def open_arguments(self, name: str, start: int, first: int) -> list[int]:
        """The N at which the rule does not give the unknown."""
        operator = self.rules.by_unknown[name].operator
        singular = (
            n + operator.order for n in integer_roots(operator.polynomials[-1]) if n >= start
        )
        return [*range(first, start + operator.order), *singular]

    def window(self, starts: Mapping[str, int], first: int, orders: int) -> range:
        """The N over which the equations must be solved together, for that many orders in ep."""
        spans = [max(k for _, k in recurrence.terms) for recurrence in self.recurrences]
        # How far beyond the value that it gives each rule has read the equations.
        ahead = [
            max(0, max(k + spans[i] for i, k in rule.uses) - rule.operator.order)
            for rule in self.rules.by_unknown.values()
        ]
        opened = (
            n for name, start in starts.items() for n in self.open_arguments(name, start, first)
        )
        last = (
            max([self._last_given, first, *opened]) + max(ahead) + min(sum(ahead), 2 * max(ahead))
        )
        if self.rules.order_drops:
            last += orders * max(spans) * len(self.system.unknowns)
        limits.check(
            "shift", last - first, "the distance to the last singular point or initial value"
        )
        return range(first, last + 1)


@dataclass(frozen=True)
class Need:
    """A datum is needed through ep^order, and known below `known_below`."""

    value: Value
    order: int
    known_below: Order

    def is_missing(self) -> bool:
        return self.order >= self.known_below


class Head:
    """The open values of the unknowns from N = first on, for given inputs.

    Inputs named in `assumed` count as known exactly; then only `needs` has a meaning.
    """

    def __init__(
        self,
        analysis: Analysis,
        inputs: Mapping[str, Split],
        orders: Mapping[str, int],
        first: int,
        assumed: frozenset[str] = frozenset(),
    ) -> None:
        self._analysis, self._inputs, self._orders, self._assumed = (
            analysis,
            inputs,
            orders,
            assumed,
        )
        self._data: dict[Value, Series] = {}
        self.starts = analysis.starts(inputs)
        lowest = min((m.ep for split in inputs.values() for m in split.parts), default=0)
        floors = analysis.rules.propagate(
            dict.fromkeys([*analysis.system.inputs(), *self.starts], lowest)
        )
        self.pole_bound = int(min(floors.values())) - _POLE_MARGIN
        window = analysis.window(
            self.starts, first, max(1, max(orders.values()) - self.pole_bound + 1)
        )
        opened = {
            name: analysis.open_arguments(name, start, first) for name, start in self.starts.items()
        }
        last_open = max((n for arguments in opened.values() for n in arguments), default=first)
        self._equations = HeadEquations(
            analysis.system,
            analysis.recurrences,
            window,
            last_open,
            analysis.rules.order_drops,
            self._exists,
        )
        self._refinement = Refinement(self._equations.constraints, self._known_below)
        self.vectors: dict[str, dict[int, Vector]] = {
            name: {n: self._refinement.reduce(self._equations.solved(name, n)) for n in arguments}
            for name, arguments in opened.items()
        }

    def _exists(self, value: Value) -> bool:
        name = value.operand.name
        if name not in self._inputs or self._inputs[name].known_below == -math.inf:
            return name in self.starts or value.n >= 0
        return self._datum(value) is not UNKNOWN

    def _datum(self, value: Value) -> Series:
        if value not in self._data:
            split = self._inputs.get(value.operand.name)
            try:
                self._data[value] = split.at(value.n) if split and value.n >= 0 else UNKNOWN
            except InputError:
                self._data[value] = UNKNOWN
            if value.bound:
                self._data[value] = Series(order=self.pole_bound)
        return self._data[value]

    def _known_below(self, value: Value) -> Order:
        return math.inf if value.operand.name in self._assumed else self._datum(value).order

    def precision(self, name: str) -> Order:
        """The order below which all open values of the unknown are determined."""
        return min(map(self._refinement.precision, self.vectors[name].values()), default=math.inf)

    def values(self, name: str) -> dict[int, Series]:
        order = self._orders[name] + 1
        return {n: expand_vector(v, self._datum, order) for n, v in self.vectors[name].items()}

    def needs(self, orders: Mapping[str, int]) -> list[Need]:
        """The data that enter the open values of these unknowns through these orders."""
        needed: dict[Value, int] = {}
        for name in orders.keys() & self.vectors.keys():
            for vector in self.vectors[name].values():
                for value, coefficient in vector.items():
                    order = orders[name] - valuation(coefficient)
                    needed[value] = max(order, needed.get(value, order))
        return [
            Need(value, order, self._known_below(value)) for value, order in sorted(needed.items())
        ]

    def contradiction(self) -> tuple[Vector, int] | None:
        """A relation that the data violate, and the power of ep at which they do."""
        top = max(self._orders.values()) + 1
        for check in self._refinement.checks:
            residual = expand_vector(check, self._datum, top + min(map(valuation, check.values())))
            if residual.parts:
                return check, int(residual.valuation())
        return None


def value_name(value: Value, labels: Mapping[str, str]) -> str:
    """How the user knows the value: by the label of its input, or as name[n]."""
    return labels.get(value.operand.name) or f"{value.operand.name}[{value.n}]"


def listed(names: Iterable[str], most: int = 12) -> str:
    distinct = list(dict.fromkeys(names))
    return ", ".join(distinct[:most]) + (
        f" and {len(distinct) - most} more" if len(distinct) > most else ""
    )
