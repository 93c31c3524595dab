"""One case table, held by column."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from engine.arrays import Flags, Floats, Ints
from engine.schema import TABLES, Column, Kind, TableSpec

NO_INTEGER = -1


def _as_array(column: Column, values: Sequence[Any] | NDArray[Any]) -> NDArray[Any]:
    if column.kind is Kind.NUMBER:
        return np.array(values, dtype=np.float64)
    if column.kind is Kind.INTEGER:
        return np.array([NO_INTEGER if value is None else value for value in values], dtype=np.int64)
    if column.kind is Kind.FLAG:
        return np.array([column.default if value is None else value for value in values], dtype=np.bool_)
    return np.array(["" if value is None else str(value) for value in values], dtype=object)


@dataclass(frozen=True, eq=False)
class Table:
    """An empty cell is NaN, -1 or "" by the column's kind. `file` and `lines` say where each row was read."""

    spec: TableSpec
    columns: Mapping[str, NDArray[Any]]
    file: str | None = None
    lines: Ints | None = None

    @classmethod
    def from_columns(
        cls, name: str, columns: Mapping[str, Any], file: str | None = None, lines: Iterable[int] | None = None
    ) -> "Table":
        spec = TABLES[name]
        if unknown := columns.keys() - spec.by_name.keys():
            raise KeyError(f"the {name} table has no column {', '.join(sorted(unknown))}")
        blank = [None] * len(next(iter(columns.values()), ()))
        arrays = {column.name: _as_array(column, columns.get(column.name, blank)) for column in spec.columns}
        return cls(spec, arrays, file, None if lines is None else np.fromiter(lines, dtype=np.int64))

    @classmethod
    def from_rows(cls, name: str, rows: Sequence[Mapping[str, Any]]) -> "Table":
        used = {key for row in rows for key in row}
        return cls.from_columns(name, {key: [row.get(key) for row in rows] for key in used})

    def __len__(self) -> int:
        return len(self.columns[self.spec.columns[0].name])

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self.columns[name]

    def given(self, name: str) -> Flags:
        """Which rows have something in this column."""
        column, values = self.spec.by_name[name], self.columns[name]
        if column.kind is Kind.NUMBER:
            return ~np.isnan(values)
        empty = {Kind.INTEGER: NO_INTEGER, Kind.TEXT: "", Kind.FLAG: column.default}[column.kind]
        return np.asarray(values != empty, dtype=np.bool_)

    def filled(self, name: str) -> Floats:
        """A number column with its default, or else zero, in the empty cells."""
        return np.where(self.given(name), self.columns[name], self.spec.by_name[name].default or 0.0)

    def rows(self) -> list[dict[str, Any]]:
        """Plain rows that leave out their empty cells."""
        rows: list[dict[str, Any]] = [{} for _ in range(len(self))]
        for name, values in self.columns.items():
            positions = np.flatnonzero(self.given(name))
            for position, value in zip(positions.tolist(), values[positions].tolist(), strict=True):
                rows[position][name] = value
        return rows

    def take(self, selection: Ints | Flags) -> "Table":
        columns = {name: values[selection] for name, values in self.columns.items()}
        return replace(self, columns=columns, lines=None if self.lines is None else self.lines[selection])

    def followed_by(self, other: "Table") -> "Table":
        columns = {name: np.concatenate([values, other[name]]) for name, values in self.columns.items()}
        lines = None if self.lines is None or other.lines is None else np.concatenate([self.lines, other.lines])
        return Table(self.spec, columns, f"{self.file} or {other.file}", lines)

    def with_columns(self, **columns: Any) -> "Table":
        changed = {name: _as_array(self.spec.by_name[name], values) for name, values in columns.items()}
        return replace(self, columns={**self.columns, **changed})

    def key_tuples(self) -> list[tuple[Any, ...]]:
        return list(zip(*(self.columns[name].tolist() for name in self.spec.key), strict=True))

    def sorted_by_key(self) -> "Table":
        keys = self.key_tuples()
        return self.take(np.array(sorted(range(len(keys)), key=keys.__getitem__), dtype=np.int64))

    def label(self, row: int) -> str:
        """The row's key as users write it: `7-8-1` for a branch."""
        cells = (self.columns[name][row] for name in self.spec.key)
        return "-".join(str(cell) for cell in cells if cell not in ("", NO_INTEGER))

    def labels(self, selection: Flags | None = None) -> list[str]:
        return [
            self.label(row) for row in (range(len(self)) if selection is None else np.flatnonzero(selection).tolist())
        ]

    def place(self, row: int) -> dict[str, Any]:
        """Where a finding about this row points."""
        line = None if self.lines is None else int(self.lines[row])
        return {"file": self.file, "line": line, "element": f"{self.spec.row_name} {self.label(row)}".strip()}
