"""Open an archive and check every hash in it, before anything is stored."""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np

import engine
from engine.findings import CaseError, error
from engine.formats.packed import unpack
from engine.hashing import HASH_VERSION, digest, digest_bytes
from engine.hourly import Hourly
from engine.table import Table
from studies.archive.writing import FORMAT_NAME, FORMAT_VERSION
from studies.runs.results import ROW_MODELS, row_hashes

_LARGEST_UNPACKED = 8 << 30


@dataclass(frozen=True)
class Archive:
    name: str
    members: dict[str, bytes]

    def fault(self, message: str, member: str | None = None) -> CaseError:
        return CaseError(error("bad_archive", message, file=self.name, element=member))

    def read(self, member: str) -> Any:
        if member not in self.members:
            raise self.fault("This is missing, so the file is no complete Gridledger archive.", member)
        try:
            return json.loads(self.members[member])
        except (ValueError, RecursionError):
            raise self.fault("This is not valid JSON.", member) from None

    def _folder(self, folder: str) -> dict[str, Any]:
        names = (member for member in self.members if member.startswith(f"{folder}/"))
        return {member.removeprefix(f"{folder}/").removesuffix(".json"): self.read(member) for member in names}

    def case(self) -> engine.Case:
        tables = {name: Table.from_rows(name, rows) for name, rows in self._folder("inputs").items()}
        series = {
            name: Hourly(
                np.array([row[0] for row in rows], dtype="datetime64[m]").astype("datetime64[h]"),
                tuple(header[1:]),
                np.array([row[1:] for row in rows], dtype=np.float64),
            )
            for name, (header, *rows) in self._folder("hourly").items()
        }
        data = engine.Case(tables, series)
        if data.content_hash() != self.read("revision.json")["content_hash"]:
            raise self.fault("The inputs do not match their content hash.", "inputs")
        return data

    def results(self) -> tuple[dict[str, list[dict[str, Any]]], dict[str, str]]:
        """The result rows, and their hashes."""
        rows = {name: self.read(f"results/{name}.json") for name in ROW_MODELS}
        hashes = row_hashes(rows)
        if hashes != self.read("run.json")["part_hashes"]:
            raise self.fault("The results do not match their hashes.", "results")
        return rows, hashes

    def vouched(self, kind: str) -> list[dict[str, Any]]:
        """The states that the archive's own events give to records of a kind, in order."""
        return [
            event["after"] for event in self.read("events.json") if event["subject_type"] == kind and event["after"]
        ]


def open_archive(name: str, content: bytes) -> Archive:
    archive = Archive(name, unpack(name, content, _LARGEST_UNPACKED))
    manifest = archive.read("manifest.json")
    if not isinstance(manifest, dict) or manifest.get("format") != FORMAT_NAME:
        raise archive.fault("This is no Gridledger archive.", "manifest.json")
    if (manifest.get("format_version"), manifest.get("hash_version")) != (FORMAT_VERSION, HASH_VERSION):
        raise archive.fault(f"Format {manifest.get('format_version')} needs a later version of Gridledger.")
    for member in sorted({*manifest["files"], *archive.members} - {"manifest.json"}):
        found = digest_bytes(archive.members[member]) if member in archive.members else None
        if found != manifest["files"].get(member) or (member.startswith("sources/") and member != f"sources/{found}"):
            raise archive.fault("This does not match the manifest's hash.", member)
    for event in archive.read("events.json"):
        if digest({key: value for key, value in event.items() if key != "hash"}) != event["hash"]:
            raise archive.fault(f"Event {event['sequence']} does not match its hash.", "events.json")
    vouched = {digest(state) for kind in ("reviewstep", "comment") for state in archive.vouched(kind)}
    for remark in archive.read("review.json"):
        if digest({key: value for key, value in remark.items() if key not in ("kind", "version")}) not in vouched:
            raise archive.fault(f"No event vouches for the {remark['kind']} by {remark['author']}.", "review.json")
    if archive.read("run.json")["result_hash"] not in [state["result_hash"] for state in archive.vouched("run")]:
        raise archive.fault("No event vouches for the run's result hash.", "run.json")
    return archive
