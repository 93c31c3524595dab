"""Between an engine `Case` and a revision's rows."""

from collections.abc import Iterable

import engine
from engine.hashing import digest
from engine.hourly import Hourly
from engine.network.summary import totals
from engine.table import Table
from studies.bulk import insert_rows
from studies.cases.models import Blob, HourlySeries, Revision
from studies.cases.rows import ROW_MODELS


def load_table(revision: Revision, name: str) -> Table:
    model = ROW_MODELS[name]
    columns = list(model.spec.by_name)
    rows = model.objects.filter(revision=revision).order_by("id").values_list(*columns)
    return Table.from_columns(name, dict(zip(columns, zip(*rows, strict=True), strict=False)))


def load_series(revision: Revision) -> dict[str, Hourly]:
    return {row.name: Hourly.from_bytes(row.blob.content) for row in revision.series.select_related("blob")}


def load_case(revision: Revision) -> engine.Case:
    tables = {name: load_table(revision, name) for name in ROW_MODELS}
    return engine.Case(
        {name: table for name, table in tables.items() if len(table)},
        load_series(revision),
        tuple(revision.finding_list),
    )


def describe(revision: Revision, data: engine.Case) -> None:
    """Set the revision's hash, totals and findings from its data."""
    revision.part_hashes = data.part_hashes()
    revision.content_hash = digest(revision.part_hashes)
    revision.totals = totals(data)
    revision.row_counts = {name: len(part) for name, part in data.parts.items()}
    revision.findings = [finding.as_dict() for finding in data.findings]


def write_parts(revision: Revision, data: engine.Case, names: Iterable[str]) -> None:
    """Store these tables and series of the case, in place of any that the revision has."""
    for name in names:
        if name in ROW_MODELS:
            ROW_MODELS[name].objects.filter(revision=revision).delete()
            insert_rows(ROW_MODELS[name], data[name].rows(), revision_id=revision.pk)
            continue
        revision.series.filter(name=name).delete()
        if name in data.series:
            HourlySeries.objects.create(revision=revision, name=name, blob_id=Blob.store(data.series[name].to_bytes()))
