"""What guessing and solving return."""

from dataclasses import dataclass

from ..errors import Reason
from ..ore.operator import Operator
from ..sums.expression import SumExpr
from .closed_form import ClosedForm
from .evidence import Evidence
from .recursive import RecursiveSequence


@dataclass(frozen=True)
class Guess:
    """A recurrence found from `moments_used` moments and confirmed by `surplus` more."""

    sequence: RecursiveSequence
    moments_used: int
    surplus: int


@dataclass(frozen=True)
class Solution:
    """A closed form, and the reason to believe it."""

    form: ClosedForm
    evidence: Evidence


@dataclass(frozen=True)
class Unsolved:
    """The finished outcome of a search that gave no closed form."""

    reason: Reason
    message: str


@dataclass(frozen=True)
class SolutionSpace:
    """A basis of the d'Alembertian solutions of `operator`.

    Each solution is reduced to a hypergeometric term by the operator of those before it.
    Where they are fewer than the order, operator = remainder * (their operator), and `verdict`
    says what is known about the remainder.
    """

    operator: Operator
    solutions: tuple[SumExpr, ...]
    remainder: Operator | None = None
    verdict: Reason | None = None
