"""What a method declares once. Forms, commands, the API, result pages and the reference docs derive from it."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Protocol

from engine.case import Case
from engine.findings import error, listed, raise_on_error
from engine.parallel import Crew
from engine.result import Index, Result

Settings = dict[str, Any]
_FLAG_WORDS = dict.fromkeys(("1", "true", "yes", "on"), True) | dict.fromkeys(("0", "false", "no", "off"), False)
_LONGEST_TEXT = 100_000


@dataclass(frozen=True)
class Setting:
    """A default of None means that the case decides."""

    name: str
    label: str
    kind: type
    default: Any
    help: str
    unit: str = ""
    minimum: float | None = None
    maximum: float | None = None
    choices: tuple[Any, ...] = ()
    advanced: bool = False

    def parse(self, given: Any) -> Any:
        """The value for a text or JSON input; ValueError says what is wanted instead."""
        if given is None or given == "":
            return self.default
        value = self._typed(given)
        if self.choices and value not in self.choices:
            raise ValueError(f"one of {listed(self.choices)}")
        if self.minimum is not None and value < self.minimum:
            raise ValueError(f"at least {self.minimum:g}")
        if self.maximum is not None and value > self.maximum:
            raise ValueError(f"at most {self.maximum:g}")
        return value

    def _typed(self, given: Any) -> Any:
        text = (",".join(map(str, given)) if isinstance(given, list | tuple) else str(given)).strip()
        if self.kind is str:
            if not text.isprintable() or len(text) > _LONGEST_TEXT:
                raise ValueError("one line of plain text")
            return text.lower() if self.choices else text
        if self.kind is bool:
            if text.lower() not in _FLAG_WORDS:
                raise ValueError("true or false")
            return _FLAG_WORDS[text.lower()]
        try:
            number = float(text)
        except ValueError:
            number = math.nan
        if not math.isfinite(number) or (self.kind is int and not number.is_integer()):
            raise ValueError("a whole number" if self.kind is int else "a number")
        return self.kind(number)


@dataclass(frozen=True)
class Quantity:
    """An index, or a column of a result table."""

    name: str
    label: str
    unit: str = ""
    meaning: str = ""

    def index(self, value: float, scope: str = "system", name: str = "system", std_error: float | None = None) -> Index:
        return Index(scope, name, self.name, float(value), self.unit, None if std_error is None else float(std_error))


@dataclass(frozen=True)
class ResultTable:
    """A table with a `line` column also appears, cut to that line, on the line's page."""

    name: str
    title: str
    meaning: str
    columns: tuple[Quantity, ...]
    in_report: bool = False

    @cached_property
    def by_name(self) -> dict[str, Quantity]:
        return {column.name: column for column in self.columns}


@dataclass(frozen=True)
class ChartSpec:
    """Columns `y` of a table against its column `x`, over the rows that match `where`.

    With `across`, it is a heat map of the one `y`, with a row for each value of that column.
    """

    name: str
    title: str
    table: str
    x: str
    y: tuple[str, ...]
    y_label: str
    logarithmic: bool = False
    bars: bool = False
    where: Mapping[str, str] = field(default_factory=dict)
    across: str = ""


class Job(Protocol):
    """A prepared run. Its parts are fixed by the inputs and independent, and are merged in their own order."""

    @property
    def part_count(self) -> int: ...

    def compute(self, part: int) -> Any: ...

    def merge(self, parts: Sequence[Any], crew: Crew) -> Result: ...


@dataclass(frozen=True)
class Method:
    """`module` has `prepare(case, settings, crew) -> Job`. It is imported only to run, since it loads compiled code."""

    name: str
    title: str
    question: str
    module: str
    needs: tuple[str, ...]
    settings: tuple[Setting, ...]
    indices: tuple[Quantity, ...]
    tables: tuple[ResultTable, ...]
    charts: tuple[ChartSpec, ...]
    headline: Callable[[Mapping[str, float]], str]
    # The indices that a summary leads with and a comparison explains first, where the run has them.
    leading: tuple[str, ...]

    def table(self, name: str) -> ResultTable | None:
        return next((table for table in self.tables if table.name == name), None)

    def missing_from(self, tables: Sequence[str]) -> list[str]:
        return [name for name in self.needs if name not in tables]

    def check_needs(self, case: Case) -> None:
        if missing := self.missing_from([name for name in self.needs if case.has(name)]):
            raise_on_error(
                [error("missing_table", f"{self.name} needs tables that the case lacks: {listed(missing)}.")]
            )

    def resolve(self, given: Mapping[str, Any]) -> Settings:
        """Every setting, typed and checked, with the defaults filled in."""
        known = {setting.name: setting for setting in self.settings}
        faults = [
            error("unknown_setting", f"{self.name} has no such setting. It has: {listed(known, 50)}.", element=name)
            for name in given
            if name not in known
        ]
        resolved = {}
        for name, setting in known.items():
            try:
                resolved[name] = setting.parse(given.get(name))
            except ValueError as wanted:
                message = f"'{str(given[name])[:40]}' will not do: it must be {wanted}."
                faults.append(error("bad_setting", message, element=name))
        raise_on_error(faults)
        return resolved
