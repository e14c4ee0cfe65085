"""Compare sequences as mathematics: two quantities with each other, or moments with all."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from flint import fmpq
from sqlalchemy import select

from ...compute.errors import InputError
from ...compute.formats.printer import Printer
from ...compute.sequences.closed_form import ClosedForm
from ...compute.sequences.constants import canonical_monomial
from ...compute.sequences.monomial import Monomial
from ...compute.sequences.source import MomentSource
from ...compute.sums.expression import SumExpr
from ...compute.sums.lyndon import to_basis
from ...schema import models
from ..storage.artifacts import Artifact
from .question import Question
from .services import Services
from .solver import Method

_MOMENTS_COMPARED = 200
Weighted = list[tuple[fmpq, Artifact]]


def find_by_moments(
    services: Services, moments: Mapping[int, Fraction | int]
) -> list[dict[str, Any]]:
    given = {n: fmpq(value.numerator, value.denominator) for n, value in sorted(moments.items())}
    if sum(map(bool, given.values())) < 2 or min(given) < 0:
        raise InputError(
            "give at least two non-zero moments at N >= 0; any one fits up to a factor"
        )
    query = select(models.Quantity.name, models.Part.label, models.Part.sequence).join(models.Part)
    with services.database.read() as connection:
        rows = connection.execute(
            query.where(~models.Quantity.removed).order_by(models.Quantity.name)
        ).all()
    factors = {
        digest: _factor(services.engine.artifacts.value(digest), given)
        for digest in {r.sequence for r in rows}
    }
    return [
        {
            "quantity": row.name,
            "part": row.label,
            "cached": True,
            "factor": str(factors[row.sequence]),
        }
        for row in rows
        if factors[row.sequence]
    ]


def _factor(source: MomentSource, given: Mapping[int, fmpq]) -> fmpq | None:
    """c with given = c * source."""
    factor = None
    for n, value in given.items():
        try:
            (own,) = source.values(range(n, n + 1))
        except InputError:
            return None
        factor = value / own if own and factor is None else factor
        if value != own * (factor or 0) or factor == 0:
            return None
    return factor


def differences(first: Question, second: Question) -> list[dict[str, Any]]:
    """Constants are brought to one spelling first, so that z4 and z2^2 meet."""
    selections = [question.selection() for question in (first, second)]
    known_below = min(selection.known_below for selection in selections)
    parts: defaultdict[Monomial, Weighted] = defaultdict(list)
    for sign, selection in zip((1, -1), selections, strict=True):
        for monomial, sequence in selection.sequences.items():
            for canonical, number in canonical_monomial(monomial).numbers().items():
                parts[canonical] += [(number * sign, sequence)]
    records = []
    for monomial, weighted in sorted(parts.items()):
        is_known = monomial.ep < known_below
        found = (
            _compared(first.services, weighted)
            if is_known
            else {"verdict": "known on one side only"}
        )
        records.append({"part": str(monomial), "cached": True} | found)
    return records


def _compared(services: Services, weighted: Weighted) -> dict[str, Any]:
    totals: defaultdict[str, fmpq] = defaultdict(fmpq)
    for weight, sequence in weighted:
        totals[sequence.digest] += weight
    if not any(totals.values()):
        return {"verdict": "equal"}
    sources: list[tuple[fmpq, MomentSource]] = [
        (weight, sequence.value) for weight, sequence in weighted
    ]
    forms = [(weight, _closed_form(services, sequence)) for weight, sequence in weighted]
    closed = [(weight, form) for weight, form in forms if form is not None]
    detail = {}
    if len(closed) == len(forms):
        difference = SumExpr.total(form.expression * weight for weight, form in closed)
        for parity in {form.first % 2 for _, form in closed if form.step == 2}:
            difference = difference.at_parity(parity)
        if difference:
            return {
                "verdict": "different",
                "difference": Printer().add(Printer().terms(to_basis(difference))),
            }
        start = max(form.first for _, form in closed)
        arguments, detail = range(start), {"verdict": "equal"}
    else:
        start = max(source.first for _, source in sources)
        ends = [source.last for _, source in sources if source.last is not None]
        arguments = range(min(ends, default=start + _MOMENTS_COMPARED) + 1)
    compared = []
    tables = [(weight, _known_values(source, arguments)) for weight, source in sources]
    for n in arguments:
        if all(n in values for _, values in tables):
            compared.append(n)
            if gap := sum((values[n] * weight for weight, values in tables), fmpq(0)):
                beyond = {"equal_from": start} if detail else {}
                return {
                    "verdict": "different",
                    "first_at": n,
                    "difference": str(gap) if gap.height_bits() < 300 else None,
                } | beyond
    if detail or not compared:
        return detail or {"verdict": "no moments in common"}
    return {"verdict": "same moments", "compared": [compared[0], compared[-1]]}


def _closed_form(services: Services, sequence: Artifact) -> ClosedForm | None:
    """Only a proved form stands for the sequence; a table is compared by what it holds."""
    if sequence.type != "recursive_sequence":
        return sequence.value if sequence.type == "closed_form" else None
    (outcome,) = services.solver.solve([sequence], Method.AUTO)
    solution = outcome.solution.value if outcome.solution else None
    return solution.form if solution and solution.evidence.surplus is None else None


def _known_values(source: MomentSource, arguments: range) -> dict[int, fmpq]:
    regular = range(source.first, arguments.stop, source.step)
    regular = regular[: source.count] if source.count else regular
    return {
        **getattr(source, "early", {}),
        **dict(zip(regular, source.values(regular), strict=True)),
    }
