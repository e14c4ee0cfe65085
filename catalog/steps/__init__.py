"""The memoised steps by subject, each with the codecs of what it returns.

A step imports its algorithm when it runs, so that look-ups start quickly.
"""

from . import (
    bases,
    definite_sums,
    guessing,
    integrals,
    large_n,
    moments,
    solving,
    splitting,
    x_space,
)

__all__ = [
    "bases",
    "definite_sums",
    "guessing",
    "integrals",
    "large_n",
    "moments",
    "solving",
    "splitting",
    "x_space",
]
