"""Reduce an expression of many sums to a few key sums, solve each, and combine the results."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import reduce

from flint import fmpq, fmpq_mpoly

from ..arith.rational import RationalFunction
from ..asymptotics.expansion import DivergenceError
from ..errors import NoResultError, PoleError, Reason
from ..expand.evaluate import symbolic
from ..expand.formula import expand_through, split_formula
from ..ore.operator import Operator
from ..sequences.claims import DEFINED, Evidence
from ..sequences.closed_form import ClosedForm
from ..sequences.constants import canonical_constants
from ..sequences.monomial import Monomial
from ..sequences.recursive import Drive, RecursiveSequence
from ..sequences.results import Combination
from ..sequences.series import Series
from ..sequences.source import MomentSource
from ..sequences.split import DeeperInputsError, Split
from ..sums.expression import SumExpr
from ..syntax.tree import Node, integer, plus, times
from .forms import RING, Form, IrregularError, holds_from
from .guessing import guess_from_pieces, guess_from_values
from .inner import without_inner_sums
from .pieces import Piece, Synchroniser
from .telescoping import Values, solve_by_telescoping
from .terms import Term
from .trees import TreeReader, gamma_normalisation, sum_tree, term_tree
from .values import summed_at

# Bounds on the unknowns of a certificate: when guessing is the alternative, and when it is not.
_QUICK_PROOF, _THOROUGH_PROOF = 450, 2500
# Small N at which a sum may be undefined before it is taken to have a pole inside its range.
_LAST_EXCEPTION = 12


def reduce_to_key_sums(tree: Node) -> Combination:
    """Inner sums are done where possible, and sums with similar summands and ranges are merged."""
    synchroniser = Synchroniser()
    try:
        pieces = TreeReader(synchroniser).pieces(tree)
        check_convergence(pieces)
        pieces = synchroniser.merged(without_inner_sums(pieces, synchroniser))
        groups: defaultdict[object, list[Piece]] = defaultdict(list)
        for piece in pieces:
            gammas, bases, _, constant = piece.term.similarity
            groups[piece.shape(), gammas, bases, constant].append(piece)
        explicit = plus(*(term_tree(piece.term) for piece in pieces if not piece.ranges))
        keys = [_key_sum(group) for group in groups.values() if group[0].ranges]
        if all(_converges(piece) for piece in pieces) or len(keys) == 1:
            return Combination(explicit, tuple(keys), synchroniser.valid_from)
    except IrregularError:
        pass
    return Combination(integer(0), ((integer(1), tree),), 0)


def _key_sum(group: list[Piece]) -> tuple[Node, Node]:
    """The factor that is rational in N, and the sum, which has none and no constant Gamma function."""
    first = group[0].term
    content = RING.constant(0)
    for piece in group:
        by_index: defaultdict[tuple[int, ...], dict[tuple[int, ...], fmpq]] = defaultdict(dict)
        for powers, coefficient in piece.term.numerator.terms():
            by_index[tuple(powers[1:-1])][(powers[0], *(0,) * (len(powers) - 2), powers[-1])] = (
                coefficient
            )
        content = reduce(fmpq_mpoly.gcd, map(RING.from_dict, by_index.values()), content)
    content *= (first.numerator / content).leading_coefficient()
    shared = {
        f: min(p.term.poles.get(f, 0) for p in group) for f in first.poles if not any(f.slopes[1:])
    }
    constants = {form: e for form, e in first.gammas.items() if form.is_constant()}
    sums = []
    for piece in group:
        ratio = Term(
            piece.term.numerator / content,
            {f: e - shared.get(f, 0) for f, e in piece.term.poles.items() if e > shared.get(f, 0)},
        )
        stripped = replace(piece.term, numerator=RING.constant(1), poles={}, constant=()) * ratio
        sums.append(
            sum_tree(
                [stripped * Term(RING.constant(1), gammas={f: -e for f, e in constants.items()})],
                piece.ranges,
            )
        )
    varying = replace(
        first, gammas={form: e for form, e in first.gammas.items() if form not in constants}
    )
    outside = Term(
        content, {f: e for f, e in shared.items() if e}, constants, constant=first.constant
    )
    return times(term_tree(outside), gamma_normalisation(varying, 1)), times(
        gamma_normalisation(varying), plus(*sums)
    )


def _decay(piece: Piece) -> Form | None:
    """A form that is non-negative where the innermost sum converges absolutely or by alternation."""
    index = len(piece.ranges)
    if trend := piece.term.exponential_trend(index):
        return Form() if trend < 0 else None
    _, base, exponent = piece.term.growth(index)
    margin = math.ceil(-exponent.offset) - (1 if base < 0 else 2)
    return Form(tuple(-slope for slope in exponent.slopes), margin)


def _converges(piece: Piece) -> bool:
    if all(r.upper for r in piece.ranges):
        return True
    is_innermost = all(r.upper for r in piece.ranges[:-1])
    decay = _decay(piece) if is_innermost else None
    return decay is not None and holds_from(decay, piece.ranges) is not None


def check_convergence(pieces: list[Piece]) -> None:
    """Refuse a sum that converges only for some ep away from zero."""
    for piece in pieces:
        is_innermost_infinite = (
            piece.ranges
            and piece.ranges[-1].upper is None
            and all(r.upper for r in piece.ranges[:-1])
        )
        if is_innermost_infinite and not _converges(piece):
            factorials, base, exponent = piece.term.growth(len(piece.ranges))
            if not factorials and abs(base) == 1 and exponent.ep_slope:
                raise DivergenceError(
                    "the infinite sum diverges at ep = 0, so the expansion in ep may not be taken under it"
                )


def direct_values(tree: Node) -> Values:
    """Each value is computed once, at the highest order asked for so far."""
    known: dict[int, Series] = {}

    def values(n: int, through: int) -> Series:
        if n not in known or known[n].order <= through:
            known[n] = summed_at(tree, n, through, lambda inner: solve_key_sum(inner, 0, True))
        return known[n]

    return values


def first_defined(values: Values, through: int) -> int:
    """The N from which on the sum has a value, as far as small N show."""
    first = 0
    for n in range(_LAST_EXCEPTION + 1):
        try:
            values(n, through)
        except (PoleError, DivergenceError):
            if n == _LAST_EXCEPTION:
                raise
            first = n + 1
    return first


def solve_key_sum(tree: Node, through: int, prove: bool) -> Split:
    """By telescoping if that is likely to be quick or a proof is wanted, and else by guessing."""
    values, synchroniser = direct_values(tree), Synchroniser()
    try:
        pieces = synchroniser.merged(TreeReader(synchroniser).pieces(tree))
    except IrregularError as error:
        if prove:
            raise NoResultError(Reason.NOT_FOUND, f"no proof: {error.message}") from None
        return guess_from_values(first_defined(values, through), values, through)
    for decay in (
        _decay(p) for p in pieces if _converges(p) and p.ranges and p.ranges[-1].upper is None
    ):
        synchroniser.require(decay or Form(), ())
    first = synchroniser.valid_from
    if prove or max((len(piece.ranges) for piece in pieces), default=0) <= 2:
        try:
            return solve_by_telescoping(
                pieces, synchroniser, values, through, _THOROUGH_PROOF if prove else _QUICK_PROOF
            )
        except IrregularError as error:
            if prove:
                raise NoResultError(Reason.NOT_FOUND, f"no proof: {error.message}") from None
    if all(map(_converges, pieces)) and not any(piece.term.constant for piece in pieces):
        with suppress(IrregularError):
            return guess_from_pieces(pieces, first, values, through)
    return guess_from_values(first_defined(values, through), values, through)


def combine(tree: Node, combination: Combination, keys: Mapping[int, Split], through: int) -> Split:
    """The parts of the whole expression. Below the range of the key sums it is summed directly."""
    explicit = split_formula(combination.explicit, through)
    wanted, factors = {}, []
    for i, (factor, _) in enumerate(combination.keys):
        lowest = min((m.ep for m in keys[i].parts), default=through) if i in keys else through
        factors.append(expand_through(factor, symbolic, through - lowest)[0])
        needed = through - factors[-1].valuation()
        if needed != -math.inf and (i not in keys or keys[i].known_below <= needed):
            wanted[str(i)] = int(needed)
    if wanted:
        raise DeeperInputsError(wanted)
    shares: defaultdict[Monomial, list[tuple[SumExpr, MomentSource]]] = defaultdict(list)
    for weight, split in (
        (Series.of(1), explicit),
        *((f, keys[i]) for i, f in enumerate(factors) if i in keys),
    ):
        for monomial, part in split.parts.items():
            if part.is_zero():
                continue
            for product, coefficient in canonical_constants(
                weight * Series({monomial: SumExpr.of(1)})
            ).parts.items():
                shares[product] += (
                    [(coefficient, part)]
                    if product.ep <= through or "ep" not in tree.symbols
                    else []
                )
    sources = [part for pairs in shares.values() for _, part in pairs]
    poles = (coefficient.pole_free_from() for pairs in shares.values() for coefficient, _ in pairs)
    start = max([combination.valid_from, *poles, *(part.first for part in sources)])
    early: dict[int, dict[Monomial, fmpq]] = {}
    values = direct_values(tree)
    for n in reversed(range(start)):
        try:
            early[n] = values(n, through).truncated(through + 1).numbers()
        except (PoleError, DivergenceError):
            break
    evidence = reduce(lambda a, split: a & split.evidence, keys.values(), DEFINED)
    parts = {}
    for monomial in sorted(
        {m for m, pairs in shares.items() if pairs} | {m for v in early.values() for m in v}
    ):
        part = _combined(
            shares[monomial],
            start,
            {n: v.get(monomial, fmpq(0)) for n, v in early.items()},
            evidence,
        )
        if not part.is_zero():
            parts[monomial] = part
    if "ep" in tree.symbols:
        return Split(parts, through + 1, vanishing=evidence)
    return Split(
        parts or {Monomial(): ClosedForm(SumExpr(), min([start, *early]), evidence=evidence)},
        vanishing=evidence,
    )


def _combined(
    shares: list[tuple[SumExpr, MomentSource]],
    start: int,
    early: dict[int, fmpq],
    evidence: Evidence,
) -> MomentSource:
    forms = [(coefficient, part) for coefficient, part in shares if isinstance(part, ClosedForm)]
    closed = SumExpr.total(coefficient * part.expression for coefficient, part in forms)
    if len(forms) == len(shares):
        return ClosedForm(closed, start, early, evidence=evidence).widened()
    (coefficient, part), *others = shares
    if (
        not others
        and isinstance(part, RecursiveSequence)
        and not part.drives
        and coefficient == SumExpr.of(1)
    ):
        return RecursiveSequence(
            part.operator, part.known | early, part.holds_from, evidence=evidence
        )
    drives = (
        [Drive(Operator([1]), 0, ClosedForm(closed, start, evidence=evidence))] if closed else []
    )
    for coefficient, part in shares:
        rational = coefficient.as_rational()
        assert isinstance(rational, RationalFunction), "the factor of a key sum is rational in N"
        drives += [] if isinstance(part, ClosedForm) else [Drive(Operator([rational]), 0, part)]
    return RecursiveSequence(Operator([1]), early, start, drives=drives, evidence=evidence)
