from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import mixins, serializers
from rest_framework.request import Request
from rest_framework.response import Response

from studies.accounts.roles import Right
from studies.api.access import granting
from studies.api.base import LARGEST_ID, ViewSet
from studies.audit.actions import request_verification
from studies.audit.lists import AuditEventFilterSet
from studies.audit.models import AuditEvent, Verification


class AuditEventSerializer(serializers.ModelSerializer[AuditEvent]):
    class Meta:
        model = AuditEvent
        fields = "__all__"


class AuditEventViewSet(mixins.ListModelMixin, mixins.RetrieveModelMixin, ViewSet):
    queryset = AuditEvent.objects.all()
    serializer_class = AuditEventSerializer
    filterset_class = AuditEventFilterSet
    rights = granting(Right.READ_ALL, "list", "retrieve")


class VerificationSerializer(serializers.ModelSerializer[Verification]):
    class Meta:
        model = Verification
        fields = ["id", "rerun", "status", "progress", "error", "created_at", "ended_at", "result"]


class NewVerificationSerializer(serializers.Serializer[Any]):
    rerun = serializers.IntegerField(
        min_value=1, max_value=LARGEST_ID, required=False, help_text="A run to compute again."
    )


class VerificationViewSet(mixins.ListModelMixin, mixins.RetrieveModelMixin, ViewSet):
    queryset = Verification.objects.all()
    serializer_class = VerificationSerializer
    rights = granting(Right.READ_ALL, "list", "retrieve", "create")

    @extend_schema(request=NewVerificationSerializer, responses={201: VerificationSerializer})
    def create(self, request: Request) -> Response:
        """Have a worker do what `gridledger verify` does. Poll until `status` is finished, then read `result`."""
        run = self.given(NewVerificationSerializer).get("rerun")
        verification = request_verification(self.visible_run(run) if run else None, actor=self.actor)
        return Response(VerificationSerializer(verification).data, 201)
