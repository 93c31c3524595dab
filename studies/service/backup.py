"""The whole record as one zip, in a form that either database reads: a manifest, and JSON lines for each table.

A backup is restored under the migrations that it was written with, and is then migrated, so later versions read it.
"""

import base64
import json
import os
import zipfile
import zlib
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

from django.apps import apps
from django.core.exceptions import ValidationError
from django.core.management import call_command
from django.core.management.color import no_style
from django.db import IntegrityError, connection, models, transaction
from django.db.migrations.executor import MigrationExecutor

from engine.version import __version__
from studies.accounts.roles import Actor, Right
from studies.audit import triggers
from studies.audit.chain import head, record
from studies.audit.verification import verify
from studies.errors import Refused
from studies.service.database import consistent_view, prepare_database

FORMAT = 1
_PASSING = {"cluster", "part", "diagram", "upload", "uploadedfile"}
_ACCOUNTS = {"user", "group", "user_groups"}


def _recorded_models() -> list[type[models.Model]]:
    ours = [
        model for model in apps.get_app_config("studies").get_models(True) if model._meta.model_name not in _PASSING
    ]
    return [
        model for model in apps.get_app_config("auth").get_models(True) if model._meta.model_name in _ACCOUNTS
    ] + ours


def _batch_size(model: type[models.Model]) -> int:
    return 1 if any(isinstance(field, models.BinaryField) for field in model._meta.concrete_fields) else 2000


def _rows(model: type[models.Model]) -> Iterator[dict[str, Any]]:
    ordered, key = model._base_manager.order_by("pk").values(), model._meta.pk.attname
    rows = list(ordered[: _batch_size(model)])
    while rows:
        yield from rows
        rows = list(ordered.filter(pk__gt=rows[-1][key])[: _batch_size(model)])


def _as_text(value: Any) -> str:
    return base64.b64encode(value).decode() if isinstance(value, bytes | memoryview) else str(value)


def write_backup(path: Path, *, actor: Actor) -> dict[str, Any]:
    actor.require(Right.ADMINISTER)
    with transaction.atomic():
        record(actor, "record.backed_up", None)
    partial, counts = path.with_name(f"{path.name}.partial"), {}
    try:
        # It holds password hashes, so only its owner may read it.
        handle = os.fdopen(os.open(partial, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600), "wb")
        with handle, zipfile.ZipFile(handle, "w", zipfile.ZIP_DEFLATED) as archive, consistent_view():
            for model in _recorded_models():
                counts[label := model._meta.label_lower] = 0
                with archive.open(f"{label}.jsonl", "w", force_zip64=True) as lines:
                    for counts[label], row in enumerate(_rows(model), 1):
                        lines.write(f"{json.dumps(row, default=_as_text)}\n".encode())
            migration = MigrationExecutor(connection).loader.graph.leaf_nodes("studies")[0][1]
            manifest = {
                "format": FORMAT,
                "gridledger": __version__,
                "migration": migration,
                "head": str(head()),
                "rows": counts,
            }
            archive.writestr("manifest.json", json.dumps(manifest))
        partial.replace(path)
    except OSError as fault:
        raise Refused(f"{path}: {fault.strerror}.") from None
    finally:
        partial.unlink(missing_ok=True)
    return {"output": str(path), "head": manifest["head"], "rows": sum(counts.values())}


def _refuse_to_overwrite() -> None:
    with connection.cursor() as cursor:
        for table in {"studies_auditevent", "studies_case", "auth_user"} & set(connection.introspection.table_names()):
            cursor.execute(f"SELECT 1 FROM {table} LIMIT 1")
            if cursor.fetchone():
                raise Refused(
                    "This database holds a record already. Restore into a new GRIDLEDGER_HOME or an empty database."
                )


def _load(archive: zipfile.ZipFile, model: type[models.Model]) -> int:
    fields, count = {field.attname: field for field in model._meta.concrete_fields}, 0
    with archive.open(f"{model._meta.label_lower}.jsonl") as lines:
        while rows := [json.loads(line) for line in islice(lines, _batch_size(model))]:
            model._base_manager.bulk_create(
                model(**{name: fields[name].to_python(cell) for name, cell in row.items()}) for row in rows
            )
            count += len(rows)
    return count


def _restore(archive: zipfile.ZipFile) -> str:
    manifest, executor = json.loads(archive.read("manifest.json")), MigrationExecutor(connection)
    written_under = ("studies", manifest["migration"])
    if manifest["format"] > FORMAT or written_under not in executor.loader.graph.nodes:
        raise Refused(f"This backup needs Gridledger {manifest['gridledger']} or later.")
    for app in sorted(executor.loader.migrated_apps - {"studies"}):
        call_command("migrate", app, verbosity=0, skip_checks=True)
    call_command("migrate", *written_under, verbosity=0, skip_checks=True)
    then = executor.loader.project_state([written_under, *executor.loader.graph.leaf_nodes("auth")]).apps
    tables = {then.get_model(label): count for label, count in manifest["rows"].items()}
    with transaction.atomic(), connection.cursor() as cursor:
        _refuse_to_overwrite()
        triggers.drop()
        for model in tables:
            cursor.execute(f"DELETE FROM {model._meta.db_table}")
        for model, count in tables.items():
            if _load(archive, model) != count:
                raise ValueError(f"{model._meta.label_lower} lacks rows")
        for statement in connection.ops.sequence_reset_sql(no_style(), list(tables)):
            cursor.execute(statement)
    return str(manifest["head"])


def restore_backup(path: Path, *, actor: Actor) -> dict[str, Any]:
    """Returns the `verify` document of what was restored."""
    _refuse_to_overwrite()
    try:
        with zipfile.ZipFile(path) as archive:
            held_head = _restore(archive)
    except OSError as fault:
        raise Refused(f"{path}: {fault.strerror}.") from None
    except (
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        LookupError,
        ValueError,
        TypeError,
        ValidationError,
        IntegrityError,
    ) as fault:
        raise Refused(f"{path} is damaged, or is no backup ({fault}). Nothing was restored.") from None
    prepare_database()
    triggers.install()
    with transaction.atomic():
        record(actor, "record.restored", None, details={"head": held_head})
    return verify(held_head)
