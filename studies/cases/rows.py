"""A database table for each case table, with the columns that `engine.schema` describes."""

from __future__ import annotations

from typing import Any, ClassVar

from django.db import models

from engine.schema import LONGEST_TEXT, TABLES, Column, Kind, TableSpec
from studies.cases.models import Revision


class CaseRow(models.Model):
    spec: ClassVar[TableSpec]
    objects: ClassVar[models.Manager[Any]]

    revision = models.ForeignKey(Revision, models.PROTECT, related_name="+")

    class Meta:
        abstract = True

    def __str__(self) -> str:
        return f"{self.spec.row_name} {self.label}"

    @property
    def label(self) -> str:
        """The row's key, as `engine.table.Table.label` writes it."""
        cells = (getattr(self, name) for name in self.spec.key)
        return "-".join(str(cell) for cell in cells if cell not in (None, ""))


def _field(column: Column) -> models.Field[Any, Any]:
    optional = not column.required
    if column.kind is Kind.TEXT:
        return models.CharField(max_length=LONGEST_TEXT, blank=optional, default="")
    if column.kind is Kind.FLAG:
        return models.BooleanField(default=column.default)
    return (models.IntegerField if column.kind is Kind.INTEGER else models.FloatField)(null=optional, blank=optional)


def _model(spec: TableSpec) -> type[CaseRow]:
    words = spec.name.replace("_", " ")
    options = {"db_table": f"case_{spec.name}", "verbose_name": f"row of {words}", "verbose_name_plural": words}
    members = {"__module__": __name__, "Meta": type("Meta", (), options), "spec": spec}
    fields = {column.name: _field(column) for column in spec.columns}
    return type(f"{words.title().replace(' ', '')}Row", (CaseRow,), members | fields)


ROW_MODELS: dict[str, type[CaseRow]] = {name: _model(spec) for name, spec in TABLES.items()}
