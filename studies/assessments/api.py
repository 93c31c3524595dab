from dataclasses import asdict
from typing import Any

from django.db.models import Prefetch, QuerySet
from drf_spectacular.utils import extend_schema, extend_schema_field
from rest_framework import mixins, serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from engine import METHODS
from engine.methods.declaration import Method, Setting
from studies.accounts.roles import Right
from studies.api.access import granting
from studies.api.base import DOCUMENT, ViewSet
from studies.assessments import actions
from studies.assessments.lists import StudyFilterSet
from studies.assessments.models import Study
from studies.cases.actions import find_revision
from studies.cases.models import Revision
from studies.errors import Refused
from studies.runs.actions import start_run
from studies.runs.api import RunSerializer
from studies.web.access import visible_runs, visible_studies

_JSON_TYPES = {float: "number", int: "integer", str: "string", bool: "boolean"}


def _setting_schema(setting: Setting) -> dict[str, Any]:
    schema = {
        "type": _JSON_TYPES[setting.kind],
        "description": f"{setting.help} {setting.unit and f'In {setting.unit}.'}".strip(),
        "default": setting.default,
        "minimum": setting.minimum,
        "maximum": setting.maximum,
        "enum": list(setting.choices) or None,
    }
    return {key: value for key, value in schema.items() if value is not None}


def settings_schema(method: Method) -> dict[str, Any]:
    properties = {setting.name: _setting_schema(setting) for setting in method.settings}
    return {"type": "object", "title": method.name, "properties": properties, "additionalProperties": False}


@extend_schema_field({"anyOf": [settings_schema(method) for method in METHODS.values()]})
class SettingsField(serializers.DictField):
    pass


class RevisionField(serializers.CharField):
    """A revision's id as a number, or NAME or NAME@NUMBER as a text."""

    def to_internal_value(self, data: Any) -> Any:
        if type(data) is int:
            return serializers.PrimaryKeyRelatedField(queryset=Revision.objects.all()).run_validation(data)
        try:
            return find_revision(super().to_internal_value(data))
        except Refused as fault:
            raise serializers.ValidationError(str(fault)) from None


class AboutStudySerializer(serializers.Serializer[Any]):
    title = serializers.CharField(max_length=200, required=False, allow_blank=True)
    series = serializers.CharField(max_length=100, required=False, allow_blank=True)
    year = serializers.IntegerField(
        min_value=actions.FIRST_YEAR, max_value=actions.LAST_YEAR, required=False, allow_null=True
    )


class NewStudySerializer(AboutStudySerializer):
    revision = RevisionField(help_text=RevisionField.__doc__)
    method = serializers.ChoiceField(list(METHODS))
    settings = SettingsField(default=dict)


class NewVersionSerializer(serializers.Serializer[Any]):
    revision = RevisionField(required=False, help_text=RevisionField.__doc__)
    settings = SettingsField(default=dict)
    note = serializers.CharField(default="", allow_blank=True)


class StudySerializer(serializers.ModelSerializer[Study]):
    series = serializers.CharField(source="series.name", allow_null=True)
    author = serializers.CharField(source="author_name")

    class Meta:
        model = Study
        fields = ["id", "uuid", "title", "series", "year", "method", "revision", "settings", "author", "created_at"]
        fields += ["status", "runs", "review_run", "published_run", "superseded_by", "is_of_record", "state_hash"]

    def to_representation(self, study: Study) -> dict[str, Any]:
        """A viewer sees the study as it was published, and nothing of a correction in draft."""
        fields, run = super().to_representation(study), study.published_run
        if run is None or self.context["view"].actor.can(Right.READ_ALL):
            return fields
        return fields | {
            "status": Study.Status.PUBLISHED,
            "review_run": run.pk,
            "revision": run.revision_id,
            "settings": run.settings,
        }


class EditStudySerializer(AboutStudySerializer):
    seen = serializers.CharField(help_text="The study's `state_hash` as you last read it.")


class StudyViewSet(mixins.ListModelMixin, mixins.RetrieveModelMixin, ViewSet):
    serializer_class = StudySerializer
    filterset_class = StudyFilterSet
    rights = granting(Right.READ_PUBLISHED, "list", "retrieve") | granting(
        Right.ANALYSE, "create", "runs", "partial_update"
    )

    def get_queryset(self) -> QuerySet[Study]:
        if self.is_schema:
            return Study.objects.none()
        runs = visible_runs(self.actor).select_related(None).only("study_id").order_by("version")
        return visible_studies(self.actor).select_related("published_run").prefetch_related(Prefetch("runs", runs))

    @extend_schema(request=NewStudySerializer, responses={201: RunSerializer})
    def create(self, request: Request) -> Response:
        """Start a study, and answer with its first run, which is queued for the workers."""
        run = actions.start_study(actor=self.actor, **self.given(NewStudySerializer))
        return Response(RunSerializer(run).data, 201)

    @extend_schema(request=EditStudySerializer)
    def partial_update(self, request: Request, pk: str) -> Response:
        """Change a draft's title, series or year."""
        study = self.get_object()
        now = {"title": study.title, "series": study.series.name if study.series else "", "year": study.year}
        changed = actions.describe_study(study, actor=self.actor, **now | self.given(EditStudySerializer))
        return Response(self.get_serializer(changed).data)

    @extend_schema(request=NewVersionSerializer, responses={201: RunSerializer})
    @action(["post"], detail=True)
    def runs(self, request: Request, pk: str) -> Response:
        """Queue the study's next version."""
        run = start_run(self.get_object(), actor=self.actor, **self.given(NewVersionSerializer))
        return Response(RunSerializer(run).data, 201)


class MethodViewSet(ViewSet):
    rights = granting(Right.READ_PUBLISHED, "list")
    filter_backends: list[Any] = []
    pagination_class = None

    @extend_schema(responses=DOCUMENT)
    def list(self, request: Request) -> Response:
        """What each method needs, takes and gives."""
        return Response(
            {
                name: {
                    "title": method.title,
                    "question": method.question,
                    "needs": method.needs,
                    "settings": settings_schema(method)["properties"],
                    "indices": [asdict(quantity) for quantity in method.indices],
                    "tables": [asdict(table) for table in method.tables],
                }
                for name, method in METHODS.items()
            }
        )
