"""Sums of terms over ranges, and their synchronisation into as few sums as possible."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from flint import fmpq_mpoly

from ..arith.affine import AffineForm
from ..limits import limits
from .ranges import IrregularError, Range, Ranges, fixed, holds_from, slices, tightened
from .terms import Summand, added, linearised


class Piece(NamedTuple):
    """The sum of a term over ranges; without ranges, just the term."""

    term: Summand
    ranges: Ranges

    def substituted(self, images: Sequence[AffineForm]) -> Piece:
        return Piece(
            self.term.substituted(images), tuple(r.substituted(images) for r in self.ranges)
        )

    def scaled(self, factor: fmpq_mpoly | int) -> Piece:
        return Piece(self.term.scaled(factor), self.ranges)

    def complexity(self) -> tuple[int, int]:
        return len(self.ranges), self.term.depth()

    def shape(self) -> tuple[object, ...]:
        return tuple((r.lower.slopes, r.upper and r.upper.slopes) for r in self.ranges)


class Synchroniser:
    """Rewrites lists of pieces. Each rewriting holds from N = `valid_from` on, which it may raise."""

    def __init__(self) -> None:
        self.valid_from = 0

    def tighten(self, ranges: Ranges, conditions: Iterable[AffineForm] = ()) -> Ranges:
        inner, start = tightened(ranges, conditions)
        self.valid_from = max(self.valid_from, start)
        return inner

    def require(self, form: AffineForm, ranges: Ranges) -> bool:
        """Whether the form is non-negative on the ranges for large N, which is then assumed."""
        start = holds_from(form, ranges)
        self.valid_from = max(self.valid_from, start or 0)
        return start is not None

    def runs_empty(self, ranges: Ranges) -> bool:
        """Whether the last range has no terms from some N on, which is then assumed."""
        spare = ranges[-1].spare()
        start = holds_from(-spare, ranges[:-1]) if spare else None
        if start is None or start > limits.shift:
            return False
        self.valid_from = max(self.valid_from, start)
        return True

    def ends(self, piece: Piece, inner: Ranges) -> list[Piece]:
        """The part of the piece that lies outside tighter ranges."""
        return self._sliced(piece.term, slices(piece.ranges, inner))

    def _sliced(
        self, term: Summand, fixings: Iterable[tuple[Sequence[AffineForm], Ranges]]
    ) -> list[Piece]:
        return [
            piece
            for images, ranges in fixings
            if not any(map(_is_empty, ranges))
            for piece in self._unrolled(Piece(term.substituted(images), ranges))
        ]

    def _unrolled(self, piece: Piece) -> list[Piece]:
        """Write out the sums that have a fixed number of terms."""
        for index, bounds in enumerate(piece.ranges, start=1):
            spare = bounds.spare()
            if spare and spare.is_constant():
                limits.check("shift", int(spare.offset), "the length of an inner range")
                fixings = (
                    fixed(piece.ranges, index, bounds.lower + k) for k in range(int(spare.offset))
                )
                return self._sliced(piece.term, fixings)
        return [] if piece.term.numerator.is_zero() else [piece]

    def regular(self, piece: Piece) -> list[Piece]:
        """A piece as the user wrote it, as pieces whose ranges have no negative length and no pole."""
        found = []
        for whole in self._unrolled(piece):
            inner = self.tighten(whole.ranges, whole.term.conditions(whole.ranges))
            found += [Piece(t, inner) for t in linearised(whole.term)]
            found += [rest for end in self.ends(whole, inner) for rest in self.regular(end)]
        return found

    def merged(self, pieces: Iterable[Piece]) -> list[Piece]:
        """One piece per shape of range, class of kernel and product of sums; the most complex first."""
        levels: defaultdict[tuple[int, int], defaultdict[object, list[Piece]]] = defaultdict(
            lambda: defaultdict(list)
        )

        def queue(new: Iterable[Piece]) -> None:
            for piece in new:
                for t in linearised(piece.term):
                    if not t.numerator.is_zero():
                        levels[len(piece.ranges), t.depth()][piece.shape(), t.similarity].append(
                            Piece(t, piece.ranges)
                        )

        queue(pieces)
        result = []
        while levels:
            for group in levels.pop(max(levels)).values():
                whole, rest = self._merge(group)
                queue(rest)
                result += [] if whole.term.numerator.is_zero() else [whole]
        return sorted(result, key=Piece.complexity, reverse=True)

    def _merge(self, group: list[Piece]) -> tuple[Piece, list[Piece]]:
        """The similar pieces on their common range, and what that leaves at the ends and in lower sums."""
        alike: defaultdict[tuple[Ranges, object], list[Summand]] = defaultdict(list)
        for piece in group:
            alike[piece.ranges, piece.term.sums].append(piece.term)
        group = [Piece(added(terms), ranges) for (ranges, _), terms in alike.items()]
        common = tuple(
            Range(
                max(r.lower for r in column),
                column[0].upper and min(r.upper for r in column if r.upper),
            )
            for column in zip(*(piece.ranges for piece in group), strict=True)
        )
        inner = self.tighten(common)
        offsets = {}
        for form in sorted((form for piece in group for form, _ in piece.term.sums), reverse=True):
            offsets[form.slopes] = form.offset
        tops, rest = [], []
        for piece in group:
            rest += self.ends(piece, inner)
            for t in linearised(piece.term, offsets):
                if t.depth() == piece.term.depth():
                    tops.append(t)
                else:
                    rest.append(Piece(t, inner))
        whole = added(tops).reduced()
        if not inner and not all(self.require(form, inner) for form in whole.conditions(inner)):
            raise IrregularError("a boundary term is singular")
        return Piece(whole, inner), rest


def _is_empty(bounds: Range) -> bool:
    spare = bounds.spare()
    return spare is not None and spare.is_constant() and spare.offset <= 0
