"""Build the d'Alembertian solutions depth by depth, without factoring the operator.

Removing the innermost letter from the words of a solution gives a solution again. So each
solution is r(N) h(N) plus a combination of simpler solutions b with a letter a appended inside,
and L applied to such a term has no sums left. That is a linear problem for the original operator
with small unknowns, where splitting off factors would create ever larger ones.

The bounds on poles and letters are read off the singularities and are not proved. That costs no
rigour: a full set of solutions needs no bounds, and `dalembert.py` completes any other.
"""

from collections import Counter
from itertools import islice

from flint import fmpq_poly

from ..arith.polys import Irreducible, as_poly
from ..arith.rational import RationalFunction
from ..nested_sums.expression import SumExpr
from ..nested_sums.letters import Letter
from ..nested_sums.products import Product
from ..nested_sums.reduction import letters_up_to
from ..ore.operator import Operator
from .at_infinity import Candidate, candidates, rational_growths
from .combinations import CombinationSolver
from .singularities import SingularClass, singular_classes

_MAX_COLUMNS = 4000
_MAX_CANDIDATES = 48


def layered_solutions(operator: Operator) -> list[SumExpr]:
    """Independent solutions, each built on those before it; not yet checked exactly."""
    search = _Search(operator)
    found: list[SumExpr] = []
    for pole_order in (search.multiplicity + 1, 2 * search.multiplicity + 3):
        if len(found) < search.capacity:
            found = max(found, search.run(pole_order), key=len)
    return found


class _Search:
    def __init__(self, operator: Operator) -> None:
        self._order = operator.order
        self._classes = singular_classes(operator.polynomials, complete=False)
        growths = rational_growths(operator.polynomials)
        # Whole classes of apparent singularities would crowd out the plausible products.
        ranges = {q: c.exponents() for q, c in self._classes.items() if not self._is_apparent(c)}
        self._candidates = list(islice(candidates(growths, ranges), _MAX_CANDIDATES))
        self._windows = {q: self._window(self._classes[q]) for q in ranges}
        self._top_degree = max((c.degree for c in self._candidates[: len(growths)]), default=0)
        self.capacity = sum({c.family: c.capacity for c in self._candidates}.values())
        counts = [(*c.leading.values(), *c.trailing.values()) for c in self._classes.values()]
        self.multiplicity = max(map(max, counts), default=0)
        first = max((-window.start for window in self._windows.values()), default=0) + 1
        self._solver = CombinationSolver(operator, first)

    def _is_apparent(self, entry: SingularClass) -> bool:
        """Whether a zero of the Casoratian explains the class: A(N) leads and A(N + 1) trails."""
        return self._order > 1 and entry.trailing == {k + 1: m for k, m in entry.leading.items()}

    def _window(self, entry: SingularClass) -> range:
        """The offsets k of the poles q(N + k) to allow, always including those of the letters."""
        lowest = min([0, *entry.trailing])
        highest = max([1, *(k - self._order for k in entry.leading)])
        return range(lowest - 1, highest + 2)

    def run(self, pole_order: int) -> list[SumExpr]:
        solutions: list[tuple[Product, SumExpr]] = []
        columns: dict[Product, list[SumExpr]] = {}
        used: dict[Product, int] = {}
        filled: Counter[object] = Counter()
        while candidate := next(
            (
                c
                for c in self._candidates
                if filled[c.family] < c.capacity and used.get(c.product, -1) < len(solutions)
            ),
            None,
        ):
            product = candidate.product
            tried = len(columns.get(product, []))
            if product not in columns:
                columns[product] = self._rational_columns(candidate, pole_order)
            for inner_product, solution in solutions[used.get(product, 0) :]:
                letters = letters_up_to(
                    product * inner_product**-1, list(self._windows), pole_order
                )
                columns[product] += [_with_innermost(solution, a) for a in letters]
            used[product] = len(solutions)
            if len(columns[product]) > _MAX_COLUMNS:
                break
            for solution in self._solver.solve(columns[product], tried):
                solutions.append((product, solution))
                filled[candidate.family] += 1
        return [solution for _, solution in solutions]

    def _rational_columns(self, candidate: Candidate, pole_order: int) -> list[SumExpr]:
        """Partial fractions times the product, simplest first."""
        degree = max(candidate.degree, self._top_degree, 0) + pole_order // 2 + 1
        shapes: list[tuple[int, Irreducible, int, int]] = [
            (power, q, k, order)
            for order in range(1, pole_order + 1)
            for q, window in self._windows.items()
            for k in window[:_MAX_COLUMNS]
            for power in range(len(q) - 1)
        ]
        shapes[:0] = [(power, (1,), 0, 0) for power in range(min(degree, _MAX_COLUMNS) + 1)]
        if len(shapes) > _MAX_COLUMNS:
            return []
        return [
            SumExpr.of(
                RationalFunction(fmpq_poly([0] * power + [1]), as_poly(q, k) ** order),
                candidate.product,
            )
            for power, q, k, order in shapes
        ]


def _with_innermost(expression: SumExpr, a: Letter) -> SumExpr:
    return SumExpr({(product, (*word, a)): c for (product, word), c in expression.terms.items()})
