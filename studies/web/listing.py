"""Every list sorts, filters, pages and exports in the same way, with its state in the URL."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any

import django_filters
import django_tables2 as tables
from django.db.models import Q, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils.html import format_html
from django.utils.timezone import localtime

from engine.figures import figure
from engine.methods.declaration import Quantity
from studies.audit.chain import record
from studies.web.access import actor_of
from studies.web.downloads import csv_download

ROWS_ON_A_PAGE = 30
# These say nothing that the column's label does not.
UNSPOKEN_UNITS = ("", "probability", "count", "number")


def heading(quantity: Quantity) -> str:
    return quantity.label if quantity.unit in UNSPOKEN_UNITS else f"{quantity.label} ({quantity.unit})"


def shown(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list):
        return ", ".join(map(shown, value[:6])) + (", ..." if len(value) > 6 else "")
    return figure(value) if isinstance(value, float) else str(value)


def with_error(value: float | None, std_error: float | None = None, digits: int = 3) -> str:
    if value is None:
        return ""
    return figure(value, digits, std_error) + (f" ± {figure(std_error, 2)}" if std_error else "")


class QuantityColumn(tables.Column):
    """Rounded on the page and exact in the export. `error` is the path in a row to the value's standard error."""

    def __init__(self, quantity: Quantity, error: str = "", **options: Any) -> None:
        kind = "number" if quantity.unit else "text"
        attrs = {"th": {"class": kind, "title": quantity.meaning or None}, "td": {"class": kind}}
        super().__init__(heading(quantity), attrs=attrs, initial_sort_descending=bool(quantity.unit), **options)
        self._is_amount, self._error = bool(quantity.unit), error

    def render(self, value: Any, record: Any) -> str:
        if self._error and (error := tables.A(self._error).resolve(record, quiet=True)):
            return format_html("{} <small>± {}</small>", figure(value, 3, error), figure(error, 2))
        text = figure(value) if self._is_amount and isinstance(value, int) else shown(value)
        # A browser would break 7-8-1 at its hyphens.
        is_label = not self._is_amount and "-" in text and len(text) < 20
        return format_html('<span class="nowrap">{}</span>', text) if is_label else text

    def value(self, value: Any) -> Any:
        return value


class BadgeColumn(tables.Column):
    def render(self, value: str) -> str:
        return format_html('<span class="badge {}">{}</span>', value.lower().replace(" ", "-"), value.lower())

    def value(self, value: str) -> str:
        return value.lower()


class TimeColumn(tables.Column):
    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, attrs={"td": {"class": "nowrap"}}, **options)

    def render(self, value: datetime) -> str:
        return localtime(value).strftime("%Y-%m-%d %H:%M")

    def value(self, value: datetime) -> str:
        return value.isoformat()


class SearchFilter(django_filters.CharFilter):
    """Every word must occur in one of the text fields, or equal one of the number fields."""

    def __init__(
        self, texts: Sequence[str], numbers: Sequence[str] = (), label: str = "Search", **options: Any
    ) -> None:
        super().__init__(label=label, max_length=200, **options)
        self._texts, self._numbers = texts, numbers

    def filter(self, rows: QuerySet[Any], value: str) -> QuerySet[Any]:
        for word in (value or "").split():
            found = Q(pk__in=[])
            for name in self._texts:
                found |= Q(**{f"{name}__icontains": word})
            for name in self._numbers if word.isascii() and word.isdecimal() and len(word) < 10 else ():
                found |= Q(**{name: int(word)})
            rows = rows.filter(found)
        return rows


def filtered(filters: django_filters.FilterSet) -> QuerySet[Any]:
    """Nothing at all if a filter is mistyped, rather than rows that only look filtered."""
    return filters.qs if filters.is_valid() else filters.queryset.none()


def listing(
    request: HttpRequest,
    template: str,
    table: tables.Table,
    filters: object,
    name: str,
    context: dict[str, Any] | None = None,
) -> HttpResponse:
    """The page, or with `?export=csv` the same rows in the same order, all pages of them."""
    if request.GET.get("export") == "csv":
        tables.RequestConfig(request, paginate=False).configure(table)
        response = csv_download(table.as_values(), name)
        record(actor_of(request), "list.exported", None, details={"list": name, "query": request.GET.urlencode()})
        return response
    request.GET = _without(request, "per_page")
    tables.RequestConfig(request, paginate={"per_page": ROWS_ON_A_PAGE}).configure(table)
    return render(request, template, {"table": table, "filters": filters, **(context or {})})


def _without(request: HttpRequest, key: str) -> Any:
    query = request.GET.copy()
    query.pop(key, None)
    return query
