"""Our cases in the form that other tools take."""

import re
from pathlib import Path
from typing import Any

import numpy as np

import engine
from engine.fleet import build_fleet, profile_output_mw


def assetra_system(case: engine.Case, storage: bool = False) -> tuple[Any, Any]:
    """An assetra builder that holds the case's load and two-state units, and its hours."""
    import xarray
    from assetra.system import EnergySystemBuilder
    from assetra.units import DemandUnit, StochasticUnit, StorageUnit

    assert case.loads is not None
    hours = case.loads.stamps.astype("datetime64[ns]")

    def hourly(values: Any) -> Any:
        return xarray.DataArray(np.broadcast_to(values, len(hours)).astype(float), coords={"time": hours})

    builder, fleet = EnergySystemBuilder(), build_fleet(case)[0]
    builder.add_unit(DemandUnit(0, hourly(case.loads.total)))
    profiles = iter(profile_output_mw(case, fleet).T)
    for number, (capacity, rate) in enumerate(zip(fleet.capacity_mw, fleet.outage_rate, strict=True)):
        output = next(profiles) if fleet.has_profile[number] else capacity
        builder.add_unit(StochasticUnit(1 + number, capacity, hourly(output), hourly(rate)))
    for number, store in enumerate(case["storage"].rows() if storage else [], len(fleet) + 1):
        power = store["power_mw"]
        builder.add_unit(StorageUnit(number, power, power, power, store["energy_mwh"], store["round_trip_efficiency"]))
    return builder, hours


def assetra_shortfalls(builder: Any, hours: Any, years: int) -> Any:
    """(years, hours) of unserved MW."""
    from assetra.simulation import ProbabilisticSimulation

    simulation = ProbabilisticSimulation(hours[0], hours[-1], years)
    simulation.assign_energy_system(builder.build())
    simulation.run()
    return np.maximum(-simulation.net_hourly_capacity_matrix.transpose("trial", "time").values, 0)


def pypower_case(path: Path) -> dict[str, Any]:
    """A MATPOWER file's three matrices, read without our own reader."""
    text = re.sub(r"%.*", "", path.read_text())
    matrices = {}
    for name, width in (("bus", 13), ("gen", 21), ("branch", 13)):
        body = text.partition(f"mpc.{name} = [")[2].partition("]")[0]
        matrices[name] = np.array([row.split() for row in body.split(";") if row.strip()], dtype=float)[:, :width]
    return {"version": "2", "baseMVA": 100.0, **matrices}
