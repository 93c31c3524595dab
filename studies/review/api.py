from typing import Any

import django_filters
from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema
from rest_framework import mixins, serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from engine.lines import key_of
from studies.accounts.roles import Right
from studies.api.access import granting
from studies.api.base import DOCUMENT, LARGEST_ID, ViewSet
from studies.assessments.models import Series
from studies.review import actions
from studies.review.history import years_of
from studies.review.models import Comment, Criteria, ReviewStep
from studies.web.access import visible_runs, visible_series


class ReviewStepSerializer(serializers.ModelSerializer[ReviewStep]):
    author = serializers.CharField(source="author_name")
    reason = serializers.CharField(source="text")

    class Meta:
        model = ReviewStep
        fields = ["id", "run", "step", "author", "created_at", "reason", "verdict"]


class NewStepSerializer(serializers.Serializer[Any]):
    run = serializers.IntegerField(min_value=1, max_value=LARGEST_ID)
    step = serializers.ChoiceField(list(actions.STEPS))
    reason = serializers.CharField(default="", allow_blank=True)
    supersede = serializers.BooleanField(default=False, help_text="Replace the year's study of record, if it has one.")


class CommentSerializer(serializers.ModelSerializer[Comment]):
    author = serializers.CharField(source="author_name")

    class Meta:
        model = Comment
        fields = ["id", "run", "line", "mark", "author", "created_at", "text"]


class NewCommentSerializer(serializers.Serializer[Any]):
    run = serializers.IntegerField(min_value=1, max_value=LARGEST_ID)
    text = serializers.CharField(default="", allow_blank=True)
    line = serializers.CharField(default="", allow_blank=True)
    mark = serializers.ChoiceField(Comment.Mark.values, default="", allow_blank=True)


class RemarkFilterSet(django_filters.FilterSet):
    run = django_filters.NumberFilter("run_id", min_value=0, max_value=LARGEST_ID)
    study = django_filters.NumberFilter("run__study_id", min_value=0, max_value=LARGEST_ID)
    series = django_filters.CharFilter("run__study__series__name")


class CommentFilterSet(RemarkFilterSet):
    line = django_filters.CharFilter(method=lambda rows, name, line: rows.filter(line=key_of(line)))


class ReviewStepViewSet(mixins.ListModelMixin, ViewSet):
    serializer_class = ReviewStepSerializer
    filterset_class = RemarkFilterSet
    rights = granting(Right.READ_PUBLISHED, "list") | granting(Right.READ_ALL, "create")

    def get_queryset(self) -> QuerySet[ReviewStep]:
        return (
            ReviewStep.objects.none() if self.is_schema else ReviewStep.objects.filter(run__in=visible_runs(self.actor))
        )

    @extend_schema(request=NewStepSerializer, responses={201: ReviewStepSerializer})
    def create(self, request: Request) -> Response:
        """Submit, return, approve or publish one run of a study."""
        given = self.given(NewStepSerializer)
        step = actions.take_step(run=self.visible_run(given.pop("run")), actor=self.actor, **given)
        return Response(ReviewStepSerializer(step).data, 201)


class CommentViewSet(mixins.ListModelMixin, ViewSet):
    serializer_class = CommentSerializer
    filterset_class = CommentFilterSet
    rights = granting(Right.READ_PUBLISHED, "list") | granting(Right.COMMENT, "create")

    def get_queryset(self) -> QuerySet[Comment]:
        return Comment.objects.none() if self.is_schema else Comment.objects.filter(run__in=visible_runs(self.actor))

    @extend_schema(request=NewCommentSerializer, responses={201: CommentSerializer})
    def create(self, request: Request) -> Response:
        """Comment on a run or on one of its lines. A reviewer may also mark the line."""
        given = self.given(NewCommentSerializer)
        comment = actions.add_comment(self.visible_run(given.pop("run")), actor=self.actor, **given)
        return Response(CommentSerializer(comment).data, 201)


class CriteriaSerializer(serializers.ModelSerializer[Criteria]):
    effective_from = serializers.DateField()
    note = serializers.CharField()

    class Meta:
        model = Criteria
        fields = ["effective_from", "lole_limit", "lolh_limit", "neue_limit", "note"]


class SeriesSerializer(serializers.ModelSerializer[Series]):
    criteria = CriteriaSerializer(many=True)

    class Meta:
        model = Series
        fields = ["id", "name", "criteria"]


class SeriesViewSet(mixins.ListModelMixin, mixins.RetrieveModelMixin, ViewSet):
    serializer_class = SeriesSerializer
    filterset_fields = ["name"]
    rights = granting(Right.READ_PUBLISHED, "list", "retrieve", "trend") | granting(Right.REVIEW, "criteria")

    def get_queryset(self) -> QuerySet[Series]:
        return Series.objects.none() if self.is_schema else visible_series(self.actor).prefetch_related("criteria")

    @extend_schema(responses=DOCUMENT)
    @action(["get"], detail=True)
    def trend(self, request: Request, pk: str) -> Response:
        """Each year's indices and verdict."""
        series = self.get_object()
        return Response({"series": series.name, "years": [year.as_dict() for year in years_of(series, self.actor)]})

    @extend_schema(request=CriteriaSerializer, responses=CriteriaSerializer)
    @action(["post"], detail=True)
    def criteria(self, request: Request, pk: str) -> Response:
        """Set the criteria that take effect on a date. A limit that is left out is not applied."""
        series, given = self.get_object(), self.given(CriteriaSerializer)
        limits = {index: given.get(f"{index}_limit") for index in ("lole", "lolh", "neue")}
        criteria = actions.set_criteria(series, given["effective_from"], limits, note=given["note"], actor=self.actor)
        return Response(CriteriaSerializer(criteria).data)
