"""The finished primes of a step that is still running, so that a killed one can resume."""

from __future__ import annotations

import shutil
from array import array
from collections.abc import Sequence

from .artifacts import digest_of
from .store import Store

_CHECKSUM_LENGTH = 64


class Checkpoints:
    """One file per image under the step's key. A file that fails its checksum counts as absent."""

    def __init__(self, store: Store, key: str) -> None:
        self._store = store
        self._folder = store.checkpoints / key

    def get(self, label: str) -> Sequence[int] | None:
        try:
            content = (self._folder / digest_of(label)).read_bytes()
        except OSError:
            return None
        checksum, body = content[:_CHECKSUM_LENGTH], content[_CHECKSUM_LENGTH:]
        return array("q", body) if checksum == digest_of(label, body).encode() else None

    def put(self, label: str, image: Sequence[int]) -> None:
        body = array("q", image).tobytes()
        written = self._store.write_aside(digest_of(label, body).encode() + body)
        self._store.place(written, self._folder / digest_of(label))

    def discard(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)
