"""Tables and filters of results. One filter set serves the page, its export and the API."""

from collections.abc import Callable, Iterable
from typing import Any

import django_filters
import django_tables2 as tables
from django import forms
from django.db.models import Exists, OuterRef, Q, QuerySet
from django.http import QueryDict
from django.urls import reverse

from engine.demand import natural_order
from engine.lines import parse_line
from engine.methods.declaration import Quantity, ResultTable
from studies.accounts.roles import Actor
from studies.errors import Refused
from studies.review.history import previous_run, with_marks
from studies.review.models import Comment
from studies.runs.models import IndexRow, Overload, ResultRow, Run
from studies.runs.presenting import Places, error_key, quantities_of
from studies.runs.results import OVERLOAD_COLUMNS, OVERLOADS
from studies.web.listing import BadgeColumn, QuantityColumn, SearchFilter

# The columns of `details` that the list shows when a run has them; the line's page shows them all.
_LISTED_DETAILS = ("n0_probability", "worst_outage", "main_unit", "std_error", "energy_saved_mwh")
# The tables whose rows appear on a bus's page.
BUS_TABLES = ("load_points", "bus_causes", "cuts", "buses")


def declared_table(run: Run, name: str) -> ResultTable:
    """The method's description of a table, or a bare one for a table that it no longer declares."""
    if table := run.declaration.table(name):
        return table
    first = run.rows.filter(table=name).values_list("data", flat=True).first() or {}
    return ResultTable(name, name.replace("_", " "), "", tuple(Quantity(key, key) for key in first))


class OverloadTable(tables.Table):
    line = tables.Column(
        "Line", linkify=True, order_by=("from_bus", "to_bus", "circuit"), attrs={"td": {"class": "nowrap"}}
    )
    names = tables.Column("Buses", order_by=("from_name", "to_name"), attrs={"td": {"class": "names"}})
    from_area = tables.Column("Area")
    base_kv = QuantityColumn(Quantity("base_kv", "Voltage", "kV"))

    class Meta:
        empty_text = "No overloaded line matches. Clear the filters to see them all."

    def __init__(self, run: Run, rows: Iterable[Overload], **options: Any) -> None:
        declared = declared_table(run, OVERLOADS).by_name
        details = run.overloads.values_list("details", flat=True).first() or {}
        errors = {"probability": "details__std_error"}
        columns = [(name, QuantityColumn(declared[name], errors.get(name, ""))) for name in OVERLOAD_COLUMNS[1:]]
        columns += [
            (name, QuantityColumn(declared[name], accessor=f"details__{name}", visible=name != "std_error"))
            for name in _LISTED_DETAILS
            if name in details
        ]
        super().__init__(rows, extra_columns=[*columns, ("mark", BadgeColumn("Review"))], **options)

    def render_from_area(self, record: Overload) -> str:
        return " / ".join(dict.fromkeys([record.from_area, record.to_area]))


class OverloadFilterSet(django_filters.FilterSet):
    q = SearchFilter(("from_name", "to_name", "line", "key"), label="Bus name or number")
    area = django_filters.CharFilter(label="Area", method="in_area")
    min_kv = django_filters.NumberFilter("base_kv", "gte", label="From voltage (kV)")
    min_probability = django_filters.NumberFilter("probability", "gte", label="From probability")
    outage = django_filters.CharFilter(label="With this line out", method="under_outage", max_length=200)
    mark = django_filters.ChoiceFilter(
        label="Review status",
        choices=[("unmarked", "unmarked"), *Comment.Mark.choices],
        empty_label="Any",
        method="marked",
    )
    new = django_filters.BooleanFilter(label="New since last year", method="new_since")
    sort = django_filters.OrderingFilter(fields=(*OVERLOAD_COLUMNS, "base_kv", "from_bus", "to_bus"))

    class Meta:
        model = Overload
        fields: list[str] = []

    @classmethod
    def of(cls, run: Run, actor: Actor, query: QueryDict) -> "OverloadFilterSet":
        filters = cls(query, with_marks(run.overloads.all(), run, actor))
        filters.last_year = previous_run(run, actor)
        return filters

    def marked(self, rows: QuerySet[Overload], name: str, mark: str) -> QuerySet[Overload]:
        return rows.filter(Q(mark__isnull=True) if mark == "unmarked" else Q(mark=mark))

    def new_since(self, rows: QuerySet[Overload], name: str, is_new: bool) -> QuerySet[Overload]:
        if self.last_year is None:
            raise Refused("The study's series has no earlier year to be new since.")
        known = Q(key__in=self.last_year.overloads.values("key"))
        return rows.filter(~known if is_new else known)

    def for_page(self, run: Run) -> "OverloadFilterSet":
        """Offer the run's own areas, and leave sorting to the table's headings."""
        ends = run.overloads.order_by().values_list("from_area", "to_area").distinct()
        areas = sorted({area for pair in ends for area in pair if area}, key=natural_order)
        choices = [(area, area) for area in areas]
        self.filters["area"] = django_filters.ChoiceFilter(
            label="Area", choices=choices, empty_label="Any", method=self.in_area
        )
        del self.filters["sort"]
        self.filters["new"].extra["widget"] = forms.Select(choices=[("", "Any"), ("true", "new"), ("false", "not new")])
        if self.last_year is None:
            del self.filters["new"]
        if not run.row_counts.get("contingencies"):
            del self.filters["outage"]
        return self

    def in_area(self, rows: QuerySet[Overload], name: str, area: str) -> QuerySet[Overload]:
        return rows.filter(Q(from_area=area) | Q(to_area=area))

    def under_outage(self, rows: QuerySet[Overload], name: str, label: str) -> QuerySet[Overload]:
        """Lines that overload under an outage that includes this line, or any circuit between its two buses."""
        ends = parse_line(label)
        if ends is None:
            return rows.none()
        named = Q()
        for start, end in (ends[:2], ends[1::-1]):
            named |= Q(data__outaged__icontains=f'"{start}-{end}-' + (f'{ends[2]}"' if ends[2] else ""))
        outages = ResultRow.objects.filter(named, run=OuterRef("run"), key=OuterRef("key"), table="contingencies")
        return rows.filter(Exists(outages))


def _page_of(run: Run, route: str) -> Callable[[str], str]:
    """The address of a line's or a bus's page, from its cell."""
    return lambda value: reverse(route, args=[run.pk, value])


class ResultRowTable(tables.Table):
    class Meta:
        empty_text = "No row matches."

    def __init__(self, run: Run, declared: ResultTable, rows: Iterable[ResultRow], **options: Any) -> None:
        links = {name: _page_of(run, name) for name in (("line", "bus") if declared.name in BUS_TABLES else ("line",))}
        stored = run.rows.filter(table=declared.name).values_list("data", flat=True)
        # A column may start part of the way down.
        present = {*(stored.first() or declared.by_name), *(stored.last() or ())}
        # On the page a standard error shares its value's cell. The export keeps its column.
        errors = {error_key(name) for name in declared.by_name}

        def column(name: str) -> QuantityColumn:
            options = {"accessor": f"data__{name}", "linkify": links.get(name, False), "visible": name not in errors}
            return QuantityColumn(declared.by_name[name], f"data__{error_key(name)}", **options)

        columns = [(name, column(name)) for name in declared.by_name if name in present]
        super().__init__(rows, extra_columns=columns, **options)


class PlaceTable(tables.Table):
    def __init__(self, run: Run, places: Places, most: int) -> None:
        name = tables.Column(places.scope.capitalize(), linkify=places.scope == "bus" and _page_of(run, "bus"))
        columns = [(each.name, QuantityColumn(each, error_key(each.name))) for each in places.quantities]
        super().__init__(places.rows[:most], extra_columns=[("name", name), *columns], orderable=False)


class ResultRowFilterSet(django_filters.FilterSet):
    def __init__(self, declared: ResultTable, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        self.filters["q"] = SearchFilter([f"data__{column.name}" for column in declared.columns if not column.unit])


class IndexTable(tables.Table):
    scope = tables.Column()
    name = tables.Column()
    index = tables.Column()
    value = QuantityColumn(Quantity("value", "Value", "number"))
    std_error = QuantityColumn(Quantity("std_error", "Standard error", "number"))
    unit = tables.Column()

    class Meta:
        empty_text = "No index matches."

    def __init__(self, run: Run, rows: Iterable[IndexRow]) -> None:
        super().__init__(rows)
        self._labels = {name: quantity.label for name, quantity in quantities_of(run).items()}

    def render_index(self, value: str) -> str:
        return self._labels.get(value, value)

    def value_index(self, value: str) -> str:
        return value


class IndexFilterSet(django_filters.FilterSet):
    q = SearchFilter(("name", "index"))
    scope = django_filters.ChoiceFilter(choices=[(name, name) for name in ("system", "area", "bus")], empty_label="Any")


class RunFilterSet(django_filters.FilterSet):
    study = django_filters.NumberFilter("study_id", min_value=0, max_value=2**31)

    class Meta:
        model = Run
        fields = ["status", "method"]
