"""The stored form of each kind of value. It is canonical: equal values get equal documents.

A document names other artifacts under "links", and has its bulk integers apart, for the store.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, Generic, TypeVar

from flint import fmpq, fmpq_mpoly_ctx, fmpq_poly, fmpz, fmpz_poly

from ..compute.arith.rational import RationalFunction
from ..compute.definitions.definition import Definition, Style
from ..compute.errors import Reason
from ..compute.ore.operator import Operator
from ..compute.sequences.claims import DEFINED, Argument, Evidence, Observation
from ..compute.sequences.closed_form import ClosedForm
from ..compute.sequences.monomial import Monomial
from ..compute.sequences.recursive import Drive, RecursiveSequence
from ..compute.sequences.results import (
    Combination,
    Distribution,
    Expansion,
    Generator,
    Guess,
    IntegralRecurrence,
    Scale,
    Solution,
    SolutionSpace,
    StructuralForm,
    Unsolved,
)
from ..compute.sequences.source import resting_on
from ..compute.sequences.split import DeeperInputsError, Split
from ..compute.sequences.table import Table
from ..compute.sums.expression import SumExpr
from ..compute.sums.letters import Word, letter
from ..compute.sums.lyndon import BasisForm, Relations
from ..compute.sums.products import Product
from ..compute.sums.terms import term_key
from ..compute.syntax.tree import Node

Document = dict[str, Any]
Value = TypeVar("Value")


@dataclass
class Writer:
    """Collects what a document refers to: linked values, bulk integers, letters and products."""

    linked: list[object] = field(default_factory=list)
    integers: list[fmpz] | None = None
    _products: dict[Product, int] = field(default_factory=dict)
    _letters: dict[tuple[Any, ...], int] = field(default_factory=dict)

    def link(self, value: object) -> int:
        self.linked.append(value)
        return len(self.linked) - 1

    def product(self, product: Product) -> int:
        return self._products.setdefault(product, len(self._products))

    def word(self, word: Word) -> list[int]:
        keys = ((self.product(a.product), a.pole, a.order, a.power) for a in word)
        return [self._letters.setdefault(key, len(self._letters)) for key in keys]

    def expression(self, expression: SumExpr) -> list[Any]:
        return [
            [
                self.product(product),
                self.word(word),
                write_rational(expression.terms[product, word]),
            ]
            for product, word in sorted(expression.terms, key=term_key)
        ]

    def alphabet(self) -> Document:
        products = [[str(h.base), h.factors] for h in self._products]
        return {"products": products, "letters": list(self._letters)} if products else {}


class Reader:
    """The counterpart of `Writer`."""

    def __init__(
        self, document: Document, load: Callable[[str], Any], integers: Sequence[fmpz]
    ) -> None:
        self.integers = integers
        self._load = load
        self._links = document.get("links", ())
        self.products = [
            Product.of(fmpq(base), {tuple(q): e for q, e in factors})
            for base, factors in document.get("products", ())
        ]
        self._letters = [
            letter(self.products[h], tuple(pole), order, power)
            for h, pole, order, power in document.get("letters", ())
        ]

    def linked(self, index: int) -> Any:
        return self._load(self._links[index])

    def word(self, indices: Iterable[int]) -> Word:
        return tuple(self._letters[i] for i in indices)

    def expression(self, terms: Iterable[Any]) -> SumExpr:
        return SumExpr({(self.products[h], self.word(w)): read_rational(c) for h, w, c in terms})


def write_rational(function: RationalFunction) -> str:
    """The coefficients from the constant term up, and after a bar those of the denominator."""
    polys = [function.num] if function.den.is_one() else [function.num, function.den]
    return "|".join(" ".join(map(str, poly.coeffs())) for poly in polys)


def read_rational(text: str) -> RationalFunction:
    num, *den = (fmpq_poly([fmpq(c) for c in side.split()]) for side in text.split("|"))
    return RationalFunction(num, *den)


def write_order(order: float) -> int | str:
    return int(order) if math.isfinite(order) else "all" if order > 0 else "none"


def read_order(order: int | str) -> float:
    return order if isinstance(order, int) else math.inf if order == "all" else -math.inf


def write_evidence(evidence: Evidence) -> Document:
    grounds = sorted(ground.name.lower() for ground in evidence.grounds)
    return {"surplus": evidence.surplus} | ({} if evidence == DEFINED else {"grounds": grounds})


def read_evidence(document: Document) -> Evidence:
    """Format 0001 has the surplus alone."""
    surplus = document.get("surplus")
    if "grounds" not in document:
        return DEFINED if surplus is None else Evidence.from_moments(surplus)
    known = {ground.name.lower(): ground for ground in (*Argument, *Observation)}
    return Evidence(frozenset(known[name] for name in document["grounds"]), surplus)


def _write_values(values: Mapping[int, fmpq]) -> list[Any]:
    return [[n, str(value)] for n, value in sorted(values.items())]


def _read_values(pairs: Iterable[Any]) -> dict[int, fmpq]:
    return {n: fmpq(value) for n, value in pairs}


@dataclass(frozen=True)
class Codec(Generic[Value]):
    name: str
    write: Callable[[Value, Writer], Document]
    read: Callable[[Document, Reader], Value]


BY_TYPE: dict[type, Codec[Any]] = {}
BY_NAME: dict[str, Codec[Any]] = {}


def register(
    kind: type[Value],
    name: str,
    write: Callable[[Value, Writer], Document],
    read: Callable[[Document, Reader], Value],
) -> None:
    BY_TYPE[kind] = BY_NAME[name] = Codec(name, write, read)


def _write_table(table: Table, writer: Writer) -> Document:
    writer.integers = [n for value in table.moments for n in (value.p, value.q)]
    return {"first": table.first, "last": table.last, "step": table.step}


def _read_table(document: Document, reader: Reader) -> Table:
    moments = map(fmpq, reader.integers[0::2], reader.integers[1::2])
    return Table(document["first"], document["step"], moments)


def _write_operator(operator: Operator, writer: Writer) -> Document:
    assert operator == Operator(operator.polynomials), "only operators over Z[N] stand alone"
    writer.integers = [c for poly in operator.polynomials for c in poly.coeffs()]
    return {"lengths": [poly.length() for poly in operator.polynomials]}


def _read_operator(document: Document, reader: Reader) -> Operator:
    integers = iter(reader.integers)
    return Operator(fmpz_poly(list(islice(integers, length))) for length in document["lengths"])


def _write_recursive(sequence: RecursiveSequence, writer: Writer) -> Document:
    return {
        "operator": writer.link(sequence.operator),
        "known": _write_values(sequence.known),
        "holds_from": sequence.holds_from,
        "step": sequence.step,
        "drives": [
            [list(map(write_rational, d.operator.coefficients)), d.offset, writer.link(d.source)]
            for d in sequence.drives
        ],
    } | write_evidence(sequence.evidence)


def _read_recursive(document: Document, reader: Reader) -> RecursiveSequence:
    drives = [
        Drive(Operator(map(read_rational, coefficients)), offset, reader.linked(source))
        for coefficients, offset, source in document["drives"]
    ]
    operator, known = reader.linked(document["operator"]), _read_values(document["known"])
    return RecursiveSequence(
        operator,
        known,
        document["holds_from"],
        document["step"],
        drives,
        evidence=read_evidence(document),
    )


def _write_basis(form: BasisForm, writer: Writer) -> Document:
    ordered = sorted(form.terms, key=lambda term: (term[1], term[0].sort_key))
    return {
        "terms": [
            [writer.product(h), list(map(writer.word, words)), write_rational(form.terms[h, words])]
            for h, words in ordered
        ]
    }


def _read_basis(document: Document, reader: Reader) -> BasisForm:
    return BasisForm(
        {
            (reader.products[h], tuple(map(reader.word, words))): read_rational(c)
            for h, words, c in document["terms"]
        }
    )


def _write_space(space: SolutionSpace, writer: Writer) -> Document:
    return {
        "operator": writer.link(space.operator),
        "solutions": list(map(writer.expression, space.solutions)),
        "remainder": None if space.remainder is None else writer.link(space.remainder),
        "verdict": space.verdict,
    }


def _read_space(document: Document, reader: Reader) -> SolutionSpace:
    remainder, verdict = document["remainder"], document["verdict"]
    return SolutionSpace(
        reader.linked(document["operator"]),
        tuple(map(reader.expression, document["solutions"])),
        None if remainder is None else reader.linked(remainder),
        verdict and Reason(verdict),
    )


def _write_split(split: Split, writer: Writer) -> Document:
    # A table of moments is a definition, whose hash must stay what format 0001 made it.
    is_plain = (split.first, split.vanishing) == (0, DEFINED)
    return {
        "parts": [
            [m.ep, m.constants, writer.link(part)] for m, part in sorted(split.parts.items())
        ],
        "known_below": write_order(split.known_below),
        "obstacle": split.obstacle,
    } | ({} if is_plain else {"first": split.first} | write_evidence(split.vanishing))


def read_monomial(ep: int, constants: Iterable[Any]) -> Monomial:
    return Monomial(ep, tuple((name, power) for name, power in constants))


def _read_split(document: Document, reader: Reader) -> Split:
    parts = {
        read_monomial(ep, constants): reader.linked(i) for ep, constants, i in document["parts"]
    }
    return Split(
        parts,
        read_order(document["known_below"]),
        document["obstacle"],
        document.get("first", 0),
        vanishing=read_evidence(document),
    )


register(Table, "moments", _write_table, _read_table)
register(Operator, "operator", _write_operator, _read_operator)
register(RecursiveSequence, "recursive_sequence", _write_recursive, _read_recursive)
register(BasisForm, "basis_form", _write_basis, _read_basis)
register(SolutionSpace, "solution_space", _write_space, _read_space)
register(Split, "parts", _write_split, _read_split)
register(
    DeeperInputsError,
    "deeper_inputs",
    lambda request, _: {"orders": request.orders},
    lambda doc, _: DeeperInputsError(doc["orders"]),
)
register(bool, "truth", lambda value, _: {"value": value}, lambda doc, _: bool(doc["value"]))
register(
    SumExpr,
    "expression",
    lambda e, w: {"terms": w.expression(e)},
    lambda doc, r: r.expression(doc["terms"]),
)
register(
    dict,
    "named",
    lambda values, w: {"names": {name: w.link(values[name]) for name in sorted(values)}},
    lambda doc, r: {name: r.linked(i) for name, i in doc["names"].items()},
)
register(
    ClosedForm,
    "closed_form",
    lambda form, w: (
        {
            "expression": w.link(form.expression),
            "first": form.first,
            "early": _write_values(form.early),
            "step": form.step,
        }
        | write_evidence(form.evidence)
    ),
    lambda doc, r: ClosedForm(
        r.linked(doc["expression"]),
        doc["first"],
        _read_values(doc["early"]),
        doc["step"],
        evidence=read_evidence(doc),
    ),
)
register(
    Guess,
    "guess",
    lambda guess, w: {
        "sequence": w.link(guess.sequence),
        "order": guess.sequence.order,
        "degree": guess.sequence.operator.degree,
        "moments_used": guess.moments_used,
        "surplus": guess.surplus,
    },
    lambda doc, r: Guess(r.linked(doc["sequence"]), doc["moments_used"], doc["surplus"]),
)
register(
    Solution,
    "solution",
    lambda solution, w: {"form": w.link(solution.form)} | write_evidence(solution.evidence),
    lambda doc, r: Solution(resting_on(r.linked(doc["form"]), read_evidence(doc))),
)
register(
    Unsolved,
    "unsolved",
    lambda unsolved, _: {"reason": unsolved.reason, "message": unsolved.message},
    lambda doc, _: Unsolved(Reason(doc["reason"]), doc["message"]),
)
register(
    Relations,
    "relations",
    lambda relations, w: {
        "relations": [
            [w.word(word), w.expression(e)] for word, e in sorted(relations.products.items())
        ]
    },
    lambda doc, r: Relations({r.word(word): r.expression(e) for word, e in doc["relations"]}),
)
register(
    Definition,
    "definition",
    lambda d, _: {
        "style": d.style,
        "fields": {name: tree.to_json() for name, tree in d.fields.items()},
    },
    lambda doc, _: Definition(
        Style(doc["style"]), {n: Node.from_json(t) for n, t in doc["fields"].items()}
    ),
)
register(
    Expansion,
    "expansion",
    lambda expansion, _: {
        "terms": [
            [str(scale.base), str(scale.exponent), scale.logs, m.ep, m.constants, str(c)]
            for (scale, m), c in sorted(expansion.terms.items())
        ],
        "order": expansion.order,
        "has_growing_terms": expansion.has_growing_terms,
    },
    lambda doc, _: Expansion(
        {
            (Scale(fmpq(base), fmpq(exponent), logs), read_monomial(ep, constants)): fmpq(c)
            for base, exponent, logs, ep, constants, c in doc["terms"]
        },
        doc["order"],
        doc["has_growing_terms"],
    ),
)
register(
    StructuralForm,
    "structural_form",
    lambda form, w: {
        "terms": [
            [
                m.constants,
                w.product(h),
                [[w.word(g.word), *g[1:]] for g in gs],
                write_rational(form.terms[m, h, gs]),
            ]
            for m, h, gs in sorted(form.terms, key=lambda key: (key[0], key[1].sort_key, key[2]))
        ],
        "parity": form.parity,
    },
    lambda doc, r: StructuralForm(
        {
            (
                read_monomial(0, m),
                r.products[h],
                tuple(Generator(r.word(g[0]), *g[1:]) for g in gs),
            ): read_rational(c)
            for m, h, gs, c in doc["terms"]
        },
        doc["parity"],
    ),
)
register(
    Distribution,
    "distribution",
    lambda distribution, _: {
        "terms": sorted(
            ([m.ep, m.constants, k, w, str(c)] for (m, k, w), c in distribution.terms.items()),
            key=str,
        )
    },
    lambda doc, _: Distribution(
        {(read_monomial(ep, m), k, tuple(w)): fmpq(c) for ep, m, k, w, c in doc["terms"]}
    ),
)
register(
    Combination,
    "combination",
    lambda combination, w: {
        "explicit": combination.explicit.to_json(),
        "keys": [
            [factor.to_json(), w.link(Definition(Style.SUM, {"sum": key}))]
            for factor, key in combination.keys
        ],
        "valid_from": combination.valid_from,
    },
    lambda doc, r: Combination(
        Node.from_json(doc["explicit"]),
        tuple((Node.from_json(factor), r.linked(key).tree) for factor, key in doc["keys"]),
        doc["valid_from"],
    ),
)


def _write_integral(found: IntegralRecurrence, _writer: Writer) -> Document:
    groups = {
        "coefficients": found.coefficients,
        "certificate": found.certificate,
        "divisor": [found.divisor],
    }
    terms = {
        name: [[[list(map(int, powers)), str(c)] for powers, c in poly.terms()] for poly in polys]
        for name, polys in groups.items()
    }
    return terms | {"variables": found.divisor.context().names(), "holds_from": found.holds_from}


def _read_integral(document: Document, _reader: Reader) -> IntegralRecurrence:
    ring = fmpq_mpoly_ctx.get(tuple(document["variables"]), "lex")
    coefficients, certificate, (divisor,) = (
        tuple(
            ring.from_dict({tuple(powers): fmpq(c) for powers, c in poly})
            for poly in document[name]
        )
        for name in ("coefficients", "certificate", "divisor")
    )
    return IntegralRecurrence(coefficients, document["holds_from"], certificate, divisor)


register(IntegralRecurrence, "integral_recurrence", _write_integral, _read_integral)
