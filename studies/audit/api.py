from rest_framework import mixins, serializers

from studies.accounts.roles import Right
from studies.api.access import granting
from studies.api.base import ViewSet
from studies.audit.lists import AuditEventFilterSet
from studies.audit.models import AuditEvent


class AuditEventSerializer(serializers.ModelSerializer[AuditEvent]):
    class Meta:
        model = AuditEvent
        fields = "__all__"


class AuditEventViewSet(mixins.ListModelMixin, mixins.RetrieveModelMixin, ViewSet):
    queryset = AuditEvent.objects.all()
    serializer_class = AuditEventSerializer
    filterset_class = AuditEventFilterSet
    rights = granting(Right.READ_ALL, "list", "retrieve")
