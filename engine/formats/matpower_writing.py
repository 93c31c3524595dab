"""Write a case's network as a MATPOWER file. That format has no place for outage data, hourly loads or circuit ids."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from engine.arrays import Floats
from engine.case import Case
from engine.demand import natural_order
from engine.findings import CaseError, error
from engine.table import Table

# A class as MATPOWER's genfuel and gentype.
_FUEL_AND_TYPE = {
    "gas steam": ("ng", "ST"),
    "combustion turbine": ("ng", "GT"),
    "combined cycle": ("ng", "CC"),
    "diesel": ("dfo", "IC"),
    "": ("unknown", "UN"),
}
_NO_LIMIT_MVAR = 9999.0


def _plain(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text)


def _matrix(name: str, columns: Iterable[Any], rows: int) -> str:
    table = np.column_stack([np.broadcast_to(np.asarray(column, dtype=float), rows) for column in columns])
    lines = ("\t" + "\t".join(repr(cell).removesuffix(".0") for cell in row) + ";\n" for row in table.tolist())
    return f"mpc.{name} = [\n{''.join(lines)}];\n"


def _texts(name: str, texts: Iterable[str]) -> str:
    quoted = (_plain(text).replace("'", "''") for text in texts)
    return f"mpc.{name} = {{\n" + "".join(f"\t'{text}';\n" for text in quoted) + "};\n"


def _or(table: Table, name: str, otherwise: Any) -> Floats:
    return np.where(table.given(name), table[name], otherwise)


def _numbered(names: Iterable[str]) -> list[int]:
    """Areas or zones as numbers: their own if they all are numbers, else 1, 2, ... in order of name."""
    names = list(names)
    if all(name.isascii() and name.isdecimal() and len(name) < 10 for name in names):
        return list(map(int, names))
    numbers = {name: number for number, name in enumerate(sorted(set(names), key=natural_order), 1)}
    return [numbers[name] for name in names]


def matpower_text(case: Case, title: str) -> str:
    if not (case.has("buses") and case.has("branches") and case.has("generators")):
        raise CaseError(error("missing_table", "A MATPOWER file needs buses, branches and generators."))
    buses, branches, units, links = (case[name] for name in ("buses", "branches", "generators", "dc_lines"))
    live = case.in_service("generators")
    feeds = np.isin(buses["bus"], units["bus"][live])
    slack = (
        buses["is_slack"]
        if buses["is_slack"].any()
        else buses["bus"] == units["bus"][(units["capacity_mw"] * live).argmax()]
    )
    regulated = feeds & (buses.given("v_set_pu") | ~buses.given("v_set_pu").any())
    set_point = dict(zip(buses["bus"].tolist(), _or(buses, "v_set_pu", 1.0).tolist(), strict=True))
    share = buses.filled("peak_load_mw").sum() / ((units["capacity_mw"] * live).sum() or 1.0)
    dispatch = units.filled("output_mw") if units.given("output_mw").any() else share * units["capacity_mw"]
    bus: list[Any] = [buses["bus"], np.select([~buses["in_service"], slack, regulated], [4, 3, 2], 1)]
    bus += [
        *map(buses.filled, ("peak_load_mw", "peak_load_mvar", "shunt_mw", "shunt_mvar")),
        np.array(_numbered(buses["area"])),
    ]
    bus += [_or(buses, "v_solved_pu", 1.0), buses.filled("angle_solved_deg"), buses.filled("base_kv")]
    bus += [np.array(_numbered(buses["zone"])), _or(buses, "v_max_pu", 1.1), _or(buses, "v_min_pu", 0.9)]
    gen: list[Any] = [
        units["bus"],
        dispatch,
        units.filled("output_mvar"),
        _or(units, "q_max_mvar", _NO_LIMIT_MVAR),
        _or(units, "q_min_mvar", -_NO_LIMIT_MVAR),
    ]
    gen += [
        [set_point[number] for number in units["bus"].tolist()],
        100,
        units["in_service"],
        units["capacity_mw"],
        *[0] * 12,
    ]
    ratings = ("rating_mva", "rating_long_emergency_mva", "rating_short_emergency_mva")
    branch: list[Any] = [
        branches["from_bus"],
        branches["to_bus"],
        *map(branches.filled, ("r_pu", "x_pu", "b_total_pu", *ratings)),
    ]
    branch += [_or(branches, "tap", 0.0), branches.filled("shift_deg"), branches["in_service"], -360, 360]
    fuels, types = zip(*(_FUEL_AND_TYPE.get(kind, (kind, "UN")) for kind in units["kind"]), strict=True)
    parts = [
        f"function mpc = gridledger_case\n% {_plain(title)}, written by Gridledger\nmpc.version = '2';\nmpc.baseMVA = "
        "100;\n",
        _matrix("bus", bus, len(buses)),
        _matrix("gen", gen, len(units)),
        _matrix("branch", branch, len(branches)),
        *(
            _texts(name, texts)
            for name, texts in (
                ("bus_name", buses["name"]),
                ("gen_name", units["unit"]),
                ("genfuel", fuels),
                ("gentype", types),
            )
        ),
    ]
    if len(links):
        sent, lost = links["scheduled_mw"], links.filled("loss_mw")
        columns = [
            links["from_bus"],
            links["to_bus"],
            links["in_service"],
            sent,
            sent - lost,
            0,
            0,
            1,
            1,
            sent,
            sent,
            0,
            0,
            0,
            0,
            lost,
            0,
        ]
        parts.append(_matrix("dcline", columns, len(links)))
    return "\n".join(parts)
