"""Prove that a solution has bounded poles in ep, where the data leave no room to choose so.

It has, if it obeys a recurrence R whose leading coefficient has the lowest power of ep: running
that divides by ep at finitely many N only. R is guessed from exact values, and then proved.
The system implies a homogeneous recurrence for R y, so enough zeros beyond its singular points
show that R y vanishes for good. No expansion in ep enters, since it would decide only some orders.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import count

from flint import fmpq, fmpq_mat, fmpq_poly

from ..arith.bivariate import VARIABLE, Bivariate, in_ep, in_variable
from ..arith.linear import add_entry
from ..arith.rational import ONE, ZERO, RationalFunction, common_denominator
from ..ore.operator import Operator, first_relation
from ..sequences.closed_form import ClosedForm
from ..sequences.recursive import RecursiveSequence
from ..sequences.series import series_quotient, valuation
from ..sequences.source import MomentSource
from ..sequences.split import Split
from .analysis import Analysis
from .blocks import Block, closure
from .elimination import Row, powers_in, shift_row, triangular
from .equations import LinearSystem, Operand, integer_zeros
from .head import EP, Occurrence, Vector, at_integer
from .values import Head

# R is looked for with up to this many coefficients. Missing it can only cost a result.
_MAX_COEFFICIENTS = 48
_SURPLUS = 4
# It is not looked for if the poles still deepen in this many steps beyond the singular points.
_GLANCE = 6
_PADE_ORDERS = 16

_Equation = tuple[Row[Hashable, Bivariate], int]
"""An equation, and the N from which on it holds."""
_Components = dict[Hashable, RationalFunction]
_Guess = dict[tuple[int, int], fmpq_poly]
"""For each shift and power of N, the coefficient as a polynomial in ep."""


class _InexactError(Exception):
    """The data do not fix the solution, or an input is not known exactly at all N."""


def free_values(system: LinearSystem, inputs: Mapping[str, Split]) -> list[Occurrence]:
    """The values that the data leave free in the blocks with deepening solutions."""
    analysis = Analysis(system)
    first = analysis.first_with(inputs)
    return Head(analysis, inputs, {}, first, None, frozenset(), {}).selection.undecided


class _ExactHead(Head):
    """All values through N = last, where inputs are multiplied by hypergeometric terms."""

    def __init__(
        self,
        analysis: Analysis,
        inputs: Mapping[str, Split],
        ratios: Mapping[str, Bivariate],
        names: Iterable[str],
        last: int,
        margins: Mapping[Block, int],
    ) -> None:
        self._ratios, self._weights = ratios, {name: [ONE] for name in ratios}
        first = analysis.first_with(inputs)
        super().__init__(
            analysis, inputs, dict.fromkeys(names, 0), first, last, frozenset(), margins
        )

    def _folded(self, vector: Vector) -> Vector:
        return super()._folded({v: c * self._weight(v) for v, c in vector.items()})

    def _weight(self, value: Occurrence) -> RationalFunction:
        if (ratio := self._ratios.get(value.operand.name)) is None:
            return ONE
        weights = self._weights[value.operand.name]
        for n in range(len(weights) - 1, value.n):
            weights.append(weights[-1] * at_integer(ratio, n) / at_integer(Bivariate(ratio.den), n))
        return weights[value.n]

    def components(self, vector: Vector, free: Callable[[Occurrence], _Components]) -> _Components:
        found: _Components = {}
        for value, coefficient in vector.items():
            datum = self.datum(value)
            terms: Iterable[tuple[Hashable, RationalFunction]] = [(value, ONE)]
            if (
                value.is_parameter and value.operand.name in self.starts
            ) or datum.order == -math.inf:
                terms = free(value).items()
            elif datum.order == math.inf:
                terms = [
                    (m.times(value.operand.factor).constants, EP**m.ep * number)
                    for m, number in datum.numbers().items()
                ]
            for key, scale in terms:
                add_entry(found, key, coefficient * scale)
        return found


class ExactSolution:
    """A solution as a combination, over Q(ep), of constants and of inexact initial values.

    An input with a ratio r stands for its split times r(0) r(1) ... r(N - 1).
    Only the values in `free` may be chosen to keep the poles bounded.
    """

    def __init__(
        self,
        system: LinearSystem,
        inputs: Mapping[str, Split],
        ratios: Mapping[str, Bivariate],
        free: Sequence[Occurrence],
    ) -> None:
        self._analysis, self._inputs = Analysis(system), inputs
        self._head = partial(_ExactHead, self._analysis, inputs, ratios)
        self._ratios, self._free = ratios, free
        self._chosen: dict[Occurrence, _Components] = {}

    def has_bounded_poles(self, name: str) -> bool:
        """Whether the unknown has, together with all whose free values were chosen for that.

        False also where no proof is found.
        """
        try:
            if not self._is_proved(name):
                return False
            chosen = {value.operand.name for value in self._chosen}
            blocks = (b for b in self._analysis.blocks if not chosen.isdisjoint(b.unknowns))
            return all(self._is_proved(u) for b in blocks for u in b.unknowns if u != name)
        except _InexactError:
            return False

    def _is_proved(self, name: str) -> bool:
        equations = list(self._equations(name))
        head = self._head([name], 0, {})
        if head.contradiction():
            return False
        stops = (arguments.stop for arguments in head.window.arguments.values())
        start = max([*stops, *(n for _, n in equations)])
        if any(map(_deepens, self._sequences(name, start + 2 * _GLANCE).values())):
            return False
        # A sequence that has not shown up by the end of this range never does.
        telling = _decisive_arguments({(0, 0): fmpq_poly([1])}, name, equations, start)
        start = telling.start
        end = max(telling.stop, start + 3 * _MAX_COEFFICIENTS // 2 + _SURPLUS)
        for key, values in self._sequences(name, end).items():
            guess = _guess(values, start)
            if guess is None or not _keeps_poles_bounded(guess):
                return False
            decisive = _decisive_arguments(guess, name, equations, start)
            last = decisive.stop + max(k for k, _ in guess)
            known = values if last in values else self._sequences(name, last)[key]
            if any(_applied(guess, known, n) for n in decisive):
                return False
        return True

    def _sequences(self, name: str, last: int) -> dict[Hashable, dict[int, RationalFunction]]:
        """The sequences over Q(ep) that multiply each constant and each inexact datum."""
        head = self._head([name], last, {})
        values = {n: head.components(v, self._choice) for n, v in head.vectors[name].items()}
        keys = dict.fromkeys(key for value in values.values() for key in value)
        return {key: {n: value.get(key, ZERO) for n, value in values.items()} for key in keys}

    def _choice(self, free: Occurrence) -> _Components:
        """A guess at the value that keeps the poles bounded, from tails that are put to zero."""
        if free not in self._chosen:
            blocks = [block for block in self._analysis.blocks if block.deepening]
            name = free.operand.name
            if free._replace(is_parameter=False) not in self._free:
                raise _InexactError
            margins = {block: 2 * _PADE_ORDERS * block.deepening for block in blocks}
            head = self._head([name], free.n, margins)
            approximation = head.components(head.vectors[name][free.n], lambda _: {})
            self._chosen[free] = {
                key: guess for key, value in approximation.items() if (guess := _pade(value))
            }
        return self._chosen[free]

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
            found = [(row, split.claim.first)]
            for monomial, part in split.parts.items():
                row[(operand, monomial), 0] = in_ep(EP.num) ** monomial.ep
                found += _equations_of(part, (operand, monomial))
            ratio = self._ratios.get(operand.name, Bivariate(1))
            for row, first in found:
                for column, k in row:
                    row[column, k] /= math.prod(map(ratio.shift, range(k)), start=Bivariate(1))
                yield row, first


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


def _pade(value: RationalFunction) -> RationalFunction:
    """A rational function of low degree that agrees with the first orders of the value."""
    lowest = valuation(value)
    if lowest >= _PADE_ORDERS:
        return ZERO
    unit, modulus = value / EP**lowest, EP.num ** (_PADE_ORDERS - max(0, lowest))
    before, rest = modulus, series_quotient(unit.num, unit.den, modulus.degree())
    previous, den = fmpq_poly(), fmpq_poly([1])
    while rest:
        if rest.degree() + den.degree() + _SURPLUS < modulus.degree():
            return RationalFunction(rest, den) * EP**lowest
        quotient, remainder = divmod(before, rest)
        before, rest, previous, den = rest, remainder, den, previous - quotient * den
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
            used = arguments[: len(support) + _SURPLUS]
            columns = ({(n,): values[n + k] * n**d for n in used} for k, d in support)
            relation = first_relation(columns, lambda key: -key[0])
            numerators, _ = common_denominator(relation.values())
            return {support[i]: poly for i, poly in zip(relation, numerators, strict=True)} or None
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
