"""How a step is declared, and the key under which its output is found."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pkgutil import resolve_name
from typing import Any, NamedTuple

from ...compute.referee.verdict import Check
from ..storage.artifacts import canonical_json, digest_of

Parameters = Mapping[str, Any]


class Checked(NamedTuple):
    """What a step returns once the referee has compared its output with its inputs."""

    output: object
    check: Check


@dataclass(frozen=True)
class Step:
    """A pure function of artifacts and parameters.

    Raise `version` whenever the function could give a different result for the same arguments.
    A step that `spreads` its own work over the workers is never itself sent to one.
    """

    name: str
    version: int
    function: Callable[..., object]
    spreads: bool = False

    def key(self, inputs: Mapping[str, str], parameters: Parameters) -> str:
        return run_key(self.name, self.version, inputs, parameters)

    def __reduce__(self) -> tuple[Callable[[str], Any], tuple[str]]:
        """A worker finds the step, and the codecs with it, by importing its module."""
        return resolve_name, (f"{self.function.__module__}:{self.name}",)


def run_key(name: str, version: int, inputs: Mapping[str, str], parameters: Parameters) -> str:
    return digest_of(name, str(version), canonical_json(inputs), canonical_json(parameters))


STEPS: dict[str, Step] = {}


def step(version: int, spreads: bool = False) -> Callable[[Callable[..., object]], Step]:
    """Make a function a memoised step. Inputs in the roles `r.key` reach it as a dictionary `r`."""

    def declare(function: Callable[..., object]) -> Step:
        STEPS[function.__name__] = Step(function.__name__, version, function, spreads)
        return STEPS[function.__name__]

    return declare
