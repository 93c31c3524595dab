"""Every export is an event, recorded first so that the head printed on a report includes it."""

from typing import NamedTuple

from engine.findings import listed
from engine.formats.matpower_writing import matpower_text
from engine.formats.writing import Sheet, case_sheets, csv_bytes, outage_template, workbook_bytes, zipped_csv
from studies.accounts.roles import Actor, Right
from studies.archive.writing import archive_bytes
from studies.audit.chain import record
from studies.cases.models import Revision
from studies.cases.storage import load_case
from studies.comparison.pairs import Pair
from studies.errors import Refused
from studies.reports.contents import pair_sheets, run_sheets
from studies.runs.actions import finished
from studies.runs.models import Run

RUN_FORMATS = ("pdf", "xlsx", "csv", "archive")
PAIR_FORMATS = ("pdf", "xlsx", "csv")
CASE_FORMATS = ("tables", "xlsx", "matpower", "outage-template")
_CONTENT_TYPES = {
    "pdf": "application/pdf",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "csv": "text/csv; charset=utf-8",
    "zip": "application/zip",
    "m": "text/plain; charset=utf-8",
}


class Export(NamedTuple):
    name: str
    content: bytes

    @property
    def content_type(self) -> str:
        return _CONTENT_TYPES[self.name.rpartition(".")[2]]


def _checked(file_format: str, formats: tuple[str, ...]) -> None:
    if file_format not in formats:
        raise Refused(f"The format must be one of: {listed(formats)}.")


def _tabular(stem: str, sheets: list[Sheet], file_format: str, table: str | None) -> Export:
    """CSV is one table if one is named, and else a zip of them all."""
    if file_format == "xlsx":
        return Export(f"{stem}.xlsx", workbook_bytes(sheets))
    if table is None:
        return Export(f"{stem}-csv.zip", zipped_csv(sheets))
    named = {sheet.name: sheet for sheet in sheets}
    if table not in named:
        raise Refused(f"There is no table {table}. Choose from: {listed(named, 40)}.")
    return Export(f"{stem}-{table}.csv", csv_bytes([named[table].header, *named[table].rows]))


def export_run(run: Run, file_format: str, *, table: str | None = None, actor: Actor) -> Export:
    """The caller has checked that the actor may see the run. Inputs are left out for a viewer."""
    _checked(file_format, RUN_FORMATS)
    actor.require(Right.READ_ALL if file_format == "archive" else Right.READ_PUBLISHED)
    record(actor, "run.exported", finished(run), details={"format": file_format, "result_hash": run.result_hash})
    if file_format == "archive":
        return Export(f"run-{run.pk}-archive.zip", archive_bytes(run))
    if file_format == "pdf":
        from studies.reports.pdf import study_report

        return Export(f"run-{run.pk}.pdf", study_report(run, actor))
    return _tabular(f"run-{run.pk}", run_sheets(run, actor, with_inputs=file_format == "xlsx"), file_format, table)


def export_pair(pair: Pair, file_format: str, *, table: str | None = None, actor: Actor) -> Export:
    _checked(file_format, PAIR_FORMATS)
    stem = f"runs-{pair.before.pk}-to-{pair.after.pk}"
    record(actor, "comparison.exported", pair.after, details={"format": file_format, "before": pair.before.pk})
    if file_format == "pdf":
        from studies.reports.pdf import comparison_report

        return Export(f"{stem}.pdf", comparison_report(pair, actor))
    return _tabular(stem, pair_sheets(pair, actor), file_format, table)


def export_revision(revision: Revision, file_format: str, *, actor: Actor) -> Export:
    _checked(file_format, CASE_FORMATS)
    actor.require(Right.READ_ALL)
    data, stem = load_case(revision), f"{revision.case.name}-{revision.number}"
    if file_format == "matpower":
        export = Export(f"{stem}.m", matpower_text(data, str(revision)).encode())
    elif file_format == "outage-template":
        export = Export(f"{stem}-outages.xlsx", workbook_bytes(outage_template(data)))
    else:
        export = _tabular(stem, case_sheets(data), file_format, None)
    record(actor, "revision.exported", revision, details={"format": file_format, "content_hash": revision.content_hash})
    return export
