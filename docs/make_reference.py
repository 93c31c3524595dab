"""Write reference.md from the engine's declarations."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from engine.classes import BUILT_IN
from engine.methods import METHODS
from engine.methods.declaration import Method
from engine.schema import SERIES, TABLES

PAGE = Path(__file__).with_name("reference.md")


def _table(header: str, rows: Iterable[Iterable[object]]) -> str:
    lines = [header.split(", "), ["---"] * len(header.split(", ")), *rows]
    return "\n".join(f"| {' | '.join(map(str, cells))} |" for cells in lines)


def _inputs() -> Iterator[str]:
    yield "## Case tables\n\nBold columns are required."
    for table in TABLES.values():
        rows = [(f"**{each.name}**" if each.required else each.name, each.unit, each.meaning) for each in table.columns]
        yield f"### `{table.name}`\n\n{table.meaning}\n\n{_table('Column, Unit, Meaning', rows)}"
    yield "### Hourly series\n\nEach has `hour` (1, 2, ...) or a timestamp."
    yield _table("Series, Its other columns", SERIES.items())
    yield "### Built-in classes\n\nRates are from the 2001 ERCOT study, and repair times from the IEEE RTS (1979)."
    rows = [(name, c.forced_outage_rate, c.derated_rate, c.derated_by_pct, c.mttr_h) for name, c in BUILT_IN.items()]
    yield _table("Class, Forced outage rate, Derated rate, Derated by (%), Repair (h)", rows)


def _method(method: Method) -> Iterator[str]:
    yield f"## `{method.name}`\n\n{method.question}"
    settings = [
        (
            each.name,
            "" if each.default is None else f"{each.default} {each.unit}".strip(),
            f"{each.label}. {each.help}" + f" One of {', '.join(map(str, each.choices))}." * bool(each.choices),
        )
        for each in method.settings
    ]
    yield _table("Setting, Default, Meaning", settings)
    yield _table(
        "Index, Unit, Meaning", [(each.name, each.unit, each.meaning or each.label) for each in method.indices]
    )
    yield _table(
        "Table, Holds, Columns", [(each.name, each.meaning, ", ".join(each.by_name)) for each in method.tables]
    )


def reference() -> str:
    methods = (part for method in METHODS.values() for part in _method(method))
    return "\n\n".join(["# Reference\n\nWritten by `make_reference.py`.", *_inputs(), *methods]) + "\n"


if __name__ == "__main__":
    PAGE.write_text(reference())
