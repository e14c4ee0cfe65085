"""Read moments from the files that people keep them in."""

from __future__ import annotations

import csv
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from flint import fmpq, fmpz

from ..errors import InputError
from ..formulas.formula import value_at
from ..limits import limits
from ..sequences.claims import DEFINED
from ..sequences.monomial import Monomial
from ..sequences.series import Order
from ..sequences.split import Split
from ..sequences.table import Table
from ..syntax.parser import parse
from ..syntax.statements import Script, read_script
from ..syntax.tree import INTEGER, Node, symbol

_FRACTION = re.compile(r"([-+]?)\s*(\d+)(?:\s*/\s*(\d+))?", re.ASCII)
_ROW = re.compile(
    r"""["']?(?:[Nn]\s*=\s*)?([-+]?\d+)(?:\.0*)?["']?(?:\s*(?:[,;:|]|->)\s*|\s+|$)(.*)""", re.ASCII
)
_COMMENT = re.compile(r"^\s*(?:[*%!]|//|```).*|\s*#.*|\(\*.*\*\)")
_STRUCTURED = re.compile(
    r"^\s*(?:\{|(?:\w+\s+)?[A-Za-z]\w*(?:[\[(]-?\d+[\])])?\s*:?=(?!\s*\d+[\s,:;]+[-+\d]))",
    re.MULTILINE,
)
_MONTH = re.compile(r"(?i)\b(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)\b")
_INDEXED_NAME = re.compile(r"(.*?)(?:N(\d+)([A-Za-z]*)|\[(-?\d+)\]|(?<=[A-Za-z])(\d+))")


class Moment(NamedTuple):
    n: int
    numbers: dict[Monomial, fmpq]
    known_below: Order
    line: int


def read_moments(text: str, start: int | None = None) -> Split:
    """The parts of a table of moments; `start` is the first N of values that come without one."""
    structured = _STRUCTURED.search(_COMMENT.sub("", text))
    rows = sum(
        1 for line in text.split("\n")[:50] if re.fullmatch(r"\s*\d+[\s,;]+[-+]?[\d/]+\s*", line)
    )
    if structured and (rows < 2 or "{" in structured[0]):
        return tabulate(_from_statements(read_script(text), start))
    return tabulate(_from_lines(text, start))


def moment_of(n: int, tree: Node) -> Moment:
    if variables := sorted(tree.symbols & {"N", "n", "x"}):
        raise InputError(f"the moment at N = {n} must not depend on {variables[0]}", tree.line)
    series = value_at(tree, n, 0)
    return Moment(n, series.numbers(), series.order, tree.line)


def tabulate(moments: Iterable[Moment]) -> Split:
    """One table per monomial, after checking that N has neither gaps nor repeats."""
    ordered = sorted(moments, key=lambda moment: (moment.n, moment.line))
    if not ordered:
        raise InputError("no moments found; each line should be `N value`")
    if ordered[0].n < 0:
        raise InputError(f"N = {ordered[0].n} is negative", ordered[0].line)
    limits.check("argument", ordered[-1].n, "the last N")
    step = 2 if len(ordered) > 1 and len({moment.n % 2 for moment in ordered}) == 1 else 1
    for before, moment in zip(ordered, ordered[1:], strict=False):  # noqa: RUF007
        if moment.n == before.n:
            raise InputError(
                f"N = {moment.n} is repeated; it first stands in line {before.line}", moment.line
            )
        if moment.n != before.n + step:
            raise InputError(
                f"there is a gap: N = {before.n + step} is missing before N = {moment.n}",
                moment.line,
            )
    known_below = min(moment.known_below for moment in ordered)
    monomials = {m for moment in ordered for m in moment.numbers if m.ep < known_below}
    parts = {
        m: Table(ordered[0].n, step, (moment.numbers.get(m, fmpq(0)) for moment in ordered))
        for m in sorted(monomials or ([Monomial()] if known_below == math.inf else []))
    }
    return Split(
        parts,
        known_below,
        None if known_below == math.inf else f"the moments end in O[ep]^{known_below}",
        vanishing=DEFINED,
    )


def _from_lines(text: str, start: int | None) -> Iterator[Moment]:
    found = 0
    swapped = False
    for number, raw in enumerate(text.split("\n"), start=1):
        line = (
            (_COMMENT.sub("", raw) if re.search(r"[#*%!`]|//", raw) else raw)
            .strip()
            .strip(",;|\t ")
        )
        if not line.strip('",;'):
            continue
        if start is not None and not re.match(r"\S+?[\s,;]+[\w(]|\d+[\s,;]+-\S", line):
            yield _moment(start + found, line, number)
            found += 1
            continue
        row = _ROW.fullmatch(line)
        if not found and _is_heading(line, row):
            swapped = bool(re.fullmatch(r"""[^,;\s]+[,;\s]+["']?[Nn]["']?""", line))
            continue
        if swapped:
            row = _ROW.fullmatch(" ".join(re.split(r"[,;\s]+", line)[::-1]))
        if not row or not row[2]:
            hint = "; if the file has values only, give the first N with --start" * (not found)
            raise InputError(f"expected `N value`, not {line[:40]!r}{hint}", number)
        if len(row[1]) > 18:
            raise InputError("the first column must be N, but this number is far too large", number)
        yield _moment(int(row[1]), row[2], number)
        found += 1


def _is_heading(line: str, row: re.Match[str] | None) -> bool:
    if row:
        return bool(re.fullmatch(r"[A-Za-z-]{3,}(?:\s+[\w()-]+)+", row[2]))
    if re.fullmatch(r"[^,;\t]{1,20}[,;\t][-+]?[\d/.]+(?:[eE][-+]?\d+)?", line):
        return False  # A moment whose N is unreadable must not be skipped.
    return bool(re.search(r"[^\W\d]|^[-=_\s|+]+$", line)) and not re.match(
        r"[-+]?\d[\d/.]*(?:[\s,;*]|$)", line
    )


def _moment(n: int, text: str, line: int) -> Moment:
    if text[0] in "\"'":
        text = (
            ",".join(next(csv.reader([text], quotechar=text[0])))
            if len(text) < 100_000
            else text.strip("\"'")
        )
    text = text.strip()
    if plain := _FRACTION.fullmatch(text):
        den = fmpz(plain[3] or "1")
        if den == 0:
            raise InputError("division by zero", line)
        value = fmpq(fmpz(plain[2]), den)
        return Moment(n, {Monomial(): -value if plain[1] == "-" else value}, math.inf, line)
    if _MONTH.search(text) or re.fullmatch(r"\d+([-/])\d+\1\d+", text):
        raise InputError(
            f"{text[:40]!r} looks like a fraction that a spreadsheet turned into a date", line
        )
    # A ball or an interval would pass for a name in FORM's brackets.
    if re.search(r"\[[^\[\]]*(\d\.\d|\+/-)", text):
        raise InputError(f"{text[:40]!r} is a decimal; the moments must be exact", line)
    outside_brackets = re.sub(r"\[[^\[\]]*\]", "", text)
    if re.search(r"[,;\t']|[\d.]\s+\d", outside_brackets) or re.fullmatch(
        r"[-+]?[\d/]+\s+-[\d/]+", text
    ):
        raise InputError(
            f"{text[:40]!r} is ambiguous: write N and one exact value, without further columns, "
            "decimal commas or separators of thousands",
            line,
        )
    return moment_of(n, parse(text, line=line))._replace(line=line)


def indexed_name(name: str) -> tuple[str, int] | None:
    """The stem and the N of a name such as gqq3nsN12, F[12] or m12."""
    match = _INDEXED_NAME.fullmatch(name)
    return (match[1] + (match[3] or ""), int(match[2] or match[4] or match[5])) if match else None


def _from_statements(script: Script, start: int | None) -> Iterator[Moment]:
    aliases = {alias: symbol(name) for alias, name in script.aliases.items()}
    stems = set()
    for statement in script.statements:
        tree = statement.tree.substituted(aliases)
        if tree.head == "List":
            yield from _from_list(tree.args, start)
        elif statement.name is None:
            yield from _from_list([tree], None)
        elif indexed := indexed_name(statement.name):
            stems.add(indexed[0])
            if len(stems) > 1:
                raise InputError(
                    f"the file has moments of {' and '.join(sorted(stems))}; use `import` to read several",
                    statement.line,
                )
            yield moment_of(indexed[1], tree)
        else:
            raise InputError(f"cannot tell N from the name {statement.name}", statement.line)


def _from_list(items: Sequence[Node], start: int | None) -> Iterator[Moment]:
    for position, item in enumerate(items):
        if item.head in ("List", "Rule", "Equal") and len(item.args) == 2:
            key, value = item.args
            key = key.args[-1] if key.head in ("Rule", "Equal") or len(key.args) == 1 else key
            if key.head != INTEGER or len(key.text) > 18:
                raise InputError(f"{str(key)[:40]} is not a value of N", item.line)
            yield moment_of(int(key.text), value)
        elif start is None:
            raise InputError(
                "the list does not say which N its values belong to; give the first with --start",
                item.line,
            )
        else:
            yield moment_of(start + position, item)
