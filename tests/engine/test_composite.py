import itertools
import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog

import engine
from engine.hourly import Hourly, consecutive_hours
from engine.methods.composite.enumeration import group_levels
from engine.methods.composite.judge import Judge
from engine.methods.composite.model import Model, State
from engine.methods.composite.voltage import correct_voltages
from engine.network.model import Network
from engine.table import Table
from tests.data import TWO_BUSES, codes, read, shared

EXACT = {"solver": "enumeration", "target_error_pct": 1e-6}


def run(case, **settings):
    return engine.run(case, "composite", settings)


def random_case(seed, rating=None):
    random = np.random.default_rng(seed)
    pairs = [(1, 2), (2, 3), (3, 1), (3, 4), sorted(random.choice([1, 2, 3, 4], 2, replace=False).tolist())]
    return engine.Case.from_rows(
        buses=[
            {"bus": bus, "area": "AB"[bus % 2], "peak_load_mw": float(random.integers(10, 50))} for bus in range(1, 5)
        ],
        branches=[
            {
                "from_bus": start,
                "to_bus": end,
                "x_pu": random.uniform(0.05, 0.3),
                "forced_outage_rate": 0.05,
                "mttr_h": 10,
            }
            | {"rating_mva": float(random.integers(15, 60)) if rating is None else rating}
            for start, end in pairs
        ],
        generators=[
            {"unit": name, "bus": bus, "capacity_mw": size, "forced_outage_rate": 0.1, "mttr_h": 40}
            | ({"derated_rate": 0.15, "derated_by_mw": 25.0} if name == "C" else {})
            for name, bus, size in (("A", 1, 50.0), ("B", 1, 50.0), ("C", int(random.integers(2, 5)), 70.0))
        ],
    )


def least_curtailment(case, capacity, closed):
    """By angles, with SciPy. Variables: generation, curtailment and angle of each bus."""
    load, lines = case["buses"]["peak_load_mw"], case["branches"].take(np.array(closed))
    incidence = np.eye(4)[lines["from_bus"] - 1] - np.eye(4)[lines["to_bus"] - 1]
    flows = np.hstack([np.zeros((len(lines), 8)), incidence / lines["x_pu"][:, None]])
    balance = np.hstack([np.eye(4), np.eye(4), np.zeros((4, 4))]) - incidence.T @ flows
    bounds = [*((0, top) for top in (*capacity, *load)), *[(None, None)] * 4]
    return linprog(
        np.repeat([0, 1, 0], 4), np.vstack([flows, -flows]), np.tile(lines["rating_mva"], 2), balance, load, bounds
    ).fun


@pytest.mark.parametrize("seed", range(3))
def test_enumeration_matches_brute_force_and_sampling_matches_it(seed):
    case, lolp, edns = random_case(seed), 0.0, 0.0
    units = [(100, 0.81), (50, 0.18), (0, 0.01)], [(70, 0.75), (45, 0.15), (0, 0.1)]
    for (first, p), (second, q), *closed in itertools.product(*units, *[(True, False)] * 5):
        shed = least_curtailment(case, np.bincount([0, case["generators"]["bus"][2] - 1], [first, second], 4), closed)
        chance = p * q * np.prod(np.where(closed, 0.95, 0.05))
        lolp, edns = lolp + chance * (shed > 1e-6), edns + chance * shed
    exact = run(case, **EXACT)
    for variant in ({}, {"grouping": "none", "control": False}, {"grouping": "bus", "screening": "exhaustive"}):
        other = run(case, **EXACT, **variant)
        assert (other.value("lolp"), other.value("edns")) == pytest.approx((lolp, edns), rel=1e-6)
        for row in (row for row in exact.indices if row.index in ("lolp", "eue", "lolf")):
            assert other.value(row.index, row.scope, row.name) == pytest.approx(row.value, rel=1e-4)
    sampled = run(case, target_error_pct=2, seed=seed)
    for row in sampled.indices:
        if row.index in ("lolp", "eue", "lolf", "enlc", "csosr"):
            assert abs(row.value - exact.value(row.index, row.scope, row.name)) <= 4.5 * row.std_error + 1e-9, row
    for result, scope in itertools.product((exact, sampled), ("bus", "area")):
        parts = [row.value for row in result.indices if (row.scope, row.index) == (scope, "eue")]
        assert sum(parts) == pytest.approx(result.value("eue"), rel=1e-6)
        assert sum(row["eue"] for row in result.tables["causes"]) == pytest.approx(result.value("eue"), rel=1e-6)
    assert run(case, network_model="flow", **EXACT).value("edns") <= edns + 1e-9


def with_hours(case):
    loads = np.array([[0.6], [1.0], [0.8], [1.1]]) * case["buses"]["peak_load_mw"].sum()
    return replace(case, series={"loads": Hourly(consecutive_hours("2027-01-01", 4), ("load_mw",), loads)})


@pytest.mark.parametrize("control", [True, False])
def test_unlimited_lines_give_the_single_area_result(control):
    case = with_hours(random_case(1, rating=0.0))
    pooled, found = (
        engine.run(case, "single-area"),
        run(case, load="hourly", line_outages=False, control=control, **EXACT),
    )
    for index in ("lolh", "eue", "lolf"):
        assert found.value(index) == pytest.approx(pooled.value(index))


def test_hourly_solvers_agree_on_any_number_of_threads():
    case, settings = with_hours(random_case(2)), {"load": "hourly", "target_error_pct": 3}
    exact, sampled = run(case, load="hourly", **EXACT), run(case, **settings)
    for row in sampled.indices:
        if row.index in ("lolh", "eue", "lolf"):
            assert abs(row.value - exact.value(row.index, row.scope, row.name)) <= 4.5 * row.std_error + 1e-9
    assert engine.run(case, "composite", settings, threads=1).indices == sampled.indices


POCKET = {
    "buses.csv": "bus,peak_load_mw,priority\n1,50,\n2,30,1\n3,90,2\n",
    "branches.csv": "from_bus,to_bus,x_pu,rating_mva,forced_outage_rate\n1,2,0.1,80,0\n2,3,0.1,0,0\n",
    "generators.csv": "unit,bus,capacity_mw,forced_outage_rate\nA,1,500,0\n",
}


@pytest.mark.parametrize(("rule", "shed"), [("pro_rata", [0, 10, 30]), ("priority", [0, 0, 40])])
def test_curtailment_is_shared_by_the_stated_rule(rule, shed):
    result = run(read(POCKET), curtailment=rule, **EXACT)
    assert [result.value("edns", "bus", bus) for bus in "123"] == pytest.approx(shed, abs=1e-5)
    (line,) = result.tables["overloads"]
    assert (line["line"], line["probability"], line["energy_saved_mwh"]) == ("1-2-1", 1, pytest.approx(8760))


def test_operating_states_and_their_alerts_by_hand():
    units = "unit,bus,capacity_mw,forced_outage_rate,loading_order\nA,1,200,0.1,2\nB,2,200,0.2,1\n"
    case = read(TWO_BUSES | {"generators.csv": units})

    def states(**settings):
        result = run(case, line_outages=False, **EXACT, **settings)
        alerts = {row["outage"]: row["probability"] for row in result.tables.get("alerts", [])}
        return [row["probability"] for row in result.tables["operating_states"][:4]], alerts

    assert states() == (pytest.approx([0, 0.8, 0, 0.2]), pytest.approx({"unit B": 0.8}))
    assert states(exempt_outages="B")[0] == pytest.approx([0.8, 0, 0, 0.2])
    assert states(rating_scale=0.5)[0] == pytest.approx([0, 0.08, 0.72, 0.2])
    assert states(rating_scale=0.5, dispatch="loading_order")[0] == pytest.approx([0, 0.8, 0, 0.2])


def test_ac_counts_losses_voltage_and_states_that_do_not_converge():
    def one_line(resistance, reactance, mvar, capacity):
        return run(
            engine.Case.from_rows(
                buses=[{"bus": 1, "v_set_pu": 1.05}, {"bus": 2, "peak_load_mw": 100.0, "peak_load_mvar": mvar}],
                branches=[{"from_bus": 1, "to_bus": 2, "r_pu": resistance, "x_pu": reactance, "forced_outage_rate": 0}],
                generators=[{"unit": "A", "bus": 1, "capacity_mw": capacity, "forced_outage_rate": 0}],
            ),
            network_model="ac",
            **EXACT,
        )

    # A full unit sends 1 pu at 1.05 pu, so the loss is r / 1.05 squared.
    assert one_line(0.02, 0.01, 0.0, 100.0).value("edns") == pytest.approx(2 / 1.05**2, abs=0.02)
    sagging = one_line(0.0, 0.2, 60.0, 500.0)
    assert sagging.tables["causes"][4]["eue"] == pytest.approx(sagging.value("eue")) and sagging.value("edns") > 20
    collapsed = one_line(0.0, 2.0, 60.0, 500.0)
    assert collapsed.value("unsolved_probability") == 1 and "states_unsolved" in codes(collapsed)


def test_ranking_leaves_what_it_skips_between_the_bounds():
    case = random_case(0, rating=500.0)
    whole, ranked = run(case, **EXACT), run(case, screening="ranking", **EXACT)
    assert ranked.value("states") < whole.value("states")
    assert ranked.value("lolp") <= whole.value("lolp") <= ranked.value("lolp_upper") + 1e-12


@pytest.fixture
def reference():
    found = json.loads(shared("reference/composite-security.json").read_text())
    return found["independent_values"] | {table["table"]: table for table in found["thesis_tables"]}


def thesis_case(name):
    """With outage rates from the failure rates, and the thesis's ratings."""
    import csv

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
    depth = run(thesis_case("mrbts"), solver="enumeration", most_outages=3, most_unit_outages=4, grouping="none")
    assert (depth.value("states"), 1 - depth.value("unvisited_probability")) == pytest.approx(
        (1490, 0.999975), abs=1e-6
    )
    assert depth.tables["operating_states"][3]["probability"] == pytest.approx(0.008589, abs=1e-6)
    second = run(thesis_case("rts79"), solver="enumeration", most_outages=2, control=False, network_model="flow")
    assert 1 - second.value("unvisited_probability") == pytest.approx(reference["2.11"]["recomputed"]["rts79"][2])
    wanted = reference["2.9"]["recomputed"]["network_flow"]
    assert (second.value("bpii"), second.value("severity")) == pytest.approx((wanted["BPII"], wanted["SI"]), rel=1e-4)


def model_of(case):
    return Model.of(case, engine.METHODS["composite"].resolve({}))[0]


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
    from engine.methods.commitment.compute import prepare
    from engine.parallel import Crew

    for name, tables in (("rbts", ("8.6", "8.7")), ("rts79", ("8.11", "8.12"))):
        case = engine.read_case(shared(f"cases/{name}"))
        for load, limit, minutes, units, risk in (
            row for table in tables for row in reference[table]["printed"]["rows"]
        ):
            settings = engine.METHODS["commitment"].resolve({"load_mw": load, "lead_time_h": minutes / 60})
            first = next(row for row in prepare(case, settings, Crew()).compute(0) if row["generation_risk"] <= limit)
            assert (first["units"], first["generation_risk"]) == (units, pytest.approx(risk, abs=1e-8))


def test_commitment_adds_a_unit_that_the_network_needs():
    units = [
        {
            "unit": name,
            "bus": bus,
            "capacity_mw": 200.0,
            "failure_rate_per_yr": 0.876,
            "mttr_h": 50,
            "loading_order": bus,
        }
        for name, bus in (("Far", 1), ("Near", 2))
    ]
    case = read(TWO_BUSES).with_tables(Table.from_rows("generators", units))
    result = engine.run(case, "commitment", {"line_outages": False, "lead_time_h": 2})
    assert [result.value(index) for index in ("units_for_generation", "units_committed", "limits_met")] == [1, 2, 1]
    assert result.value("csosr") == pytest.approx(2e-4, rel=0.02)
    assert "limits_not_met" in codes(engine.run(case, "commitment", {"composite_risk_limit": 1e-6}))
