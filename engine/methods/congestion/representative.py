"""The fewest hours that show every critical line direction near its extreme: a set cover, solved exactly."""

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from engine.arrays import Floats
from engine.findings import info
from engine.methods.congestion import CASES
from engine.methods.congestion.outages import Screen
from engine.result import Result, Row


def representative_hours(screen: Screen, critical_pct: float, near_pct: float) -> Result:
    """With all lines in, and no growth."""
    inputs, rating = screen.model.inputs, screen.rating_mw[0]
    if inputs.series is None:
        return Result()
    names, covers, loading = [], [], np.zeros(len(inputs.series))
    for line in np.flatnonzero(np.isfinite(rating)).tolist():
        flow: Floats = (
            (inputs.series @ screen.model.intact[line, :-1] + screen.model.intact[line, -1]) * 100 / rating[line]
        )
        for signed, way in ((flow, ""), (-flow, " reverse")):
            if signed.max() > critical_pct:
                names.append(inputs.network.labels[line] + way)
                covers.append(signed >= signed.max() - near_pct - 1e-9)
                loading += signed
    if not names:
        return Result((CASES.index(0),))
    # Of the hours that show the same directions, only the most heavily loaded is a candidate.
    cover, by_loading = np.array(covers), np.argsort(-loading, kind="stable")
    hours = np.sort(by_loading[np.unique(np.packbits(cover[:, by_loading], axis=0), axis=1, return_index=True)[1]])
    every = np.ones(len(hours))
    needs = LinearConstraint(sparse.csr_array(cover[:, hours].astype(np.float64)), lb=1)
    solved = milp(every, constraints=needs, integrality=every, bounds=Bounds(0, 1), options={"node_limit": 2000})
    rows: list[Row] = [
        {
            "hour": inputs.hours[hour],
            "covers": int(cover[:, hour].sum()),
            "lines": np.array(names)[cover[:, hour]].tolist(),
        }
        for hour in hours[solved.x > 0.5]
    ]
    findings = () if solved.status == 0 else (info("not_proved_least", "Fewer representative hours may do."),)
    return Result((CASES.index(len(rows)),), {"representative_hours": rows}, findings)
