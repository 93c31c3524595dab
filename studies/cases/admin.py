from typing import Any

from django.contrib import admin
from django.utils.html import format_html_join

from engine.schema import Kind
from studies.cases.models import Revision
from studies.cases.rows import ROW_MODELS, CaseRow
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


class CaseRowAdmin(RecordAdmin):
    list_select_related = ["revision__case"]
    ordering = ["-id"]

    def __init__(self, model: type[CaseRow], site: admin.AdminSite) -> None:
        super().__init__(model, site)
        columns: list[Any] = [column.name for column in model.spec.columns]
        self.list_display = [*columns[:9], "revision"]
        self.search_fields = [  # type: ignore[misc]
            column.name if column.kind is Kind.TEXT else f"{column.name}__exact"
            for column in model.spec.columns
            if column.name in (*model.spec.key, "name")
        ]
