"""Checks on a case, whichever way it was made. Each is a small function that yields findings."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from engine.arrays import Flags
from engine.case import Case
from engine.demand import area_peaks_mw, peak_load_mw, system_load_mw
from engine.findings import Finding, Severity, counted, error, info, listed, warning
from engine.fleet import build_fleet
from engine.lines import LineFinder
from engine.overlay import with_outages
from engine.profiles import alignment_findings, profile_uses
from engine.schedules import schedule_findings
from engine.schema import LARGEST_NUMBER, LONGEST_TEXT, Column, Kind
from engine.table import Table

_PLACEHOLDER_MVA = 9999


def check_case(case: Case, *, complete: bool) -> list[Finding]:
    """Every problem in the case. Unless `complete`, tables that are absent are not missed."""
    findings = [finding for table in case.tables.values() for finding in check_table(table)]
    sound = not any(finding.severity is Severity.ERROR for finding in findings)
    findings += [*_unknown_buses(case, complete), *_unknown_areas(case), *_unplaced_units(case)]
    findings += [*_common_modes(case), *_ownership(case), *schedule_findings(case), *_tie_states(case["ties"])]
    if not sound:
        return findings
    laid, overlay_findings = with_outages(case)
    findings += [*overlay_findings, *build_fleet(laid)[1], *_load(case, complete)]
    findings += [*profile_uses(case)[1], *alignment_findings(case), *_total_rows(case), *_odd_transformers(case)]
    return [*findings, *_unrated_branches(case), *_cut_off_by_dead_buses(case)]


def check_table(table: Table) -> Iterator[Finding]:
    for column in table.spec.columns:
        yield from _cells(table, column)
    yield from _repeated_keys(table)
    if table.spec.name in ("branches", "dc_lines", "ties", "contracts"):
        start, end = table.spec.key[:2]
        looped = (table[start] == table[end]) & table.given(start)
        yield from _each(table, looped, "same_ends", "Both ends are the same. Correct one or remove the row.")
    if "mttf_h" in table.columns:
        yield from _each(table, table["mttf_h"] == 0, "out_of_range", "mttf_h is 0. Give a time or leave it empty.")
    if table.spec.name == "outages":
        named = table.given("unit") | table.given("bus") | table.given("line")
        named |= table.given("from_bus") & table.given("to_bus")
        yield from _each(table, ~named, "missing_value", "Name a unit, a bus, a line, or from_bus and to_bus.")


def _each(table: Table, faulty: Flags, code: str, message: str) -> Iterator[Finding]:
    for row in np.flatnonzero(faulty).tolist():
        yield error(code, message, **table.place(row))


def _cells(table: Table, column: Column) -> Iterator[Finding]:
    values, given = table[column.name], table.given(column.name)
    if column.required:
        yield from _each(table, ~given, "missing_value", f"{column.name} is empty, and it is required.")
    if column.kind is Kind.TEXT:
        unfit = np.array([len(text) > LONGEST_TEXT or "\0" in text for text in values], dtype=np.bool_)
        message = f"{column.name} is longer than {LONGEST_TEXT} characters or holds a null character."
        yield from _each(table, unfit, "bad_text", message)
    elif column.kind is not Kind.FLAG:
        low = -LARGEST_NUMBER if column.minimum is None else column.minimum
        high = LARGEST_NUMBER if column.maximum is None else column.maximum
        for row in np.flatnonzero(given & ((values < low) | (values > high))).tolist():
            yield error("out_of_range", _range_message(column, values[row], low, high), **table.place(row))


def _range_message(column: Column, value: float, low: float, high: float) -> str:
    if column.unit == "fraction":
        hint = (
            f" If it is a percentage, write {value:g}% or {value / 100:g}, or state it (--rates percent)."
            if 1 < value <= 100
            else ""
        )
        return f"{column.name} is {value:g}, but it must be a fraction between 0 and 1.{hint}"
    limit = f"at least {low:g}" if value < low else f"at most {high:g}"
    return f"{column.name} is {value:g}, but it must be {limit}."


def _repeated_keys(table: Table) -> Iterator[Finding]:
    two_ended = table.spec.name in ("branches", "dc_lines", "ties")
    first_rows: dict[Any, int] = {}
    for row, key in enumerate(table.key_tuples()):
        first = first_rows.setdefault((frozenset(key[:2]), key[2]) if two_ended else key, row)
        if first != row:
            where = "" if table.lines is None else f" on line {table.lines[first]}"
            yield error("repeated_row", f"This is already given{where}. Rename or remove one.", **table.place(row))


def _unknown_buses(case: Case, complete: bool) -> Iterator[Finding]:
    if not case.has("buses"):
        if complete and case.has("branches"):
            yield error("missing_table", "There are branches but no buses table.", file=case["branches"].file)
        return
    known = case["buses"]["bus"]
    for table in case.tables.values():
        if table.spec.name in ("buses", "outages"):
            continue
        for name in (name for name in ("bus", "from_bus", "to_bus") if name in table.columns):
            for row in np.flatnonzero(table.given(name) & ~np.isin(table[name], known)).tolist():
                message = (
                    f"Bus {table[name][row]} is not in the bus table. Add it or remove this {table.spec.row_name}."
                )
                yield error("unknown_bus", message, **table.place(row))


def _unknown_areas(case: Case) -> Iterator[Finding]:
    known = {*area_peaks_mw(case), *case["buses"]["area"]}
    if not known:
        return
    for table in case.tables.values():
        for name in (name for name in ("area", "from_area", "to_area") if name in table.columns):
            for row, area in enumerate(table[name]):
                if area and area not in known:
                    message = f"Area {area} is not among the case's areas ({listed(area_peaks_mw(case))})."
                    yield error("unknown_area", message, **table.place(row))


def _tie_states(ties: Table) -> Iterator[Finding]:
    too_likely = ties.filled("forced_outage_rate") + ties.filled("derated_rate") > 1 + 1e-12
    yield from _each(ties, too_likely, "impossible_states", "The outage and derated rates add up to more than 1.")
    unsized = (ties.filled("derated_rate") > 0) & ~ties.given("derated_by_mw")
    yield from _each(ties, unsized, "impossible_states", "derated_rate is given without derated_by_mw.")


def _unplaced_units(case: Case) -> Iterator[Finding]:
    for table in (case["generators"], case["storage"]):
        if case.has("branches"):
            yield from _each(table, ~table.given("bus"), "unplaced_unit", "The case has a network, so give its bus.")
        elif len(area_peaks_mw(case)) > 1:
            nowhere = ~table.given("bus") & ~table.given("area")
            yield from _each(table, nowhere, "unplaced_unit", "The case has several areas, so give its bus or area.")


def _common_modes(case: Case) -> Iterator[Finding]:
    table = case["common_modes"]
    if not (len(table) and case.has("branches")):
        return
    finder = LineFinder(case["branches"])
    matches = np.array([len(finder.rows(line)) for line in table["line"]])
    yield from _each(table, matches == 0, "unknown_line", "The case has no such line. Write it as from-to-circuit.")
    for group in dict.fromkeys(table["group"]):
        rows = table["group"] == group
        members, place = table.take(rows), table.place(int(rows.argmax()))
        if matches[rows].all() and len({row for line in members["line"] for row in finder.rows(line)}) < 2:
            yield error("bad_group", "A group needs at least two lines.", **place)
        if not any(members.given(name).any() for name in ("shared_mi", "forced_outage_rate", "failure_rate_per_yr")):
            yield error("bad_group", "Give the group a shared_mi, a forced_outage_rate or a failure rate.", **place)
        for name in ("shared_mi", "forced_outage_rate", "failure_rate_per_yr", "mttr_h"):
            if len(set(members[name][members.given(name)])) > 1:
                yield error("bad_group", f"The group's rows disagree on {name}.", **place)


def _ownership(case: Case) -> Iterator[Finding]:
    table = case["ownership"]
    if case.has("generators"):
        known = set(case["generators"]["unit"])
        strangers = np.array([unit not in known for unit in table["unit"]], dtype=np.bool_)
        yield from _each(table, strangers, "unknown_unit", "The generators table has no such unit.")
    of_unit = np.unique(table["unit"], return_inverse=True)[1]
    oversold = np.bincount(of_unit, table.filled("share"))[of_unit] > 1 + 1e-6
    yield from _each(table, oversold, "out_of_range", "The shares of this unit add up to more than 1.")


def _load(case: Case, complete: bool) -> Iterator[Finding]:
    if case.loads is None and (case.has("injections") or case.has("moments")):
        return
    if case.loads is not None:
        load, findings = system_load_mw(case, case.loads)
        yield from findings
        if load.max(initial=0.0) <= 0:
            yield error("no_load", "There is no load: no hour is above 0 MW.", file=case.loads.file)
    elif peak_load_mw(case) <= 0 and (case["buses"].filled("peak_load_mw")[case["buses"]["in_service"]] > 0).any():
        message = f"The buses' loads add up to {peak_load_mw(case):,.1f} MW, so there is no net load to study."
        yield warning("no_net_load", message, file=case["buses"].file)
    elif peak_load_mw(case) <= 0:
        holder = next((case[name] for name in ("buses", "areas") if case.has(name)), None)
        if complete or holder is not None:
            message = "The case has no load. Give peak_load_mw for its buses or areas, or an hourly loads table."
            report = error if complete or case.has("generators") else warning
            yield report("no_load", message, file=(case["generators"] if holder is None else holder).file)


def _total_rows(case: Case) -> Iterator[Finding]:
    """A spreadsheet's closing sum would otherwise count as one more unit or area, as large as all the rest."""
    for table in (case["generators"], case["storage"], case["areas"]):
        names = table[table.spec.key[0]]
        sums = np.array(
            [name.casefold().rstrip(":") in ("total", "totals", "sum", "grand total") for name in names], dtype=np.bool_
        )
        yield from _each(
            table, sums & (len(table) > 1), "total_row", "This looks like a sum of the other rows. Remove it."
        )


def _odd_transformers(case: Case) -> Iterator[Finding]:
    branches = case["branches"]
    tap = branches.filled("tap")
    for row in np.flatnonzero(branches["in_service"] & (tap > 0) & ((tap < 0.5) | (tap > 2))).tolist():
        yield warning(
            "implausible", f"A tap ratio of {tap[row]:.4g} is far from 1. Is it in per unit?", **branches.place(row)
        )


def _unrated_branches(case: Case) -> Iterator[Finding]:
    branches = case["branches"]
    unrated = case.in_service("branches") & (branches.filled("rating_mva") == 0)
    if unrated.any():
        message = f"No rating for {counted(int(unrated.sum()), 'branch', 'branches')}: unlimited, and not monitored."
        yield info("unrated_branches", message, file=branches.file)
    placeholder = case.in_service("branches") & ~unrated & (branches.filled("rating_mva") < _PLACEHOLDER_MVA)
    if count := int((placeholder & (branches.filled("rating_long_emergency_mva") == _PLACEHOLDER_MVA)).sum()):
        message = (
            "A long emergency rating of 9999 MVA limits nothing, so outages cannot overload "
            f"{counted(count, 'branch', 'branches')}. Clear it, or set emergency_ratings=false, to hold them to their "
            "normal ratings."
        )
        yield warning("placeholder_rating", message, file=branches.file)


def _cut_off_by_dead_buses(case: Case) -> Iterator[Finding]:
    buses = case["buses"]
    if not buses["in_service"].all():
        dead = ~buses["in_service"]
        message = (
            f"Buses out of service are left out with their units, branches and "
            f"{buses.filled('peak_load_mw')[dead].sum():,.1f} MW of load: {listed(buses.labels(dead))}."
        )
        yield info("buses_out_of_service", message, file=buses.file)
