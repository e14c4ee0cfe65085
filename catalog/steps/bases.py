"""Algebraic and structural bases of sums."""

from __future__ import annotations

from collections.abc import Mapping

from ...compute.nested_sums.expression import SumExpr
from ...compute.nested_sums.lyndon import BasisForm, Relations, derive_relations, to_basis
from ...compute.sequences.results import Generator, StructuralForm
from ..memo.step import Checked, step
from ..storage.codecs import (
    Document,
    Reader,
    Writer,
    read_monomial,
    read_rational,
    register,
    write_rational,
)


@step(version=1)
def relations(words: SumExpr) -> Relations:
    """The algebraic relations that eliminate these sums, all of one depth."""
    return derive_relations(word for _, word in words.terms)


@step(version=1)
def reduce(expression: SumExpr, known: Mapping[str, Relations] | None = None) -> Checked:
    from ...compute.referee.checks import check_basis

    form = to_basis(expression, lambda words: (known or {})[str(len(words[0]))])
    return Checked(form, check_basis(form, expression))


@step(version=1)
def relate(form: BasisForm, parity: int, depth: int) -> StructuralForm:
    from ...compute.asymptotics.structural import reduce_structurally

    return reduce_structurally(form, parity, depth)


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
register(BasisForm, "basis_form", _write_basis, _read_basis)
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
