"""Create the database, or bring it up to date, before a command uses it."""

import fcntl
import logging
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any

from django.conf import settings
from django.core.exceptions import ImproperlyConfigured
from django.core.management import call_command
from django.db import connection
from django.db.migrations.executor import MigrationExecutor
from django.utils import timezone

_MIGRATION_LOCK = 0x6C6564676572


def _is_behind() -> bool:
    executor = MigrationExecutor(connection)
    if later := [
        name
        for app, name in executor.loader.applied_migrations
        if app == "studies" and (app, name) not in executor.loader.graph.nodes
    ]:
        raise ImproperlyConfigured(f"the database was upgraded by a later version ({later[-1]}). Install that version.")
    return bool(executor.migration_plan(executor.loader.graph.leaf_nodes()))


def copy_before_upgrade(plan: list[Any] | None = None, **kwargs: Any) -> None:
    """Keep the embedded database as it was, whichever command migrates it."""
    if not plan or connection.vendor != "sqlite" or "studies_auditevent" not in connection.introspection.table_names():
        return
    copy = settings.HOME / f"gridledger-before-{timezone.now():%Y%m%d-%H%M%S}.sqlite3"
    try:
        with closing(sqlite3.connect(copy)) as target:
            connection.connection.backup(target)
    except sqlite3.Error as fault:
        copy.unlink(missing_ok=True)
        raise ImproperlyConfigured(f"the database cannot be copied before its upgrade: {fault}.") from None
    logging.getLogger(__name__).warning("Upgrading the database. A copy of it as it was is in %s", copy)


@contextmanager
def consistent_view() -> Iterator[None]:
    """Read the database as it was at one moment, without keeping writers out."""
    if connection.in_atomic_block:
        yield
        return
    with connection.cursor() as cursor:
        # Django's own transactions on SQLite are IMMEDIATE, and would hold the write lock all the while.
        cursor.execute("BEGIN" if connection.vendor == "sqlite" else "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY")
    try:
        yield
    finally:
        with connection.cursor() as cursor:
            cursor.execute("ROLLBACK")


def prepare_database() -> None:
    with (settings.HOME / "migration.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if _is_behind():
            if connection.vendor == "postgresql":  # other machines cannot see the lock file
                connection.cursor().execute("SELECT pg_advisory_lock(%s)", [_MIGRATION_LOCK])
            call_command("migrate", verbosity=0, interactive=False, skip_checks=True)
            connection.close()
