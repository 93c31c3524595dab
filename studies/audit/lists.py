import django_filters
import django_tables2 as tables
from django import forms
from django.urls import reverse

from studies.audit.models import AuditEvent
from studies.web.listing import SearchFilter, TimeColumn


class AuditEventTable(tables.Table):
    sequence = tables.Column("Event", linkify=lambda value: reverse("event", args=[value]))
    time = TimeColumn()
    actor = tables.Column("Who")
    action = tables.Column("What")
    subject = tables.Column()
    reason = tables.Column("Why")
    hash = tables.Column(orderable=False, attrs={"td": {"class": "hash"}})

    class Meta:
        empty_text = "No event matches."

    def render_hash(self, value: str) -> str:
        return value[:12]

    def value_hash(self, value: str) -> str:
        return value


class AuditEventFilterSet(django_filters.FilterSet):
    q = SearchFilter(("subject", "reason", "action"))
    actor = django_filters.CharFilter(label="Who", lookup_expr="icontains")
    action = django_filters.CharFilter(label="What", lookup_expr="icontains")
    since = django_filters.DateFilter("time", "date__gte", label="From", widget=forms.DateInput({"type": "date"}))
    until = django_filters.DateFilter("time", "date__lte", label="To", widget=forms.DateInput({"type": "date"}))

    class Meta:
        model = AuditEvent
        fields: list[str] = []
