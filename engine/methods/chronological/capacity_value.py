"""ELCC by simulation. Each unit's outages come from a stream of its own, so removing one changes no other's."""

from dataclasses import replace
from itertools import count

import numpy as np

from engine.arrays import Flags, Floats
from engine.findings import warning
from engine.methods.chronological.model import Model
from engine.methods.chronological.totals import DAYS, ENERGY, HOURS
from engine.parallel import Crew, batches
from engine.result import Result, Row

ALL_STORAGE = "storage"
_HALVINGS = 8
_PASSES = _HALVINGS + 4


def resources(model: Model, wanted: str) -> dict[str, Flags]:
    return model.system.resources(wanted, [ALL_STORAGE, *model.storage["unit"]] if len(model.storage) else [])


def _elcc(model: Model, name: str, units: Flags, metric: int, years: int, crew: Crew) -> Row:
    stores = (model.storage["unit"] == name) | (name == ALL_STORAGE)
    system = model.system
    areas = np.append(system.unit_area[units], model.stores.area[: len(stores)][stores])
    by_area = np.bincount(
        areas, np.append(system.fleet.capacity_mw[units], model.storage["power_mw"][stores]), len(system.areas)
    )
    size = float(by_area.sum())
    spans, passes = batches(0, years), count()

    def risk(of: Model, added_mw: float) -> Floats:
        """By batch, so that the paired differences give the error."""
        done = next(passes)
        stage = crew.stage(done / (_PASSES), (done + 1) / (_PASSES))
        each = stage.share(
            lambda span: of.simulate(span, stage, added_mw * by_area / (size or 1.0)),
            spans,
            f"Capacity value of {name}",
        )
        return np.array([totals.indices[0, 0, metric] / years for totals in each])

    lesser = replace(model, system=system.with_units(~units), storage=model.storage.take(~stores))
    without = risk(lesser, 0.0)
    row: Row = {"resource": name, "capacity_mw": size, "elcc_mw": None, "elcc_mw_std_error": None, "elcc_pct": None}
    # Where the risk sits on a step, the resource would be credited with the room that the system already had.
    if not without.any() or risk(lesser, size / 20).sum() <= without.sum():
        return row
    elcc = size / 2
    for halving in range(2, _HALVINGS + 2):
        excess = risk(model, elcc) - without
        elcc += size / 2**halving * (1 if excess.sum() <= 1e-9 * without.sum() else -1)
    slope = (risk(model, elcc + size / 10) - risk(model, elcc - size / 10)).sum() / (size / 5)
    if slope <= 0:
        return row
    error = np.hypot(excess.std() * np.sqrt(len(spans)) / slope, size / 2 ** (_HALVINGS + 1))
    return row | {"elcc_mw": elcc, "elcc_mw_std_error": float(error), "elcc_pct": 100 * elcc / size}


def capacity_values(model: Model, wanted: str, metric: str, years: int, crew: Crew) -> Result:
    chosen, column = resources(model, wanted), {"lole": DAYS, "lolh": HOURS, "eue": ENERGY}[metric]
    rows = [
        _elcc(model, name, units, column, years, crew.stage(place / len(chosen), (place + 1) / len(chosen)))
        for place, (name, units) in enumerate(chosen.items())
    ]
    findings = tuple(
        warning(
            "no_capacity_value", f"{row['resource']} has no value by {metric}: in these years load did not move it."
        )
        for row in rows
        if row["elcc_mw"] is None
    )
    return Result(tables={"capacity_value": rows} if rows else {}, findings=findings)
