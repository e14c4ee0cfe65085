"""What the referee says about a result."""

from dataclasses import dataclass

from ..errors import MellincatError


@dataclass(frozen=True)
class Check:
    """What a result was compared with, or why it could not be."""

    was_possible: bool
    text: str

    @staticmethod
    def impossible(cause: object) -> "Check":
        return Check(False, f"no check was possible: {cause}")


class MismatchError(MellincatError):
    """A result contradicts its definition. The argument says what differs where."""

    def __str__(self) -> str:
        return (
            f"the result failed its check: {self.args[0]}. Nothing was stored. "
            "This is a bug in mellincat; please report it, with the definition"
        )
