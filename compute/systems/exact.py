"""Prove that a solution which the data fix over Q(ep) has bounded poles in ep.

It has, if it obeys a recurrence R whose leading coefficient has the lowest power of ep: running
that divides by ep at finitely many N only. R is guessed from exact values, and then proved.
The system implies a homogeneous recurrence for R y, so enough zeros beyond its singular points
show that R y vanishes for good. No expansion in ep enters, since it would decide only some orders.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from itertools import count

from flint import fmpq, fmpq_mat, fmpq_poly

from ..arith.bivariate import VARIABLE, Bivariate, in_ep, in_variable
from ..arith.linear import Echelon, add_entry
from ..arith.rational import ONE, ZERO, RationalFunction, common_denominator
from ..ore.operator import Operator
from ..sequences.closed_form import ClosedForm
from ..sequences.recursive import RecursiveSequence
from ..sequences.series import valuation
from ..sequences.source import MomentSource
from ..sequences.split import Split
from .analysis import Analysis
from .blocks import closure
from .elimination import Row, powers_in, shift_row, triangular
from .equations import LinearSystem, Operand, integer_zeros
from .head import EP
from .values import Head

# R is looked for with up to this many coefficients. Missing it can only cost a result.
_MAX_COEFFICIENTS = 48
_SURPLUS = 4
# It is not looked for if the poles still deepen in this many steps beyond the singular points.
_GLANCE = 6

_Equation = tuple[Row[Hashable, Bivariate], int]
"""An equation, and the N from which on it holds."""
_Guess = dict[tuple[int, int], fmpq_poly]
"""For each shift and power of N, the coefficient as a polynomial in ep."""


class _InexactError(Exception):
    """The data do not fix the solution, or an input is not known exactly at all N."""


class ExactSolution:
    """A solution as a combination, over Q(ep), of constants and of inexact initial values."""

    def __init__(self, system: LinearSystem, inputs: Mapping[str, Split]) -> None:
        self._analysis, self._inputs = Analysis(system), inputs

    def has_bounded_poles(self, name: str) -> bool:
        """False also where no proof is found."""
        try:
            equations = list(self._equations(name))
            late = self._head(name, 0).window.arguments.values()
            start = max([*(n for _, n in equations), *(arguments.stop for arguments in late)])
            if any(map(_deepens, self._components(name, start + 2 * _GLANCE).values())):
                return False
            components = self._components(name, start + 3 * _MAX_COEFFICIENTS // 2 + _SURPLUS)
            for key, values in components.items():
                guess = _guess(values, start)
                if guess is None or not _keeps_poles_bounded(guess):
                    return False
                decisive = _decisive_arguments(guess, name, equations, start)
                last = decisive.stop + max(k for k, _ in guess)
                known = values if last in values else self._components(name, last)[key]
                if any(_applied(guess, known, n) for n in decisive):
                    return False
        except _InexactError:
            return False
        return True

    def _head(self, name: str, last: int) -> Head:
        first = self._analysis.first_with(self._inputs)
        return Head(self._analysis, self._inputs, {name: 0}, first, last, frozenset(), {})

    def _components(self, name: str, last: int) -> dict[Hashable, dict[int, RationalFunction]]:
        """The sequences over Q(ep) that multiply each constant and each inexact datum."""
        head = self._head(name, last)
        found: dict[Hashable, dict[int, RationalFunction]] = {}
        for n, vector in head.vectors[name].items():
            for value, coefficient in vector.items():
                datum = head.datum(value)
                if datum.order == -math.inf:
                    raise _InexactError
                terms: list[tuple[Hashable, RationalFunction]] = [(value, ONE)]
                if datum.order == math.inf:
                    terms = [
                        (m.times(value.operand.factor).constants, EP**m.ep * number)
                        for m, number in datum.numbers().items()
                    ]
                for key, scale in terms:
                    values = found.setdefault(key, dict.fromkeys(head.vectors[name], ZERO))
                    values[n] += coefficient * scale
        return found

    def _equations(self, name: str) -> Iterator[_Equation]:
        """Homogeneous equations for the unknown, all that it needs, and the parts of the inputs."""
        analysis, operands = self._analysis, set()
        holds_from = analysis.holds_from(self._inputs)
        top = next(block for block in analysis.blocks if name in block.unknowns)
        for i in (i for block in closure(analysis.blocks, top) for i in block.reach):
            terms = analysis.recurrences[i].terms
            operands |= {operand for operand, _ in terms if operand.name in self._inputs}
            yield {(column, k): c for (column, k), c in terms.items()}, holds_from[i]
        for operand in sorted(operands):
            split = self._inputs[operand.name]
            if split.known_below != math.inf:
                raise _InexactError
            row: Row[Hashable, Bivariate] = {(operand, 0): Bivariate(-1)}
            for monomial, part in split.parts.items():
                row[(operand, monomial), 0] = in_ep(EP.num) ** monomial.ep
                yield from _equations_of(part, (operand, monomial))
            yield row, split.claim.first


def _equations_of(part: MomentSource, column: Hashable) -> Iterator[_Equation]:
    def terms(operator: Operator, of: Hashable, offset: int) -> Row[Hashable, Bivariate]:
        coefficients = enumerate(operator.coefficients, start=offset)
        return {(of, k): in_variable(c.num) / in_variable(c.den) for k, c in coefficients if c}

    if isinstance(part, ClosedForm) and part.step == 1:
        operator = Operator.annihilator(part.expression) if part.expression else Operator([1])
        yield terms(operator.primitive(), column, 0), part.first
    elif isinstance(part, RecursiveSequence) and part.step == 1 and part.last is None:
        row = terms(-part.operator, column, 0)
        for index, drive in enumerate(part.drives):
            row |= terms(drive.operator, (column, index), drive.offset)
            yield from _equations_of(drive.source, (column, index))
        back = max(0, -min(k for _, k in row))
        for _ in range(back):
            row = shift_row(row)
        yield row, max([part.holds_from, *part.known]) + 1
    else:
        raise _InexactError


def _deepens(values: Mapping[int, RationalFunction]) -> bool:
    powers = [valuation(value) if value else math.inf for value in values.values()]
    return min(powers[-_GLANCE:]) < min(powers[:-_GLANCE])


def _guess(values: Mapping[int, RationalFunction], start: int) -> _Guess | None:
    """A recurrence of least order from N = start on. One value of ep shows which terms it has."""
    candidates = (fmpq(101, 1000 + k) for k in count())
    point = next(p for p in candidates if all(value.den(p) for value in values.values()))
    samples = {n: value(point) for n, value in values.items()}
    arguments = range(start, start + _MAX_COEFFICIENTS + _SURPLUS)
    for length in range(1, _MAX_COEFFICIENTS // 2):
        terms = [(k, d) for d in range(_MAX_COEFFICIENTS // length) for k in range(length)]
        reduced, rank = fmpq_mat(
            [[samples[n + k] * n**d for k, d in terms] for n in arguments]
        ).rref()
        last = next((j for j in range(len(terms)) if j == rank or not reduced[j, j]), None)
        if last is not None:
            support = [terms[j] for j in range(last) if reduced[j, last]] + [terms[last]]
            return _relation(support, lambda n, k, d: values[n + k] * n**d, arguments)
    return None


def _relation(
    terms: Sequence[tuple[int, int]],
    entry: Callable[[int, int, int], RationalFunction],
    arguments: range,
) -> _Guess | None:
    echelon: Echelon[int, RationalFunction] = Echelon(lambda key: -key if key >= 0 else None)
    for index, (k, d) in enumerate(terms):
        column = {n: entry(n, k, d) for n in arguments[: len(terms) + _SURPLUS]}
        if relation := echelon.insert(column | {~index: ONE}):
            numerators, _ = common_denominator(relation.values())
            return {terms[~key]: poly for key, poly in zip(relation, numerators, strict=True)}
    return None


def _keeps_poles_bounded(guess: _Guess) -> bool:
    order, lowest = max(k for k, _ in guess), min(map(valuation, guess.values()))
    return any(k == order and valuation(poly) == lowest for (k, _), poly in guess.items())


def _applied(guess: _Guess, values: Mapping[int, RationalFunction], n: int) -> RationalFunction:
    return sum((RationalFunction(p * n**d) * values[n + k] for (k, d), p in guess.items()), ZERO)


def _decisive_arguments(
    guess: _Guess, name: str, equations: Sequence[_Equation], start: int
) -> range:
    """If the guess holds at these N, it holds at all later ones."""
    residual: Row[Hashable, Bivariate] = {("residual", 0): Bivariate(-1)}
    for (k, d), poly in guess.items():
        add_entry(residual, (Operand(name), k), in_ep(poly) * VARIABLE**d)
    # A column of its own for each equation shows the poles of the multipliers.
    rows = [row | {(index, 0): Bivariate(1)} for index, (row, _) in enumerate(equations)]
    columns = list(dict.fromkeys(column for row, _ in equations for column, _ in row))
    pivots, _ = triangular([*rows, residual], [*columns, "residual"], shift_row)
    row = pivots["residual"]
    shifts = powers_in(row, "residual")
    singular = [n for c in row.values() for n in integer_zeros(c**-1)]
    singular += integer_zeros(row["residual", shifts[-1]])
    first = max([start, *(n + 1 for n in singular)])
    return range(first, first + shifts[-1])
