from typing import Any

from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response

from studies.accounts.roles import Right
from studies.api.access import granting
from studies.api.base import ViewSet
from studies.archive.actions import import_archive
from studies.cases.models import Revision
from studies.comparison.api import PairSerializer
from studies.comparison.pairs import Pair
from studies.reports import actions
from studies.reports.views import saved
from studies.runs.api import RunSerializer
from studies.runs.models import Run

_FILE = {(200, "*/*"): OpenApiTypes.BINARY}


class RunExportSerializer(serializers.Serializer[Any]):
    format = serializers.ChoiceField(actions.RUN_FORMATS)
    table = serializers.CharField(required=False, help_text="For csv: one table, instead of a zip of them all.")


class PairExportSerializer(RunExportSerializer, PairSerializer):
    format = serializers.ChoiceField(actions.PAIR_FORMATS)


class CaseExportSerializer(serializers.Serializer[Any]):
    format = serializers.ChoiceField(actions.CASE_FORMATS)


class ArchiveSerializer(serializers.Serializer[Any]):
    file = serializers.FileField()


class RunExportViewSet(ViewSet):
    queryset = Run.objects.none()
    rights = granting(Right.READ_PUBLISHED, "export")

    @extend_schema(parameters=[RunExportSerializer], responses=_FILE)
    @action(["get"], detail=True)
    def export(self, request: Request, pk: str) -> HttpResponse:
        run, asked = self.visible_run(int(pk)), self.asked(RunExportSerializer)
        return saved(actions.export_run(run, asked["format"], table=asked.get("table"), actor=self.actor))


class PairExportViewSet(ViewSet):
    rights = granting(Right.READ_PUBLISHED, "export")

    @extend_schema(parameters=[PairExportSerializer], responses=_FILE)
    @action(["get"], detail=False)
    def export(self, request: Request) -> HttpResponse:
        asked = self.asked(PairExportSerializer)
        pair = Pair(self.visible_run(asked["before"]), self.visible_run(asked["after"]))
        return saved(actions.export_pair(pair, asked["format"], table=asked.get("table"), actor=self.actor))


class CaseExportViewSet(ViewSet):
    queryset = Revision.objects.none()
    rights = granting(Right.READ_ALL, "export")

    @extend_schema(parameters=[CaseExportSerializer], responses=_FILE)
    @action(["get"], detail=True)
    def export(self, request: Request, pk: str) -> HttpResponse:
        revision = get_object_or_404(Revision, pk=pk)
        return saved(actions.export_revision(revision, self.asked(CaseExportSerializer)["format"], actor=self.actor))


class ArchiveViewSet(ViewSet):
    parser_classes = [MultiPartParser]
    rights = granting(Right.ADMINISTER, "create")

    @extend_schema(request=ArchiveSerializer, responses={201: RunSerializer})
    def create(self, request: Request) -> Response:
        """Load an archive, as `import_archive` does."""
        file = self.given(ArchiveSerializer)["file"]
        return Response(RunSerializer(import_archive(file.name, file.read(), actor=self.actor)).data, 201)
