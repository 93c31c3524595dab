from typing import Any

from django import forms
from django.contrib import admin, messages
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.html import format_html_join

from engine import CaseError
from engine.formats.edits import Change
from engine.schema import Kind
from studies.accounts.roles import Right
from studies.cases.edit_views import SELECTED_ROWS
from studies.cases.editing import edit_revision, with_changes
from studies.cases.models import Revision
from studies.cases.rows import ROW_MODELS, CaseRow
from studies.cases.storage import load_case
from studies.web.access import actor_of
from studies.web.admin import RecordAdmin


class RevisionAdmin(RecordAdmin):
    list_display = ["__str__", "state", "author_name", "note", "created_at"]
    list_select_related = ["case"]
    search_fields = ["case__name", "note"]
    readonly_fields = ["tables"]

    def tables(self, revision: Revision) -> str:
        links = (
            (model._meta.model_name, revision.pk, name, revision.row_counts[name])
            for name, model in ROW_MODELS.items()
            if name in revision.row_counts
        )
        return format_html_join(", ", '<a href="/admin/studies/{}/?revision__id__exact={}">{} ({})</a>', links)


class CaseRowForm(forms.ModelForm):
    """Tries the change on the whole case, so that the admin refuses whatever an import would."""

    seen_hash = forms.CharField(widget=forms.HiddenInput, required=False)

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        self._rows = [self.instance.label] if self.instance.pk else []
        self.initial["seen_hash"] = self.instance.revision.content_hash if self.instance.pk else ""

    def change(self) -> Change:
        spec = self.instance.spec
        return Change(
            "set" if self._rows else "add",
            spec.name,
            self._rows,
            {name: self.cleaned_data[name] for name in spec.by_name},
        )

    def clean(self) -> dict[str, Any]:
        if not self.errors:
            revision = self.cleaned_data.get("revision") or self.instance.revision
            if revision.is_sealed:
                raise forms.ValidationError("That revision is sealed. Edit it in the pages, which makes a new draft.")
            try:
                with_changes(load_case(revision), [self.change()])
            except CaseError as fault:
                raise forms.ValidationError(str(fault).splitlines()) from None
        return self.cleaned_data


class CaseRowAdmin(RecordAdmin):
    """An analyst can change the rows of a draft. Saving rewrites the table, so it returns to the list."""

    form = CaseRowForm
    list_select_related = ["revision__case"]
    ordering = ["-id"]
    raw_id_fields = ["revision"]
    actions = ["edit_in_bulk"]

    def __init__(self, model: type[CaseRow], site: admin.AdminSite) -> None:
        super().__init__(model, site)
        columns: list[Any] = [column.name for column in model.spec.columns]
        self.list_display = [*columns[:9], "revision"]
        self.search_fields = [  # type: ignore[misc]
            column.name if column.kind is Kind.TEXT else f"{column.name}__exact"
            for column in model.spec.columns
            if column.name in (*model.spec.key, "name")
        ]

    def has_add_permission(self, request: HttpRequest) -> bool:
        return self.has_module_permission(request) and actor_of(request).can(Right.ANALYSE)

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return self.has_add_permission(request) and (obj is None or not obj.revision.is_sealed)

    has_delete_permission = has_change_permission

    def get_readonly_fields(self, request: HttpRequest, obj: Any = None) -> list[str]:
        return ["revision"] if obj else []

    def get_fields(self, request: HttpRequest, obj: Any = None) -> list[Any]:
        return ["revision", *self.model.spec.by_name, *["seen_hash"] * self.has_change_permission(request, obj)]

    def get_actions(self, request: HttpRequest) -> dict[str, Any]:
        return {name: action for name, action in super().get_actions(request).items() if name != "delete_selected"}

    def save_model(self, request: HttpRequest, obj: Any, form: Any, change: bool) -> None:
        seen = form.cleaned_data["seen_hash"] or obj.revision.content_hash
        edit_revision(obj.revision, [form.change()], seen_hash=seen, actor=actor_of(request))

    def delete_model(self, request: HttpRequest, obj: Any) -> None:
        removal = Change("remove", obj.spec.name, [obj.label])
        edit_revision(obj.revision, [removal], seen_hash=obj.revision.content_hash, actor=actor_of(request))

    def response_change(self, request: HttpRequest, obj: Any, *args: Any) -> HttpResponse:
        self.message_user(request, f"Saved in {obj.revision}.")
        return redirect(
            f"{reverse(f'admin:studies_{self.opts.model_name}_changelist')}?revision__id__exact={obj.revision_id}"
        )

    response_add = response_change  # type: ignore[assignment]

    @admin.action(description="Edit the selected rows in bulk", permissions=["change"])
    def edit_in_bulk(self, request: HttpRequest, rows: QuerySet[Any]) -> HttpResponse | None:
        revisions = list(rows.order_by().values_list("revision", flat=True).distinct())
        if len(revisions) > 1:
            self.message_user(request, "Select rows of one revision.", messages.ERROR)
            return None
        request.session[SELECTED_ROWS] = [row.label for row in rows]
        return redirect(f"{reverse('edit-rows', args=[revisions[0], self.model.spec.name])}?selected=1")
