"""Archives: chosen quantities with their whole provenance, in one ZIP file.

`manifest.json` has the quantities, runs and artifacts, and `numbers/<digest>` the bulk integers.
Members are only ever read by name, as JSON or as bytes, and are checked against their hashes.
"""

from __future__ import annotations

import json
import zipfile
import zlib
from collections.abc import Mapping, Sequence
from datetime import datetime
from graphlib import TopologicalSorter
from pathlib import Path
from typing import Any

from sqlalchemy import Connection, func, insert, select, update

from ...compute.errors import InputError, Reason
from ...compute.limits import limits
from ...schema import models
from ..memo.engine import note_lineage
from ..memo.step import run_key
from ..names.filing import NAME, Change, Kind, add_revision, forget_dependent_parts, refuse_cycles
from ..names.indexes import (
    SPLIT_VERSION,
    SUMMARY_VERSION,
    StoredSplit,
    set_parts,
    summarise,
    summary_of,
)
from ..names.pins import Pinner
from ..names.registry import Entry, Registry, current_revisions, find_entry
from ..routes.key_sums import key_name
from ..routes.services import Services
from ..routes.splitting import refresh_indexes
from ..storage.artifacts import Bundle, Record
from ..storage.codecs import BY_NAME
from ..storage.files import replacing
from ..storage.store import Numbers

ARCHIVE_FORMAT = 2
_SUMMARY_VERSION_OF_TABLES = 12
_RUN_FIELDS = {
    "uuid": str,
    "step": str,
    "version": int,
    "parameters": dict,
    "libraries": dict,
    "wall_seconds": float,
    "cpu_seconds": float,
    "peak_bytes": int,
}
_SUMMARY_FIELDS = [
    column.name
    for column in models.Summary.__table__.columns
    if column.name not in ("sequence", "version")
]
Manifest = dict[str, Any]


def pack(services: Services, path: Path, names: Sequence[str]) -> list[str]:
    registry = services.registry
    refresh_indexes(registry)
    with services.database.read() as connection:
        everything = [row.name for row in connection.execute(current_revisions())]
    entries: dict[str, Entry] = {}
    pending = [registry.entry(name) for name in names or everything]
    while pending:
        entry = pending.pop()
        if not entry.is_current:
            raise InputError(f"pack {entry.name} itself; its earlier revisions come with it")
        if entry.name not in entries:
            entries[entry.name] = entry
            system = registry.find(entry.name.removesuffix(f".{entry.unknown}"))
            pending += [
                *registry.upstream(entry),
                *registry.members(entry),
                *_used_earlier(registry, entry),
                *filter(None, [system]),
            ]
    if not entries:
        raise InputError("the catalogue is empty")
    with services.database.read() as connection:
        quantities = [_quantity_record(connection, entry) for entry in entries.values()]
        roots = {r["definition"] for q in quantities for r in q["revisions"]} | {
            e.split for e in entries.values() if e.split
        }
        digests, runs = _provenance(connection, roots)
        keys = (
            find_entry(connection, key_name(digest))
            for digest in sorted(digests)
            if key_name(digest) in everything
        )
        quantities += [
            _quantity_record(connection, key) for key in keys if key and key.name not in entries
        ]
        rows = (summary_of(connection, d) for d in sorted(digests))
        summaries = [row._asdict() for row in rows if row]
    manifest: Manifest = {
        "format": ARCHIVE_FORMAT,
        "split_version": SPLIT_VERSION,
        "quantities": quantities,
        "runs": runs,
        "summaries": summaries,
        "artifacts": {},
    }
    with (
        replacing(path) as temporary,
        zipfile.ZipFile(temporary, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        for digest in sorted(digests):
            record = services.engine.artifacts.sound_record(digest)
            manifest["artifacts"][digest] = [
                record.type,
                record.text,
                record.numbers and record.numbers.ends,
            ]
            if record.numbers:
                archive.writestr(f"numbers/{digest}", record.numbers.data, zipfile.ZIP_STORED)
        archive.writestr("manifest.json", json.dumps(manifest))
    return sorted(quantity["name"] for quantity in quantities)


def _quantity_record(connection: Connection, entry: Entry) -> dict[str, Any]:
    revisions = (
        find_entry(connection, entry.name, number) for number in range(1, entry.number + 1)
    )
    return {key: getattr(entry, key) for key in ("name", "kind", "citation", "note", "split")} | {
        "revisions": [
            {key: getattr(r, key) for key in ("definition", "unknown", "source", "references")}
            | {"created": r.created.isoformat(), "pins": _pinned_definitions(connection, r)}
            for r in revisions
            if r
        ]
    }


def _definition(connection: Connection, name: str, number: int | None = None) -> str | None:
    entry = find_entry(connection, name, number)
    return entry.definition if entry else None


def _pinned_definitions(connection: Connection, entry: Entry) -> dict[str, str | None]:
    """Revisions can get other numbers in another catalogue, so an archive pins their content."""
    return {name: _definition(connection, name, k) for name, k in (entry.pins or {}).items()}


def _used_earlier(registry: Registry, entry: Entry) -> list[Entry]:
    revisions = (registry.find(entry.name, number) for number in range(1, entry.number + 1))
    names = {used.name for r in revisions if r for used in registry.upstream(r)}
    return [current for name in names if (current := registry.find(name))]


def _provenance(connection: Connection, roots: set[str]) -> tuple[set[str], list[dict[str, Any]]]:
    """All artifacts and runs that the roots lead to, through links and through runs made for them."""
    digests: set[str] = set()
    runs: dict[int, dict[str, Any]] = {}
    pending = list(roots)
    while pending:
        digest = pending.pop()
        if digest in digests:
            continue
        digests.add(digest)
        pending += connection.scalars(select(models.Link.child).where(models.Link.parent == digest))
        made = select(models.Run).join(models.Lineage).where(models.Lineage.subject == digest)
        for row in connection.execute(made).all():
            if row.id not in runs:
                given = select(models.RunInput.role, models.RunInput.artifact).where(
                    models.RunInput.run_id == row.id
                )
                inputs = {role: artifact for role, artifact in connection.execute(given)}  # noqa: C416
                runs[row.id] = {
                    key: getattr(row, key) for key in (*_RUN_FIELDS, "output", "error", "checked")
                }
                runs[row.id] |= {
                    "started": row.started.isoformat(),
                    "inputs": inputs,
                    "subjects": [],
                }
                pending += [*inputs.values(), *filter(None, [row.output])]
            runs[row.id]["subjects"].append(digest)
    return digests, [runs[run_id] for run_id in sorted(runs)]


def merge(services: Services, path: Path, replace: bool) -> dict[str, str]:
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
    with services.engine.artifacts.saving(bundle) as connection:
        for run in manifest["runs"]:
            _merge_run(connection, run)
        for summary in manifest["summaries"]:
            here = summary_of(connection, summary["sequence"])
            if summary["version"] == SUMMARY_VERSION and not (here and here.solution):
                summarise(
                    connection,
                    summary["sequence"],
                    **{k: summary[k] for k in _SUMMARY_FIELDS if summary[k] is not None}
                    or {"unsolved": None},
                )
        newest = connection.scalar(select(func.max(models.Revision.id))) or 0
        changes = {
            q["name"]: _merge_quantity(connection, q, replace) for q in manifest["quantities"]
        }
        refuse_cycles(connection)
        _merge_pins(connection, manifest, newest)
        forget_dependent_parts(
            connection, (name for name, change in changes.items() if change is not Change.UNCHANGED)
        )
        definitions = {q["name"]: q["revisions"][-1]["definition"] for q in manifest["quantities"]}
        # The parts of a quantity hold here only if all that it uses is what the archive has.
        for quantity in manifest["quantities"]:
            entry = find_entry(connection, quantity["name"])
            if (
                entry
                and quantity["split"]
                and not entry.split
                and all(
                    definitions.get(name) == _definition(connection, name)
                    for name in (entry.name, *Pinner(connection).pins(entry.references))
                )
            ):
                split = bundle.records[quantity["split"]]
                set_parts(
                    connection,
                    entry.id,
                    split.digest,
                    StoredSplit(services.engine.artifacts.handle(split)).digests(),
                    manifest["split_version"],
                )
    return {name: str(change) for name, change in sorted(changes.items())}


def _upgrade(manifest: Manifest, bundle: Bundle) -> None:
    """What migration 0002 does to a catalogue."""
    manifest["split_version"] = None
    for run in manifest["runs"]:
        run["checked"] = None
    for revision in (r for quantity in manifest["quantities"] for r in quantity["revisions"]):
        revision["pins"] = None
    for summary in manifest["summaries"]:
        is_table = bundle.records[summary["sequence"]].type == "moments"
        summary["version"] = _SUMMARY_VERSION_OF_TABLES if is_table else None
        if summary["unsolved"] == Reason.NONE_EXISTS:
            summary["unsolved"] = Reason.NOT_FOUND


def _merge_pins(connection: Connection, manifest: Manifest, newest: int) -> None:
    """Pin the revisions after `newest`. A pin to content that is not here gets no revision, 0."""
    revision = models.Revision

    def number(name: str, definition: str | None) -> int:
        if definition is None:
            return Pinner(connection).pins([name])[name]
        query = select(func.max(revision.number)).join(models.QuantityRow)
        return (
            connection.scalar(
                query.where(models.QuantityRow.name == name, revision.definition == definition)
            )
            or 0
        )

    for quantity in manifest["quantities"]:
        own = (
            select(models.QuantityRow.id)
            .where(models.QuantityRow.name == quantity["name"])
            .scalar_subquery()
        )
        for given in quantity["revisions"]:
            if given["pins"]:
                pins = {name: number(name, digest) for name, digest in given["pins"].items()}
                merged = (
                    revision.id > newest,
                    revision.quantity_id == own,
                    revision.definition == given["definition"],
                )
                connection.execute(update(revision).where(*merged).values(pins=pins))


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
        for name, kind in _RUN_FIELDS.items():
            typed(run[name], kind)
        typed(run["error"], str, None)
        if run["checked"] is not None:
            typed(run["checked"]["was_possible"], bool)
            typed(run["checked"]["text"], str)
        datetime.fromisoformat(run["started"])
        present(run["output"], *run["subjects"], *run["inputs"].values())
    for summary in manifest["summaries"]:
        present(summary["sequence"], summary["guess"], summary["solution"])
        for name in (*_SUMMARY_FIELDS, "version"):
            typed(summary[name], models.Summary.__table__.columns[name].type.python_type, None)
    for quantity in manifest["quantities"]:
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
            if revision["pins"] is not None:
                for name in (*revision["references"], *revision["pins"]):
                    typed(name, str)
                    typed(revision["pins"][name], str, None)
            if bundle.records[revision["definition"]].type not in (
                "definition",
                "parts",
            ) or not all(map(NAME.fullmatch, revision["references"])):
                raise ValueError


def _merge_run(connection: Connection, run: Mapping[str, Any]) -> None:
    key = run_key(run["step"], run["version"], run["inputs"], run["parameters"])
    same = (models.Run.uuid == run["uuid"]) | (
        (models.Run.key == key) & models.Run.output.is_not(None)
    )
    run_id = connection.scalar(select(models.Run.id).where(same).limit(1))
    if run_id is None:
        values = {name: run[name] for name in (*_RUN_FIELDS, "output", "error", "checked")}
        values |= {"key": key, "started": datetime.fromisoformat(run["started"])}
        run_id = connection.execute(
            insert(models.Run).returning(models.Run.id), values
        ).scalar_one()
        for role, digest in run["inputs"].items():
            connection.execute(
                insert(models.RunInput), {"run_id": run_id, "role": role, "artifact": digest}
            )
    for subject in run["subjects"]:
        note_lineage(connection, subject, run_id)


def _merge_quantity(connection: Connection, quantity: Mapping[str, Any], replace: bool) -> Change:
    """Revisions are told apart by their definition. An archive that is behind changes nothing."""
    name, revisions = quantity["name"], quantity["revisions"]
    here = find_entry(connection, name)
    history = (
        select(models.Revision.definition)
        .join(models.QuantityRow)
        .where(models.QuantityRow.name == name)
    )
    known = set(connection.scalars(history))
    latest = revisions[-1]["definition"]
    if here and (here.definition == latest or (latest in known and not replace)):
        return Change.UNCHANGED
    if (
        here
        and not replace
        and here.definition not in (revision["definition"] for revision in revisions)
    ):
        raise InputError(
            f"{name} exists here with another definition; give "
            "--replace to take the archive's as a new revision"
        )
    described = {key: quantity[key] for key in ("kind", "citation", "note")}
    for revision in [r for r in revisions[:-1] if r["definition"] not in known] + revisions[-1:]:
        values = {key: revision[key] for key in ("definition", "unknown", "source")}
        values["created"] = datetime.fromisoformat(revision["created"])
        set_parts(
            connection,
            add_revision(connection, name, {}, described, values, set(revision["references"])),
            None,
            {},
        )
    return Change.UPDATED if here else Change.ADDED
