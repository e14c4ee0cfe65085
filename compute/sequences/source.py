"""What every definition of a sequence provides: its moments."""

from __future__ import annotations

from abc import ABC, abstractmethod
from copy import copy
from typing import TYPE_CHECKING, TypeVar

from flint import fmpq

from .claims import Claim, Evidence

if TYPE_CHECKING:
    from ..arith.field import Field
    from ..arith.kernels import Residues


Source = TypeVar("Source", bound="MomentSource")


class MomentSource(ABC):
    """A sequence known at N = first, first + step, ... up to `last`, or without end."""

    first: int
    step: int
    evidence: Evidence
    """Why these are the moments of the part that the sequence stands for."""

    @property
    def claim(self) -> Claim:
        return Claim(self.evidence, self.first, self.step)

    @property
    def last(self) -> int | None:
        return None

    @property
    def count(self) -> int | None:
        return None if self.last is None else max(0, (self.last - self.first) // self.step + 1)

    @property
    def settled_from(self) -> int:
        """An N beyond the break points that the definition shows; a guess has to look past it."""
        return self.first

    def unsettled(self) -> int:
        """The number of moments before `settled_from`."""
        return len(range(self.first, self.settled_from, self.step))

    def is_zero(self) -> bool:
        """Whether the sequence is evidently zero."""
        return False

    def arguments(self, count: int) -> range:
        """The first `count` values of N."""
        return range(self.first, self.first + count * self.step, self.step)

    @abstractmethod
    def values(self, arguments: range) -> list[fmpq]:
        """The exact moments; InputError where there is none."""

    @abstractmethod
    def residues(self, field: Field, count: int) -> Residues:
        """The first `count` moments modulo the field's prime."""


def resting_on(source: Source, evidence: Evidence) -> Source:
    """A copy of the sequence that also depends on something with this evidence."""
    marked = copy(source)
    marked.evidence &= evidence
    return marked


def reduce_fractions(field: Field, values: list[fmpq]) -> Residues:
    """The residues of exact values."""
    denominators = field.invert(field.integers(value.q for value in values))
    return field.multiply(field.integers(value.p for value in values), denominators)
