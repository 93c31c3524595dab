from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from studies.accounts.roles import Right
from studies.api.access import granting
from studies.api.base import ViewSet
from studies.assessments.api import StudySerializer
from studies.assessments.next_year import adopt_plan, start_cross_check, start_next_year, start_what_if
from studies.cases.api import ChangeSerializer, RevisionSerializer, as_changes
from studies.runs.api import RunSerializer
from studies.runs.models import Run


class NextYearSerializer(serializers.Serializer[Any]):
    growth_pct = serializers.FloatField(default=0.0, min_value=-99, max_value=1000)
    retire = serializers.ListField(child=serializers.CharField(), default=list, help_text="Names of units.")
    changes = ChangeSerializer(many=True, required=False)


class WhatIfSerializer(serializers.Serializer[Any]):
    title = serializers.CharField(max_length=190)
    changes = ChangeSerializer(many=True, allow_empty=False)


class FollowUpViewSet(ViewSet):
    queryset = Run.objects.none()
    rights = granting(Right.ANALYSE, "next_year", "what_if", "cross_check", "adopt_plan")

    @extend_schema(request=NextYearSerializer, responses={201: StudySerializer})
    @action(["post"], detail=True, url_path="next-year")
    def next_year(self, request: Request, pk: str) -> Response:
        """Copy this run's settings and case into next year's draft study."""
        run, given = self.visible_run(int(pk)), self.given(NextYearSerializer)
        study = start_next_year(run, changes=as_changes(given.pop("changes", [])), actor=self.actor, **given)
        return Response(StudySerializer(study, context={"view": self}).data, 201)

    @extend_schema(request=WhatIfSerializer, responses={201: RunSerializer})
    @action(["post"], detail=True, url_path="what-if")
    def what_if(self, request: Request, pk: str) -> Response:
        """Queue the same question on a changed copy of this run's case."""
        run, given = self.visible_run(int(pk)), self.given(WhatIfSerializer)
        return Response(
            RunSerializer(start_what_if(run, as_changes(given["changes"]), given["title"], actor=self.actor)).data, 201
        )

    @extend_schema(request=None, responses={201: RunSerializer})
    @action(["post"], detail=True, url_path="cross-check")
    def cross_check(self, request: Request, pk: str) -> Response:
        """Queue the composite method on this load flow's revision."""
        return Response(RunSerializer(start_cross_check(self.visible_run(int(pk)), actor=self.actor)).data, 201)

    @extend_schema(request=None, responses={201: RevisionSerializer})
    @action(["post"], detail=True, url_path="adopt-plan")
    def adopt_plan(self, request: Request, pk: str) -> Response:
        """Make a draft revision with this expansion study's plan built."""
        return Response(RevisionSerializer(adopt_plan(self.visible_run(int(pk)), actor=self.actor)).data, 201)
