"""Append to the audit chain."""

from typing import Any

from django.db import models, transaction
from django.utils import timezone

from studies.accounts.roles import Actor
from studies.audit.models import AuditEvent, AuditHead
from studies.errors import checked_text

LONGEST_NOTE = 10_000


def head() -> AuditHead:
    return AuditHead.objects.filter(pk=1).first() or AuditHead()


@transaction.atomic
def record(
    actor: Actor,
    action: str,
    subject: models.Model | None,
    *,
    reason: str = "",
    before: dict[str, Any] | None = None,
    after: dict[str, Any] | None = None,
    details: dict[str, Any] | None = None,
) -> AuditEvent:
    """Call this inside the action's transaction, after taking its other locks: the head stays locked to the end."""
    end = AuditHead.objects.select_for_update().get_or_create(pk=1)[0]
    event = AuditEvent(
        sequence=end.sequence + 1,
        time=timezone.now(),
        actor=actor.name,
        via=actor.via,
        action=action,
        subject_type="" if subject is None else subject._meta.model_name or "",
        subject_id=None if subject is None else subject.pk,
        subject="" if subject is None else str(subject),
        reason=checked_text(reason, "a reason", LONGEST_NOTE, required=False),
        before=before,
        after=after,
        details=details,
        previous_hash=end.hash,
    )
    event.hash = event.computed_hash()
    event.save(force_insert=True)
    end.sequence, end.hash = event.sequence, event.hash
    end.save()
    return event
