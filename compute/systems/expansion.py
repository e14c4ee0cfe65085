"""Split the unknowns of a system into parts: one recursive sequence per order and constant."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import reduce
from graphlib import TopologicalSorter
from operator import and_

from flint import fmpq

from ..errors import InputError
from ..limits import limits
from ..sequences.claims import DEFINED, Evidence
from ..sequences.closed_form import ClosedForm
from ..sequences.monomial import Monomial
from ..sequences.recursive import Drive, RecursiveSequence
from ..sequences.series import Order, valuation
from ..sequences.source import MomentSource
from ..sequences.split import DeeperInputsError, Expander, Split
from ..sums.expression import SumExpr
from .analysis import Analysis, Head, listed, value_name
from .equations import LinearSystem

Parts = dict[Monomial, MomentSource]


def expand_system(
    system: LinearSystem,
    inputs: Mapping[str, Expander],
    labels: Mapping[str, str],
    through: Mapping[str, int] | None = None,
    backwards: bool = True,
) -> dict[str, Split]:
    """The unknowns through the given orders, or as far towards them as the data allow.

    By default: all orders that truncated data determine, or ep^0 if all data are exact.
    `labels` says how messages should call the inputs that are not named quantities.
    Unless `backwards` is off, the recurrences also give the values below the initial ones.
    """
    return _Expansion(Analysis(system), inputs, labels, through).splits(backwards)


class _Expansion:
    def __init__(
        self,
        analysis: Analysis,
        expanders: Mapping[str, Expander],
        labels: Mapping[str, str],
        through: Mapping[str, int] | None,
    ) -> None:
        self._analysis, self._rules, self._system = analysis, analysis.rules, analysis.system
        self._expanders, self._labels = expanders, labels
        self._inputs = {name: expanders[name](None) for name in self._system.inputs()}
        self._is_finite = self._has_finite_expansion()
        self._targets = dict(through or dict.fromkeys(self._system.unknowns, self._default_order()))
        limits.check("order", max(map(abs, self._targets.values())), "the order in ep")
        self._orders = self._rules.orders_needed(self._targets)
        self._deepen({name: self._orders[name] for name in self._inputs if name in self._orders})
        self._head = self._deepest_head()
        self._refuse_contradiction()
        self._known_below = self._determined(self._head)

    def _has_finite_expansion(self) -> bool:
        forms = (*(r.terms for r in self._analysis.recurrences), *self._system.conditions)
        own = (
            c
            for form in forms
            for (operand, _), c in form.items()
            if operand.name in self._system.unknowns
        )
        exact = all(split.known_below == math.inf for split in self._inputs.values())
        return exact and all(c.by_ep().keys() == {0} for c in own)

    def _default_order(self) -> int:
        if self._is_finite:
            forms = (*(r.terms for r in self._analysis.recurrences), *self._system.conditions)
            spread = max(max(c.by_ep()) for form in forms for c in form.values())
            return spread + max(
                (m.ep for split in self._inputs.values() for m in split.parts), default=0
            )
        ends = [
            s.known_below
            for s in self._inputs.values()
            if s.obstacle and s.known_below != -math.inf
        ]
        return int(max(ends)) + 1 if ends else 0

    def _deepen(self, orders: Mapping[str, int]) -> bool:
        """Expand the inputs further where they allow it, and say whether any did."""
        deepened, wanted = False, {}
        for name, order in orders.items():
            before = self._inputs[name]
            if before.known_below <= order and not before.obstacle:
                try:
                    self._inputs[name] = self._expanders[name](order)
                except DeeperInputsError as request:
                    wanted.update(request.orders)
                deepened |= self._inputs[name].known_below > before.known_below
        if wanted:
            raise DeeperInputsError(wanted)
        return deepened

    def _deepest_head(self) -> Head:
        """Poles in ep at small N can call for deeper inputs than the rules do."""
        widened = False
        while True:
            first = self._analysis.first_with(self._inputs)
            head = Head(self._analysis, dict(self._inputs), self._orders, first)
            missing = [need for need in head.needs(self._orders) if need.is_missing()]
            wanted: dict[str, int] = {}
            for need in missing:
                if (name := need.value.operand.name) in self._inputs:
                    wanted[name] = max(need.order, wanted.get(name, need.order))
            if self._deepen(wanted):
                continue
            # Other data may be able to stand in for those that fall short.
            gaps = [
                need.order - need.known_below + 1
                for need in missing
                if need.known_below != -math.inf
            ]
            finite = {
                name: s.known_below
                for name, s in self._inputs.items()
                if math.isfinite(s.known_below)
            }
            if (
                widened
                or not gaps
                or not self._deepen({n: int(k + max(gaps)) for n, k in finite.items()})
            ):
                return head
            widened = True

    def _refuse_contradiction(self) -> None:
        found = self._head.contradiction()
        if found is None:
            return
        check, order = found
        names = listed(sorted(value_name(v, self._labels) for v in check if not v.bound))
        in_ep = f" at order ep^{order - min(map(valuation, check.values()))}" * (
            not self._is_finite
        )
        if any(value.bound for value in check):
            raise InputError(
                f"the order of the equations drops at ep = 0, and with {names} the poles in ep "
                "deepen as N grows, so there is no expansion in ep for general N"
            )
        given = {operand.name for form in self._system.conditions for operand, _ in form}
        if any(value.operand.name in given & self._labels.keys() for value in check):
            raise InputError(f"the initial values contradict the equations{in_ep}: check {names}")
        kind = "power-series solution" if self._system.is_differential else "solution"
        raise InputError(
            f"the equations have no {kind}{in_ep}: they require a relation that {names} violates"
        )

    def _determined(self, head: Head) -> dict[str, float]:
        bounds: dict[str, float] = {name: split.known_below for name, split in self._inputs.items()}
        bounds.update({name: head.precision(name) for name in self._system.unknowns})
        determined = self._rules.propagate(bounds)
        return {name: min(determined[name], order + 1) for name, order in self._orders.items()}

    def _extended_head(self) -> Head:
        """Run the recurrences backwards as far as that is consistent and costs no order."""

        def attempt(first: int) -> Head | None:
            head = Head(self._analysis, self._inputs, self._orders, first)
            determined = self._determined(head)
            as_good = all(determined[name] >= order for name, order in self._known_below.items())
            return head if as_good and not head.contradiction() else None

        best = self._head
        if -math.inf not in self._known_below.values():
            for first in reversed(range(self._analysis.first_with(self._inputs))):
                if (head := attempt(first)) is None:
                    break
                best = head
        return best

    def _obstacle(self, name: str) -> str:
        orders = self._rules.orders_needed({name: self._targets[name]})
        absent, short = [], {}
        for need in self._head.needs(orders):
            source = need.value.operand.name
            if (
                need.is_missing()
                and source in self._inputs
                and self._inputs[source].known_below <= need.order
            ):
                orders[source] = max(need.order, orders.get(source, need.order))
            elif need.is_missing():
                absent.append(value_name(need.value, self._labels))
        for source in sorted(orders.keys() & self._inputs.keys()):
            split, label = self._inputs[source], self._labels.get(source, source)
            if split.known_below == -math.inf:
                short[source] = f"{label} ({split.obstacle})"
            elif split.known_below <= orders[source]:
                short[source] = (
                    f"{label} through ep^{orders[source]} (known through ep^{split.known_below - 1})"
                )
        reasons = [f"too few initial values: also give {listed(absent)}"] if absent else []
        return "; ".join([*reasons, *([f"missing: {listed(short.values())}"] if short else [])])

    def splits(self, backwards: bool) -> dict[str, Split]:
        head = self._extended_head() if backwards else self._head
        parts = self._parts(head)
        splits = {}
        for name, target in self._targets.items():
            known_below: Order = min(self._known_below[name], target + 1)
            kept = {m: part for m, part in sorted(parts[name].items()) if m.ep < known_below}
            evidence = self._evidence(name, head)
            if known_below <= target:
                splits[name] = Split(kept, known_below, self._obstacle(name), vanishing=evidence)
            elif self._is_finite and target >= self._default_order():
                splits[name] = Split(
                    kept or {Monomial(): ClosedForm(SumExpr(), 0, evidence=evidence)},
                    vanishing=evidence,
                )
            else:
                splits[name] = Split(kept, known_below, vanishing=evidence)
        return splits

    def _evidence(self, name: str, head: Head) -> Evidence:
        """The weakest evidence among the inputs that the unknown depends on."""
        orders = self._rules.orders_needed({name: self._orders[name]})
        used = {*orders, *(need.value.operand.name for need in head.needs(orders))}
        return reduce(and_, (self._inputs[n].evidence for n in used & self._inputs.keys()), DEFINED)

    def _parts(self, head: Head) -> dict[str, Parts]:
        unknowns = [
            n for n in self._system.unknowns if self._known_below.get(n, -math.inf) != -math.inf
        ]
        values = {name: {n: s.numbers() for n, s in head.values(name).items()} for name in unknowns}
        parts: dict[str, Parts] = {name: {} for name in self._system.unknowns}
        for name, split in self._inputs.items():
            parts[name] = {m: part for m, part in split.parts.items() if not part.is_zero()}
        present = {name: list(found) for name, found in parts.items()}
        present.update(
            {name: [m for value in values[name].values() for m in value] for name in unknowns}
        )
        lowest = self._rules.propagate(
            {n: min((m.ep for m in ms), default=math.inf) for n, ms in present.items()}
        )
        graph = {
            (name, k): [
                (feed.operand.name, k - feed.lag) for feed in self._rules.by_unknown[name].feeds
            ]
            for name in unknowns
            if lowest[name] != math.inf
            for k in range(int(lowest[name]), int(self._known_below[name]))
        }
        evidence = {name: self._evidence(name, head) for name in unknowns}
        for name, k in TopologicalSorter(graph).static_order():
            if (name, k) in graph:
                parts[name].update(
                    self._order_of(name, k, parts, values[name], head.starts[name], evidence[name])
                )
        return parts

    def _order_of(
        self,
        name: str,
        k: int,
        parts: Mapping[str, Parts],
        values: Mapping[int, Mapping[Monomial, fmpq]],
        start: int,
        evidence: Evidence,
    ) -> Parts:
        """The parts of one unknown at ep^k, given those that feed it."""
        rule = self._rules.by_unknown[name]
        drives: dict[Monomial, list[Drive]] = {
            m: [] for value in values.values() for m in value if m.ep == k
        }
        for feed in rule.feeds:
            for monomial, source in parts[feed.operand.name].items():
                if monomial.ep == k - feed.lag:
                    if source.step != 1:
                        raise InputError(
                            f"{feed.operand.name} is needed at all N, not at every second one"
                        )
                    target = monomial.times(feed.operand.factor)._replace(ep=k)
                    drives.setdefault(target, []).append(Drive(feed.operator, feed.offset, source))
        return {
            monomial: RecursiveSequence(
                rule.operator,
                {n: value.get(monomial, fmpq(0)) for n, value in values.items()},
                start,
                drives=feeding,
                evidence=evidence,
            )
            for monomial, feeding in drives.items()
        }
