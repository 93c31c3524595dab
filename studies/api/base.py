from typing import Any

from django.db.models import QuerySet
from django_filters import FilterSet
from django_filters.utils import translate_validation
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter
from rest_framework import serializers, viewsets
from rest_framework.response import Response

from studies.accounts.roles import Actor, Right
from studies.runs.models import Run
from studies.web.access import actor_of, visible_run

LARGEST_ID = 2**53
DOCUMENT = OpenApiTypes.OBJECT
ROW_PARAMETERS = [OpenApiParameter("q", str), OpenApiParameter("page", int), OpenApiParameter("page_size", int)]


class ViewSet(viewsets.GenericViewSet[Any]):
    lookup_value_regex = r"[0-9]{1,18}"
    rights: dict[str, Right] = {}

    @property
    def actor(self) -> Actor:
        return actor_of(self.request)

    @property
    def is_schema(self) -> bool:
        """True while the schema is drawn up, when there is no user to filter for."""
        return getattr(self, "swagger_fake_view", False)

    def filter_queryset(self, queryset: QuerySet[Any]) -> QuerySet[Any]:
        return super().filter_queryset(queryset) if self.action == "list" else queryset

    def given(self, serializer: type[serializers.Serializer[Any]]) -> dict[str, Any]:
        parsed = serializer(data=self.request.data)
        parsed.is_valid(raise_exception=True)
        return dict(parsed.validated_data)

    def asked(self, serializer: type[serializers.Serializer[Any]]) -> dict[str, Any]:
        """As `given`, for the query string."""
        parsed = serializer(data=self.request.query_params)
        parsed.is_valid(raise_exception=True)
        return dict(parsed.validated_data)

    def visible_run(self, pk: int) -> Run:
        return visible_run(self.request, pk)

    def page_of(self, rows: Any, serializer: type[serializers.BaseSerializer[Any]] | None = None) -> Response:
        page = self.paginate_queryset(rows)
        return self.get_paginated_response(serializer(page, many=True).data if serializer else page)


def rows_matching(filters: FilterSet) -> QuerySet[Any]:
    if not filters.is_valid():
        raise translate_validation(filters.errors)
    return filters.qs
