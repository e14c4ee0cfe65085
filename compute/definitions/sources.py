"""Read every named expression of a FORM or Mathematica file."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from ..errors import InputError, UnsupportedError
from ..sequences.split import Split
from ..syntax.abbreviations import Abbreviations
from ..syntax.parser import Dialect
from ..syntax.statements import Statement, read_script
from ..syntax.tree import INTEGER, Node, symbol
from .definition import Definition, Style
from .files import definition_of
from .moments import indexed_name, moment_of, read_moments, tabulate

_FIXED_MOMENT = re.compile(r".+N\d+[A-Za-z]*|.+\[\d+\]")
_VARIABLE = re.compile(r"\[1[-+]x\]|(?<![\w\[/^])[Nnx](?![\w\]])|[\[,]\s*[Nn]\s*\]|/[Nn]\b(?!\])")


@dataclass(frozen=True)
class NamedExpression:
    """A named definition or table of moments, or the reason why it cannot be used."""

    name: str
    line: int
    content: Definition | Split | UnsupportedError


def read_source(
    text: str,
    stem: str,
    dialect: Dialect | None = None,
    only: Sequence[str] = (),
    define: Mapping[str, str] | None = None,
    constants: Iterable[str] = (),
) -> Iterator[NamedExpression]:
    """The entries of a file; nameless expressions take their name from `stem`."""
    script = read_script(text, dialect)
    abbreviations = Abbreviations(script, define, constants)
    groups: defaultdict[str, list[Statement]] = defaultdict(list)
    tables = set()
    for statement in script.statements:
        name = statement.name or stem
        if statement.is_abbreviation and statement.dialect is Dialect.FORM:
            continue
        is_fixed = _FIXED_MOMENT.fullmatch(name) and not _VARIABLE.search(statement.text)
        if is_fixed and (indexed := indexed_name(name)):
            name = indexed[0]
            tables.add(name)
        groups[script.aliases.get(name, name)].append(statement)
    wanted, seen = set(only), set()
    for name, statements in groups.items():
        is_list = statements[0].text.lstrip().startswith("{")
        if wanted and name not in wanted and not is_list:
            continue
        for entry in _entries(name, statements, name in tables, abbreviations, wanted):
            seen.add(entry.name)
            yield entry
    if missing := sorted(wanted - seen):
        raise InputError(
            f"the file has no expression {missing[0]}; it has {', '.join(list(groups)[:40])}"
        )


def _entries(
    name: str,
    statements: list[Statement],
    is_table: bool,
    abbreviations: Abbreviations,
    wanted: set[str],
) -> Iterator[NamedExpression]:
    first = statements[0]
    try:
        if is_table:
            indexed = [(indexed_name(s.name or ""), s) for s in statements]
            if not all(index for index, _ in indexed):
                raise InputError(f"{name} names both a formula and a table of moments", first.line)
            moments = (
                moment_of(i[1], abbreviations.expand(s.tree))._replace(line=s.line)
                for i, s in indexed
                if i
            )
            yield NamedExpression(name, first.line, tabulate(moments))
        elif len(statements) > 1 and first.name:
            raise InputError(
                f"{name} is assigned again; it first stands in line {first.line}",
                statements[1].line,
            )
        elif first.parameters is not None or len(statements) > 1:
            raise UnsupportedError("it is program code, not a named expression", first.line)
        elif first.tree.head != "List":
            yield NamedExpression(name, first.line, _single(abbreviations.expand(first.tree)))
        else:
            yield from _list_entries(name, first, abbreviations, wanted)
    except UnsupportedError as error:
        if not wanted or name in wanted:
            yield NamedExpression(name, first.line, error)


def _single(tree: Node) -> Definition:
    definition = definition_of(tree)
    if definition.style is not Style.INPUT and "initial" not in definition.fields:
        raise UnsupportedError("equations and matrices are read with `add --definition`", tree.line)
    return definition


def _list_entries(
    name: str, statement: Statement, abbreviations: Abbreviations, wanted: set[str]
) -> Iterator[NamedExpression]:
    items = statement.tree.args
    if (
        all(
            item.head in ("List", "Rule") and len(item.args) == 2 and item.args[0].head == INTEGER
            for item in items
        )
        and "x" not in statement.tree.symbols
    ):
        if not wanted or name in wanted:
            yield NamedExpression(
                name, statement.line, read_moments("\n" * (statement.line - 1) + statement.text)
            )
        return
    if any(item.head in ("List", "Equal") for item in items):
        raise UnsupportedError(
            "equations and matrices are read with `add --definition`", statement.line
        )
    for position, item in enumerate(items, start=1):
        label = str(item.args[0]) if item.head == "Rule" else f"{name}.{position}"
        if wanted and label not in wanted:
            continue
        try:
            tree = (
                _reduction(item, abbreviations)
                if item.head == "Rule"
                else abbreviations.expand(item)
            )
            yield NamedExpression(label, item.line, _single(tree))
        except UnsupportedError as error:
            yield NamedExpression(label, item.line, error)


def _reduction(rule: Node, abbreviations: Abbreviations) -> Node:
    """The right side of one of Kira's rules, with each master a generating function in x."""

    def as_function(node: Node) -> Node | None:
        is_integral = len(node.args) > 1 and all(arg.head == INTEGER for arg in node.args)
        if is_integral and node.head not in ("Plus", "Times", "Power"):
            return Node(node.head, (*node.args, symbol("x")), line=node.line)
        return None

    tree = abbreviations.expand(rule.args[1].rewritten(as_function))
    if "d" in tree.symbols:
        raise InputError("state the dimension, for instance with --define 'd=4-2*ep'", rule.line)
    return tree
