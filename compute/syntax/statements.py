"""Cut a FORM or Mathematica file into its assignments, without parsing them yet."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

from ..errors import InputError
from .parser import Dialect, detect_dialect, parse
from .tree import Node


@dataclass(frozen=True)
class Statement:
    """`name = text`, `name[parameters] := text`, or without a name a bare expression."""

    name: str | None
    text: str
    line: int
    dialect: Dialect
    parameters: tuple[str, ...] | None = None
    is_abbreviation: bool = False

    @cached_property
    def tree(self) -> Node:
        return parse(self.text, self.dialect, self.line)


@dataclass
class Script:
    """The statements of a file, and the original spelling of symbols renamed on export."""

    statements: list[Statement]
    aliases: dict[str, str] = field(default_factory=dict)


_FORM_NAME = r"[A-Za-z]\w*(?:\(-?\d+\))?|\[.*?\]"
_FORM_ASSIGNMENT = re.compile(
    rf"(?:(l|g|local|global|id|fill)\s+)?({_FORM_NAME})\s*=(?!=)", re.IGNORECASE | re.ASCII
)
_FORM_DECLARATION = re.compile(
    r"(s|symbols?|c|cf|cfun\w*|f|func\w*|auto\w*|i|ind\w*|v|vec\w*|c?tab\w*|set|format|print|"
    r"b|brackets?|ab|antibrackets?|on|off|dim\w*|n?write)\b",
    re.IGNORECASE,
)
_FORM_NOISE = re.compile(
    r"^\*.*|^[ \t]*#[-+:].*|^[ \t]*\.(?:sort|end|store|global)\b.*|^(?:T?FORM \d|Time =).*"
    r"|^.*\b(?:Terms in output|Bytes used|Terms left) +=.*|^ *[\d.]+ sec out of .*|(?<=;)[ \t]*\*.*",
    re.MULTILINE,
)
_FORM_FILE_MARK = re.compile(
    r"^\*|^T?FORM \d|^\s*(?:L|G|Local|Global|Fill)\s+\S+\s*=", re.MULTILINE
)
_MATHEMATICA_ASSIGNMENT = re.compile(
    r"((?:[^\W\d_]|\$|\\\[\w+\])(?:[^\W_]|\$|\\\[\w+\])*)\s*(?:\[([^\[\]=]*)\])?\s*:?=(?!=)"
)
_ALIAS = re.compile(r"\(\* (\w+) stands for (\S+) \*\)")


def read_script(text: str, dialect: Dialect | None = None) -> Script:
    """The statements of a file in the given or the evident dialect."""
    if dialect is None:
        code = _without_comments(text) if re.search(r"(?m)^(?!\*).*\(\*", text) else text
        dialect = Dialect.FORM if _FORM_FILE_MARK.search(code) else detect_dialect(code)
    if dialect is Dialect.FORM:
        return Script(list(_form_statements(text)))
    return Script(list(_mathematica_statements(text)), dict(_ALIAS.findall(text)))


def _form_statements(text: str) -> Iterator[Statement]:
    *pieces, tail = _FORM_NOISE.sub("", text).split(";")
    line = 1
    for piece in pieces:
        body = piece.lstrip()
        start = line + piece.count("\n", 0, len(piece) - len(body))
        line += piece.count("\n")
        if match := _FORM_ASSIGNMENT.match(body):
            name = re.sub(r"^(\w+)\((-?\d+)\)$", r"\1[\2]", match[2])
            is_rule = (match[1] or "").lower() == "id"
            yield Statement(
                name, body[match.end() :], start + match[0].count("\n"), Dialect.FORM, None, is_rule
            )
        elif body and not _FORM_DECLARATION.match(body):
            # Ignoring a statement that acts on the expressions would change their meaning.
            raise InputError(
                f"cannot read the FORM statement {body.splitlines()[0][:40]!r}: only assignments, "
                "declarations and `id symbol = ...` are understood",
                start,
            )
    if tail.strip():
        start = line + tail.count("\n", 0, len(tail) - len(tail.lstrip()))
        raise InputError("syntax error: the statement does not end with a semicolon", start)


def _without_comments(text: str) -> str:
    """Blank out (* nested *) comments, keeping the lines."""
    pieces, depth, position = [], 0, 0
    for match in re.finditer(r"\(\*|\*\)", text):
        if match[0] == "(*":
            if not depth:
                pieces.append(text[position : match.start()])
                position = match.start()
            depth += 1
        elif depth:
            depth -= 1
            if not depth:
                pieces.append(" " + "\n" * text.count("\n", position, match.end()))
                position = match.end()
    if depth:
        raise InputError(
            "syntax error: the comment is not closed", text.count("\n", 0, position) + 1
        )
    return "".join(pieces) + text[position:]


def _mathematica_pieces(code: str) -> Iterator[tuple[int, int]]:
    """A statement ends at a semicolon, or at a line end between two complete operands."""
    depth = start = 0
    for match in re.finditer(r"[()\[\]{};]|(?<=[\w)\]}!])[ \t]*\n(?=\s*[\w({\\$])", code):
        if match[0] in "([{":
            depth += 1
        elif match[0] in ")]}":
            depth -= 1
        elif depth <= 0:
            yield start, match.start()
            depth, start = 0, match.end()
    yield start, len(code)


def _mathematica_statements(text: str) -> Iterator[Statement]:
    code = _without_comments(text)
    line, position = 1, 0
    for start, end in _mathematica_pieces(code):
        body = code[start:end].lstrip()
        if not body:
            continue
        match = _MATHEMATICA_ASSIGNMENT.match(body)
        begin = end - len(body) + (match.end() if match else 0)
        line, position = line + code.count("\n", position, begin), begin
        name = match[1] if match else None
        parameters: tuple[str, ...] | None = None
        if match and match[2] is not None:
            if re.fullmatch(r"[-\d\s,]+", match[2]):
                name = f"{name}[{''.join(match[2].split())}]"
            else:
                parameters = tuple(p.split("_")[0].strip() for p in match[2].split(","))
        yield Statement(
            name, code[begin:end], line, Dialect.MATHEMATICA, parameters, parameters is not None
        )
