"""Lay the `outages` table over the generators and branches that it names."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from engine.case import Case
from engine.demand import natural_order
from engine.findings import Finding, counted, error, info, listed, warning
from engine.lines import LineFinder, numbered_within
from engine.table import NO_INTEGER, Table

# These three each settle how often an element is out, so a row that gives one replaces them all.
_FREQUENCY_COLUMNS = ("forced_outage_rate", "mttf_h", "failure_rate_per_yr")
_LAID_COLUMNS = (*_FREQUENCY_COLUMNS, "mttr_h", "derated_rate", "derated_by_mw", "kind", "length_mi")
HOURS_PER_YEAR = 8760.0


class _Matcher:
    def __init__(self, case: Case) -> None:
        generators = case["generators"]
        self._lines = LineFinder(case["branches"])
        self._by_name = {name: [row] for row, name in enumerate(generators["unit"])}
        self._by_bus: dict[tuple[int, str], list[int]] = defaultdict(list)
        order = sorted(range(len(generators)), key=lambda row: natural_order(generators["unit"][row]))
        buses = generators["bus"][order].tolist()
        for row, bus, unit_id in zip(order, buses, numbered_within(buses, generators["unit_id"][order]), strict=True):
            for name in (unit_id, ""):
                self._by_bus[bus, name].append(row)

    def match(self, outages: Table, row: int) -> tuple[str, list[int]]:
        """The table and the rows in it that one outage row names."""
        if outages["line"][row]:
            return "branches", self._lines.rows(outages["line"][row])
        if outages["from_bus"][row] != NO_INTEGER:
            label = f"{outages['from_bus'][row]}-{outages['to_bus'][row]}-{outages['circuit'][row]}"
            return "branches", self._lines.rows(label.removesuffix("-"))
        unit, bus = outages["unit"][row], int(outages["bus"][row])
        if bus == NO_INTEGER:
            return "generators", self._by_name.get(unit, [])
        at_bus = self._by_bus.get((bus, ""), [])
        named = [target for target in self._by_name.get(unit, []) if target in at_bus]
        return "generators", named or self._by_bus.get((bus, outages["unit_id"][row] or unit), [])


def with_outages(case: Case) -> tuple[Case, list[Finding]]:
    """The case with its outage rows written into the units and branches, and what did or did not match."""
    if not case.has("outages") or not (case.has("generators") or case.has("branches")):
        return case, []
    outages, matcher = case["outages"], _Matcher(case)
    sources: dict[str, dict[int, int]] = {"generators": {}, "branches": {}}
    findings = []
    for row in range(len(outages)):
        name, targets = matcher.match(outages, row)
        if not targets:
            message = f"This row names no {case[name].spec.row_name} of the case, so it is not used."
            findings.append(warning("outage_unmatched", message, **outages.place(row)))
        for target in targets:
            if sources[name].setdefault(target, row) != row:
                message = f"An earlier row already gives outage data for {case[name].label(target)}. Keep one."
                findings.append(error("outage_repeated", message, **outages.place(row)))
    laid = [_lay(case[name], outages, rows, findings) for name, rows in sources.items() if rows]
    units, branches = len(sources["generators"]), len(sources["branches"])
    message = f"Outage data matched {counted(units, 'unit')} and {counted(branches, 'branch', 'branches')}."
    findings.append(info("outages_matched", message, file=outages.file))
    merged = case.with_tables(*laid)
    return replace(merged, tables={n: t for n, t in merged.tables.items() if n != "outages"}), findings


def unmatched_rows(case: Case) -> list[str]:
    matcher, outages = _Matcher(case), case["outages"]
    return [outages.label(row) for row in range(len(outages)) if not matcher.match(outages, row)[1]]


def _lay(table: Table, outages: Table, sources: dict[int, int], findings: list[Finding]) -> Table:
    targets, laid = np.array(list(sources)), outages.take(np.array(list(sources.values())))
    if "mttf_h" not in table.columns:
        by_time = laid.given("mttf_h") & (laid["mttf_h"] > 0)
        rate = HOURS_PER_YEAR / np.where(by_time, laid["mttf_h"], np.nan)
        laid = laid.with_columns(failure_rate_per_yr=np.where(by_time, rate, laid["failure_rate_per_yr"]))
    sets_frequency = np.any([laid.given(name) for name in _FREQUENCY_COLUMNS], axis=0)
    columns, replaced = {}, np.zeros(len(table), dtype=np.bool_)
    for name in (name for name in _LAID_COLUMNS if name in table.columns):
        wins = sets_frequency if name in _FREQUENCY_COLUMNS else laid.given(name)
        columns[name] = table[name].copy()
        columns[name][targets[wins]] = laid[name][wins]
        if name != "kind":
            replaced |= table.given(name) & (columns[name] != table[name])
    if replaced.any():
        message = (
            f"The outages table replaces figures in the {table.spec.name} table: {listed(table.labels(replaced))}."
        )
        findings.append(warning("outage_replaces", message, file=outages.file))
    return table.with_columns(**columns)
