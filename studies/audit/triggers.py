"""Database triggers that refuse any change to what is sealed, finished or logged, whoever asks.

They are made from the models after every migration, because SQLite drops a table's triggers when it rebuilds it.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from django.db import connection, models, transaction
from django.db.migrations.executor import MigrationExecutor

PREFIX = "gridledger_guard"
_ENDED = "{row}.status NOT IN ('queued', 'running')"


@dataclass(frozen=True)
class Guard:
    """`frozen` is an SQL condition on `{row}`. Rows can be added unless it is their parent that is frozen."""

    model: type[models.Model]
    frozen: str
    by_parent: bool = False

    @property
    def table(self) -> str:
        return self.model._meta.db_table

    @property
    def message(self) -> str:
        return f"{self.table}: this record is final and cannot be changed"

    def conditions(self) -> dict[str, list[str]]:
        old, new = self.frozen.format(row="OLD"), [self.frozen.format(row="NEW")] * self.by_parent
        return {"INSERT": new, "UPDATE": [old, *new], "DELETE": [old]}


def guards() -> Iterator[Guard]:
    from studies import models as our
    from studies.runs.results import ROW_MODELS as RESULT_MODELS

    final: tuple[type[models.Model], ...] = (our.AuditEvent, our.Blob, our.ReviewStep, our.Comment)
    for model in final:
        yield Guard(model, "1 = 1")
    yield Guard(our.Run, _ENDED)
    yield Guard(our.Attribution, _ENDED)
    yield Guard(our.Revision, "{row}.sealed_at IS NOT NULL")
    sealed = "EXISTS (SELECT 1 FROM studies_revision parent WHERE parent.{} AND parent.sealed_at IS NOT NULL)"
    yield Guard(our.Case, sealed.format("case_id = {row}.id"))
    children: list[type[models.Model]] = [our.SourceFile, our.HourlySeries, *our.ROW_MODELS.values()]
    for child in children:
        yield Guard(child, sealed.format("id = {row}.revision_id"), by_parent=True)
    ended = (
        f"EXISTS (SELECT 1 FROM studies_run parent WHERE parent.id = {{row}}.run_id AND {_ENDED.format(row='parent')})"
    )
    for result in RESULT_MODELS.values():
        yield Guard(result, ended, by_parent=True)


def _replacing(guard: Guard) -> Iterator[str]:
    """SQLite's OR REPLACE deletes a row that is in the way without firing its delete trigger."""
    meta = guard.model._meta
    unique = [[field.column] for field in meta.concrete_fields if field.unique]
    if not guard.by_parent:
        by_name = {field.name: field.column for field in meta.concrete_fields}
        unique += [
            [by_name[name] for name in rule.fields]
            for rule in meta.constraints
            if isinstance(rule, models.UniqueConstraint)
        ]
    for columns in unique:
        same = " AND ".join(f'held."{column}" = NEW."{column}"' for column in columns)
        yield f"EXISTS (SELECT 1 FROM {guard.table} held WHERE {same} AND {guard.frozen.format(row='held')})"


def _statements() -> dict[str, str]:
    """Each trigger by its name."""
    statements = {}
    for guard in guards():
        for event, conditions in guard.conditions().items():
            name = f"{PREFIX}_{guard.table}_{event.lower()}"
            start = f"CREATE TRIGGER {name} BEFORE {event} ON {guard.table} FOR EACH ROW"
            if connection.vendor == "sqlite":
                refused = " OR ".join([*conditions, *(() if event == "DELETE" else _replacing(guard))])
                statements[name] = f"{start} WHEN {refused} BEGIN SELECT RAISE(ABORT, '{guard.message}'); END"
            elif conditions:
                statements[name] = f"{_function(name, guard, conditions, event)}; {start} EXECUTE FUNCTION {name}()"
        if connection.vendor == "postgresql":
            name = f"{PREFIX}_{guard.table}_truncate"
            any_frozen = f"EXISTS (SELECT 1 FROM {guard.table} held WHERE {guard.frozen.format(row='held')})"
            start = f"CREATE TRIGGER {name} BEFORE TRUNCATE ON {guard.table}"
            statements[name] = f"{_function(name, guard, [any_frozen], 'TRUNCATE')}; {start} EXECUTE FUNCTION {name}()"
    return statements


def _function(name: str, guard: Guard, conditions: list[str], event: str) -> str:
    returned = {"DELETE": "OLD", "TRUNCATE": "NULL"}.get(event, "NEW")
    refusal = f"RAISE EXCEPTION '{guard.message}' USING ERRCODE = 'integrity_constraint_violation'"
    body = f"BEGIN IF {' OR '.join(conditions)} THEN {refusal}; END IF; RETURN {returned}; END"
    return f"CREATE OR REPLACE FUNCTION {name}() RETURNS trigger LANGUAGE plpgsql AS $$ {body} $$"


def _installed() -> dict[str, str]:
    """The table of each of our triggers that is in force."""
    query = "SELECT name, tbl_name FROM sqlite_master WHERE type = 'trigger'"
    if connection.vendor == "postgresql":
        query = (
            "SELECT tgname, tgrelid::regclass::text FROM pg_trigger WHERE tgenabled <> 'D' AND "
            "pg_table_is_visible(tgrelid)"
        )
    with connection.cursor() as cursor:
        cursor.execute(query)
        return {name: table for name, table in cursor.fetchall() if name.startswith(PREFIX)}


def missing() -> list[str]:
    return sorted(_statements().keys() - _installed().keys())


def drop() -> None:
    with connection.cursor() as cursor:
        for name, table in _installed().items():
            cursor.execute(f"DROP TRIGGER {name}" + (f" ON {table}" if connection.vendor == "postgresql" else ""))


@transaction.atomic
def install() -> None:
    drop()
    with connection.cursor() as cursor:
        for statement in _statements().values():
            cursor.execute(
                statement.replace("CREATE TRIGGER", "CREATE OR REPLACE TRIGGER")
                if connection.vendor == "postgresql"
                else statement
            )


def before_migrations(plan: list[Any] | None = None, **kwargs: Any) -> None:
    if any(migration.app_label == "studies" for migration, _ in plan or ()):
        drop()


def after_migrations(**kwargs: Any) -> None:
    executor = MigrationExecutor(connection)
    if not executor.migration_plan(executor.loader.graph.leaf_nodes("studies")):
        install()
