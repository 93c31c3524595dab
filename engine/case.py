"""A case: the tables and hourly series that describe one system."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from engine.arrays import Flags
from engine.findings import Finding
from engine.hashing import digest, digest_bytes, digest_rows
from engine.hourly import Hourly
from engine.lines import numbered_within
from engine.schema import Kind
from engine.table import Table


@dataclass(frozen=True, eq=False)
class Case:
    """`case["buses"]` is that table, empty if the case has none. `findings` come from reading it."""

    tables: Mapping[str, Table] = field(default_factory=dict)
    series: Mapping[str, Hourly] = field(default_factory=dict)
    findings: tuple[Finding, ...] = ()

    @classmethod
    def from_rows(cls, loads: Hourly | None = None, **tables: list[dict[str, Any]]) -> "Case":
        """A case from plain rows, named by table. `engine.run` checks it."""
        built = {name: with_ids(Table.from_rows(name, rows)) for name, rows in tables.items()}
        return cls(built, {} if loads is None else {"loads": loads})

    def __getitem__(self, name: str) -> Table:
        return self.tables[name] if name in self.tables else Table.from_columns(name, {})

    def has(self, name: str) -> bool:
        return name in self.parts

    @property
    def loads(self) -> Hourly | None:
        return self.series.get("loads")

    @property
    def profiles(self) -> Hourly | None:
        return self.series.get("profiles")

    @property
    def parts(self) -> dict[str, Table | Hourly]:
        """The tables and series that hold anything."""
        both: dict[str, Table | Hourly] = {**self.tables, **self.series}
        return {name: part for name, part in both.items() if len(part)}

    def with_tables(self, *tables: Table) -> "Case":
        return replace(self, tables={**self.tables, **{table.spec.name: table for table in tables}})

    def in_service(self, name: str) -> Flags:
        """Rows that are in service themselves and touch no bus that is out of service."""
        table, buses = self[name], self["buses"]
        live = table["in_service"].copy()
        dead_buses = buses["bus"][~buses["in_service"]]
        for column in {"bus", "from_bus", "to_bus"} & table.columns.keys():
            live &= ~np.isin(table[column], dead_buses)
        return live

    def in_key_order(self) -> "Case":
        """Methods run on this, so that two cases with one hash give one result, to the last digit."""
        return replace(
            self,
            tables={name: table.sorted_by_key() for name, table in self.tables.items()},
            series={name: hourly.sorted_by_name() for name, hourly in self.series.items()},
        )

    def part_hashes(self) -> dict[str, str]:
        tables = {name: digest_rows(table.rows()) for name, table in self.tables.items() if len(table)}
        return tables | {name: digest_bytes(hourly.to_bytes()) for name, hourly in self.series.items()}

    def content_hash(self) -> str:
        return digest(self.part_hashes())


_IDENTIFIERS = ("circuit", "unit_id", "area", "zone", "from_area", "to_area", "owner")


def _tidied(cells: Iterable[str], are_ids: bool) -> list[str]:
    """Any white space becomes one plain space; an id that a spreadsheet turned into 1.0 becomes 1 again."""
    plain = {cell: " ".join(cell.split()) for cell in set(cells)}
    if are_ids:
        plain = {cell: re.sub(r"^(\d+)[.,]0+$", r"\1", text) for cell, text in plain.items()}
    return [plain[cell] for cell in cells]


def with_ids(table: Table) -> Table:
    """Tidy the texts, and write down whatever the order of the rows implies, since the record keeps no order."""
    name = table.spec.name
    texts = (
        column.name for column in table.spec.columns if column.kind is Kind.TEXT and table.given(column.name).any()
    )
    table = table.with_columns(**{column: _tidied(table[column], column in _IDENTIFIERS) for column in texts})
    if name in ("branches", "dc_lines", "ties"):
        ends = (frozenset(key[:2]) for key in table.key_tuples())
        return table.with_columns(circuit=numbered_within(ends, table["circuit"]))
    if name == "areas":
        in_order = np.arange(1, len(table) + 1)
        return table.with_columns(priority=np.where(table.given("priority"), table["priority"], in_order))
    return table
