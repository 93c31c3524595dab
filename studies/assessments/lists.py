from typing import Any

import django_filters
import django_tables2 as tables
from django.db.models import QuerySet

from engine import METHODS
from studies.accounts.roles import Actor, Right
from studies.assessments.models import Study
from studies.web.listing import BadgeColumn, SearchFilter, TimeColumn


class StudyTable(tables.Table):
    title = tables.Column("Study", linkify=True)
    series = tables.Column(linkify=True, order_by="series__name")
    year = tables.Column(localize=False)
    method = tables.Column()
    revision = tables.Column("Case", order_by=("revision__case__name", "revision__number"))
    status = BadgeColumn()
    author_name = tables.Column("Author")
    created_at = TimeColumn("Started")

    class Meta:
        empty_text = "No study matches. An analyst starts one from a case."

    def __init__(self, rows: QuerySet[Study], actor: Actor, **options: Any) -> None:
        super().__init__(rows, **options)
        self._sees_drafts = actor.can(Right.READ_ALL)
        if not self._sees_drafts:
            self.columns.hide("revision")

    def render_status(self, column: BadgeColumn, record: Study) -> str:
        return column.render(self.value_status(record))

    def value_status(self, record: Study) -> str:
        """A viewer is not told that a correction is being drafted."""
        status = record.status if self._sees_drafts else Study.Status.PUBLISHED
        return "superseded" if record.superseded_by_id and status == Study.Status.PUBLISHED else str(status)

    def render_method(self, value: str) -> str:
        return METHODS[value].title


class StudyFilterSet(django_filters.FilterSet):
    q = SearchFilter(("title", "series__name", "revision__case__name", "author_name"), ("year",))
    method = django_filters.ChoiceFilter(
        choices=[(name, method.title) for name, method in METHODS.items()], empty_label="Any"
    )
    status = django_filters.ChoiceFilter(choices=Study.Status.choices, empty_label="Any")
    year = django_filters.NumberFilter(min_value=0, max_value=9999)

    class Meta:
        model = Study
        fields: list[str] = []
