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


def resources(model: Model, wanted: str) -> dict[str, Flags]:
    return model.system.resources(wanted, [ALL_STORAGE, *model.storage["unit"]] if len(model.storage) else [])


def _elcc(model: Model, name: str, units: Flags, metric: int, years: int, crew: Crew) -> Row:
    stores = (model.storage["unit"] == name) | (name == ALL_STORAGE)
    size = float(model.system.fleet.capacity_mw[units].sum() + model.storage["power_mw"][stores].sum())
    spans, passes = batches(0, years), count()

    def risk(of: Model, added_mw: float) -> Floats:
        """By batch, so that the paired differences give the error."""
        done = next(passes)
        stage = crew.stage(done / (_HALVINGS + 3), (done + 1) / (_HALVINGS + 3))
        each = stage.share(lambda span: of.simulate(span, stage, added_mw), spans, f"Capacity value of {name}")
        return np.array([totals.indices[0, 0, metric] / years for totals in each])

    without = risk(replace(model, system=model.system.with_units(~units), storage=model.storage.take(~stores)), 0.0)
    row: Row = {"resource": name, "capacity_mw": size, "elcc_mw": None, "elcc_mw_std_error": None, "elcc_pct": None}
    if not without.any():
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
