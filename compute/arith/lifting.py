"""From residues modulo several primes back to rational numbers."""

import math
import random
from collections.abc import Sequence

from flint import fmpq, fmpz, fmpz_mat

# A random residue passes for a fraction about once in 2^_SPARE_BITS / log(modulus) times.
_SPARE_BITS = 26
_ENTRIES_PER_PRODUCT = 2048


def reconstruct_fraction(residue: int, modulus: int, spare_bits: int = _SPARE_BITS) -> fmpq | None:
    """A fraction a/b congruent to `residue` with |a| b below about modulus / 2^spare_bits.

    Such a fraction shows as one large quotient in Euclid's algorithm, whatever the ratio of the
    sizes of a and b (Monagan's maximal quotient reconstruction).
    """
    previous, current = modulus, residue % modulus
    if current == 0:
        return fmpq(0)
    previous_den, den = 0, 1
    largest, best = 1 << spare_bits, None
    while current and previous > largest:
        quotient, rest = divmod(previous, current)
        if quotient > largest:
            largest, best = quotient, (current, den)
        previous, current = current, rest
        previous_den, den = den, previous_den - quotient * den
    return fmpq(*best) if best and math.gcd(*best) == 1 else None


class VectorLifter:
    """Collects the images of a rational vector, and recovers it once they suffice.

    Only one random combination of the entries is reconstructed after each prime. It tells when
    to stop, and gives the common denominator. The caller must check the result on a fresh prime.
    """

    def __init__(self, length: int) -> None:
        generator = random.Random(length)
        self._weights = [generator.randrange(1, 256) for _ in range(length)]
        self._images: list[Sequence[int]] = []
        self._primes: list[int] = []
        self._modulus = 1
        self._probe = 0

    def add(self, image: Sequence[int], prime: int) -> None:
        combination = sum(map(int.__mul__, self._weights, image))
        correction = (combination - self._probe) * pow(self._modulus, -1, prime) % prime
        self._probe += correction * self._modulus
        self._modulus *= prime
        self._images.append(image)
        self._primes.append(prime)

    def lift(self) -> tuple[list[fmpz], fmpz] | None:
        """Numerators and their common denominator, or None if more primes are needed."""
        probe = reconstruct_fraction(self._probe, self._modulus)
        if probe is None:
            return None
        modulus, den = fmpz(self._modulus), probe.q
        bound = modulus >> _SPARE_BITS
        numerators: list[fmpz] = []
        for residue in self._chinese_remainders():
            scaled = (residue * den + bound) % modulus - bound
            if scaled > bound:
                fraction = reconstruct_fraction(int(scaled), self._modulus)
                if fraction is None:
                    return None
                numerators = [num * fraction.q for num in numerators]
                scaled, den = fraction.p, den * fraction.q
            numerators.append(scaled)
        return numerators, den

    def _chinese_remainders(self) -> list[fmpz]:
        cofactors = [self._modulus // prime for prime in self._primes]
        units = fmpz_mat(
            [[c * pow(c, -1, p) for c, p in zip(cofactors, self._primes, strict=True)]]
        )
        combined: list[fmpz] = []
        for start in range(0, len(self._weights), _ENTRIES_PER_PRODUCT):
            block = [list(image[start : start + _ENTRIES_PER_PRODUCT]) for image in self._images]
            combined += (units * fmpz_mat(block)).entries()
        return combined
