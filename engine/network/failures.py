"""How likely each branch, and each group of branches on a common structure, is to be out."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Flags, Floats
from engine.case import Case
from engine.findings import Finding, counted, info, listed, warning
from engine.lines import LineFinder
from engine.network.model import Network
from engine.network.topology import Cuts
from engine.overlay import HOURS_PER_YEAR

# From the IEEE Reliability Test System (1979); for cables, the mean of its two.
REPAIR_HOURS = {"line": 10.0, "cable": 25.5, "transformer": 768.0}
_TRANSFORMER_KINDS = ("transformer", "autotransformer", "step-up", "xfmr")
_AUTOTRANSFORMER_KV = 100.0
_QUICKEST_REPAIR_H = 1e-3
_OFTEN = 0.2


@dataclass(frozen=True)
class DefaultRates:
    """For elements with no figures of their own. The values are those of the 2001 ERCOT study."""

    line: float = 0.0004
    line_per_mile: float = 0.00002
    autotransformer: float = 0.02
    common_per_mile: float = 0.00001
    step_ups_fail: bool = False


@dataclass(frozen=True)
class Failure:
    """An event, independent of all others, that takes these branches out for this share of the time."""

    branches: tuple[int, ...]
    probability: float
    repair_h: float

    @property
    def per_year(self) -> float:
        return HOURS_PER_YEAR * self.probability / max(1 - self.probability, 1e-12) / self.repair_h


def _kinds(network: Network) -> list[str]:
    return [kind.strip().lower().replace("_", "-").replace("step up", "step-up") for kind in network.branches["kind"]]


def transformers(network: Network) -> Flags:
    """By their kind; where that is empty, by a tap, a phase shift or a change of voltage."""
    kinds, kv = np.array(_kinds(network), dtype=object), network.buses.filled("base_kv")
    changes_voltage = (kv[network.start] != kv[network.end]) & (kv[network.start] * kv[network.end] > 0)
    looks_like_one = changes_voltage | (network.tap != 1) | (network.branches.filled("shift_deg") != 0)
    return np.isin(kinds, _TRANSFORMER_KINDS) | ((kinds == "") & looks_like_one)


def step_ups(cuts: Cuts) -> Flags:
    """Transformers whose loss cuts off no load, and those that the case calls step-ups."""
    network = cuts.network
    loaded_buses = cuts.on_either_side((network.load_mw != 0).astype(np.float64))
    named = np.array([kind == "step-up" for kind in _kinds(network)], dtype=np.bool_)
    return named | (transformers(network) & cuts.bridges & (loaded_buses.min(axis=0) == 0))


def repair_hours(network: Network) -> Floats:
    cables = np.array([kind == "cable" for kind in _kinds(network)], dtype=np.bool_)
    by_kind = np.select(
        [transformers(network), cables], [REPAIR_HOURS["transformer"], REPAIR_HOURS["cable"]], REPAIR_HOURS["line"]
    )
    return np.where(network.branches.given("mttr_h"), network.branches["mttr_h"], by_kind)


def _unavailability(failures_per_year: Floats, hours: Floats) -> Floats:
    return failures_per_year * hours / (failures_per_year * hours + HOURS_PER_YEAR)


def branch_failures(cuts: Cuts, chosen: Flags, defaults: DefaultRates) -> tuple[list[Failure], list[Finding]]:
    network, branches = cuts.network, cuts.network.branches
    by_rate = ~branches.given("forced_outage_rate") & branches.given("failure_rate_per_yr")
    rate = np.where(
        by_rate, _unavailability(branches["failure_rate_per_yr"], repair_hours(network)), branches["forced_outage_rate"]
    )
    unknown, step_up = chosen & np.isnan(rate), step_ups(cuts)
    spared = unknown & step_up & (not defaults.step_ups_fail)
    kv = network.buses.filled("base_kv")
    high_voltage = np.minimum(kv[network.start], kv[network.end]) >= _AUTOTRANSFORMER_KV
    named = np.array([kind == "autotransformer" for kind in _kinds(network)], dtype=np.bool_)
    auto = unknown & ~step_up & (named | (transformers(network) & high_voltage))
    switch = unknown & np.array([kind in ("switch", "breaker") for kind in _kinds(network)], dtype=np.bool_)
    as_line = unknown & ~spared & ~auto & ~switch
    by_length = defaults.line + defaults.line_per_mile * branches.filled("length_mi")
    rate = np.select(
        [spared | switch | ~chosen, auto, as_line], [0.0, defaults.autotransformer, np.minimum(by_length, 1.0)], rate
    )
    no_length = as_line & ~transformers(network) & ~branches.given("length_mi")
    notes = (
        (info, "switches_not_outaged", switch, "Switching devices with no outage data are not outaged"),
        (info, "step_ups_not_outaged", spared, "Generator step-up transformers are not outaged"),
        (info, "default_branch_rate", auto, f"Autotransformers with no outage data take {defaults.autotransformer:g}"),
        (
            info,
            "default_branch_rate",
            as_line,
            f"Branches with no outage data take {defaults.line:g} + {defaults.line_per_mile:g} a mile",
        ),
        (
            warning,
            "line_length_missing",
            no_length,
            "Lines with neither outage data nor a length count as 0 miles long",
        ),
        (
            info,
            "default_repair_time",
            chosen & by_rate & ~branches.given("mttr_h"),
            "Branches with no repair time take the IEEE RTS's",
        ),
    )
    findings = [
        report(code, f"{text}: {counted(int(rows.sum()), 'branch', 'branches')} ({listed(branches.labels(rows), 4)}).")
        for report, code, rows, text in notes
        if rows.any()
    ]
    hours = np.maximum(repair_hours(network), _QUICKEST_REPAIR_H).tolist()
    return [
        Failure((branch,), float(rate[branch]), hours[branch]) for branch in np.flatnonzero(rate > 0).tolist()
    ], findings


def common_failures(
    case: Case, network: Network, chosen: Flags, defaults: DefaultRates
) -> tuple[list[Failure], list[Finding]]:
    """One for each group with a chosen member and at least two in service."""
    table, finder = case["common_modes"], LineFinder(network.branches)
    failures, findings, by_length = [], [], []
    for group in dict.fromkeys(table["group"]):
        rows = table.take(table["group"] == group)
        members = tuple(sorted({branch for line in rows["line"] for branch in finder.rows(line)}))
        figures = {name: value for row in rows.rows() for name, value in row.items()}
        if len(members) < 2:
            findings.append(info("common_mode_idle", f"Group {group} has fewer than two lines in service: not used."))
            continue
        if "forced_outage_rate" in figures:
            rate = figures["forced_outage_rate"]
        elif "failure_rate_per_yr" in figures:
            rate = _unavailability(figures["failure_rate_per_yr"], figures.get("mttr_h", REPAIR_HOURS["line"]))
            if "mttr_h" not in figures:
                findings.append(
                    info("default_repair_time", f"Group {group} takes {REPAIR_HOURS['line']:g} h to repair.")
                )
        else:
            rate = min(defaults.common_per_mile * figures["shared_mi"], 1.0)
            by_length.append(group)
        if rate > 0 and chosen[list(members)].any():
            failures.append(Failure(members, float(rate), figures.get("mttr_h") or REPAIR_HOURS["line"]))
    if by_length:
        message = f"Common structures fail at {defaults.common_per_mile:g} a shared mile: {listed(by_length)}."
        findings.append(info("default_branch_rate", message))
    return failures, findings


def often_out(network: Network, failures: list[Failure]) -> list[Finding]:
    """For the methods that take only a few outages at a time."""
    lines = [network.labels[branch] for each in failures if each.probability > _OFTEN for branch in each.branches]
    message = (
        f"This method takes outages to be rare, and errs for lines out over {_OFTEN:.0%} of the time: {listed(lines)}. "
        "Give a line that is always out in_service=0."
    )
    return [warning("line_often_out", message)] * bool(lines)
