"""The referee's checks. Each says what it compared, or raises MismatchError."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import cache, partial
from typing import TYPE_CHECKING

from flint import acb, arb, ctx, fmpq

from ..definitions.definition import Definition, Style
from ..sequences.closed_form import ClosedForm
from ..sequences.recursive import RecursiveSequence
from ..sequences.table import Table
from .comparison import SeriesComparison
from .effort import Allowance, InfiniteError, NoValueError, Numeric, OutOfReachError, compared_at
from .equations import StatedEquations, WindowSolution
from .evaluation import PointEvaluator, is_known
from .remainders import check_remainder
from .unrolling import ModularUnroller, turning_points
from .verdict import Check, MismatchError

if TYPE_CHECKING:
    from ..sequences.results import Expansion, IntegralRecurrence
    from ..sequences.source import MomentSource
    from ..sequences.split import Split
    from ..sums.expression import SumExpr
    from ..sums.lyndon import BasisForm
    from ..syntax.tree import Node

_OPERATIONS = 300_000
_OPERATIONS_ON_FORMULAS = 5_000
_OPERATIONS_ON_SEQUENCES = 40_000
_SEARCHED_SIZE = 3000
_X_SYMBOLS = ("x", "[1-x]", "[1+x]")


def check_parts(
    definition: Definition, splits: Mapping[str, Split], uses: Mapping[str, Split]
) -> Check:
    """Compare the parts of each unknown with a direct evaluation of the definition."""
    tree, trees = definition.tree, definition.fields.values()
    is_direct = definition.is_definite() or (definition.style is Style.INPUT and not uses)
    if definition.style is Style.INTEGRAL and "initial" in definition.fields:
        return Check.impossible("the initial values are given, and may have any normalisation")
    size = sum(field.size for field in trees)
    heads = frozenset().union(*(field.heads() for field in trees))
    if is_direct and "Integrate" not in heads and not tree.symbols.isdisjoint(_X_SYMBOLS):
        return Check.impossible("the referee takes no Mellin transforms")
    has_limits = "Integrate" in heads or any("Infinity" in field.symbols for field in trees)
    is_formula = is_direct and heads.isdisjoint({"Sum", "Integrate"}) and not has_limits
    allowance = Allowance((_OPERATIONS_ON_FORMULAS if is_formula else _OPERATIONS) + 4 * size)
    free = _free_names(trees, heads, splits.values(), uses.values())
    comparison = SeriesComparison(allowance, free, *((32, 24) if has_limits else (64, 64)))

    breaks: set[int] = set()
    if size < _SEARCHED_SIZE and "N" in tree.symbols:
        breaks = PointEvaluator(fmpq(0), 0, Allowance(math.inf), free).breaks(tree, "N", {})
    arguments = _arguments(splits.values(), breaks, is_formula)
    if is_direct:
        method = "summation" if "Sum" in heads else "evaluation"
        method = "quadrature" if "Integrate" in heads else f"direct {method}"

        def direct(_name: str, evaluator: PointEvaluator, n: int) -> Numeric:
            return evaluator(tree, {"N": n})
    else:
        method = "direct solution of the equations"
        method = "direct combination" if definition.style is Style.INPUT else method
        stated = cache(lambda: StatedEquations(definition))

        @cache
        def solution(evaluator: PointEvaluator) -> WindowSolution:
            inputs = {
                name: cache(partial(comparison.input_value, split, evaluator))
                for name, split in uses.items()
            }
            return WindowSolution(stated(), evaluator, inputs)

        def direct(_name: str, evaluator: PointEvaluator, n: int) -> Numeric:
            return solution(evaluator).value(_name, n)

    claiming = {name: split for name, split in splits.items() if split.known_below != -math.inf}

    def compare(n: int) -> None:
        skipped = None if claiming else NoValueError()
        for name, split in claiming.items():
            try:
                comparison.compare(split, partial(direct, name), n, not is_direct)
            except NoValueError as error:
                skipped = error
        if skipped:
            raise skipped

    return compared_at(method, arguments, compare)


def _free_names(
    trees: Iterable[Node], heads: frozenset[str], splits: Iterable[Split], uses: Iterable[Split]
) -> set[str]:
    """The constants that may have any value: those that the result only passes on."""
    names = {name for tree in trees for name in tree.symbols} - {"N", "x", *_X_SYMBOLS}
    names |= {name for split in uses for m in split.parts for name, _ in m.constants}
    own = {head for head in heads if not is_known(head)}
    labels = {name for split in splits for m in split.parts for name, _ in m.constants}
    return names | {name for name in labels if name.partition("[")[0] in own}


def _arguments(splits: Iterable[Split], breaks: set[int], is_formula: bool) -> list[int]:
    """The N to check, with those first that tell most for their cost."""
    starts, points = {0}, set()
    for split in splits:
        starts.add(max([split.first, *(part.first for part in split.parts.values())]))
        points |= {split.first}.union(*map(turning_points, split.parts.values()))
    first = max(starts)
    sides = sorted({n + k for n in breaks | points for k in (-1, 0, 1)} - {-1})
    if is_formula:
        return [first + 5, first, *sides, *range(min(first, 40)), max(sides, default=0) + 8]
    head = sorted({n + k for n in starts for k in range(3)})
    beyond = max(sides, default=0)
    return [*head, first + 5, *sides, *range(min(first + 9, 40)), beyond + 12, beyond + 41]


def check_integral_recurrence(definition: Definition, found: IntegralRecurrence) -> Check:
    """Insert quadratures, at an ep for which the integral converges."""
    tree, allowance = definition.tree, Allowance(_OPERATIONS)
    names = found.coefficients[0].context().names()
    trials = [fmpq(k, 7) for k in ((8, -6, 22, -13) if "ep" in tree.symbols else (8,))]
    evaluators = [PointEvaluator(ep, 24, allowance, tree.symbols) for ep in trials]

    @cache
    def value(evaluator: PointEvaluator, n: int) -> acb:
        try:
            return acb(evaluator(tree, {"N": n}))
        except InfiniteError as error:
            if not error.is_inside:
                raise
            raise MismatchError(f"the recurrence covers N = {n}, where {error}") from None

    def compare_at(evaluator: PointEvaluator, n: int) -> None:
        terms = []
        for i, poly in enumerate(found.coefficients):
            coefficient: Numeric = fmpq(0)
            for powers, c in poly.terms():
                others = zip(names[1:], powers[1:], strict=True)
                factors = (evaluator.constant(name) ** int(e) for name, e in others if e)
                coefficient += math.prod(factors, start=c * n ** int(powers[0]))
            terms.append(value(evaluator, n + i) * coefficient)
        residual = abs(sum(terms, acb(0)))
        if residual > 0:
            raise MismatchError(f"quadratures of the integral fail the recurrence at N = {n}")
        if not residual < sum(map(abs, terms), arb(0)) / 1000:
            raise NoValueError("the quadratures are too imprecise")

    def compare(n: int) -> None:
        with ctx.workprec(evaluators[0].precision):
            for evaluator in evaluators[:-1]:
                with suppress(NoValueError):
                    return compare_at(evaluator, n)
            return compare_at(evaluators[-1], n)

    return compared_at("quadrature", (found.holds_from + k for k in (0, 1, 2, 9)), compare)


def check_sequence(result: ClosedForm | RecursiveSequence, source: MomentSource) -> Check:
    """Compare a closed form or a guessed recurrence with the sequence that it came from."""
    points = turning_points(result) | turning_points(source)
    if isinstance(result, ClosedForm):
        stated, size = result.early, len(result.expression.terms)
    else:
        degree = max(c.num.degree() for c in result.operator.coefficients)
        stated, size = result.known, (result.operator.order + 1) * (degree + 2)
        points.add(result.holds_from + result.operator.order)
    unroller = ModularUnroller(Allowance(_OPERATIONS_ON_SEQUENCES + 40 * size))
    step = max(result.step, source.step)
    # A fit has read about as many moments as it has coefficients, and a quarter more.
    end = max(points) + (0 if isinstance(source, Table) else (2 * size + 100) * step)
    points |= {end >> k for k in range(0, end.bit_length() - 3, 2)}
    arguments = {n + k for n in points for k in range(-step, step + 1)} | stated.keys()

    def compare(n: int) -> None:
        if isinstance(result, RecursiveSequence):
            _compare_recurrence(unroller, result, source, n)
        elif unroller.at(source, n) != unroller.at(result, n):
            raise MismatchError(f"the closed form differs from the moment at N = {n}")

    return compared_at("comparison with the moments", sorted(arguments), compare)


def _compare_recurrence(
    unroller: ModularUnroller, result: RecursiveSequence, source: MomentSource, last: int
) -> None:
    """The initial value at N = last, and the equation that ends there."""
    if last in result.known and unroller.number(result.known[last]) != unroller.at(source, last):
        raise MismatchError(f"the initial value differs from the moment at N = {last}")
    n = last - result.operator.order
    if n >= result.holds_from and (n - result.holds_from) % result.step == 0:
        total = -unroller.driving(result, n)
        for k, c in enumerate(result.operator.coefficients):
            if not c.num.is_zero():
                total += unroller.rational(c, n) * unroller.at(source, n + k)
        if total != 0:
            raise MismatchError(f"the moments fail the recurrence at N = {n}")
    elif last not in result.known:
        raise NoValueError


def check_basis(form: BasisForm, expression: SumExpr) -> Check:
    """Compare the polynomial in basis sums with the expression that it was made from."""
    unroller = ModularUnroller(Allowance(math.inf))

    def compare(n: int) -> None:
        try:
            difference = unroller.expression(expression, n)
            for (product, words), coefficient in form.terms.items():
                difference -= unroller.term(coefficient, product, words, n)
        except ZeroDivisionError:
            raise NoValueError("the expression has poles where it was tried") from None
        if difference != 0:
            raise MismatchError(f"the form in basis sums differs from the closed form at N = {n}")

    return compared_at("comparison with the closed form", (17, 24), compare)


def check_expansion(expansion: Expansion, expression: SumExpr) -> Check:
    """Watch how the remainder falls at large N."""
    allowance = Allowance(_OPERATIONS + 2000 * len(expression.terms))
    try:
        return check_remainder(expansion, expression, allowance)
    except (OutOfReachError, NoValueError) as error:
        return Check.impossible(error)
