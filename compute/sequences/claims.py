"""What a result claims: its range of N, its order in ep, and its evidence."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import reduce
from operator import and_

# A fit must predict at least this many further non-zero moments.
MIN_SURPLUS = 5
# Many sequences begin with a few zeros, so zeros confirm nothing until there are this many.
MIN_ZERO_RUN = 16


class Argument(StrEnum):
    """A reason that covers all N of a range."""

    DEFINITION = "exact algebra on the definition"
    CERTIFICATE = "a telescoping certificate"
    RECURRENCE = "a recurrence and its initial values"


class Observation(StrEnum):
    """A reason that covers only what was looked at."""

    MOMENTS = "finitely many moments"
    DIGITS = "finitely many digits"
    GROWTH = "the growth seen in finitely many moments"


@dataclass(frozen=True)
class Evidence:
    """Everything that a result rests on. It is proved only if all of that is arguments.

    Grounds can be added but never taken away, so nothing that uses a guess becomes proved.
    `surplus` is the least number of further moments that confirmed a guess from moments.
    """

    grounds: frozenset[Argument | Observation]
    surplus: int | None = None

    def __post_init__(self) -> None:
        if not self.grounds or (self.is_proved and self.surplus is not None):
            raise ValueError("evidence needs a ground, and only a guess has a surplus")

    @staticmethod
    def by(ground: Argument | Observation, *premises: Evidence) -> Evidence:
        """The evidence for what follows on this ground from the premises."""
        return reduce(and_, premises, Evidence(frozenset({ground})))

    @staticmethod
    def from_moments(surplus: int, *premises: Evidence) -> Evidence:
        return reduce(and_, premises, Evidence(frozenset({Observation.MOMENTS}), surplus))

    @property
    def is_proved(self) -> bool:
        return all(isinstance(ground, Argument) for ground in self.grounds)

    def rests_on(self) -> list[str]:
        return sorted(map(str, self.grounds))

    def __str__(self) -> str:
        return "proved" if self.is_proved else "guessed"

    def __and__(self, other: Evidence) -> Evidence:
        """The evidence for what depends on both."""
        guesses = [e.surplus for e in (self, other) if e.surplus is not None]
        return Evidence(self.grounds | other.grounds, min(guesses, default=None))


DEFINED = Evidence.by(Argument.DEFINITION)
"""For what a user stated, and what exact rewriting makes of that alone."""


@dataclass(frozen=True)
class Claim:
    """A result holds at N = first, first + step, ..., below ep^known_below, on this evidence."""

    evidence: Evidence
    first: int = 0
    step: int = 1
    known_below: float = math.inf

    def __and__(self, other: Claim) -> Claim:
        """What holds where both do. Two claims at every second N must share their parity."""
        parities = {claim.first % 2 for claim in (self, other) if claim.step == 2}
        joint = Claim(
            self.evidence & other.evidence,
            max(self.first, other.first),
            known_below=min(self.known_below, other.known_below),
        )
        return joint.at_parity(*parities) if parities else joint

    def at_parity(self, parity: int) -> Claim:
        return replace(self, first=self.first + (self.first - parity) % 2, step=2)

    def together_with(self, others: Iterable[Claim]) -> Claim:
        return reduce(and_, others, self)

    def __str__(self) -> str:
        arguments = parity_name(self.first) if self.step == 2 else "integer"
        surplus = self.evidence.surplus
        confirmed = "" if surplus is None else f", confirmed by {surplus} surplus moments"
        order = "" if self.known_below == math.inf else f" through ep^{int(self.known_below) - 1}"
        return f"holds for {arguments} N from {self.first} on ({self.evidence}{confirmed}){order}"


def parity_name(n: int) -> str:
    return "odd" if n % 2 else "even"


def few_exceptions(exceptions: int, count: int) -> bool:
    """Whether a law that fails on the first moments still speaks for the sequence.

    A law that held only for the last few could be a pause between sporadic events.
    """
    return 3 * exceptions <= count
