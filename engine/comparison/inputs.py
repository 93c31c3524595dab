"""The inputs that differ between two cases, unit by unit and line by line."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from engine.case import Case
from engine.hourly import Hourly
from engine.lines import key_of
from engine.overlay import with_outages
from engine.result import Row
from engine.schema import LINE_KEY, TABLES, Kind
from engine.table import Table


def keyed_rows(table: Table) -> dict[str, Row]:
    """Rows by their identity, which for a line is the same from either end."""
    rows, labels = table.rows(), table.labels()
    if table.spec.key == LINE_KEY:
        return {key_of(label): row for label, row in zip(labels, rows, strict=True)}
    if "line" in table.spec.key:
        keys = ("-".join(key_of(str(row[name])) for name in table.spec.key if name in row) for row in rows)
        return dict(zip(keys, rows, strict=True))
    return dict(zip(labels, rows, strict=True))


def _difference(table: str, element: str, change: str, column: str = "", before: Any = None, after: Any = None) -> Row:
    return {"table": table, "element": element, "change": change, "column": column, "before": before, "after": after}


def _turned(row: Row) -> Row:
    """A branch or DC line as seen from its other end. A tap stays as it is: at the other end it is another model."""
    flipped = {name: -row[name] for name in ("shift_deg", "scheduled_mw") if name in row}
    return row | {"from_bus": row["to_bus"], "to_bus": row["from_bus"]} | flipped


def _table_differences(before: Table, after: Table) -> Iterator[Row]:
    spec, old_rows, new_rows = before.spec, keyed_rows(before), keyed_rows(after)
    size = next(
        (name for name in ("capacity_mw", "rating_mva", "power_mw", "peak_load_mw") if name in spec.by_name), ""
    )
    for key, old in old_rows.items():
        if key not in new_rows:
            yield _difference(spec.name, key, "removed", size, before=old.get(size))
    for key, new in new_rows.items():
        if key not in old_rows:
            yield _difference(spec.name, key, "added", size, after=new.get(size))
            continue
        old = old_rows[key]
        if spec.key == LINE_KEY and old["from_bus"] != new["from_bus"]:
            if old.get("tap", 1) not in (0, 1):
                yield _difference(spec.name, key, "changed", "tapped bus", old["from_bus"], new["from_bus"])
            old = _turned(old)
        if old == new:
            continue
        for column in spec.columns:
            was, now = old.get(column.name, column.default), new.get(column.name, column.default)
            if was != now and (column.name not in spec.key or column.kind is Kind.FLAG):
                yield _difference(spec.name, key, "changed", column.name, was, now)


def _series_facts(hourly: Hourly | None) -> dict[str, Any]:
    if hourly is None:
        return {}
    total = hourly.total
    facts = {
        "first hour": f"{hourly.stamps[0]}:00",
        "hours": len(hourly),
        "columns": ", ".join(sorted(hourly.names))[:200],
    }
    return facts | {"peak_mw": round(float(total.max()), 6), "energy_mwh": round(float(total.sum()), 3)}


def _series_differences(name: str, before: Hourly | None, after: Hourly | None) -> Iterator[Row]:
    if before is not None and after is not None and before.to_bytes() == after.to_bytes():
        return
    change = "added" if before is None else "removed" if after is None else "changed"
    old, new = _series_facts(before), _series_facts(after)
    facts = [fact for fact in old | new if old.get(fact) != new.get(fact)]
    for fact in facts:
        yield _difference(name, "all hours", change, fact, old.get(fact), new.get(fact))
    if before is not None and after is not None and not facts:
        differing = np.any(before.sorted_by_name().values != after.sorted_by_name().values, axis=1) | (
            before.stamps != after.stamps
        )
        yield _difference(name, f"{differing.sum():,} hours", change, "values")


def input_differences(before: Case, after: Case) -> list[Row]:
    """Outage data is compared where it lands: on the units and branches."""
    before, after = with_outages(before)[0], with_outages(after)[0]
    rows = [
        row
        for name in {**before.series, **after.series}
        for row in _series_differences(name, before.series.get(name), after.series.get(name))
    ]
    for name in sorted(TABLES, key=lambda name: name == "buses"):
        rows += _table_differences(before[name], after[name])
    return rows


def setting_differences(before: Mapping[str, Any], after: Mapping[str, Any]) -> list[Row]:
    changed = (name for name in sorted(before.keys() & after.keys()) if before[name] != after[name])
    return [_difference("settings", name, "changed", name, before[name], after[name]) for name in changed]
