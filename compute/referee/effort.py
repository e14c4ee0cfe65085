"""The budget of a check, and the ways in which a direct evaluation ends without a value."""

from collections.abc import Callable, Iterable, Mapping
from itertools import groupby
from typing import Protocol, TypeAlias

from flint import acb, fmpq

from ..syntax.tree import Node
from .verdict import Check

OPERATIONS = 250_000
"""What the check of a small input may take."""

Numeric: TypeAlias = fmpq | acb
"""A number: exact where that is cheap, and otherwise a ball."""


class OutOfReachError(Exception):
    """The check ends here; the message says why."""


class NoValueError(Exception):
    """There is nothing to compare at this N; the message says why."""


class InfiniteError(NoValueError):
    """The value is certainly infinite, because of a part that depends on `symbols`."""

    def __init__(self, message: str, symbols: frozenset[str], is_inside: bool = False) -> None:
        super().__init__(message)
        self.symbols = symbols
        self.is_inside = is_inside


class Allowance:
    """Counts operations of about a microsecond, so that a check is the same on every machine."""

    def __init__(self, operations: float) -> None:
        self.left = operations

    def spend(self, operations: float) -> None:
        self.left -= operations
        if self.left < 0:
            raise OutOfReachError("direct evaluation would take too long")


def compared_at(method: str, arguments: Iterable[int], compare: Callable[[int], None]) -> Check:
    """Compare at one N after the other, as long as the allowance lasts."""
    done, tried, cause = [], set(), "the result claims no value"
    for n in arguments:
        if n in tried:
            continue
        tried.add(n)
        try:
            compare(n)
            done.append(n)
        except NoValueError as error:
            cause = str(error) or cause
        except OutOfReachError as error:
            cause = str(error)
            break
        except RecursionError:
            cause = "the result is nested too deeply"
            break
    return Check(True, f"{method} at N = {_listed(done)}") if done else Check.impossible(cause)


def _listed(arguments: list[int]) -> str:
    pieces = []
    for _, group in groupby(enumerate(sorted(arguments)), lambda pair: pair[1] - pair[0]):
        run = [str(n) for _, n in group]
        pieces += [f"{run[0]}..{run[-1]}"] if len(run) > 3 else run
    return ", ".join(pieces)


Scope = Mapping[str, int]


class Evaluator(Protocol):
    """What quadrature needs of the evaluation that calls it."""

    bits: int
    precision: int
    allowance: Allowance
    points: dict[str, acb]

    def __call__(self, node: Node, scope: Scope) -> Numeric: ...
