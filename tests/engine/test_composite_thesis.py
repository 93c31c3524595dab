"""Against M. E. Khan's tables, and the independent values beside them."""

import csv
import json

import numpy as np
import pytest

import engine
from engine.methods.commitment.compute import prepare
from engine.methods.composite.control import pooled_shed
from engine.methods.composite.enumeration import group_levels, load_levels
from engine.methods.composite.judge import Judge
from engine.methods.composite.model import Model, State
from engine.methods.composite.voltage import correct_voltages
from engine.network.ac import own_dispatch_voltages
from engine.network.model import Network
from engine.parallel import Crew
from tests.data import shared

THESIS_DEPTH = {"solver": "enumeration", "most_outages": 3, "most_unit_outages": 4}


def run(case, **settings):
    return engine.run(case, "composite", settings)


@pytest.fixture
def reference():
    found = json.loads(shared("reference/composite-security.json").read_text())
    return found["independent_values"] | {table["table"]: table for table in found["thesis_tables"]}


def thesis_case(name):
    """With outage rates from the failure rates, and the thesis's ratings."""
    case = engine.read_case(shared(f"cases/{name}"))
    ratings = [
        float(row["thesis_rating_mva"])
        for row in csv.DictReader(shared(f"cases/{name}/branches.csv").read_text().splitlines())
    ]
    blank = np.full(len(case["generators"]), np.nan)
    return case.with_tables(
        case["generators"].with_columns(forced_outage_rate=blank, mttf_h=blank),
        case["branches"].with_columns(rating_mva=ratings),
    )


def test_rbts_and_rts_meet_the_independent_values(reference):
    rbts = run(engine.read_case(shared("cases/rbts")), solver="enumeration", target_error_pct=0.001)
    for index, key in (("lolp", "plc"), ("eue", "eens_mwh_per_yr"), ("enlc", "enlc_per_yr")):
        assert rbts.value(index) == pytest.approx(reference["rbts_peak"][key][0], rel=2e-5)
    assert rbts.value("lolf") == pytest.approx(4.176, abs=2e-3)
    stepped = run(engine.read_case(shared("cases/rbts")), solver="enumeration", load="hourly", load_step_pct=10)
    assert stepped.value("edns") == pytest.approx(reference["rbts_annual_seven_step"]["edns_mw"][0], rel=0.003)
    rts = {row.index: row for row in run(engine.read_case(shared("cases/rts79"))).indices if row.scope == "system"}
    for index, key in (("lolp", "plc"), ("eue", "eens_mwh_per_yr")):
        wanted = reference["rts79_peak_best_estimate"][key]
        assert abs(rts[index].value - wanted["mean"]) < 3 * np.hypot(rts[index].std_error, wanted["standard_error"])


def test_thesis_tables_of_states_and_coverage(reference):
    best = run(thesis_case("mrbts"), solver="enumeration", dispatch="optimal", target_error_pct=0.05)
    wanted = [
        reference["mrbts_operating_states"].get(key, 0) for key in ("normal", "alert", "emergency", "extreme_emergency")
    ]
    assert [row["probability"] for row in best.tables["operating_states"][:4]] == pytest.approx(wanted, abs=2e-6)
    depth = run(thesis_case("mrbts"), grouping="none", **THESIS_DEPTH)
    assert (depth.value("states"), 1 - depth.value("unvisited_probability")) == pytest.approx(
        (1490, 0.999975), abs=1e-6
    )
    assert depth.tables["operating_states"][3]["probability"] == pytest.approx(0.008589, abs=1e-6)
    second = run(thesis_case("rts79"), solver="enumeration", most_outages=2, control=False, network_model="flow")
    wanted = reference["2.9"]["recomputed"]["network_flow"]
    assert (second.value("bpii"), second.value("severity")) == pytest.approx((wanted["BPII"], wanted["SI"]), rel=1e-4)


def model_of(case, **settings):
    return Model.of(case, engine.METHODS["composite"].resolve(settings))[0]


def visits_of(model):
    return list(load_levels(model)[0][0].visits(0.0, np.inf))


def test_coverage_by_order(reference):
    for name, wanted in reference["2.11"]["recomputed"].items():
        for order, covered in enumerate(wanted[: 5 if name == "rbts" else 4]):
            visits = visits_of(model_of(thesis_case(name), most_outages=order))
            assert sum(visit.weight for visit in visits) / 8760 == pytest.approx(covered, abs=1e-8)


def test_rbts_indices_to_the_second_order(reference):
    for network_model, wanted in zip(("flow", "dc"), reference["2.5"]["recomputed"].values(), strict=True):
        found = run(
            thesis_case("rbts"), solver="enumeration", most_outages=2, control=False, network_model=network_model
        )
        for name, value in wanted.items():
            assert found.value(name.lower().replace("si", "severity")) == pytest.approx(value, rel=1e-5)


def test_strata_and_the_extreme_emergencies_of_the_rts(reference):
    for column, name in enumerate(("mrbts", "rts79"), 1):
        model = model_of(case := thesis_case(name), loss_rule="inclusive", **THESIS_DEPTH)
        visits = visits_of(model)
        kinds = [bool(visit.state.failures) + 2 * visit.state.units.any() for visit in visits]
        strata = np.bincount(kinds, [visit.weight / 8760 for visit in visits])
        wanted = [row[column] for row in reference["6.6"]["printed"]["rows"]]
        assert [*strata, 1 - strata.sum()] == pytest.approx(wanted, abs=1e-6)
    # The thesis leaves out the states whose first branch is the radial one from bus 7 to bus 8.
    judge, visits = Judge(model), [visit for visit in visits if visit.state.failures[:1] != (10,)]
    lost = [
        (visit.weight / 8760, visit.weight * visit.total_rate)
        for visit in visits
        if judge.outcome(visit.state).curtails
    ]
    assert np.sum(lost, axis=0) == pytest.approx(reference["4.5"]["recomputed"]["extreme_emergency"], rel=1e-6)
    for share, wanted in zip(
        (0.8, 0.9, 1.0), reference["4.10"]["recomputed"]["capacity_shortage_80_90_100"], strict=True
    ):
        model = model_of(case, loss_rule="inclusive", peak_mw=2850 * share)
        short = sum(visit.weight for visit in visits if pooled_shed(model, visit.state).any())
        assert short / 8760 == pytest.approx(wanted, abs=1e-6)


def test_seven_load_steps_and_the_risk_at_each(reference):
    levels, exact = load_levels(model_of(thesis_case("rts79"), load="hourly", load_step_pct=10))
    found = [(level.model.load_mw(level.hour).sum() / 28.5, level.weight / 8736) for level in levels]
    assert exact and np.array(found) == pytest.approx(np.array(reference["4.6"]["printed"]["rows"])[:, 1:], abs=2e-8)
    case = thesis_case("mrbts")
    for percent, wanted in zip(
        range(40, 101, 10), reference["4.8"]["recomputed"]["extreme_emergency_40_to_100"], strict=True
    ):
        result = run(case, peak_mw=1.851 * percent, control=False, operating_states=False, **THESIS_DEPTH)
        assert result.value("lolp") == pytest.approx(wanted, abs=6e-7)
    by_bus = run(case, grouping="bus", control=False, operating_states=False, **THESIS_DEPTH)
    # The thesis leaves 3e-6 unvisited.
    assert 0 <= by_bus.value("lolp") - reference["8.3"]["printed"]["rows"][3][1] <= 3e-6


@pytest.mark.parametrize(
    ("table", "held_pu", "mvar"),
    [
        ("5.2", 1.02, [7, 28, 13, 13]),
        ("5.5", 1.05, [-7, -28, -13, -13]),
        ("5.12", 1.02, [10, 41, 19, 19]),
        ("5.14", 1.05, [10, 41, 19, 3]),
    ],
)
def test_ac_load_flows(reference, table, held_pu, mvar):
    case = thesis_case("mrbts")
    buses = case["buses"].with_columns(
        peak_load_mvar=[0, *mvar], v_set_pu=[held_pu] * 2 + [np.nan] * 3, is_slack=[True] + [False] * 4
    )
    units = case["generators"].with_columns(output_mw=120.0 * (case["generators"]["unit"] == "7"))
    voltage = own_dispatch_voltages(case.with_tables(buses, units))[1][:, 0]
    wanted = np.array(reference[table]["printed"]["rows"])[:, 1:]
    assert np.c_[np.abs(voltage), np.angle(voltage)] == pytest.approx(wanted, abs=2e-5)


def test_thesis_tables_of_islands_and_bus_capacity(reference):
    for name, branches, shed in reference["4.3"]["printed"]["rows"]:
        model = model_of(thesis_case(name))
        state = State(0, np.zeros(len(model.system.fleet), dtype=np.int8), tuple(branch - 1 for branch in branches))
        assert Judge(model).outcome(state).shed.sum() == pytest.approx(shed, abs=1e-5)
    model = model_of(thesis_case("rbts"))
    for bus, table in enumerate(("8.1", "8.2")):
        levels = group_levels(model, 0, np.flatnonzero(model.sites == bus).tolist(), by_bus=True)
        sizes = model.system.fleet.capacity_mw
        found = {
            sum(sizes[unit] for unit, _ in level.down): (level.chance, 8760 * level.total_rate) for level in levels
        }
        for out_mw, chance, rate in reference[table]["printed"]["rows"][:12]:
            assert found[out_mw] == (pytest.approx(chance, abs=1e-7), pytest.approx(rate, abs=1e-3))


def test_voltage_programme_meets_the_thesis_examples(reference):
    network, regulated = Network.of(thesis_case("mrbts")), np.arange(5) < 2
    for (table, *wanted), lowest in zip(
        reference["sections 5.2 and 5.4"]["recomputed"], (0.95, 0.95, 0.97), strict=True
    ):
        voltage = np.array([row[1] for row in reference[table]["printed"]["rows"]])
        free = np.array([[-9.0] * 5, [9.0] * 5])
        change, shed = correct_voltages(
            network, regulated, np.array([lowest - voltage, 1.05 - voltage]), free, 9.0 * ~regulated
        )
        assert [np.abs(change[:2]).sum(), shed.sum()] == pytest.approx(
            [abs(wanted[0]) + abs(wanted[1]), wanted[2]], abs=2e-4
        )


def test_commitment_meets_the_thesis_tables(reference):
    for name, tables in (("rbts", ("8.6", "8.7")), ("rts79", ("8.11", "8.12"))):
        case = engine.read_case(shared(f"cases/{name}"))
        for load, limit, minutes, units, risk in (
            row for table in tables for row in reference[table]["printed"]["rows"]
        ):
            settings = engine.METHODS["commitment"].resolve({"load_mw": load, "lead_time_h": minutes / 60})
            first = next(row for row in prepare(case, settings, Crew()).compute(0) if row["generation_risk"] <= limit)
            assert (first["units"], first["generation_risk"]) == (units, pytest.approx(risk, abs=1e-8))
