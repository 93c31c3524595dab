"""What a method returns."""

from dataclasses import asdict, dataclass, field
from typing import Any

from engine.findings import Finding

Row = dict[str, Any]


@dataclass(frozen=True)
class Index:
    """One figure for the whole period. `std_error` is None unless the value was sampled."""

    scope: str
    name: str
    index: str
    value: float
    unit: str
    std_error: float | None = None


@dataclass(frozen=True)
class Result:
    indices: tuple[Index, ...] = ()
    tables: dict[str, list[Row]] = field(default_factory=dict)
    findings: tuple[Finding, ...] = ()
    method: str = ""
    settings: dict[str, Any] = field(default_factory=dict)
    engine_seconds: float = 0.0

    def value(self, index: str, scope: str = "system", name: str = "system") -> float:
        for row in self.indices:
            if (row.scope, row.name, row.index) == (scope, name, index):
                return row.value
        raise KeyError(f"no index {index} for {scope} {name}")

    def as_dict(self) -> dict[str, Any]:
        return {
            "method": self.method,
            "settings": self.settings,
            "engine_seconds": self.engine_seconds,
            "findings": [finding.as_dict() for finding in self.findings],
            "indices": [asdict(row) for row in self.indices],
            "tables": self.tables,
        }


def combined(*parts: Result) -> Result:
    """The indices, tables and findings of several parts of one result."""
    return Result(
        tuple(index for part in parts for index in part.indices),
        {name: rows for part in parts for name, rows in part.tables.items()},
        tuple(finding for part in parts for finding in part.findings),
    )
