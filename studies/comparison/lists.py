"""A comparison's rows are computed, not stored, so they are filtered in Python."""

from collections.abc import Sequence
from typing import Any

import django_tables2 as tables
from django import forms
from django.http import QueryDict
from django.urls import reverse
from django.utils.html import format_html

from engine.figures import figure
from engine.methods.declaration import Quantity
from engine.result import Row
from studies.comparison.pairs import Pair, signed
from studies.web.listing import BadgeColumn, QuantityColumn, shown


class RowFilter:
    """A search over every cell, and a choice of one value in each named column."""

    def __init__(self, query: QueryDict, rows: Sequence[Row], *columns: str) -> None:
        self.form = forms.Form(query)
        self.form.fields["q"] = forms.CharField(label="Search", required=False)
        for column in columns:
            values = [("", "Any"), *((value, value) for value in sorted({row[column] for row in rows}))]
            self.form.fields[column] = forms.ChoiceField(choices=values, required=False)
        words = query.get("q", "").casefold().split()
        self.rows = [
            row
            for row in rows
            if all(query.get(column) in (None, "", row[column]) for column in columns)
            and all(any(word in cell.casefold() for cell in row.values() if isinstance(cell, str)) for word in words)
        ]


def _number(label: str) -> QuantityColumn:
    return QuantityColumn(Quantity("", label, "number"))


class IndexChangeTable(tables.Table):
    index = tables.Column()
    scope = tables.Column()
    name = tables.Column()
    before = _number("Before")
    after = _number("After")
    change = _number("Change")
    unit = tables.Column()

    class Meta:
        empty_text = "No index matches."

    def __init__(self, pair: Pair, rows: Sequence[Row], **options: Any) -> None:
        super().__init__(rows, **options)
        self._pair = pair

    def render_index(self, value: str) -> str:
        return self._pair.label(value)

    def render_change(self, value: float, record: Row) -> str:
        if record["std_error"] is None:
            return signed(value)
        doubt = ", within sampling error" if record["within_sampling_error"] else ""
        return format_html("{} <small>± {}{}</small>", signed(value), figure(record["std_error"], 2), doubt)


class LineChangeTable(tables.Table):
    line = tables.Column(attrs={"td": {"class": "nowrap"}})
    names = tables.Column("Buses")
    status = BadgeColumn()
    before = _number("Probability before")
    after = _number("Probability after")
    change = _number("Change")

    class Meta:
        empty_text = "No line matches."

    def __init__(self, pair: Pair, rows: Sequence[Row], **options: Any) -> None:
        super().__init__(rows, **options)
        self._pair = pair

    def render_line(self, value: str, record: Row) -> str:
        where = (
            [self._pair.before.pk, record["line_before"]]
            if record["status"] == "resolved"
            else [self._pair.after.pk, value]
        )
        return format_html('<a href="{}">{}</a>', reverse("line", args=where), value)

    def value_line(self, value: str) -> str:
        return value

    def render_change(self, value: float) -> str:
        return signed(value)


class _CellColumn(tables.Column):
    """Holds numbers and texts alike, so it cannot be sorted."""

    def __init__(self) -> None:
        super().__init__(orderable=False, attrs={"th": {"class": "number"}, "td": {"class": "number"}})

    def render(self, value: Any) -> str:
        return f"{value:,.10g}" if isinstance(value, float) else shown(value)

    def value(self, value: Any) -> Any:
        return value


class InputChangeTable(tables.Table):
    table = tables.Column()
    element = tables.Column()
    change = BadgeColumn()
    column = tables.Column()
    before = _CellColumn()
    after = _CellColumn()

    class Meta:
        empty_text = "No input differs, or none that matches."
