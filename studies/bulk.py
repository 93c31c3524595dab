"""Insert many rows without building a model instance for each, which would take most of an import's time."""

import json
from collections.abc import Iterable, Mapping
from typing import Any

from django.db import connection, models


def insert_rows(model: type[models.Model], rows: Iterable[Mapping[str, Any]], **shared: Any) -> None:
    """Rows map column names to plain values; a column that a row leaves out takes its default."""
    fields = [field for field in model._meta.concrete_fields if not field.primary_key]
    defaults = {field.attname: field.get_default() for field in fields} | shared
    columns = [(field.attname, defaults[field.attname], isinstance(field, models.JSONField)) for field in fields]
    values = (
        [
            json.dumps(row.get(name, default)) if is_json else row.get(name, default)
            for name, default, is_json in columns
        ]
        for row in rows
    )
    quote = connection.ops.quote_name
    target = f"{quote(model._meta.db_table)} ({', '.join(quote(field.column or '') for field in fields)})"
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            with connection.wrap_database_errors, cursor.copy(f"COPY {target} FROM STDIN") as copy:
                for row in values:
                    copy.write_row(row)
        else:
            cursor.executemany(f"INSERT INTO {target} VALUES ({', '.join(['%s'] * len(fields))})", list(values))
