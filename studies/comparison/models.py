from typing import Any

from django.db import models

from engine.hashing import digest
from studies.runs.models import Run
from studies.service.models import Computation


class Attribution(Computation):
    """The causes of the change between two runs. `bus_map` renumbers the first run's buses, as [old, new] pairs."""

    before = models.ForeignKey(Run, models.PROTECT, related_name="+")
    after = models.ForeignKey(Run, models.PROTECT, related_name="+")
    bus_map = models.JSONField(default=list)
    result = models.JSONField(default=dict)

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return f"change from run {self.before_id} to run {self.after_id}"

    def snapshot(self) -> dict[str, Any]:
        runs = {"before": self.before.result_hash, "after": self.after.result_hash}
        return super().snapshot() | runs | {"result_hash": digest([self.bus_map, self.result])}
