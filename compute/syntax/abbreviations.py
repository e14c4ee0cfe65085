"""Replace the names that a file or the user defines by what they stand for."""

import re
from collections.abc import Iterable, Mapping

from ..errors import InputError, UnsupportedError
from .parser import detect_dialect
from .statements import Script, Statement
from .tree import INTEGER, SYMBOL, Node, call, integer, symbol

# Names that the literature uses for functions of N. Left undefined, they would pass for constants.
_CUSTOMARY = re.compile(r"eta|nu|Dm?\d|Sm?\d(?:m?\d)*|[Nn](?:m|p)\d?|Nbar")


class Abbreviations:
    """Expands the assignments of a script, and the user's definitions, which take precedence."""

    def __init__(
        self,
        script: Script | None = None,
        define: Mapping[str, str] | None = None,
        constants: Iterable[str] = (),
    ) -> None:
        self._statements = {s.name: s for s in (script.statements if script else ()) if s.name}
        for name, text in (define or {}).items():
            self._statements[name] = Statement(name, text, 0, detect_dialect(text))
        self._done = {
            alias: symbol(name) for alias, name in (script.aliases if script else {}).items()
        }
        self._has_functions = any(s.parameters is not None for s in self._statements.values())
        self._constants = set(constants)
        self._open: list[str] = []

    def expand(self, tree: Node) -> Node:
        """The tree without abbreviations, and with N for a variable spelled n."""
        if self._applies_to(tree):
            tree = self._replace(tree)
        if "n" in tree.symbols and "N" not in tree.symbols and "n" not in self._constants:
            bound = {
                a.args[0].text
                for node in tree.walk()
                if node.head == "Sum"
                for a in node.args[1:]
                if a.args
            }
            if "n" not in bound:
                tree = tree.substituted({"n": symbol("N")})
        for name in sorted(tree.symbols - self._constants):
            if _CUSTOMARY.fullmatch(name):
                raise UnsupportedError(
                    f"{name} looks like an abbreviation for a function of N; "
                    f"give --define '{name}=...', or --constant {name} if it is a constant",
                    next(node.line for node in tree.walk() if node.text == name),
                )
        return tree

    def _applies_to(self, tree: Node) -> bool:
        return self._has_functions or any(
            name in self._statements or name in self._done or f"{name}^2" in self._statements
            for name in tree.symbols
        )

    def _replace(self, tree: Node, hidden: tuple[str, ...] = ()) -> Node:
        def rule(node: Node) -> Node | None:
            if (
                node.head == "Power"
                and len(node.args) == 2
                and (square := self._even_power(*node.args))
            ):
                return square
            name = node.text if node.head == SYMBOL else node.head
            statement = self._statements.get(name)
            if name in hidden or (statement is None and name not in self._done):
                return None
            parameters = statement.parameters if statement else None
            if node.head == SYMBOL:
                return self._body(name) if parameters is None else None
            if parameters is None or len(parameters) != len(node.args):
                return None
            arguments = (self._replace(arg, hidden) for arg in node.args)
            return self._body(name).substituted(dict(zip(parameters, arguments, strict=True)))

        return tree.rewritten(rule)

    def _even_power(self, base: Node, exponent: Node) -> Node | None:
        """Masses are defined by their squares, as in m^2 = x."""
        if f"{base.text}^2" not in self._statements or exponent.head != INTEGER:
            return None
        half, odd = divmod(int(exponent.text[:9]), 2)
        return None if odd else call("Power", self._body(f"{base.text}^2"), integer(half))

    def _body(self, name: str) -> Node:
        if name not in self._done:
            statement = self._statements[name]
            if name in self._open:
                cycle = " -> ".join([*self._open[self._open.index(name) :], name])
                raise InputError(f"the abbreviations form a cycle: {cycle}", statement.line)
            self._open.append(name)
            try:
                self._done[name] = self._replace(statement.tree, statement.parameters or ())
            except RecursionError:
                raise InputError(
                    "the abbreviations are nested too deeply", statement.line
                ) from None
            finally:
                self._open.pop()
        return self._done[name]
