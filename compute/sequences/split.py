"""A quantity split into parts, one per monomial."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from .monomial import Monomial
from .series import Order, Series
from .source import MomentSource


@dataclass(frozen=True)
class Split:
    """The non-zero parts with a power of ep below `known_below`.

    `obstacle` names what is missing for the next order; without one, more orders can be had.
    """

    parts: Mapping[Monomial, MomentSource]
    known_below: Order = math.inf
    obstacle: str | None = None

    def through(self, order: Order) -> Split:
        """Only the parts up to that power of ep."""
        kept = {monomial: part for monomial, part in self.parts.items() if monomial.ep <= order}
        if order + 1 >= self.known_below or (self.known_below == math.inf and kept == self.parts):
            return self
        return Split(kept, order + 1)

    def at(self, n: int) -> Series:
        """The value at one N."""
        values = {
            monomial: part.values(range(n, n + 1))[0] for monomial, part in self.parts.items()
        }
        return Series.of_numbers(values, self.known_below)


Expander = Callable[[int | None], Split]
"""Splits a quantity through a power of ep, or its default one, as far as its inputs allow."""


@dataclass
class DeeperInputsError(Exception):
    """An expander cannot go further by itself; these quantities are wanted through these orders."""

    orders: dict[str, int]
