"""Read NREL's RTS-GMLC in its own layout: the SourceData tables, and the day-ahead series that they point to."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import reduce
from pathlib import PurePosixPath

import numpy as np

from engine.case import with_ids
from engine.findings import CaseError, Finding, error, info, listed, warning
from engine.formats.series import LOADS, read_series
from engine.formats.series_changes import joined
from engine.formats.sheet import Sheet, below_header, header_key, split_cells
from engine.formats.source import ReadOptions, Source
from engine.formats.tables import read_table
from engine.hourly import Hourly
from engine.table import Table

_BUS = {
    "Bus ID": "bus",
    "Bus Name": "name",
    "BaseKV": "base_kv",
    "MW Load": "peak_load_mw",
    "MVAR Load": "peak_load_mvar",
}
_BUS |= {"V Mag": "v_solved_pu", "V Angle": "angle_solved_deg", "MW Shunt G": "shunt_mw", "MVAR Shunt B": "shunt_mvar"}
_BUS |= {"Area": "area", "Zone": "zone", "lat": "latitude", "lng": "longitude"}
_ENDS = {"From Bus": "from_bus", "To Bus": "to_bus"}
_BRANCH = _ENDS | {"R": "r_pu", "X": "x_pu", "B": "b_total_pu", "Tr Ratio": "tap", "Length": "length_mi"}
_BRANCH |= {
    "Cont Rating": "rating_mva",
    "LTE Rating": "rating_long_emergency_mva",
    "STE Rating": "rating_short_emergency_mva",
}
_BRANCH |= {"Perm OutRate": "failure_rate_per_yr", "Duration": "mttr_h"}
_GEN = {"GEN UID": "unit", "Bus ID": "bus", "PMax MW": "capacity_mw", "Category": "kind", "MW Inj": "output_mw"}
_GEN |= {"MVAR Inj": "output_mvar", "QMax MVAR": "q_max_mvar", "QMin MVAR": "q_min_mvar"}
_GEN |= {"FOR": "forced_outage_rate", "MTTF Hr": "mttf_h", "MTTR Hr": "mttr_h"}
_CLASSES = {
    "gas cc": "combined cycle",
    "gas ct": "combustion turbine",
    "oil ct": "combustion turbine",
    "oil st": "oil steam",
}
_CLASSES |= {"solar pv": "solar", "solar rtpv": "solar", "csp": "solar", "sync_cond": "condenser"}


def is_rts_gmlc(sources: Sequence[Source]) -> bool:
    return any(source.base_name == "gen.csv" and b"GEN UID" in source.content[:200] for source in sources)


def belongs(source: Source) -> bool:
    """Whether a file given beside the data set is part of it, rather than a table of the user's own."""
    own = (
        "bus.csv",
        "branch.csv",
        "gen.csv",
        "dc_branch.csv",
        "timeseries_pointers.csv",
        "simulation_objects.csv",
        "reserves.csv",
    )
    native_storage = source.base_name == "storage.csv" and b"GEN UID" in source.content[:200]
    in_its_folders = source.in_folder and any(
        folder in source.name for folder in ("SourceData/", "timeseries_data_files/", "RTS_Data/", "RTS-GMLC")
    )
    return (
        source.base_name in own
        or native_storage
        or in_its_folders
        or source.base_name.startswith(("day_ahead_", "real_time_"))
    )


class _Files:
    def __init__(self, sources: Sequence[Source], options: ReadOptions, findings: list[Finding]) -> None:
        # The whole repository holds other files of the same names; those of SourceData win.
        ordered = sorted(
            sources, key=lambda source: "SourceData/" in source.name or "timeseries_data_files/" in source.name
        )
        self.by_name = {source.base_name: source for source in ordered}
        self.options, self.findings = options, findings

    def sheet(self, name: str) -> Sheet:
        if name.lower() not in self.by_name:
            raise CaseError(error("missing_table", "RTS-GMLC needs this file too.", file=name))
        source = self.by_name[name.lower()]
        grid = split_cells(source.text(self.findings, self.options.encoding), source.name)
        if len(grid.rows) < 2:
            raise CaseError(error("truncated", "The file has no rows.", file=source.name, line=1))
        return below_header(grid, 0, self.findings)

    def table(self, name: str, sheet: Sheet, columns: Mapping[str, str]) -> Table:
        rows = [list(row) for row in zip(*(_cells(sheet, title) for title in columns), strict=True)]
        return with_ids(
            read_table(name, replace(sheet, header=list(columns.values()), rows=rows), self.options, self.findings)
        )


def _cells(sheet: Sheet, title: str) -> list[str]:
    keys = [header_key(cell) for cell in sheet.header]
    if header_key(title) not in keys:
        raise CaseError(
            error("missing_column", f"RTS-GMLC has a column {title} here.", file=sheet.file, line=sheet.header_line)
        )
    return sheet.column(keys.index(header_key(title)))


def read_rts_gmlc(
    sources: Sequence[Source], options: ReadOptions, findings: list[Finding]
) -> dict[str, Table | Hourly]:
    files = _Files(sources, options, findings)
    bus, gen = files.sheet("bus.csv"), files.sheet("gen.csv")
    buses = files.table("buses", bus, _BUS)
    branches = files.table("branches", files.sheet("branch.csv"), _BRANCH)
    units = files.table("generators", gen, _GEN)
    types = np.array([cell.upper() for cell in _cells(bus, "Bus Type")])
    held = files.table("buses", gen, {"Bus ID": "bus", "V Setpoint p.u.": "v_set_pu"})
    set_points = dict(zip(held["bus"].tolist(), held["v_set_pu"].tolist(), strict=True))
    regulated = np.where(types != "PQ", [set_points.get(number, np.nan) for number in buses["bus"].tolist()], np.nan)
    kinds = np.array([_CLASSES.get(kind.lower(), kind.lower()) for kind in units["kind"]], dtype=object)
    never_fails = units["mttf_h"] == 0
    times = {name: np.where(never_fails, np.nan, units[name]) for name in ("mttf_h", "mttr_h")}
    units = units.with_columns(kind=kinds, in_service=kinds != "storage", **times)
    tapped = branches.filled("tap") * branches.given("tap") > 0
    parts: dict[str, Table | Hourly] = {
        "buses": buses.with_columns(is_slack=types == "REF", v_set_pu=regulated),
        "branches": branches.with_columns(
            kind=np.where(tapped, "transformer", "line"), tap=np.where(tapped, branches["tap"], np.nan)
        ),
        "generators": units,
    }
    if "dc_branch.csv" in files.by_name:
        links = files.table("dc_lines", files.sheet("dc_branch.csv"), _ENDS | {"MW Load": "scheduled_mw"})
        parts["dc_lines"] = links.with_columns(capacity_mw=np.abs(links["scheduled_mw"]))
    if (kinds == "storage").any():
        parts["storage"] = _storage(files, gen, units, kinds == "storage")
    findings.append(
        info(
            "not_modelled",
            "Not read from RTS-GMLC: costs, ramp rates, reserves, real-time series, DC line outages.",
            file=gen.file,
        )
    )
    return parts | (_series(files, units) if "timeseries_pointers.csv" in files.by_name else {})


def _storage(files: _Files, gen: Sheet, units: Table, stores: np.ndarray) -> Table:
    sheet = files.sheet("storage.csv")
    volumes = files.table(
        "storage", sheet, {"GEN UID": "unit", "Max Volume GWh": "energy_mwh", "Rating MVA": "power_mw"}
    )
    heads = zip(volumes["unit"], volumes["energy_mwh"].tolist(), _cells(sheet, "position"), strict=True)
    energy_gwh = {unit: volume for unit, volume, position in heads if position == "head"}
    efficiency = files.table(
        "classes",
        gen,
        {"GEN UID": "kind", "FOR": "forced_outage_rate", "Storage Roundtrip Efficiency": "derated_by_pct"},
    )["derated_by_pct"]
    message = f"{listed(units['unit'][stores])} counts as storage, so its row among the generators is out of service."
    files.findings.append(info("storage_unit", message, file=gen.file))
    columns = {"unit": units["unit"][stores], "bus": units["bus"][stores], "power_mw": units["capacity_mw"][stores]}
    energy = [1000 * energy_gwh.get(unit, np.nan) for unit in units["unit"][stores]]
    return Table.from_columns(
        "storage", columns | {"energy_mwh": energy, "round_trip_efficiency": efficiency[stores] / 100}, sheet.file
    )


def _series(files: _Files, units: Table) -> dict[str, Hourly]:
    """The series are in MW already, whatever the pointers' scaling factor says."""
    pointers = files.sheet("timeseries_pointers.csv")
    wanted: dict[str, dict[str, None]] = {"MW Load": {}, "PMax MW": {}, "Natural_Inflow": {}}
    for simulation, parameter, path in zip(
        *(_cells(pointers, title) for title in ("Simulation", "Parameter", "Data File")), strict=True
    ):
        if simulation == "DAY_AHEAD" and parameter in wanted:
            wanted[parameter][PurePosixPath(path.replace("\\", "/")).name] = None

    def read(kind: str, names: Sequence[str]) -> Hourly:
        found: list[Finding] = []
        each = [read_series(kind, files.sheet(name), files.options, found) for name in names]
        # The profiles are stamped as the loads are, so saying it for each file would bury the other findings.
        files.findings.extend(
            one for one in found if kind == LOADS or one.code != "hour_convention" or one.severity != "info"
        )
        return reduce(lambda one, other: joined(kind, one, other), each)

    series = {LOADS: read(LOADS, list(wanted["MW Load"]))} if wanted["MW Load"] else {}
    if outputs := [*wanted["PMax MW"], *wanted["Natural_Inflow"]]:
        profiles = read("profiles", outputs)
        capacity = dict(zip(units["unit"], units["capacity_mw"].tolist(), strict=True))
        series["profiles"] = replace(
            profiles, values=np.minimum(profiles.values, [capacity.get(name, np.inf) for name in profiles.names])
        )
    if wanted["Natural_Inflow"]:
        message = (
            "A solar thermal plant's inflow, up to its capacity, stands for its output. Its heat store is left out."
        )
        files.findings.append(warning("not_modelled", message, file=pointers.file))
    return series
