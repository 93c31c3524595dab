from typing import Any

from django.db.models import QuerySet
from django.http import Http404
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import mixins, serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from engine.lines import key_of
from studies.accounts.roles import Right
from studies.api.access import granting
from studies.api.base import DOCUMENT, ROW_PARAMETERS, ViewSet, rows_matching
from studies.review.api import CommentSerializer
from studies.review.history import line_by_year, line_comments
from studies.review.verdicts import judged_document
from studies.runs import actions, lists
from studies.runs.line_report import DEFAULT_TARGET, line_document
from studies.runs.models import Overload, Run
from studies.runs.results import OVERLOADS, overload_row
from studies.service.watchdog import recover_stale
from studies.web.access import visible_runs


class RunSerializer(serializers.ModelSerializer[Run]):
    author = serializers.CharField(source="author_name")

    class Meta:
        model = Run
        fields = ["id", "uuid", "study", "version", "revision", "method", "settings", "seed", "note", "author"]
        fields += ["status", "progress", "stage", "error", "attempts", "created_at", "started_at", "ended_at"]
        fields += ["software", "engine_seconds", "result_hash", "row_counts"]


class OverloadSerializer(serializers.ModelSerializer[Overload]):
    """The method's own columns of the `overloads` table come beside these."""

    mark = serializers.CharField(allow_null=True)

    class Meta:
        model = Overload
        exclude = ["id", "run", "position", "details"]

    def to_representation(self, instance: Overload) -> dict[str, Any]:
        return super().to_representation(instance) | overload_row(instance)


class TargetSerializer(serializers.Serializer[Any]):
    target = serializers.FloatField(
        min_value=0, max_value=1, default=DEFAULT_TARGET, help_text="The probability that `rating_needed_mw` meets."
    )


class RunViewSet(mixins.ListModelMixin, ViewSet):
    serializer_class = RunSerializer
    filterset_class = lists.RunFilterSet
    rights = granting(Right.READ_PUBLISHED, "list", "retrieve", "result", "overloads", "line", "table")
    rights |= granting(Right.ANALYSE, "cancel")

    def get_queryset(self) -> QuerySet[Any]:
        if self.is_schema:
            return Overload.objects.none() if self.action == "overloads" else Run.objects.none()
        return visible_runs(self.actor)

    def finished_run(self) -> Run:
        return actions.finished(self.get_object())

    def retrieve(self, request: Request, pk: str) -> Response:
        """Poll this until `status` is finished, failed or cancelled."""
        recover_stale()
        return Response(RunSerializer(self.get_object()).data)

    @extend_schema(request=None)
    @action(["post"], detail=True)
    def cancel(self, request: Request, pk: str) -> Response:
        run = self.get_object()
        actions.cancel_run(run, actor=self.actor)
        return Response(RunSerializer(run).data)

    @extend_schema(responses=DOCUMENT)
    @action(["get"], detail=True)
    def result(self, request: Request, pk: str) -> Response:
        """The whole result, as `gridledger run --json` prints it."""
        return Response(judged_document(self.finished_run()))

    @extend_schema(responses=OverloadSerializer(many=True), filters=True)
    @action(["get"], detail=True, filterset_class=lists.OverloadFilterSet)
    def overloads(self, request: Request, pk: str) -> Response:
        """The overloaded lines, most probable first."""
        filters = lists.OverloadFilterSet.of(self.finished_run(), self.actor, request.query_params)
        return self.page_of(rows_matching(filters), OverloadSerializer)

    @extend_schema(parameters=[TargetSerializer], responses=DOCUMENT)
    @action(["get"], detail=True, url_path=r"lines/(?P<line>.+)")
    def line(self, request: Request, pk: str, line: str) -> Response:
        """One line's overload, flow distribution and causes. Its two buses may come in either order."""
        run = self.finished_run()
        document = line_document(run, line, self.asked(TargetSerializer)["target"])
        comments = CommentSerializer(line_comments(run, self.actor).filter(line=key_of(line)), many=True).data
        years = line_by_year(run, key_of(line), self.actor)
        history = [
            {"year": year.year, "run": year.run.pk, "probability": row.probability if row else 0.0}
            for year, row in years
        ]
        return Response(document | {"comments": comments, "history": history})

    @extend_schema(parameters=[*ROW_PARAMETERS, OpenApiParameter("line", str)], responses=DOCUMENT)
    @action(["get"], detail=True, url_path=r"tables/(?P<name>\w+)")
    def table(self, request: Request, pk: str, name: str) -> Response:
        """The rows of one result table."""
        run = self.finished_run()
        if name == OVERLOADS:
            return self.overloads(request, pk)
        if name not in run.row_counts:
            raise Http404("The run has no such table.")
        rows, line = run.rows.filter(table=name), request.query_params.get("line")
        rows = rows.filter(key=key_of(line)) if line else rows
        filters = lists.ResultRowFilterSet(lists.declared_table(run, name), request.query_params, rows)
        return self.page_of(rows_matching(filters).values_list("data", flat=True))
