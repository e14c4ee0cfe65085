"""Multiple zeta values and alternating Euler sums in the usual basis.

At each weight the convergent integrals are the unknowns of a linear system: products of lower
weight expanded by the shuffle and by the quasi-shuffle (including that with the divergent S_1),
the doubling formula, and the definitions of the new basis constants. The basis is that of
Vermaseren's Summer and of Bluemlein, Broadhurst and Vermaseren, arXiv:0907.2557.
"""

from collections import Counter
from collections.abc import Iterator, Mapping
from functools import cache
from itertools import product

from flint import fmpq, fmpz_mat, nmod_mat

from .. import progress
from ..nested_sums.expression import quasi_shuffle
from ..nested_sums.letters import Word, harmonic_word
from ..nested_sums.lyndon import compositions
from ..sequences.constants import zeta
from ..sequences.monomial import Monomial
from ..sequences.series import Series
from .iterated import Signs, integrals_of, regularised, shuffle

MAX_ALTERNATING_WEIGHT = 7
MAX_WEIGHT = 10

_FURTHER_BASIS: dict[int, list[tuple[int, ...]]] = {
    6: [(-5, -1)],
    7: [(-5, 1, 1), (5, -1, -1)],
    8: [(5, 3)],
    10: [(7, 3)],
}
_SELECTING_PRIME = 2**61 - 1

Relation = tuple[Mapping[Signs, int], Series]
"""A combination of convergent integrals, and its value."""


def is_tabulated(points: Signs) -> bool:
    return len(points) <= (MAX_ALTERNATING_WEIGHT if -1 in points else MAX_WEIGHT)


@cache
def integral_at_one(points: Signs) -> Series:
    """The regularised iterated integral from 0 to 1, as a polynomial in the basis constants."""
    if not points:
        return Series.of(1)
    return _combined(regularised(points))


def _combined(combination: Mapping[Signs, int]) -> Series:
    return Series.total(
        _table(len(w), -1 in w)[w] * weight for w, weight in combination.items() if weight
    )


@cache
def _as_integrals(word: Word) -> Counter[Signs]:
    """A harmonic sum at infinity, with S_1 set to zero, for a word with at most one leading 1."""
    result: Counter[Signs] = Counter()
    for path in integrals_of(word):
        result.update(regularised(tuple(int(point.p) for point in path)))
    return result


def _convergent(weight: int, alternating: bool) -> list[Signs]:
    points = (0, 1, -1) if alternating else (0, 1)
    return [path for path in product(points, repeat=weight) if path[0] != 1 and path[-1] != 0]


def _words(weight: int, alternating: bool) -> list[Word]:
    """The convergent harmonic sums, and at weight 1 the divergent one."""
    allowed = (indices for indices in compositions(weight) if alternating or min(indices) > 0)
    return [harmonic_word(*indices) for indices in allowed if indices[0] != 1 or weight == 1]


def _product_relations(weight: int, alternating: bool) -> Iterator[Relation]:
    for low in range(1, weight // 2 + 1):
        for u, v in product(_convergent(low, alternating), _convergent(weight - low, alternating)):
            yield shuffle(u, v), integral_at_one(u) * integral_at_one(v)
        for a, b in product(_words(low, alternating), _words(weight - low, alternating)):
            if a == b == harmonic_word(1):
                continue
            combination: Counter[Signs] = Counter()
            for word, count in quasi_shuffle(a, b).items():
                combination.update({path: count * c for path, c in _as_integrals(word).items()})
            yield combination, _value_of(a) * _value_of(b)


@cache
def _value_of(word: Word) -> Series:
    return _combined(_as_integrals(word))


def _doubling_relations(weight: int) -> Iterator[Relation]:
    """t -> t^2 turns dt/t into 2 dt/t, and the point 1 into the sum of 1 and -1."""
    for path in _convergent(weight, alternating=False):
        signs = product(*((1, -1) if point else (0,) for point in path))
        yield dict.fromkeys(signs, 2 ** path.count(0)), integral_at_one(path)
        yield {path: 1}, integral_at_one(path)


def _definitions(weight: int, alternating: bool) -> Iterator[Relation]:
    if weight == 1:
        yield {(-1,): -1}, Series.symbol("ln2")
    else:
        yield {(0,) * (weight - 1) + (1,): 1}, zeta(weight)
    if alternating and weight >= 4:
        # Li_k(1/2) has the path (0, ..., 0, 2), which t -> 1 - t turns into this one.
        yield {(-1,) + (1,) * (weight - 1): -1}, Series.symbol(f"li{weight}half")
    for indices in _FURTHER_BASIS.get(weight, ()):
        if alternating or min(indices) > 0:
            name = f"S[{','.join(map(str, indices))},Infinity]"
            yield _as_integrals(harmonic_word(*indices)), Series.symbol(name)


@cache
def _table(weight: int, alternating: bool) -> dict[Signs, Series]:
    with progress.task(f"constants of weight {weight}"):
        relations = [*_definitions(weight, alternating)]
        relations += _doubling_relations(weight) if alternating else ()
        relations += _product_relations(weight, alternating)
        return _solve(_convergent(weight, alternating), relations)


def _solve(unknowns: list[Signs], relations: list[Relation]) -> dict[Signs, Series]:
    values = [value.numbers() for _, value in relations]
    monomials: list[Monomial] = sorted({monomial for value in values for monomial in value})
    rows = []
    for (combination, _), value in zip(relations, values, strict=True):
        scale = 1
        for number in value.values():
            scale = int(number.q.lcm(scale))
        right = [int((value.get(monomial, fmpq(0)) * scale).p) for monomial in monomials]
        rows.append([combination.get(path, 0) * scale for path in unknowns] + right)
    # The pivots of the transpose, modulo a prime, are a set of independent relations.
    echelon, rank = nmod_mat(fmpz_mat(rows).transpose(), _SELECTING_PRIME).rref()
    assert rank == len(unknowns), "the relations determine every sum and contradict no basis"
    chosen, column = [], 0
    for row in range(rank):
        while not int(echelon[row, column]):
            column += 1
        chosen.append(rows[column])
    solution = fmpz_mat([row[:rank] for row in chosen]).solve(
        fmpz_mat([row[rank:] for row in chosen])
    )
    return {
        path: Series.of_numbers({monomial: solution[i, j] for j, monomial in enumerate(monomials)})
        for i, path in enumerate(unknowns)
    }
