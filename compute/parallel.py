"""The resources that a computation over many primes may use, provided by its caller."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, Protocol


class Memory(Protocol):
    """Keeps modular images across interruptions."""

    def get(self, label: str) -> Sequence[int] | None: ...

    def put(self, label: str, image: Sequence[int]) -> None: ...


def _call_here(function: Callable[..., Any], *arguments: Any) -> Any:
    return function(*arguments)


@dataclass(frozen=True)
class Resources:
    """`jobs` threads each take one prime at a time, and `call` the heavy function through this."""

    jobs: int = 1
    call: Callable[..., Any] = _call_here
    memory: Memory | None = None


_current: ContextVar[Resources | None] = ContextVar("resources", default=None)


def resources() -> Resources:
    return _current.get() or Resources()


@contextmanager
def using(provided: Resources) -> Iterator[None]:
    token = _current.set(provided)
    try:
        yield
    finally:
        _current.reset(token)
