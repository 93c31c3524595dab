"""Build the case tables from a RAW file's records."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np

from engine.case import with_ids
from engine.findings import Finding, counted, info, listed, warning
from engine.formats.psse.records import Record
from engine.formats.psse.sections import Raw
from engine.result import Row
from engine.schema import BASE_MVA
from engine.table import Table

_REGULATED, _SLACK, _ISOLATED = 2, 3, 4
_NO_LIMIT_MW = 9999.0
_NOT_MODELLED = {
    "facts": "FACTS device",
    "gne": "GNE device",
    "induction machine": "induction machine",
    "multi-section line": "multi-section line grouping",
    "transfer": "inter-area transfer",
    "impedance correction": "impedance correction table",
}
# For each kind of note: how grave it is, its code, and what it says of the records that it counts.
_NOTES = {
    "capacity": (
        warning,
        "capacity_repaired",
        "PT is missing, negative or a placeholder, so MBASE or PG is the capacity",
    ),
    "wind": (warning, "class_assumed", "Machines with a wind control mode are classed as wind"),
    "remote": (info, "not_modelled", "Units that regulate a remote bus hold their own at its solved voltage"),
    "owners": (info, "not_modelled", "Only the largest of several owners is kept"),
    "load parts": (info, "loads_at_1_pu", "Constant-current and constant-admittance load is taken at 1 pu"),
    "load area": (info, "not_modelled", "Loads assigned to another area count in their bus's"),
    "distributed": (warning, "not_modelled", "Distributed generation is not taken off these loads"),
    "switched": (info, "shunts_fixed", "Switched shunts stay at their present setting"),
    "length": (info, "lengths_in_miles", "Line lengths are taken as miles"),
    "core loss": (info, "not_modelled", "Transformers' no-load losses are left out"),
    "correction": (warning, "not_modelled", "Impedance correction is not applied to these windings"),
    "dc": (info, "dc_scheduled", "DC lines are fixed, lossless transfers at their schedule"),
    "no bus": (warning, "unknown_bus", "Windings that are out of service and name no bus of the file are left out"),
    "open switch": (warning, "not_modelled", "Open substation switches do not split their buses"),
    "circuit": (
        warning,
        "circuit_renamed",
        "A circuit id is shared by branches of different kinds, and the later one gets a suffix",
    ),
}


class Assembly:
    def __init__(self, raw: Raw, findings: list[Finding]) -> None:
        self.raw, self._findings = raw, findings
        self.to_common_base = BASE_MVA / raw.base_mva
        self._rows: dict[str, list[tuple[Row, int]]] = defaultdict(list)
        self._noted: dict[str, list[int]] = defaultdict(list)
        self._circuits: dict[tuple[int, int, str], str] = {}
        self._owners = {record.whole("I"): record.text("NAME") for record in raw.records("owner")}
        self._types: dict[int, int] = {}
        self.buses: dict[int, Row] = {}
        for record in raw.records("bus"):
            self._add_bus(record)
        self._by_name = {"".join(row["name"].split()): row for row in self.buses.values()}

    def add(self, table: str, record: Record, **row: Any) -> Row:
        self._rows[table].append((row, record.line))
        return row

    def note(self, kind: str, record: Record, applies: object = True) -> None:
        if applies:
            self._noted[kind].append(record.line)

    def bus(self, record: Record, name: str = "I") -> Row:
        """The bus that a field names. A minus sign only marks the metered end."""
        text = record.text(name)
        if text and not text.lstrip("+-")[:1].isdigit():
            # A bus may be given by its name, followed by its voltage.
            found = self._by_name.get("".join(text.lstrip("-")[:12].split()))
        else:
            found = self.buses.get(abs(record.whole(name, None)))
        if found is None:
            raise record.fault(
                f"Bus {text.lstrip('-')} of this {record.kind} record is not in the bus data.", "unknown_bus"
            )
        return found

    def lacks_bus(self, record: Record, name: str) -> bool:
        return record.text(name).lstrip("-").isdecimal() and abs(record.whole(name)) not in self.buses

    def owner(self, record: Record) -> str:
        shares = [
            (record.number(f"F{place}", 1.0), record.whole(f"O{place}"))
            for place in range(1, 5)
            if record.whole(f"O{place}")
        ]
        self.note("owners", record, len(shares) > 1)
        number = max(shares)[1] if shares else record.whole("OWNER")
        return self._owners.get(number) or (str(number) if number else "")

    def _add_bus(self, record: Record) -> None:
        number, kind = record.whole("I", None), record.code("IDE", range(-4, 5))
        self._types[number] = kind
        self.buses[number] = self.add(
            "buses",
            record,
            bus=number,
            name=record.text("NAME"),
            base_kv=record.number("BASKV") or None,
            area=str(record.whole("AREA", 1)),
            zone=str(record.whole("ZONE", 1)),
            owner=self.owner(record),
            peak_load_mw=0.0,
            peak_load_mvar=0.0,
            shunt_mw=record.number("GL"),
            shunt_mvar=record.number("BL"),
            v_solved_pu=record.number("VM", 1.0),
            angle_solved_deg=record.number("VA"),
            v_max_pu=record.number("NVHI") or None,
            v_min_pu=record.number("NVLO") or None,
            is_slack=kind == _SLACK,
            in_service=kind != _ISOLATED,
        )

    def add_injections(self) -> None:
        for load in self.raw.records("load"):
            bus = self.bus(load)
            if load.code("STATUS", range(2)):
                bus["peak_load_mw"] += load.number("PL") + load.number("IP") + load.number("YP")
                bus["peak_load_mvar"] += load.number("QL") + load.number("IQ") - load.number("YQ")
                self.note("load parts", load, any(map(load.number, ("IP", "IQ", "YP", "YQ"))))
                self.note("load area", load, load.whole("AREA") not in (0, int(bus["area"])))
                self.note("distributed", load, load.number("DGENP") and load.whole("DGENF"))
        for shunt in (*self.raw.records("fixed shunt"), *self.raw.records("switched shunt")):
            bus = self.bus(shunt)
            if shunt.code("STATUS", range(2)):
                bus["shunt_mw"] += shunt.number("GL")
                bus["shunt_mvar"] += shunt.number("BL") + shunt.number("BINIT")
                self.note("switched", shunt, shunt.kind == "switched shunt")
        for machine in self.raw.records("generator"):
            self._add_machine(machine)

    def _add_machine(self, record: Record) -> None:
        bus, unit_id, running = self.bus(record), record.text("ID", "1"), bool(record.code("STAT", range(2)))
        output, capacity = record.number("PG"), record.number("PT", _NO_LIMIT_MW)
        if capacity < 0 or (capacity >= _NO_LIMIT_MW and output < 0.5 * _NO_LIMIT_MW):
            capacity = max(output, record.number("MBASE", self.raw.base_mva) * (capacity > 0), 0.0)
            self.note("capacity", record)
        self.note("wind", record, record.whole("WMOD"))
        if running and self._types[bus["bus"]] in (_REGULATED, _SLACK):
            remote = record.text("IREG", "0") not in ("0", str(bus["bus"]))
            bus["v_set_pu"] = bus["v_solved_pu"] if remote else record.number("VS", 1.0)
            self.note("remote", record, remote)
        self.add(
            "generators",
            record,
            unit=f"{bus['bus']}-{unit_id}",
            bus=bus["bus"],
            unit_id=unit_id,
            capacity_mw=capacity,
            kind="wind" if record.whole("WMOD") else "",
            owner=self.owner(record),
            output_mw=output,
            output_mvar=record.number("QG"),
            q_max_mvar=record.number("QT", _NO_LIMIT_MW),
            q_min_mvar=record.number("QB", -_NO_LIMIT_MW),
            in_service=running,
        )

    def add_branch(self, record: Record, start: Row, end: Row, rated: Record, **row: Any) -> None:
        """`rated` is the record that holds the ratings."""
        circuit, ends = record.text("CKT", "1"), sorted((start["bus"], end["bus"]))
        if self._circuits.setdefault((ends[0], ends[1], circuit), record.kind) != record.kind:
            circuit += record.kind[0].upper()
            self.note("circuit", record)
        ratings = zip(
            ("rating_mva", "rating_long_emergency_mva", "rating_short_emergency_mva"),
            ("RATEA", "RATEB", "RATEC"),
            strict=True,
        )
        row |= {column: rated.number(name) for column, name in ratings}
        self.add(
            "branches",
            record,
            from_bus=start["bus"],
            to_bus=end["bus"],
            circuit=circuit,
            owner=self.owner(record),
            **row,
        )

    def add_lines(self) -> None:
        for record in (*self.raw.records("branch"), *self.raw.records("switching device")):
            start, end, is_line = self.bus(record), self.bus(record, "J"), record.kind == "branch"
            closed = bool(record.code("ST", range(2 if is_line else 3)))
            for bus, side in ((start, "I"), (end, "J")) if closed else ():
                bus["shunt_mw"] += record.number(f"G{side}") * self.raw.base_mva
                bus["shunt_mvar"] += record.number(f"B{side}") * self.raw.base_mva
            self.note("length", record, record.number("LEN"))
            self.add_branch(
                record,
                start,
                end,
                record,
                kind="switch" if not is_line else "breaker" if record.text("CKT")[:1] in ("*", "@") else "line",
                r_pu=record.number("R") * self.to_common_base,
                x_pu=record.number("X", None if is_line else 1e-4) * self.to_common_base,
                b_total_pu=record.number("B") / self.to_common_base,
                length_mi=record.number("LEN") or None,
                in_service=closed,
            )

    def _add_names_and_places(self) -> None:
        for table, column in (("areas", "area"), ("zones", "zone")):
            for record in {record.whole("I"): record for record in self.raw.records(column)}.values():
                self.add(table, record, name=record.text("NAME"), **{column: str(record.whole("I"))})
        for station, *parts in self.raw.groups["substation"]:
            place = {"latitude": station.number("LATI"), "longitude": station.number("LONG")}
            for part in parts:
                if part.kind == "node" and any(place.values()):
                    self.buses.get(part.whole("I"), {}).update(place)
                self.note("open switch", part, part.kind == "substation switch" and not part.whole("STATUS", 1))

    def tables(self) -> list[Table]:
        self._add_names_and_places()
        file, groups = self.raw.file, self.raw.groups
        for kind, lines in self._noted.items():
            report, code, text = _NOTES[kind]
            self._findings.append(
                report(code, f"{text}: {counted(len(set(lines)), 'record')}.", file=file, line=lines[0])
            )
        if left_out := [counted(len(groups[kind]), name) for kind, name in _NOT_MODELLED.items() if groups[kind]]:
            report = warning if any(groups[kind] for kind in ("facts", "gne", "induction machine")) else info
            self._findings.append(report("not_modelled", f"Not modelled: {listed(left_out)}.", file=file))
        if self.raw.base_mva != BASE_MVA:
            self._findings.append(
                info(
                    "base_converted", f"Impedances were converted from {self.raw.base_mva:g} MVA to 100 MVA.", file=file
                )
            )
        tables = []
        for name in ("buses", "branches", "generators", "areas", "zones", "dc_lines"):
            table = Table.from_rows(name, [row for row, _ in self._rows[name]])
            tables.append(
                with_ids(
                    replace(table, file=file, lines=np.array([line for _, line in self._rows[name]], dtype=np.int64))
                )
            )
        return tables
