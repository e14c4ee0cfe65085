"""Turn the bytes of a file, however it was saved, into plain text."""

import codecs
import re

from ..errors import InputError

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LOOKALIKES = str.maketrans(
    dict.fromkeys("\u2212\u2013\u2010\u2011\u2012", "-")
    | dict.fromkeys("\u00a0\u2009\u202f\u3000", " ")
    | dict.fromkeys("\ufeff\u200b\x1a", "")
    | dict.fromkeys("\u201c\u201d", '"')
    | {"\u2044": "/", "\u2215": "/", "\u00d7": "*", "\u2192": "->", "\uf522": "->"}
)


def decode(data: bytes) -> str:
    """Decode by the byte-order mark, else as UTF-16, UTF-8 or Windows-1252, and normalise."""
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), "utf-8")
    head = data[:200]
    if encoding == "utf-8" and 3 * head.count(0) > len(head):
        encoding = "utf-16-le" if head[1::2].count(0) > head[0::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise InputError(f"the file is not valid {encoding.upper()} text") from None
        text = data.decode("cp1252", errors="replace")
    if "\0" in text:
        raise InputError("the file is not text")
    return normalise(text)


def normalise(text: str) -> str:
    """Unify line ends, minus signs and spaces, and join numbers broken with a backslash."""
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if not text.isascii():
        text = text.translate(_LOOKALIKES)
    if "\\" not in text:
        return text
    # The line breaks move to the end of the joined line, so that later line numbers stay right.
    return re.sub(
        r"(?:\\[ \t]*\n[^\n\\]*)+",
        lambda match: re.sub(r"\\[ \t]*\n[ \t]*", "", match[0]) + "\n" * match[0].count("\n"),
        text,
    )
