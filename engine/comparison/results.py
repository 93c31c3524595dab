"""Indices and overloaded lines of two runs, side by side."""

import math
from collections.abc import Sequence

from engine.comparison.renumbering import BusMap, renumbered_line
from engine.lines import key_of
from engine.result import Row

# A line's probability must move by this share, and by two standard errors if sampled, to be worse or better.
UNCHANGED_WITHIN = 0.01


def _joint_error(before: Row, after: Row) -> float | None:
    errors = [row["std_error"] for row in (before, after) if row.get("std_error") is not None]
    return math.hypot(*errors) if errors else None


def index_key(row: Row, mapping: BusMap) -> tuple[str, str, str]:
    name = row["name"]
    renamed = str(mapping.get(int(name), name)) if row["scope"] == "bus" and name.isdecimal() else name
    return row["scope"], renamed, row["index"]


def compare_indices(before: Sequence[Row], after: Sequence[Row], mapping: BusMap) -> list[Row]:
    """An index that only one run has is listed with no change."""
    old_rows = {index_key(row, mapping): row for row in before}
    new_rows = {index_key(row, {}): row for row in after}
    rows = []
    for key in new_rows | old_rows:
        old, new = old_rows.get(key, {}), new_rows.get(key, {})
        change, error = (new["value"] - old["value"], _joint_error(old, new)) if old and new else (None, None)
        rows.append(
            {
                **dict(zip(("scope", "name", "index"), key, strict=True)),
                "before": old.get("value"),
                "after": new.get("value"),
                "change": change,
                "unit": (new or old)["unit"],
                "std_error": error,
                "within_sampling_error": error is not None and abs(change or 0.0) <= 2 * error,
            }
        )
    return rows


def _status(old: Row, new: Row) -> str:
    if not old or not new:
        return "resolved" if old else "new"
    change = new["probability"] - old["probability"]
    noise = max(UNCHANGED_WITHIN * old["probability"], 2 * (_joint_error(old, new) or 0.0))
    return "unchanged" if abs(change) <= noise else "worse" if change > 0 else "better"


def compare_lines(before: Sequence[Row], after: Sequence[Row], mapping: BusMap) -> list[Row]:
    """`before` and `after` are probabilities of overload, and 0 where a run does not list the line."""
    old_rows = {key_of(renumbered_line(row["line"], mapping)): row for row in before}
    new_rows = {key_of(row["line"]): row for row in after}
    rows = []
    for key in new_rows | old_rows:
        old, new = old_rows.get(key, {}), new_rows.get(key, {})
        rows.append(
            {
                "line": new["line"] if new else renumbered_line(old["line"], mapping),
                "status": _status(old, new),
                "before": old.get("probability", 0.0),
                "after": new.get("probability", 0.0),
                "change": new.get("probability", 0.0) - old.get("probability", 0.0),
                "line_before": old.get("line"),
                "names": (new or old).get("names", ""),
            }
        )
    return sorted(rows, key=lambda row: (row["status"] == "unchanged", -abs(row["change"]), row["line"]))
