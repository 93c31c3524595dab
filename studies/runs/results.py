"""Between an engine `Result` and a run's rows."""

import platform
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import asdict
from importlib.metadata import version
from typing import Any

from django.conf import settings
from django.db.models import Model

import engine
from engine.hashing import digest
from engine.lines import key_of, parse_line
from engine.parallel import Sharer
from engine.progress import Progress
from engine.result import Row
from studies.accounts.roles import SYSTEM
from studies.audit.chain import record
from studies.audit.models import instant
from studies.bulk import insert_rows
from studies.cases.diagrams import diagram_of
from studies.cases.storage import load_case
from studies.errors import Refused
from studies.runs.models import IndexRow, Overload, ResultRow, Run

OVERLOADS = "overloads"
OVERLOAD_COLUMNS = ("line", "rating_mw", "probability", "expected_overload_mw", "max_loading_pct")
ROW_MODELS: dict[str, type[Model]] = {"indices": IndexRow, OVERLOADS: Overload, "rows": ResultRow}
HASHED_FIELDS = (
    *("version", "method", "settings", "seed", "note", "author_name", "software", "engine_seconds", "findings"),
    *("row_counts", "result_format"),
)
HASHED_TIMES = ("created_at", "started_at", "ended_at")
StoredRows = Mapping[str, Iterable[Row]]


def software_versions() -> dict[str, str]:
    libraries = {name: version(name) for name in ("numpy", "scipy", "numba", "highspy", "django")}
    return {"gridledger": engine.__version__, "python": platform.python_version(), **libraries}


def verified_case(run: Run) -> engine.Case:
    data = load_case(run.revision)
    if data.content_hash() != run.revision.content_hash:
        raise Refused(f"The rows of {run.revision} no longer match its hash. Run `gridledger verify`.")
    return data


def compute(run: Run, progress: Progress, sharer: Sharer | None = None) -> Callable[[Run], None]:
    """Run the method. What it returns stores the result, inside the transaction that holds the run's claim."""
    data = verified_case(run)
    result = engine.run(data, run.method, run.settings, progress=progress, threads=settings.RUN_THREADS, sharer=sharer)
    progress(1.0, "Storing the results")
    if OVERLOADS in result.tables:
        diagram_of(run.revision)  # laid out now, so that no page waits for it
    return storer(result, data)


def storer(result: engine.Result, data: engine.Case) -> Callable[[Run], None]:
    rows = as_stored(result, data)
    hashes = row_hashes(rows)

    def store(run: Run) -> None:
        run.software, run.engine_seconds = software_versions(), result.engine_seconds
        run.findings = [finding.as_dict() for finding in result.findings]
        run.row_counts = {name: len(table) for name, table in result.tables.items()}
        run.part_hashes, run.result_hash = hashes, result_hash(run, hashes)
        write_rows(run, rows)
        run.save()
        record(SYSTEM, "run.finished", run, after=run.snapshot())

    return store


def write_rows(run: Run, rows: StoredRows) -> None:
    for name, model in ROW_MODELS.items():
        insert_rows(model, rows[name], run_id=run.pk)


def as_stored(result: engine.Result, data: engine.Case) -> dict[str, list[Row]]:
    overloads = result.tables.get(OVERLOADS, [])
    buses = {row["bus"]: row for row in data["buses"].rows()} if overloads else {}
    return {
        "indices": [{"position": position, **asdict(row)} for position, row in enumerate(result.indices)],
        OVERLOADS: [{"position": position, **_overload(row, buses)} for position, row in enumerate(overloads)],
        "rows": [
            {"table": name, "position": position, "key": key_of(row.get("line") or ""), "data": row}
            for name, table in result.tables.items()
            if name != OVERLOADS
            for position, row in enumerate(table)
        ],
    }


def _overload(row: Row, buses: dict[int, Row]) -> Row:
    from_bus, to_bus, circuit = parse_line(row["line"]) or (0, 0, "")
    start, end = buses[from_bus], buses[to_bus]
    return {
        **{name: row.get(name) for name in OVERLOAD_COLUMNS},
        "key": key_of(row["line"]),
        "from_bus": from_bus,
        "to_bus": to_bus,
        "circuit": circuit,
        "from_name": start.get("name", ""),
        "to_name": end.get("name", ""),
        "from_area": start.get("area", ""),
        "to_area": end.get("area", ""),
        "base_kv": max(start.get("base_kv", 0.0), end.get("base_kv", 0.0)) or None,
        "details": {name: value for name, value in row.items() if name not in OVERLOAD_COLUMNS},
    }


def read_rows(run: Run) -> dict[str, Iterator[Row]]:
    """The run's rows as the database holds them now, in the form that `as_stored` gives."""
    rows = {}
    for name, model in ROW_MODELS.items():
        columns = [field.name for field in model._meta.concrete_fields if field.name not in ("id", "run")]
        rows[name] = model._default_manager.filter(run=run).order_by("id").values(*columns).iterator(5000)
    return rows


def row_hashes(rows: StoredRows) -> dict[str, str]:
    """A hash for the indices and for each table that has rows."""
    by_table: dict[str, list[str]] = defaultdict(list)
    for name in ROW_MODELS:
        for row in rows[name]:
            by_table[f"tables.{row['table']}" if name == "rows" else name].append(digest(row))
    return {name: digest(sorted(hashes)) for name, hashes in by_table.items()}


def result_hash(run: Run, hashes: dict[str, str]) -> str:
    """Covers the inputs, settings, software, author and every result row, and nothing local to one installation."""
    fields: dict[str, Any] = {name: getattr(run, name) for name in HASHED_FIELDS}
    fields |= {name: instant(getattr(run, name)) for name in HASHED_TIMES}
    fields |= {"uuid": str(run.uuid), "study": str(run.study.uuid), "inputs": run.revision.content_hash}
    return digest(fields | {"hash_version": run.hash_version, "rows": hashes})


def overload_row(overload: Overload) -> Row:
    return {name: getattr(overload, name) for name in OVERLOAD_COLUMNS} | overload.details


def table_rows(run: Run, name: str, line: str | None = None) -> list[Row]:
    """A result table as the engine gave it, or only its rows for one line."""
    where = {} if line is None else {"key": key_of(line)}
    if name == OVERLOADS:
        rows = [overload_row(overload) for overload in run.overloads.filter(**where)]
    else:
        rows = list(run.rows.filter(table=name, **where).values_list("data", flat=True))
    # PostgreSQL does not keep the order of a row's keys.
    order = dict.fromkeys(table.by_name if (table := run.declaration.table(name)) else ())
    return [{key: row[key] for key in order | dict.fromkeys(row) if key in row} for row in rows]


def table_names(run: Run) -> list[str]:
    declared = [table.name for table in run.declaration.tables]
    return [name for name in dict.fromkeys([*declared, *run.row_counts]) if name in run.row_counts]


def index_rows(run: Run) -> list[Row]:
    return [dict(row) for row in run.indices.values("scope", "name", "index", "value", "unit", "std_error")]


def run_document(run: Run) -> dict[str, Any]:
    """The `run` document of the command line and the API."""
    return {
        "run": run.pk,
        "study": run.study_id,
        "version": run.version,
        "revision": str(run.revision),
        "status": run.status,
        "method": run.method,
        "settings": run.settings,
        "engine_seconds": run.engine_seconds,
        "result_hash": run.result_hash,
        "findings": run.findings,
        "indices": index_rows(run),
        "tables": {name: table_rows(run, name) for name in table_names(run)},
    }
