"""The format of archives: chosen quantities with their whole provenance, in one ZIP file.

`manifest.json` has the quantities, runs and artifacts, and `numbers/<digest>` the bulk integers.
Members are only ever read by name, as JSON or as bytes, and are checked against their hashes.
"""

from __future__ import annotations

import json
import zipfile
import zlib
from collections.abc import Mapping
from datetime import datetime
from graphlib import TopologicalSorter
from pathlib import Path
from typing import Any

from ...compute.errors import InputError, Reason
from ...compute.limits import limits
from ...schema import models
from ..names.filing import NAME, Kind
from ..storage.artifacts import Bundle, Record
from ..storage.codecs import BY_NAME
from ..storage.store import Numbers

ARCHIVE_FORMAT = 2
_SUMMARY_VERSION_OF_TABLES = 12
RUN_FIELDS = {
    "uuid": str,
    "step": str,
    "version": int,
    "parameters": dict,
    "libraries": dict,
    "wall_seconds": float,
    "cpu_seconds": float,
    "peak_bytes": int,
}
SUMMARY_FIELDS = [
    column.name
    for column in models.Summary.__table__.columns
    if column.name not in ("sequence", "version")
]
Manifest = dict[str, Any]


def read_archive(path: Path) -> tuple[Manifest, Bundle]:
    try:
        with zipfile.ZipFile(path) as archive:
            limits.check(
                "file_bytes",
                sum(info.file_size for info in archive.infolist()),
                "the unpacked size",
            )
            manifest = json.loads(archive.read("manifest.json"))
            if manifest["format"] not in range(1, ARCHIVE_FORMAT + 1):
                raise InputError(
                    f"the archive has format {manifest['format']}; upgrade mellincat to read it"
                )
            bundle = _checked_bundle(archive, manifest["artifacts"])
        if manifest["format"] == 1:
            _upgrade(manifest, bundle)
        _check_manifest(manifest, bundle)
    except InputError as error:
        raise InputError(error.message, file=str(path)) from None
    except OSError as error:
        raise InputError(f"cannot read the file: {error.strerror}", file=str(path)) from None
    except (
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        LookupError,
        TypeError,
        ValueError,
        AttributeError,
        RuntimeError,
    ):
        raise InputError("this is not a sound mellincat archive", file=str(path)) from None
    return manifest, bundle


def _upgrade(manifest: Manifest, bundle: Bundle) -> None:
    """What migration 0002 does to a catalogue."""
    manifest |= {"split_version": None, "pinned": []}
    history = {quantity["name"]: quantity["revisions"] for quantity in manifest["quantities"]}
    for run in manifest["runs"]:
        run["checked"] = None
    for revision in (r for revisions in history.values() for r in revisions):
        revision["pins"], pending = {}, list(revision["references"])
        while pending:
            if (name := pending.pop()) not in revision["pins"]:
                earlier = [r for r in history.get(name, ()) if r["created"] <= revision["created"]]
                used: Manifest = earlier[-1] if earlier else next(iter(history.get(name, ())), {})
                revision["pins"][name] = used.get("definition")
                pending += used["references"] if earlier else ()
    for summary in manifest["summaries"]:
        is_table = bundle.records[summary["sequence"]].type == "moments"
        summary["version"] = _SUMMARY_VERSION_OF_TABLES if is_table else None
        if summary["unsolved"] == Reason.NONE_EXISTS:
            summary["unsolved"] = Reason.NOT_FOUND


def _checked_bundle(archive: zipfile.ZipFile, artifacts: Mapping[str, Any]) -> Bundle:
    records = {}
    for digest, (kind, text, ends) in artifacts.items():
        numbers = (
            None
            if ends is None
            else Numbers(archive.read(f"numbers/{digest}"), tuple(map(int, ends)))
        )
        records[digest] = Record(kind, text, numbers)
        if kind not in BY_NAME or records[digest].digest != digest:
            raise InputError(f"the artifact {digest[:64]} in the archive is damaged")
    order = TopologicalSorter(
        {digest: record.links for digest, record in records.items()}
    ).static_order()
    return Bundle(records[digest] for digest in order)


def _check_manifest(manifest: Manifest, bundle: Bundle) -> None:
    """Everything that `merge` reads has its type and exists; a failure here is any exception."""

    def typed(value: object, *kinds: type | None) -> None:
        if not any(
            value is None if kind is None else isinstance(value, kind) for kind in kinds
        ) or (isinstance(value, str) and "\0" in value):
            raise TypeError

    def present(*digests: str | None) -> None:
        if any(digest is not None and digest not in bundle.records for digest in digests):
            raise LookupError

    typed(manifest["split_version"], int, None)
    for run in manifest["runs"]:
        for name, kind in RUN_FIELDS.items():
            typed(run[name], kind)
        typed(run["error"], str, None)
        if run["checked"] is not None:
            typed(run["checked"]["was_possible"], bool)
            typed(run["checked"]["text"], str)
        datetime.fromisoformat(run["started"])
        present(run["output"], *run["subjects"], *run["inputs"].values())
    for summary in manifest["summaries"]:
        present(summary["sequence"], summary["guess"], summary["solution"])
        for name in (*SUMMARY_FIELDS, "version"):
            typed(summary[name], models.Summary.__table__.columns[name].type.python_type, None)
    for quantity in (*manifest["quantities"], *manifest["pinned"]):
        if not NAME.fullmatch(quantity["name"]) or not quantity["revisions"]:
            raise ValueError
        Kind(quantity["kind"])
        present(quantity["split"])
        for text in (
            quantity["citation"],
            quantity["note"],
            *(r["source"] for r in quantity["revisions"]),
        ):
            typed(text, str)
        for revision in quantity["revisions"]:
            datetime.fromisoformat(revision["created"])
            typed(revision["unknown"], str, None)
            for name in (*revision["references"], *revision["pins"]):
                typed(name, str)
                typed(revision["pins"][name], str, None)
            if bundle.records[revision["definition"]].type not in (
                "definition",
                "parts",
            ) or not all(map(NAME.fullmatch, revision["references"])):
                raise ValueError
