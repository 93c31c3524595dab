from collections.abc import Iterable
from typing import Any
from urllib.parse import urlencode

import django_filters
import django_tables2 as tables
from django.db.models import OuterRef, QuerySet, Subquery
from django.urls import reverse
from django.utils.html import format_html

from engine.methods.declaration import Quantity
from engine.schema import Column, Kind, TableSpec
from studies.cases.models import Revision
from studies.cases.rows import CaseRow
from studies.web.listing import BadgeColumn, QuantityColumn, SearchFilter, TimeColumn, shown


def latest_revisions() -> QuerySet[Revision]:
    latest = Revision.objects.filter(case=OuterRef("case")).order_by("-number").values("number")[:1]
    return Revision.objects.filter(number=Subquery(latest)).select_related("case").order_by("case__name")


class RevisionTable(tables.Table):
    case = tables.Column(linkify=True, order_by="case__name")
    number = tables.Column("Revision", linkify=True)
    state = BadgeColumn(empty_values=(), order_by="sealed_at")
    note = tables.Column()
    buses = QuantityColumn(Quantity("", "Buses", "count"), accessor="totals__counts__buses")
    units = QuantityColumn(Quantity("", "Units", "count"), accessor="totals__counts__generators")
    capacity = QuantityColumn(Quantity("", "Capacity", "MW"), accessor="totals__capacity_mw")
    load = QuantityColumn(Quantity("", "Load", "MW"), accessor="totals__total_load_mw")
    author_name = tables.Column("Author")
    created_at = TimeColumn("Made")

    class Meta:
        empty_text = "No case matches. Upload a network, its outage data and hourly loads to begin."

    def render_number(self, value: int) -> str:
        return f"revision {value}"


class RevisionFilterSet(django_filters.FilterSet):
    q = SearchFilter(("case__name", "note", "author_name"))


class _DataColumn(QuantityColumn):
    """Input data is shown as it was given, not rounded."""

    def __init__(self, column: Column) -> None:
        unit = "number" if column.kind is Kind.NUMBER else ""
        super().__init__(Quantity(column.name, column.name, unit, f"{column.meaning} {column.unit}".strip()))

    def render(self, value: Any, record: Any) -> str:
        return f"{value:.10g}" if isinstance(value, float) else shown(value)


class _EditColumn(tables.Column):
    def __init__(self) -> None:
        super().__init__("Row", empty_values=(), orderable=False, exclude_from_export=True)

    def render(self, record: CaseRow) -> str:
        address = reverse("edit-row", args=[record.revision_id, record.spec.name])
        return format_html(
            '<a href="{}?{}" aria-label="Edit {}">Edit</a>', address, urlencode({"row": record.label}), record
        )


class CaseRowTable(tables.Table):
    class Meta:
        empty_text = "No row matches."

    def __init__(self, columns: Iterable[Column], rows: QuerySet[Any], *, editable: bool) -> None:
        listed = [(column.name, _DataColumn(column)) for column in columns]
        super().__init__(rows, extra_columns=[*[("edit", _EditColumn())] * editable, *listed])


class CaseRowFilterSet(django_filters.FilterSet):
    def __init__(self, spec: TableSpec, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        texts, numbers = (
            [column.name for column in spec.columns if column.kind is kind] for kind in (Kind.TEXT, Kind.INTEGER)
        )
        self.filters["q"] = SearchFilter(texts, numbers)
