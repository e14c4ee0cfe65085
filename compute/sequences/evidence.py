"""How far a result can be trusted."""

from __future__ import annotations

from dataclasses import dataclass

# A fit must predict at least this many further non-zero moments.
MIN_SURPLUS = 5
# Many sequences begin with a few zeros, so zeros confirm nothing until there are this many.
MIN_ZERO_RUN = 16


@dataclass(frozen=True)
class Evidence:
    """Proved from the definition if `surplus` is None; else guessed, and confirmed that often."""

    surplus: int | None = None

    def __str__(self) -> str:
        return "proved" if self.surplus is None else "guessed"

    def __and__(self, other: Evidence) -> Evidence:
        """The evidence for what depends on both: the weaker one."""
        guesses = [e.surplus for e in (self, other) if e.surplus is not None]
        return Evidence(min(guesses, default=None))


PROVED = Evidence()


def few_exceptions(exceptions: int, count: int) -> bool:
    """Whether a law that fails on the first moments still speaks for the sequence.

    A law that held only for the last few could be a pause between sporadic events.
    """
    return 3 * exceptions <= count
