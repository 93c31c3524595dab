from collections.abc import Callable
from typing import Any

from django.contrib import messages
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render

from engine.formats.edits import Change
from engine.schema import TABLES, TableSpec
from studies.accounts.roles import Right
from studies.cases.editing import edit_revision
from studies.cases.forms import BulkForm, EditForm, RowForm
from studies.cases.lists import CaseRowFilterSet
from studies.cases.models import Revision
from studies.cases.rows import ROW_MODELS
from studies.cases.storage import load_table
from studies.cases.views import get_revision, revision_context
from studies.web.access import actor_of, requires
from studies.web.listing import filtered

# The session key under which the admin hands over the rows selected there.
SELECTED_ROWS = "selected_rows"


def _spec(name: str) -> TableSpec:
    if name not in TABLES:
        raise Http404("There is no such table.")
    return TABLES[name]


def _edit(
    request: HttpRequest,
    revision: Revision,
    name: str,
    form: EditForm,
    changes: Callable[[], list[Change]],
    template: str,
    **context: Any,
) -> HttpResponse:
    if form.is_valid():
        with form.showing_refusals():
            given = {key: form.cleaned_data[key] for key in ("seen_hash", "note")}
            changed = edit_revision(revision, changes(), actor=actor_of(request), **given)
            branched = f" {revision} is sealed, so the change is in a new draft." if changed != revision else ""
            messages.success(request, f"Saved in {changed}.{branched}")
            return redirect("case-table", changed.pk, name)
    return render(request, template, revision_context(revision, name) | {"form": form, "spec": TABLES[name], **context})


@requires(Right.ANALYSE)
def edit_row(request: HttpRequest, pk: int, name: str) -> HttpResponse:
    spec, revision, label = _spec(name), get_revision(pk), request.GET.get("row")
    cells: dict[str, Any] = {}
    if label and request.method != "POST":
        table = load_table(revision, name)
        if label not in (labels := table.labels()):
            raise Http404("The table has no such row.")
        cells = {
            key: repr(cell).removesuffix(".0") if isinstance(cell, float) else cell
            for key, cell in table.rows()[labels.index(label)].items()
        }
    form = RowForm(spec, request.POST or None, initial=cells | {"seen_hash": revision.content_hash})

    def changes() -> list[Change]:
        if label and "remove" in request.POST:
            return [Change("remove", name, [label])]
        return [Change("set" if label else "add", name, [label] if label else [], form.cell_values())]

    return _edit(request, revision, name, form, changes, "cases/edit_row.html", label=label)


@requires(Right.ANALYSE)
def edit_rows(request: HttpRequest, pk: int, name: str) -> HttpResponse:
    spec, revision = _spec(name), get_revision(pk)
    filters = CaseRowFilterSet(spec, request.GET, ROW_MODELS[name].objects.filter(revision=revision).order_by("id"))
    if request.GET.get("selected"):
        rows = request.session.get(SELECTED_ROWS, [])
    else:
        rows = [row.label for row in filtered(filters).only(*spec.key)]
    form = BulkForm(spec, request.POST or None, initial={"seen_hash": revision.content_hash})
    return _edit(request, revision, name, form, lambda: form.changes(rows), "cases/edit_rows.html", rows=rows)
