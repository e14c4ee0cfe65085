"""Structural relations: eliminate harmonic sums in favour of derivatives and of half arguments.

    d/dN S_w = -sum_i |a_i| S_(w with a_i raised by one) + sum_(w = u v) d_v S_u,
    S_w(floor(N/2)) = 2^(weight - depth) sum over all signs of S_(+-w)(N),

where the constants d_v make each derivative vanish at infinity, and (-1)^N counts as constant
(Bluemlein, arXiv:0901.3106). Applied to single and double sums, they leave the 38 functions of
arXiv:0902.4091; applied to all depths, fewer.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cache
from itertools import product

from flint import fmpq

from ..arith.linear import Echelon, add_entry
from ..arith.rational import RationalFunction
from ..errors import UnsupportedError
from ..nested_sums.expression import SumExpr
from ..nested_sums.letters import Word, harmonic_word, word_weight
from ..nested_sums.lyndon import BasisForm, compositions, lyndon_factors, to_basis
from ..nested_sums.products import Product
from ..sequences.monomial import Monomial
from ..sequences.results import Generator, StructuralForm
from ..sequences.series import Series
from .constants import constant_term

GeneratorProduct = tuple[Monomial, tuple[Generator, ...]]
Polynomial = dict[GeneratorProduct, fmpq]
_ONE: Polynomial = {(Monomial(), ()): fmpq(1)}


def _indices(word: Word) -> list[int]:
    return [a.order * int(a.product.base.p) for a in word]


def _raised(word: Word) -> Iterator[tuple[int, Word]]:
    indices = _indices(word)
    for i, a in enumerate(indices):
        yield abs(a), harmonic_word(*indices[:i], a + (1 if a > 0 else -1), *indices[i + 1 :])


@cache
def _offset(word: Word) -> Series:
    raised = Series.total(constant_term(other) * size for size, other in _raised(word))
    return raised - Series.total(
        constant_term(word[:cut]) * _offset(word[cut:]) for cut in range(1, len(word))
    )


def derivative(word: Word) -> Series:
    """The derivative of a harmonic sum continued from even or from odd N."""
    raised = SumExpr.total(SumExpr.of(-size, word=other) for size, other in _raised(word))
    lower = (_offset(word[cut:]) * SumExpr.of(1, word=word[:cut]) for cut in range(len(word)))
    return Series.total([Series.of(raised), *lower])


def halved(word: Word) -> SumExpr:
    """S_word(floor(N/2)) for positive indices."""
    signed = product(*((a, -a) for a in _indices(word)))
    return SumExpr.total(SumExpr.harmonic(*indices) for indices in signed) * fmpq(2) ** (
        word_weight(word) - len(word)
    )


def _multiply(first: Polynomial, second: Polynomial) -> Polynomial:
    result: Polynomial = {}
    for (m, generators), a in first.items():
        for (other, more), b in second.items():
            add_entry(result, (m.times(other), tuple(sorted(generators + more))), a * b)
    return result


def _differentiated(polynomial: Polynomial) -> Polynomial:
    result: Polynomial = {}
    for (monomial, generators), coefficient in polynomial.items():
        for i, g in enumerate(generators):
            raised = (
                *generators[:i],
                g._replace(derivative=g.derivative + 1),
                *generators[i + 1 :],
            )
            add_entry(result, (monomial, tuple(sorted(raised))), coefficient)
    return result


def _at_half(polynomial: Polynomial) -> Polynomial:
    return {
        (monomial, tuple(sorted(g._replace(halved=True) for g in generators))): coefficient
        * 2 ** sum(g.derivative for g in generators)
        for (monomial, generators), coefficient in polynomial.items()
    }


def _kind(word: Word) -> int:
    """0 for positive indices, 1 with negative ones, 2 with the index -1."""
    return 2 if -1 in _indices(word) else int(min(_indices(word)) < 0)


class _Reducer:
    """Expresses Lyndon words by generators, using the relations of sums up to `max_depth`."""

    def __init__(self, max_depth: int) -> None:
        self._max_depth = max_depth
        self._relations = cache(self._derive)
        self.express = cache(self._express)

    def _lyndon_words(self, weight: int, max_kind: int) -> list[Word]:
        words = (
            harmonic_word(*i)
            for i in compositions(weight, max_kind == 2)
            if 0 < len(i) <= self._max_depth
        )
        return sorted((word for word in words if len(lyndon_factors(word)) == 1), key=_kind)

    def _derive(self, weight: int, max_kind: int) -> Echelon[GeneratorProduct, fmpq]:
        """Relations between the sums of one weight; a generator with a mark stands for a whole side."""

        def rank(factors: GeneratorProduct) -> tuple[object, ...] | None:
            monomial, generators = factors
            if (
                monomial != Monomial()
                or len(generators) != 1
                or generators[0] != Generator(generators[0].word)
            ):
                return None
            word = generators[0].word
            # Those with a trailing 1 are kept, as in the paper.
            return (
                (len(word), _indices(word)[-1] != 1, _kind(word), word)
                if word_weight(word) == weight
                else None
            )

        relations = [
            (_kind(w), Generator(w, 1), derivative(w))
            for w in self._lyndon_words(weight - 1, max_kind)
        ]
        for word in self._lyndon_words(weight, max_kind):
            kind = 2 if 1 in _indices(word) else 1
            if _kind(word) == 0 and kind <= max_kind:
                relations.append((kind, Generator(word, halved=True), Series.of(halved(word))))
        echelon: Echelon[GeneratorProduct, fmpq] = Echelon(rank)
        for kind, side, series in sorted(relations, key=lambda relation: relation[0]):
            vector: dict[GeneratorProduct, fmpq] = {(Monomial(), (side,)): fmpq(-1)}
            for monomial, expression in series.parts.items():
                for (_, words), coefficient in to_basis(expression).terms.items():
                    vector[monomial, tuple(sorted(map(Generator, words)))] = coefficient.num[0]
            rest = echelon.reduce(vector)
            # A sum is never written with sums of a later kind, so nothing is halved twice.
            if pivots := [key for key in rest if rank(key) and _kind(key[1][0].word) == kind]:
                echelon.store(rest, max(pivots, key=lambda key: rank(key) or ()))
        return echelon

    def _express(self, generator: Generator) -> Polynomial:
        word = generator.word
        if generator.derivative:
            return _differentiated(self.express(Generator(word)))
        if generator.halved:
            return _at_half(self.express(Generator(word)))
        itself: Polynomial = {(Monomial(), (generator,)): fmpq(1)}
        if len(word) > self._max_depth:
            return itself
        reduced = self._relations(word_weight(word), max(1, _kind(word))).reduce(itself)
        if reduced == itself:
            return itself
        result: Polynomial = {}
        for (monomial, generators), coefficient in reduced.items():
            for key, number in self.product(generators).items():
                add_entry(result, (monomial.times(key[0]), key[1]), coefficient * number)
        return result

    def product(self, generators: tuple[Generator, ...]) -> Polynomial:
        result = _ONE
        for generator in generators:
            result = _multiply(result, self.express(generator))
        return result


def reduce_structurally(
    form: BasisForm, parity: int, max_depth: float = math.inf
) -> StructuralForm:
    if not all(a.is_harmonic for word in form.sums() for a in word):
        raise UnsupportedError("structural relations are applied to harmonic sums only")
    reducer = _Reducer(int(min(max_depth, max(map(word_weight, form.sums()), default=1))))
    terms: dict[tuple[Monomial, Product, tuple[Generator, ...]], RationalFunction] = {}
    for (prefactor, words), coefficient in form.terms.items():
        for (monomial, generators), number in reducer.product(tuple(map(Generator, words))).items():
            add_entry(terms, (monomial, prefactor, generators), coefficient * number)
    return StructuralForm(terms, parity)
