"""Solve a recursive sequence and all that drives it, without storing anything."""

from functools import lru_cache

from ..sequences.closed_form import ClosedForm
from ..sequences.recursive import RecursiveSequence
from ..sequences.source import MomentSource
from .dalembert import solution_space
from .initial_values import match_initial_values

_space = lru_cache(maxsize=256)(solution_space)


class ClosedForms:
    """Maps a sequence to its closed form, or to itself if it has none."""

    def __init__(self) -> None:
        self._done: dict[MomentSource, MomentSource] = {}

    def __call__(self, sequence: MomentSource) -> MomentSource:
        if isinstance(sequence, RecursiveSequence) and sequence not in self._done:
            self._done[sequence] = sequence
            driving = [
                form
                for drive in sequence.drives
                if isinstance(form := self(drive.source), ClosedForm)
            ]
            if len(driving) == len(sequence.drives):
                matched = match_initial_values(sequence, _space(sequence.operator), driving)
                if isinstance(matched, ClosedForm):
                    self._done[sequence] = matched
        return self._done.get(sequence, sequence)
