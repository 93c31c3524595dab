"""Documents that several commands print."""

from collections.abc import Iterator

from engine import METHODS
from engine.figures import figure
from studies.cases.models import Revision
from studies.management.base import Document, finding_lines


def revision_document(revision: Revision) -> Document:
    about = {"case": revision.case.name, "revision": revision.number, "id": revision.pk}
    return about | {"content_hash": revision.content_hash, **revision.totals, "findings": revision.findings}


def run_lines(document: Document) -> Iterator[str]:
    yield f"Run {document['run']} (study {document['study']}, version {document['version']}) is {document['status']}."
    system = [row for row in document["indices"] if row["scope"] == "system"]
    if system:
        yield METHODS[document["method"]].headline({row["index"]: row["value"] for row in system})
    for row in system:
        error = "" if row["std_error"] is None else f" ± {figure(row['std_error'], 2)}"
        yield f"  {row['index']:<32} {figure(row['value'], 6, row['std_error'])}{error} {row['unit']}"
    for row in document["tables"].get("overloads", [])[:10]:
        yield f"  line {row['line']:<27} overloads with probability {figure(row['probability'])}"
    yield from finding_lines(document["findings"])
