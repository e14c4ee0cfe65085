"""Values of nested sums at consecutive N, modulo a prime."""

import numpy as np

from ..arith.field import Field
from ..arith.kernels import Residues
from ..arith.rational import RationalFunction
from .letters import Letter, Word
from .products import UNIT, Product
from .terms import TermMapping


class SumResidues:
    """Evaluates at N = first, ..., last, remembering the products and words it has met."""

    def __init__(self, field: Field, first: int, last: int) -> None:
        self.field = field
        self.points = field.points(first, last - first + 1)
        self._first = first
        self._indices = field.points(1, last)
        self._products: dict[Product, Residues] = {}
        self._prefactors: dict[tuple[Product, RationalFunction], Residues] = {}
        self._letters: dict[Letter, Residues] = {}
        self._words: dict[Word, Residues] = {(): np.ones(last + 1)}

    def product(self, product: Product) -> Residues:
        return self._product_from_zero(product)[self._first :]

    def word(self, word: Word) -> Residues:
        return self._word_from_zero(word)[self._first :]

    def terms(self, terms: TermMapping) -> Residues:
        total = np.zeros(len(self.points))
        for (product, word), coefficient in terms.items():
            total = self.field.multiply(
                self._prefactor(product, coefficient), self.word(word), total
            )
        return total

    def _prefactor(self, product: Product, coefficient: RationalFunction) -> Residues:
        values = self._prefactors.get((product, coefficient))
        if values is None:
            values = self.field.rational(coefficient, self.points)
            if product is not UNIT:
                values = self.field.multiply(values, self.product(product))
            self._prefactors[product, coefficient] = values
        return values

    def _product_from_zero(self, product: Product) -> Residues:
        if product not in self._products:
            factors = self.field.rational(product.last_factor, self._indices)
            self._products[product] = self.field.running_product(factors)
        return self._products[product]

    def _word_from_zero(self, word: Word) -> Residues:
        if word not in self._words:
            a = word[0]
            if a not in self._letters:
                rational = self.field.rational(a.rational, self._indices)
                product = self._product_from_zero(a.product)[1:]
                self._letters[a] = self.field.multiply(rational, product)
            summand = self.field.multiply(self._letters[a], self._word_from_zero(word[1:])[1:])
            self._words[word] = self.field.running_sum(summand)
        return self._words[word]
