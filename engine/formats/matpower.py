"""Read a MATPOWER case file (format version 2) into the case tables, on a base of 100 MVA."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.arrays import Floats, Ints
from engine.case import with_ids
from engine.findings import CaseError, Finding, counted, error, info, listed, raise_on_error, warning
from engine.formats import matlab
from engine.formats.matpower_script import Script
from engine.lines import numbered_within
from engine.schema import BASE_MVA, LARGEST_INTEGER
from engine.table import Table

# The leading columns of each matrix, in MATPOWER's order; those after them are results or are not modelled.
_COLUMNS = {
    "bus": ("bus", "type", "pd", "qd", "gs", "bs", "area", "vm", "va", "kv", "zone", "vmax", "vmin"),
    "gen": ("bus", "pg", "qg", "qmax", "qmin", "vg", "mbase", "status", "pmax", "pmin"),
    "branch": ("from", "to", "r", "x", "b", "rate_a", "rate_b", "rate_c", "tap", "shift", "status"),
    "dcline": (
        "from",
        "to",
        "status",
        "pf",
        "pt",
        "qf",
        "qt",
        "vf",
        "vt",
        "pmin",
        "pmax",
        *["q_limit"] * 4,
        "loss0",
        "loss1",
    ),
}
_REGULATED, _SLACK, _ISOLATED = 2, 3, 4
_CLASS_BY_FUEL = {
    **dict.fromkeys(("coal", "anthracite", "bituminous", "subbituminous", "wastecoal", "refinedcoal"), "coal"),
    **{fuel: fuel for fuel in ("lignite", "nuclear", "hydro", "wind", "solar")},
    "hydrops": "hydro",
}
_CLASS_BY_TYPE = {
    **dict.fromkeys(("GT", "JE"), "combustion turbine"),
    **dict.fromkeys(("CC", "CA", "CS", "CT"), "combined cycle"),
    **dict.fromkeys(("NB", "NG", "NH", "NP"), "nuclear"),
    **dict.fromkeys(("HY", "HA", "HB", "HK", "PS"), "hydro"),
    **dict.fromkeys(("WT", "WS", "W1", "W2", "W3", "W4"), "wind"),
    **dict.fromkeys(("PV", "CP"), "solar"),
    "IC": "diesel",
}


@dataclass
class _Matrix:
    name: str
    values: Floats
    lines: list[int]
    file: str

    def __getitem__(self, column: str) -> Floats:
        return self.values[:, _COLUMNS[self.name].index(column)]

    def finite(self, column: str) -> Floats:
        """A limit, with an infinite one left empty."""
        return np.where(np.isinf(self[column]), np.nan, self[column])

    def whole(self, column: str) -> Ints:
        values = self[column]
        wrong = (values != np.round(values)) | (values < 0) | (values > LARGEST_INTEGER)
        self.refuse(wrong, "not_a_whole_number", f"The {column} column of mpc.{self.name} must be a whole number.")
        return values.astype(np.int64)

    def refuse(self, wrong: Any, code: str, message: str) -> None:
        raise_on_error([error(code, message, file=self.file, line=self.lines[row]) for row in np.flatnonzero(wrong)])

    def table(self, name: str, /, **columns: Any) -> Table:
        return with_ids(Table.from_columns(name, columns, self.file, self.lines))


@dataclass
class _Contents:
    matrices: dict[str, _Matrix]
    texts: dict[str, matlab.Block]

    def labels(self, name: str, owner: _Matrix) -> list[str]:
        """One text for each row of `owner`; blanks if the file has no such list."""
        if name not in self.texts:
            return [""] * len(owner.lines)
        texts = matlab.strings(self.texts[name])
        if len(texts) != len(owner.lines) and len(owner.lines) > 1:
            message = f"mpc.{name} has {len(texts)} entries for the {len(owner.lines)} rows of mpc.{owner.name}."
            raise CaseError(error("ragged_matrix", message, file=owner.file, line=self.texts[name].line))
        return [*texts, ""][: len(owner.lines)]


def read_matpower(text: str, file: str, findings: list[Finding]) -> list[Table]:
    script = Script(file, findings)
    script.run(text)
    contents = _Contents({name: _matrix(script, name) for name in script.matrices}, script.texts)
    last_line = text.rstrip().count("\n") + 1
    missing = [f"mpc.{name}" for name in ("bus", "gen", "branch") if name not in contents.matrices]
    if missing or not script.base_mva or not 0 < script.base_mva < 1e9:
        message = f"The file ends without {listed(missing or ['mpc.baseMVA'])}: it is truncated, or no MATPOWER case."
        raise CaseError(error("truncated", message, file=file, line=last_line))
    if script.base_mva != BASE_MVA:
        message = f"Impedances were converted from the file's base of {script.base_mva:g} MVA to 100 MVA."
        findings.append(info("base_converted", message, file=file))
    if script.ignored:
        findings.append(info("not_modelled", f"Not modelled: {listed(script.ignored, 20)}.", file=file))
    return [
        _buses(contents),
        _branches(contents, BASE_MVA / script.base_mva),
        _generators(contents, findings),
        _dc_lines(contents.matrices.get("dcline")),
    ]


def _matrix(script: Script, name: str) -> _Matrix:
    values, lines, width = script.matrices[name], script.lines[name], len(_COLUMNS[name])
    if lines and values.shape[1] < width:
        message = f"mpc.{name} has {values.shape[1]} columns, and needs at least {width}."
        raise CaseError(error("missing_column", message, file=script.file, line=lines[0]))
    found = _Matrix(name, values[:, :width].reshape(len(lines), width), lines, script.file)
    found.refuse(np.isnan(found.values).any(axis=1), "not_a_number", f"This row of mpc.{name} holds NaN.")
    return found


def _buses(contents: _Contents) -> Table:
    bus, gen = contents.matrices["bus"], contents.matrices["gen"]
    running = gen["status"] > 0
    set_points = dict(zip(gen.whole("bus")[running].tolist(), gen["vg"][running].tolist(), strict=True))
    regulated = np.isin(bus["type"], (_REGULATED, _SLACK))
    numbers = bus.whole("bus")
    return bus.table(
        "buses",
        bus=numbers,
        name=contents.labels("bus_name", bus),
        area=bus.whole("area"),
        zone=bus.whole("zone"),
        base_kv=np.where(bus["kv"] == 0, np.nan, bus["kv"]),
        peak_load_mw=bus["pd"],
        peak_load_mvar=bus["qd"],
        shunt_mw=bus["gs"],
        shunt_mvar=bus["bs"],
        v_set_pu=np.where(regulated, [set_points.get(number, np.nan) for number in numbers.tolist()], np.nan),
        v_min_pu=bus.finite("vmin"),
        v_max_pu=bus.finite("vmax"),
        v_solved_pu=bus["vm"],
        angle_solved_deg=bus["va"],
        is_slack=bus["type"] == _SLACK,
        in_service=bus["type"] != _ISOLATED,
    )


def _branches(contents: _Contents, to_common_base: float) -> Table:
    branch, bus = contents.matrices["branch"], contents.matrices["bus"]
    kv = dict(zip(bus["bus"].tolist(), bus["kv"].tolist(), strict=True))
    ends = zip(branch["from"].tolist(), branch["to"].tolist(), strict=True)
    changes_voltage = np.array([kv.get(start) != kv.get(end) for start, end in ends], dtype=np.bool_)
    return branch.table(
        "branches",
        from_bus=branch.whole("from"),
        to_bus=branch.whole("to"),
        kind=np.where((branch["tap"] != 0) | (branch["shift"] != 0) | changes_voltage, "transformer", "line"),
        r_pu=branch["r"] * to_common_base,
        x_pu=branch["x"] * to_common_base,
        b_total_pu=branch["b"] / to_common_base,
        tap=np.where(branch["tap"] == 0, np.nan, branch["tap"]),
        shift_deg=branch["shift"],
        rating_mva=branch.finite("rate_a"),
        rating_long_emergency_mva=branch.finite("rate_b"),
        rating_short_emergency_mva=branch.finite("rate_c"),
        in_service=branch["status"] > 0,
    )


def _generators(contents: _Contents, findings: list[Finding]) -> Table:
    gen = contents.matrices["gen"]
    unfit = np.isinf(gen["pmax"]) | (gen["pmax"] < 0)
    if unfit.any():
        message = f"PMAX is infinite or negative for {counted(int(unfit.sum()), 'unit')}: using PG, or 0 if negative."
        findings.append(warning("capacity_repaired", message, file=gen.file, line=gen.lines[int(unfit.argmax())]))
    table = gen.table(
        "generators",
        bus=gen.whole("bus"),
        unit_id=numbered_within(gen["bus"].tolist(), [""] * len(gen.lines)),
        capacity_mw=np.where(unfit, np.maximum(gen["pg"], 0), gen["pmax"]),
        kind=_classes(contents.labels("genfuel", gen), contents.labels("gentype", gen), gen.file, findings),
        output_mw=gen["pg"],
        output_mvar=gen["qg"],
        q_min_mvar=gen.finite("qmin"),
        q_max_mvar=gen.finite("qmax"),
        in_service=gen["status"] > 0,
    )
    names = contents.labels("gen_name", gen)
    if not all(names) or len(set(names)) < len(names):
        names = [f"{bus}-{unit_id}" for bus, unit_id in zip(table["bus"], table["unit_id"], strict=True)]
    return table.with_columns(unit=names)


def _classes(fuels: list[str], types: list[str], file: str, findings: list[Finding]) -> list[str]:
    kinds, guessed = [], 0
    for fuel, unit_type in zip(map(str.lower, fuels), map(str.upper, types), strict=True):
        kind = _CLASS_BY_FUEL.get(fuel) or _CLASS_BY_TYPE.get(unit_type)
        if kind is None and fuel == "ng":
            kind = "gas steam" if unit_type == "ST" else "combustion turbine"
            guessed += unit_type != "ST"
        kinds.append(kind or ("" if fuel == "unknown" else fuel))
    if guessed:
        message = f"Gas units of unknown gentype are classed as combustion turbines: {counted(guessed, 'unit')}."
        findings.append(warning("class_assumed", message, file=file))
    return kinds


def _dc_lines(dcline: _Matrix | None) -> Table:
    if dcline is None:
        return Table.from_columns("dc_lines", {})
    unbounded = np.isinf(dcline["pf"]) | np.isinf(dcline["loss0"]) | np.isinf(dcline["loss1"])
    dcline.refuse(unbounded, "not_a_number", "A DC line's schedule and losses must be finite.")
    return dcline.table(
        "dc_lines",
        from_bus=dcline.whole("from"),
        to_bus=dcline.whole("to"),
        scheduled_mw=dcline["pf"],
        capacity_mw=np.abs(dcline.finite("pmax")),
        loss_mw=dcline["loss0"] + dcline["loss1"] * dcline["pf"],
        in_service=dcline["status"] > 0,
    )
