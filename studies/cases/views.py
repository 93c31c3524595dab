from typing import Any

from django.db.models import Count, Q
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render

from engine.comparison.inputs import input_differences
from engine.schema import TABLES, Column, Kind
from studies.accounts.roles import Right
from studies.audit.chain import record
from studies.cases import lists
from studies.cases.charts import daily_loads, load_charts
from studies.cases.models import Case, Revision, SourceFile
from studies.cases.rows import ROW_MODELS
from studies.cases.storage import load_case, load_series
from studies.charts.serving import chart_response, figures
from studies.comparison.lists import InputChangeTable, RowFilter
from studies.web.access import actor_of, requires
from studies.web.downloads import download
from studies.web.listing import filtered, listing


def get_revision(pk: int) -> Revision:
    return get_object_or_404(Revision.objects.select_related("case", "parent__case"), pk=pk)


def revision_context(revision: Revision, tab: str) -> dict[str, Any]:
    tabs = [(name, revision.row_counts.get(name, 0)) for name in TABLES if name in revision.row_counts or name == tab]
    return {
        "revision": revision,
        "tab": tab,
        "table_tabs": tabs,
        "absent": [name for name in TABLES if name not in revision.row_counts],
    }


@requires(Right.READ_ALL)
def case_list(request: HttpRequest) -> HttpResponse:
    filters = lists.RevisionFilterSet(request.GET, lists.latest_revisions())
    return listing(request, "cases/list.html", lists.RevisionTable(filtered(filters)), filters, "cases")


@requires(Right.READ_ALL)
def case_page(request: HttpRequest, pk: int) -> HttpResponse:
    case = get_object_or_404(Case, pk=pk)
    filters = lists.RevisionFilterSet(request.GET, case.revisions.all())
    table = lists.RevisionTable(filtered(filters), exclude=("case",))
    return listing(request, "cases/case.html", table, filters, f"case-{pk}-revisions", {"case": case})


@requires(Right.READ_ALL)
def revision_page(request: HttpRequest, pk: int) -> HttpResponse:
    revision = get_revision(pk)
    context = {
        "figures": figures(load_charts(daily_loads(load_series(revision).get("loads"))), "revision-chart", pk),
        "files": revision.source_files.values("pk", "name", "blob_id", "blob__size"),
        "studies": revision.studies.filter(runs=None),
        "runs": revision.runs.select_related("study")[:20],
    }
    return render(request, "cases/revision.html", revision_context(revision, "summary") | context)


@requires(Right.READ_ALL)
def revision_chart(request: HttpRequest, pk: int, name: str, suffix: str) -> HttpResponse:
    return chart_response(request, load_charts(daily_loads(load_series(get_revision(pk)).get("loads"))), name, suffix)


def _used_columns(revision: Revision, name: str) -> list[Column]:
    """Columns that are empty in every row would only push the others off the screen."""
    spec = TABLES[name]
    counts = {
        f"used_{column.name}": Count(
            column.name, filter=~Q((column.name, "" if column.kind is Kind.TEXT else column.default))
        )
        for column in spec.columns
    }
    used = ROW_MODELS[name].objects.filter(revision=revision).aggregate(**counts)
    return [column for column in spec.columns if column.required or used[f"used_{column.name}"]]


@requires(Right.READ_ALL)
def case_table(request: HttpRequest, pk: int, name: str) -> HttpResponse:
    if name not in TABLES:
        raise Http404("There is no such table.")
    revision, spec = get_revision(pk), TABLES[name]
    filters = lists.CaseRowFilterSet(
        spec, request.GET, ROW_MODELS[name].objects.filter(revision=revision).order_by("id")
    )
    editable = actor_of(request).can(Right.ANALYSE)
    table = lists.CaseRowTable(_used_columns(revision, name), filtered(filters), editable=editable)
    return listing(request, "cases/table.html", table, filters, name, revision_context(revision, name) | {"spec": spec})


@requires(Right.READ_ALL)
def source_file(request: HttpRequest, pk: int) -> HttpResponse:
    file = get_object_or_404(SourceFile.objects.select_related("blob"), pk=pk)
    record(actor_of(request), "revision.exported", file.revision, details={"file": file.name, "sha256": file.blob_id})
    return download(file.blob.content, file.name)


@requires(Right.READ_ALL)
def difference(request: HttpRequest, pk: int, earlier: int) -> HttpResponse:
    revision, number = get_revision(pk), request.GET.get("since", "")
    other = get_revision(int(number) if number.isdecimal() else earlier)
    found = RowFilter(request.GET, input_differences(load_case(other), load_case(revision)), "table", "change")
    context = {
        "other": other,
        "others": revision.case.revisions.exclude(pk=pk).only("number", "case"),
        "kept": {"since": other.pk},
    }
    return listing(
        request,
        "cases/difference.html",
        InputChangeTable(found.rows),
        found,
        "differences",
        revision_context(revision, "difference") | context,
    )
