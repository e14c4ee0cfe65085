"""Write chosen quantities, what they use and their provenance to an archive."""

from __future__ import annotations

import json
import zipfile
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from sqlalchemy import Connection, select

from ...compute.errors import InputError
from ...schema import models
from ..names.indexes import SPLIT_VERSION, summary_of
from ..names.registry import Entry, current_revisions, definition_at, find_entry
from ..routes.key_sums import key_name
from ..routes.services import Services
from ..routes.splitting import refresh_indexes
from ..storage.files import replacing
from .archives import ARCHIVE_FORMAT, RUN_FIELDS, Manifest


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
                *filter(None, [system]),
            ]
    if not entries:
        raise InputError("the catalogue is empty")
    with services.database.read() as connection:
        quantities = [
            _quantity_record(connection, _history(connection, entry)) for entry in entries.values()
        ]
        pinned = _pinned_records(connection, entries.values())
        roots = {r["definition"] for q in (*quantities, *pinned) for r in q["revisions"]}
        roots |= {entry.split for entry in entries.values() if entry.split}
        digests, runs = _provenance(connection, roots)
        keys = (
            find_entry(connection, key_name(digest))
            for digest in sorted(digests)
            if key_name(digest) in everything
        )
        quantities += [
            _quantity_record(connection, [key]) for key in keys if key and key.name not in entries
        ]
        rows = (summary_of(connection, d) for d in sorted(digests))
        summaries = [row._asdict() for row in rows if row]
    manifest: Manifest = {
        "format": ARCHIVE_FORMAT,
        "split_version": SPLIT_VERSION,
        "quantities": quantities,
        "pinned": pinned,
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


def _history(connection: Connection, entry: Entry) -> list[Entry]:
    earlier = (find_entry(connection, entry.name, number) for number in range(1, entry.number + 1))
    return [revision for revision in earlier if revision]


def _quantity_record(connection: Connection, revisions: Sequence[Entry]) -> dict[str, Any]:
    """Revisions can get other numbers in another catalogue, so an archive pins their content."""
    described = {
        key: getattr(revisions[-1], key) for key in ("name", "kind", "citation", "note", "split")
    }
    return described | {
        "revisions": [
            {key: getattr(r, key) for key in ("definition", "unknown", "source", "references")}
            | {"created": r.created.isoformat()}
            | {
                "pins": {
                    name: definition_at(connection, name, k) for name, k in (r.pins or {}).items()
                }
            }
            for r in revisions
        ]
    }


def _pinned_records(connection: Connection, entries: Collection[Entry]) -> list[dict[str, Any]]:
    """The revisions that are pinned, but are in the history of none of these quantities."""
    pending = [revision for entry in entries for revision in _history(connection, entry)]
    seen, records = {(r.name, r.number) for r in pending}, []
    while pending:
        for name, number in sorted((pending.pop().pins or {}).items() - seen):
            seen.add((name, number))
            if used := find_entry(connection, name, number):
                records.append(_quantity_record(connection, [replace(used, split=None)]))
                pending.append(used)
    return records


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
                    key: getattr(row, key) for key in (*RUN_FIELDS, "output", "error", "checked")
                }
                runs[row.id] |= {
                    "started": row.started.isoformat(),
                    "inputs": inputs,
                    "subjects": [],
                }
                pending += [*inputs.values(), *filter(None, [row.output])]
            runs[row.id]["subjects"].append(digest)
    return digests, [runs[run_id] for run_id in sorted(runs)]
