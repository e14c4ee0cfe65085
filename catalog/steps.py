"""The memoised steps. Each imports its algorithm when it runs, so that look-ups start quickly."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from ..compute.definitions.definition import Definition
from ..compute.errors import Reason
from ..compute.ore.operator import Operator
from ..compute.sequences.closed_form import ClosedForm
from ..compute.sequences.recursive import RecursiveSequence
from ..compute.sequences.results import (
    Combination,
    Distribution,
    Expansion,
    Guess,
    IntegralRecurrence,
    Solution,
    SolutionSpace,
    StructuralForm,
    Unsolved,
)
from ..compute.sequences.series import Series
from ..compute.sequences.source import MomentSource
from ..compute.sequences.split import DeeperInputsError, Split
from ..compute.sequences.table import Table
from ..compute.sums.expression import SumExpr
from ..compute.sums.lyndon import BasisForm, Relations, derive_relations, to_basis
from .execution import step


@step(version=1)
def split(
    definition: Definition,
    through: Mapping[str, int] | None,
    uses: Mapping[str, Split] | None = None,
) -> dict[str, Split] | DeeperInputsError:
    """The parts of each unknown, or the deeper expansions of other quantities that it takes."""
    from ..compute.definitions.splitting import split_definition

    def resolve(name: str, order: int | None) -> Split:
        given = (uses or {})[name]
        if order is not None and given.known_below <= order and not given.obstacle:
            raise DeeperInputsError({name: order})
        return given

    try:
        return split_definition(definition, through, resolve)
    except DeeperInputsError as request:
        return request


@step(version=1)
def moments(
    sequence: MomentSource,
    first: int,
    last: int,
    earlier: Mapping[str, Table] | None = None,
    feed: Mapping[str, Table] | None = None,
) -> Table:
    """One chunk of moments. A recurrence reads stored chunks: its own, and feed["i:N"] of drive i."""
    if isinstance(sequence, RecursiveSequence):
        sources = [
            _joined(table for key, table in (feed or {}).items() if key.startswith(f"{i}:"))
            or drive.source
            for i, drive in enumerate(sequence.drives)
        ]
        sequence = sequence.continued(first, _joined((earlier or {}).values()), sources)
    return Table(first, sequence.step, sequence.values(range(first, last + 1, sequence.step)))


def _joined(chunks: Iterable[Table]) -> Table | None:
    ordered = sorted(chunks, key=lambda table: table.first)
    if not ordered:
        return None
    joined = Table(ordered[0].first, ordered[0].step, ())
    for table in ordered:
        assert table.first <= joined.last + joined.step, "stored chunks leave no gap"
        joined.moments += table.moments[(joined.last + joined.step - table.first) // joined.step :]
    return joined


@step(version=1, spreads=True)
def guess(sequence: MomentSource, max_moments: int | None, max_order: int | None) -> Guess:
    from ..compute.guess.recurrence import guess_recurrence

    return guess_recurrence(sequence, max_moments, max_order)


@step(version=1)
def restate(sequence: ClosedForm) -> Solution:
    """A formula in canonical form is its own closed form."""
    return Solution(sequence)


@step(version=1)
def fit(sequence: MomentSource, min_unknowns: int, max_unknowns: int) -> Solution | Unsolved:
    from ..compute.solve.ansatz import fit_harmonic_sums

    nothing = Unsolved(Reason.NOT_FOUND, "no combination of harmonic sums fits the moments")
    return fit_harmonic_sums(sequence, max_unknowns, min_unknowns) or nothing


@step(version=1)
def prove(form: ClosedForm, sequence: RecursiveSequence) -> bool:
    """Whether the closed form satisfies the recurrence and has its initial values."""
    from ..compute.solve.initial_values import satisfies

    return satisfies(form, sequence)


@step(version=2)
def conclude(form: ClosedForm, sequence: RecursiveSequence) -> Solution | Unsolved:
    """A fitted form that provably obeys the defining recurrence is no longer a guess."""
    from ..compute.solve.initial_values import proved_by_recurrence

    proved = proved_by_recurrence(form, sequence)
    return (
        Solution(proved) if proved else Unsolved(Reason.NOT_FOUND, "the fit fails the recurrence")
    )


@step(version=1)
def factor(operator: Operator) -> SolutionSpace:
    from ..compute.solve.dalembert import solution_space

    return solution_space(operator)


@step(version=1)
def match(
    sequence: RecursiveSequence,
    space: SolutionSpace,
    drive: Mapping[str, Solution] | None = None,
) -> Solution | Unsolved:
    """The closed form of a recursive sequence."""
    from ..compute.solve.initial_values import match_initial_values

    driving = [(drive or {})[str(i)] for i in range(len(sequence.drives))]
    form = match_initial_values(sequence, space, [solution.form for solution in driving])
    return form if isinstance(form, Unsolved) else Solution(form)


@step(version=1)
def relations(words: SumExpr) -> Relations:
    """The algebraic relations that eliminate these sums, all of one depth."""
    return derive_relations(word for _, word in words.terms)


@step(version=1)
def reduce(expression: SumExpr, known: Mapping[str, Relations] | None = None) -> BasisForm:
    return to_basis(expression, lambda words: (known or {})[str(len(words[0]))])


@step(version=1)
def expand(expression: SumExpr, order: int) -> Expansion:
    from ..compute.asymptotics import expansion

    return expansion.expand(expression, order)


@step(version=1)
def relate(form: BasisForm, parity: int, depth: int) -> StructuralForm:
    from ..compute.asymptotics.structural import reduce_structurally

    return reduce_structurally(form, parity, depth)


@step(version=1)
def invert(expression: SumExpr, parity: int) -> Distribution:
    """The inverse Mellin transform."""
    from ..compute.xspace.mellin import inverse_mellin_transform

    return inverse_mellin_transform(Series.of(expression), parity)


@step(version=1)
def synchronise(definition: Definition) -> Combination:
    """Reduce an expression of definite sums to key sums."""
    from ..compute.definitions.integrals import without_integrals
    from ..compute.summation.key_sums import reduce_to_key_sums

    return reduce_to_key_sums(without_integrals(definition.tree))


@step(version=1)
def evaluate_sum(definition: Definition, through: int, prove: bool) -> Split:
    from ..compute.summation.key_sums import solve_key_sum

    return solve_key_sum(definition.tree, through, prove)


@step(version=1)
def combine(
    definition: Definition,
    combination: Combination,
    through: int,
    key: Mapping[str, Split] | None = None,
) -> Split | DeeperInputsError:
    """The parts of an expression of sums, or the orders through which its key sums are wanted."""
    from ..compute.definitions.integrals import without_integrals
    from ..compute.summation import key_sums

    splits = {int(index): split for index, split in (key or {}).items()}
    try:
        return key_sums.combine(without_integrals(definition.tree), combination, splits, through)
    except DeeperInputsError as request:
        return request


@step(version=1)
def sum_directly(definition: Definition, last: int, through: int) -> Split:
    from ..compute.definitions.definite_sums import summed_directly

    return summed_directly(definition, last, through)


@step(version=1)
def telescope(definition: Definition) -> IntegralRecurrence:
    from ..compute.integrals.recurrences import read_integral, recurrence_of

    return recurrence_of(read_integral(definition.tree))


@step(version=1)
def add_initial_values(definition: Definition, recurrence: IntegralRecurrence) -> Definition:
    from ..compute.definitions.integrals import as_recurrence

    return as_recurrence(definition, recurrence)
