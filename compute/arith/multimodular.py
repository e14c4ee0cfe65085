"""Run a modular computation over many primes and lift its result."""

from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from itertools import islice
from typing import TypeVar

from flint import fmpz

from .. import progress
from .field import Field, UnluckyPrimeError, prime_fields
from .lifting import VectorLifter

Result = TypeVar("Result")
Image = Callable[[Field], Sequence[int]]

# Data has to be built against this list of primes to make even one of them unlucky.
_MAX_UNLUCKY = 64


def with_lucky_prime(compute: Callable[[Field, Iterator[Field]], Result]) -> Result:
    """Call compute(field, further fields), with other primes if the first proves unlucky."""
    for skipped in range(_MAX_UNLUCKY):
        fields = islice(prime_fields(), skipped, None)
        try:
            return compute(next(fields), fields)
        except UnluckyPrimeError:
            continue
    raise ArithmeticError(f"the computation failed modulo {_MAX_UNLUCKY} primes in a row")


def _images(
    image: Image, fields: Iterator[Field], jobs: int
) -> Generator[tuple[Field, Sequence[int] | None], None, None]:
    def attempt(field: Field) -> tuple[Field, Sequence[int] | None]:
        try:
            return field, image(field)
        except UnluckyPrimeError:
            return field, None

    if jobs == 1:
        yield from map(attempt, fields)
        return
    # Threads suffice because the kernels release the interpreter lock.
    with ThreadPoolExecutor(jobs) as pool:
        running = deque(pool.submit(attempt, next(fields)) for _ in range(jobs))
        while True:
            finished = running.popleft().result()
            running.append(pool.submit(attempt, next(fields)))
            yield finished


def lift_vector(
    first: tuple[Field, Sequence[int]], image: Image, fields: Iterator[Field], jobs: int = 1
) -> tuple[list[fmpz], fmpz]:
    """Numerators and common denominator of the vector whose residues `image` computes.

    The result also matches the image for one prime that took no part in finding it. If most
    primes disagree with the shape of the first, that one was unlucky, and the error says so.
    """
    lifter = VectorLifter(len(first[1]))
    lifter.add(first[1], first[0].prime)
    lucky, unlucky = 1, 0
    with closing(_images(image, fields, jobs)) as images, progress.task("primes") as advance:
        for field, residues in images:
            advance()
            if residues is None or len(residues) != len(first[1]):
                unlucky += 1
                if unlucky > lucky + 3:
                    break
                continue
            lucky += 1
            if candidate := lifter.lift():
                numerators, den = candidate
                prime, scale = fmpz(field.prime), field.scalar(den)
                pairs = zip(numerators, residues, strict=True)
                if all((num - residue * scale) % prime == 0 for num, residue in pairs):
                    return candidate
            lifter.add(residues, field.prime)
    raise UnluckyPrimeError
