"""Sequences given by their moments."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property
from typing import TYPE_CHECKING

from flint import fmpq, fmpz

from ..errors import InputError
from .claims import DEFINED, parity_name
from .source import MomentSource

if TYPE_CHECKING:
    from ..arith.field import Field
    from ..arith.kernels import Residues


class Table(MomentSource):
    """The moments at N = first, first + step, ..., with step 1 or 2."""

    evidence = DEFINED

    def __init__(self, first: int, step: int, moments: Iterable[fmpq]) -> None:
        self.first = first
        self.step = step
        self.moments = list(moments)

    @property
    def last(self) -> int:
        return self.first + self.step * (len(self.moments) - 1)

    def values(self, arguments: range) -> list[fmpq]:
        known = self.arguments(len(self.moments))
        for n in arguments:
            if n not in known:
                which = f"{parity_name(self.first)} N" if self.step == 2 else "N"
                raise InputError(
                    f"no moment at N = {n}: they are given for {which} from {self.first} to {self.last}"
                )
        return [self.moments[known.index(n)] for n in arguments]

    @cached_property
    def _fractions(self) -> tuple[list[fmpz], list[fmpz]]:
        return [value.p for value in self.moments], [value.q for value in self.moments]

    def residues(self, field: Field, count: int) -> Residues:
        from ..arith.field import UnluckyPrimeError

        numerators, denominators = self._fractions
        images = field.integers(numerators[:count])
        # A moment that vanishes only modulo the prime would pass for a zero of the sequence.
        if any(numerators[i] for i in (images == 0).nonzero()[0]):
            raise UnluckyPrimeError
        return field.multiply(images, field.invert(field.integers(denominators[:count])))
