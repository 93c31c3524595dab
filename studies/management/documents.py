"""Documents that several commands print."""

import io
import zipfile
from collections.abc import Iterator

from engine import METHODS
from engine.hashing import digest_bytes
from studies.cases.models import Revision
from studies.errors import Refused
from studies.management.base import Document, finding_lines, total_lines, write_file
from studies.reports.actions import Export
from studies.runs.presenting import line_risk
from studies.web.listing import UNSPOKEN_UNITS, with_error


def revision_document(revision: Revision) -> Document:
    about = {"case": revision.case.name, "revision": revision.number, "id": revision.pk}
    return about | {"content_hash": revision.content_hash, **revision.totals, "findings": revision.findings}


def revision_lines(document: Document) -> Iterator[str]:
    yield f"Stored {document['case']}@{document['revision']}, hash {document['content_hash']}"
    yield from total_lines(document)
    yield from finding_lines(document["findings"])


def run_lines(document: Document) -> Iterator[str]:
    yield f"Run {document['run']} (study {document['study']}, version {document['version']}) is {document['status']}."
    system = [row for row in document["indices"] if row["scope"] == "system"]
    if system:
        yield METHODS[document["method"]].headline({row["index"]: row["value"] for row in system})
    if document["verdict"] and any(check["value"] is not None for check in document["verdict"]["checks"]):
        yield f"Criteria {document['verdict']['outcome']}. {document['verdict']['text']}"
    for row in system:
        unit = "" if row["unit"] in UNSPOKEN_UNITS else row["unit"]
        yield f"  {row['index']:<32} {with_error(row['value'], row['std_error'], 6)} {unit}".rstrip()
    label = line_risk(document["method"]).label.lower()
    for row in document["tables"].get("overloads", [])[:10]:
        yield f"  line {row['line']:<27} {label} {with_error(row['probability'], row.get('std_error'))}"
    yield from finding_lines(document["findings"])


def save_export(export: Export, path: str) -> Document:
    """A zip of CSV tables is unpacked into a folder, unless the path itself names a zip."""
    if not export.name.endswith("-csv.zip") or path.lower().endswith(".zip"):
        write_file(path, export.content)
        return {"output": path, "sha256": digest_bytes(export.content)}
    try:
        zipfile.ZipFile(io.BytesIO(export.content)).extractall(path)
    except OSError as fault:
        raise Refused(f"{path}: {fault.strerror}.") from None
    return {"output": path}
