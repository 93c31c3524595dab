"""Units whose output follows an hourly profile, such as wind, solar and run-of-river hydro."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Floats
from engine.case import Case
from engine.classes import class_name
from engine.findings import Finding, error, info, listed, warning
from engine.hourly import Hourly


@dataclass(frozen=True)
class ProfileUse:
    """A unit's output is `scale` times this column of the profiles, up to its capacity."""

    column: int
    scale: float


def profile_uses(case: Case) -> tuple[dict[str, ProfileUse], list[Finding]]:
    """By unit. A column is found by the unit's `profile`, else by its name, else by its class."""
    units, profiles, findings = case["generators"], case.profiles, []
    columns = {name.casefold(): column for column, name in enumerate(profiles.names if profiles else ())}
    by_class = {class_name(name): column for name, column in columns.items()}
    highest = np.zeros(0) if profiles is None else profiles.values.max(axis=0)
    uses, as_shares, clipped = {}, [], []
    for row in range(len(units)) if columns or units.given("profile").any() else ():
        name, wanted, capacity = units["unit"][row], units["profile"][row], float(units["capacity_mw"][row])
        own = None if wanted else columns.get(name.casefold())
        column = (
            columns.get(wanted.casefold())
            if wanted
            else own
            if own is not None
            else by_class.get(class_name(units["kind"][row]))
        )
        if column is None:
            findings += [error("unknown_profile", f"The profiles have no column {wanted}.", **units.place(row))] * bool(
                wanted
            )
            continue
        in_mw = own is not None and (highest[column] > 1 or capacity <= 2)
        if own is None and highest[column] > 1 + 1e-6:
            message = (
                f"Its profile reaches {highest[column]:g}. One that is not named after the unit must be a share, 0 to "
                "1."
            )
            findings.append(error("out_of_range", message, **units.place(row)))
        as_shares += [name] * bool(own is not None and not in_mw and highest[column])
        clipped += [name] * bool(in_mw and highest[column] > 1.001 * capacity)
        uses[name] = ProfileUse(column, 1.0 if in_mw else capacity)
    if as_shares:
        findings.append(
            warning(
                "profile_as_share",
                f"These profiles never pass 1, so they are shares of capacity, not MW: {listed(as_shares)}.",
            )
        )
    if clipped:
        findings.append(
            warning(
                "profile_clipped", f"These profiles pass their unit's capacity, and are held to it: {listed(clipped)}."
            )
        )
    if profiles is not None and len(units):
        used = {use.column for use in uses.values()}
        if idle := [name for column, name in enumerate(profiles.names) if column not in used]:
            findings.append(
                warning("profile_unused", f"No unit follows the profile {listed(idle)}.", file=profiles.file)
            )
        if (profiles.values < 0).any():
            findings.append(info("profile_clipped", "Negative values in the profiles count as 0.", file=profiles.file))
    return uses, findings


def output_mw(profiles: Hourly, use: ProfileUse, capacity_mw: float) -> Floats:
    return np.clip(profiles.values[:, use.column] * use.scale, 0, capacity_mw)


def alignment_findings(case: Case) -> list[Finding]:
    """Every series is matched to the loads row by row."""
    findings = []
    for name, hourly in case.series.items():
        if case.loads is None or name in ("loads", "injections"):
            continue
        if len(hourly) != len(case.loads):
            message = (
                f"The {name} have {len(hourly):,} hours and the loads {len(case.loads):,}. They must cover the same "
                "hours."
            )
            findings.append(error("series_mismatch", message, file=hourly.file))
        elif (apart := hourly.stamps != case.loads.stamps).any():
            row = int(apart.argmax())
            message = (
                f"The {name} are matched to the loads row by row, although their {hourly.stamps[row]}:00 is the "
                f"loads' {case.loads.stamps[row]}:00."
            )
            findings.append(warning("series_shifted", message, file=hourly.file))
    return findings
