from typing import Any

import django_filters
from django.db.models import QuerySet
from django.http import Http404
from django.shortcuts import get_object_or_404
from drf_spectacular.utils import extend_schema
from rest_framework import mixins, serializers
from rest_framework.decorators import action
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response

from engine.comparison.inputs import input_differences
from engine.formats import ReadOptions, read_sources
from engine.formats.edits import ACTIONS, Change
from engine.formats.source import READ_CHOICES
from engine.network.summary import summarise
from engine.schema import TABLES
from studies.accounts.roles import Right
from studies.api.access import granting
from studies.api.base import DOCUMENT, ROW_PARAMETERS, ViewSet, rows_matching
from studies.cases import actions, uploads
from studies.cases.diagrams import diagram_of
from studies.cases.editing import edit_revision
from studies.cases.forms import as_sources
from studies.cases.lists import CaseRowFilterSet, RevisionFilterSet
from studies.cases.models import Case, Revision, Upload
from studies.cases.rows import ROW_MODELS
from studies.cases.storage import load_case


class FilesSerializer(serializers.Serializer[Any]):
    files = serializers.ListField(child=serializers.FileField(allow_empty_file=True), min_length=1)
    start_date = serializers.DateField(required=False, help_text="The first day of loads numbered by hour.")

    peak_mw = serializers.FloatField(required=False, help_text="Scale the hourly loads to this peak.")
    zone_map = serializers.ListField(child=serializers.CharField(), required=False, help_text="Each as ZONE=AREA.")

    def get_fields(self) -> dict[str, Any]:
        choices = {
            name: serializers.ChoiceField(values, required=False, help_text=meaning)
            for name, (meaning, values) in READ_CHOICES.items()
        }
        return super().get_fields() | choices


class ImportSerializer(FilesSerializer):
    name = serializers.CharField(max_length=100, help_text="A new case, or an existing one for its next revision.")
    note = serializers.CharField(default="", allow_blank=True)


class CaseSerializer(serializers.ModelSerializer[Case]):
    class Meta:
        model = Case
        fields = ["id", "name", "revisions"]
        read_only_fields = fields


class RevisionSerializer(serializers.ModelSerializer[Revision]):
    name = serializers.CharField(source="case.name")
    author = serializers.CharField(source="author_name")

    class Meta:
        model = Revision
        fields = ["id", "case", "name", "number", "parent", "author", "note", "created_at", "sealed_at"]
        fields += ["content_hash", "totals", "row_counts", "findings"]


class ChangeSerializer(serializers.Serializer[Any]):
    action = serializers.ChoiceField(ACTIONS, help_text=Change.__doc__)
    table = serializers.ChoiceField(list(TABLES), required=False)
    rows = serializers.ListField(child=serializers.CharField(), default=list)
    values = serializers.DictField(default=dict)


def as_changes(given: list[dict[str, Any]]) -> list[Change]:
    return [Change(**change) for change in given]


class EditSerializer(serializers.Serializer[Any]):
    changes = ChangeSerializer(many=True, allow_empty=False)
    seen_hash = serializers.CharField(help_text="The revision's `content_hash` as you last read it.")
    note = serializers.CharField(default="", allow_blank=True)


class CaseViewSet(mixins.ListModelMixin, mixins.RetrieveModelMixin, ViewSet):
    queryset = Case.objects.prefetch_related("revisions")
    serializer_class = CaseSerializer
    parser_classes = [MultiPartParser]
    filterset_fields = ["name"]
    rights = granting(Right.READ_ALL, "list", "retrieve") | granting(Right.ANALYSE, "create", "check")

    @extend_schema(request=ImportSerializer, responses={201: RevisionSerializer})
    def create(self, request: Request) -> Response:
        """Import files as a case's next revision, as `import_case` does."""
        given = self.given(ImportSerializer)
        sources, options = as_sources(given["files"]), ReadOptions.from_mapping(given)
        revision = actions.import_case(given["name"], sources, options=options, note=given["note"], actor=self.actor)
        return Response(RevisionSerializer(revision).data, 201)

    @extend_schema(request=FilesSerializer, responses=DOCUMENT)
    @action(["post"], detail=False)
    def check(self, request: Request) -> Response:
        """Read and check files and store nothing, as `check_case` does."""
        given = self.given(FilesSerializer)
        return Response(summarise(read_sources(as_sources(given["files"]), ReadOptions.from_mapping(given))))


class RevisionApiFilterSet(RevisionFilterSet):
    name = django_filters.CharFilter("case__name")

    class Meta:
        model = Revision
        fields = ["content_hash"]


class RevisionViewSet(mixins.ListModelMixin, mixins.RetrieveModelMixin, ViewSet):
    queryset = Revision.objects.select_related("case")
    serializer_class = RevisionSerializer
    filterset_class = RevisionApiFilterSet
    rights = granting(Right.READ_ALL, "list", "retrieve", "table", "difference", "diagram") | granting(
        Right.ANALYSE, "changes"
    )

    @extend_schema(parameters=ROW_PARAMETERS, responses=DOCUMENT)
    @action(["get"], detail=True, url_path=r"tables/(?P<name>\w+)")
    def table(self, request: Request, pk: str, name: str) -> Response:
        """The rows of one case table."""
        if name not in TABLES:
            raise Http404("There is no such table.")
        rows = ROW_MODELS[name].objects.filter(revision=self.get_object()).order_by("id")
        matching = rows_matching(CaseRowFilterSet(TABLES[name], request.query_params, rows))
        return self.page_of(matching.values("id", *TABLES[name].by_name))

    @extend_schema(request=EditSerializer, responses=RevisionSerializer)
    @action(["post"], detail=True)
    def changes(self, request: Request, pk: str) -> Response:
        """Edit a draft, or branch a new draft from a sealed revision. Answers with the changed revision."""
        revision, given = self.get_object(), self.given(EditSerializer)
        return Response(
            RevisionSerializer(
                edit_revision(revision, as_changes(given.pop("changes")), actor=self.actor, **given)
            ).data
        )

    @extend_schema(responses=DOCUMENT)
    @action(["get"], detail=True, url_path=r"difference/(?P<earlier>[0-9]{1,18})")
    def difference(self, request: Request, pk: str, earlier: str) -> Response:
        """What changed from an earlier revision to this one, cell by cell."""
        cases = load_case(get_object_or_404(Revision, pk=earlier)), load_case(self.get_object())
        return self.page_of(input_differences(*cases))

    @extend_schema(responses=DOCUMENT)
    @action(["get"], detail=True)
    def diagram(self, request: Request, pk: str) -> Response:
        """The network's buses with their places on the diagram, and its branches."""
        return Response(diagram_of(self.get_object()))


class UploadSerializer(serializers.ModelSerializer[Upload]):
    class Meta:
        model = Upload
        fields = ["id", "name", "note", "options", "status", "progress", "error", "preview", "confirmed", "revision"]


class UploadViewSet(mixins.ListModelMixin, mixins.RetrieveModelMixin, ViewSet):
    serializer_class = UploadSerializer
    parser_classes = [MultiPartParser]
    rights = granting(Right.ANALYSE, "list", "retrieve", "create", "commit")

    def get_queryset(self) -> QuerySet[Upload]:
        return Upload.objects.none() if self.is_schema else uploads.uploads_of(self.actor)

    @extend_schema(request=ImportSerializer, responses={201: UploadSerializer})
    def create(self, request: Request) -> Response:
        """Stage files and preview the import. For large files, poll until `status` is finished."""
        given = self.given(ImportSerializer)
        upload = uploads.stage(
            given["name"],
            as_sources(given["files"]),
            ReadOptions.from_mapping(given),
            note=given["note"],
            actor=self.actor,
        )
        return Response(UploadSerializer(upload).data, 201)

    @extend_schema(request=None)
    @action(["post"], detail=True)
    def commit(self, request: Request, pk: str) -> Response:
        """Store what the preview showed. For large files, poll until `revision` is set."""
        return Response(UploadSerializer(uploads.confirm(self.get_object(), actor=self.actor)).data)
