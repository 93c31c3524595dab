"""Compute a run again from its stored inputs, and say what differs."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import Any

from django.conf import settings

import engine
from engine.progress import Progress, silent
from engine.result import Row
from studies.runs.actions import finished
from studies.runs.models import Run
from studies.runs.results import index_rows, software_versions, table_names, table_rows, verified_case

# Another processor or library may round differently, and may refine a grid once more or once less.
RELATIVE_TOLERANCE, ABSOLUTE_TOLERANCE = 1e-6, 1e-12
_MOST_LISTED = 50


def _same(stored: Any, again: Any) -> bool:
    if isinstance(stored, list) and isinstance(again, list):
        return len(stored) == len(again) and all(map(_same, stored, again))
    if isinstance(stored, int | float) and isinstance(again, int | float):
        return math.isclose(stored, again, rel_tol=RELATIVE_TOLERANCE, abs_tol=ABSOLUTE_TOLERANCE)
    return bool(stored == again)


def _by_identity(rows: list[Row]) -> dict[str, Row]:
    """Rows by their names and their place among rows of the same names, since ties may sort either way."""
    seen: Counter[str] = Counter()
    found = {}
    for row in rows:
        names = " ".join(
            str(row[key])
            for key in ("scope", "name", "index", "line", "outaged", "unit", "area", "bus")
            if row.get(key) and not (key == "unit" and "index" in row)
        )
        seen[names] += 1
        found[f"{names} #{seen[names]}".strip().removesuffix(" #1")] = row
    return found


def _differences(table: str, stored: list[Row], again: list[Row]) -> Iterator[Row]:
    """Columns that a later engine adds are no difference, and nor are the indices that it adds."""
    old_rows, new_rows = _by_identity(stored), _by_identity(again)
    for name in old_rows if table == "indices" else old_rows | new_rows:
        old, new = old_rows.get(name), new_rows.get(name)
        if old is None or new is None:
            yield {
                "table": table,
                "row": name,
                "column": None,
                "stored": old and "present",
                "recomputed": new and "present",
            }
            continue
        for column in (column for column in old if not _same(old[column], new.get(column))):
            yield {"table": table, "row": name, "column": column, "stored": old[column], "recomputed": new.get(column)}


def rerun(run: Run, progress: Progress = silent) -> dict[str, Any]:
    result = engine.run(
        verified_case(finished(run)), run.method, run.settings, progress=progress, threads=settings.RUN_THREADS
    )
    differences = list(_differences("indices", index_rows(run), result.as_dict()["indices"]))
    for name in table_names(run):
        differences += _differences(name, table_rows(run, name), result.tables.get(name, []))
    now = software_versions()
    return {
        "run": run.pk,
        "reproduced": not differences,
        "tolerance": {"relative": RELATIVE_TOLERANCE, "absolute": ABSOLUTE_TOLERANCE},
        "difference_count": len(differences),
        "differences": differences[:_MOST_LISTED],
        "software_changes": {
            name: {"then": then, "now": now.get(name)} for name, then in run.software.items() if then != now.get(name)
        },
    }
