"""django-q2's database queue, put in order and made to outlast a restart of the database."""

import logging
import time
from typing import Any

from django.db import DatabaseError, InterfaceError, connection
from django.db.models import QuerySet
from django_q.brokers.orm import ORM
from django_q.models import OrmQ

logger = logging.getLogger(__name__)
RECONNECT_SECONDS = 1.0


class Broker(ORM):
    @staticmethod
    def get_connection(list_key: str | None = None) -> QuerySet[Any]:
        """django-q2's own takes tasks in any order, and connects afresh for each of its five polls a second."""
        return OrmQ.objects.order_by("pk")

    def dequeue(self) -> list[tuple[int, str]] | None:
        try:
            return super().dequeue()
        except (DatabaseError, InterfaceError) as fault:
            logger.warning("The queue cannot be read: %s", fault)
            connection.close()
            time.sleep(RECONNECT_SECONDS)
            return None

    def delete(self, task_id: int) -> None:
        connection.close_if_unusable_or_obsolete()
        try:
            super().delete(task_id)
        except (DatabaseError, InterfaceError) as fault:
            logger.warning("A finished task stays in the queue, and will find nothing to claim: %s", fault)
