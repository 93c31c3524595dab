import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog

import engine
from engine.hourly import Hourly, consecutive_hours
from engine.methods.composite.judge import Judge
from engine.methods.composite.model import Model, State
from engine.table import Table
from tests.data import TWO_BUSES, codes, read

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
    pooled = engine.run(case, "single-area")
    found = run(case, load="hourly", line_outages=False, control=control, **EXACT)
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


def fairest_curtailment(model, capacity, closed):
    """By angles, with SciPy: the least total, and then one load at a time at the least share that it can have."""
    network, load = model.network, model.load_mw(0)
    size, incidence = len(load), network.incidence.toarray()[closed]
    flows = np.hstack(
        [
            np.zeros((closed.sum(), 2 * size)),
            incidence / network.reactance_pu[closed, None],
            np.zeros((closed.sum(), 1)),
        ]
    )
    driven = -100 * np.radians(network.branches.filled("shift_deg"))[closed] / network.reactance_pu[closed]
    shed, share = np.eye(size, 3 * size + 1, size), np.eye(3 * size + 1)[-1]
    balance = np.eye(size, 3 * size + 1) + shed - incidence.T @ flows
    rows, most = [*flows, *-flows], [*(model.rating_mw[closed] - driven), *(model.rating_mw[closed] + driven)]
    bounds = [*((0, top) for top in (*capacity, *load)), *[(None, None)] * size, (0, 1)]

    def least(cost, free=(), top=1.0):
        capped = [shed[bus] - load[bus] * share for bus in free]
        limits = [*most, *[0] * len(capped)]
        return linprog(
            cost, [*rows, *capped], limits, balance, load + incidence.T @ driven, [*bounds[:-1], (0, top)]
        ).fun

    most.append(least(shed.sum(axis=0)) + 1e-9)
    rows.append(shed.sum(axis=0))
    found, free = np.zeros(size), set(range(size))
    while free:
        top = least(share, free) + 1e-10
        for bus in [bus for bus in free if least(shed[bus], free, top) > top * load[bus] - 1e-4]:
            found[bus], bounds[size + bus] = top * load[bus], (0, top * load[bus])
            free.remove(bus)
    return found


@pytest.mark.parametrize("seed", range(2))
def test_shares_on_a_congested_mesh_match_an_independent_programme_in_any_order(seed):
    random = np.random.default_rng(seed)
    pairs = [(bus, bus % 7 + 1) for bus in range(1, 8)] + [(1, 4), (2, 6)]
    case = engine.Case.from_rows(
        buses=[{"bus": bus, "peak_load_mw": random.uniform(10, 60)} for bus in range(1, 8)],
        branches=[
            {"from_bus": start, "to_bus": end, "x_pu": random.uniform(0.05, 0.3), "rating_mva": random.uniform(25, 70)}
            | {"shift_deg": 1.0 * (start == 3)}
            for start, end in pairs
        ],
        generators=[{"unit": f"U{bus}", "bus": bus, "capacity_mw": random.uniform(50, 110)} for bus in (1, 3, 5)],
    )
    model = Model.of(case, engine.METHODS["composite"].resolve({}))[0]
    states = [
        State(0, 2 * (random.random(3) < 0.2).astype(np.int8), tuple(np.flatnonzero(random.random(9) < 0.2).tolist()))
        for _ in range(12)
    ]
    forward, backward = Judge(model), Judge(model)
    for state in states[::-1]:
        backward.outcome(state)
    for state in states:
        capacity = np.bincount(model.sites, model.available_mw(state), 7)
        closed = ~np.isin(range(9), state.failures)
        wanted = fairest_curtailment(model, capacity, closed)
        assert forward.outcome(state).shed == pytest.approx(wanted, abs=1e-3)
        assert backward.outcome(state).shed == pytest.approx(forward.outcome(state).shed, abs=1e-6)


def two_buses(loads, line, *units):
    return read(
        {
            "buses.csv": "bus,area,peak_load_mw\n1,1,{}\n2,2,{}\n".format(*loads),
            "branches.csv": f"from_bus,to_bus,x_pu,rating_mva,forced_outage_rate,mttr_h\n1,2,0.1,{line}\n",
            "generators.csv": "\n".join(["unit,bus,capacity_mw,forced_outage_rate,mttr_h", *units]),
        }
    )


@pytest.mark.parametrize("solver", [EXACT, {"target_error_pct": 5}])
def test_spell_that_a_repair_starts_is_counted_and_causes_fall_where_they_strike(solver):
    # Bus 1 shares the shortage exactly while the line is in and B is out.
    result = run(two_buses((20, 100), "200,0.02,10", "A,1,60,0,10", "B,2,100,0.05,200"), **solver)
    (found,) = (row for row in result.indices if (row.index, row.scope, row.name) == ("lolf", "bus", "1"))
    assert found.value == pytest.approx(8760 * 0.05 * (0.98 / 200 + 0.02 / 10), abs=1e-6 + 4 * (found.std_error or 0))
    by_cause = {(row["bus"], row["cause"]): row["eue"] / 8760 for row in result.tables["bus_causes"]}
    wanted = {("1", "generation shortage"): 0.049 * 10, ("2", "generation shortage"): 0.049 * 50 + 0.001 * 60}
    assert by_cause == pytest.approx(wanted | {("2", "isolation"): 0.001 * 40}, rel=0.3 if found.std_error else 1e-6)
    assert result.value("anhlc") == pytest.approx(8760 * (0.049 + 0.05) / 2, rel=0.01)


def test_buses_add_up_where_the_network_shelters_one():
    result = run(two_buses((50, 100), "20,0.01,10", "A,1,80,0,10", "B,2,50,0.05,50", "C,2,50,0.05,50"))
    assert sum(result.value("eue", "bus", bus) for bus in "12") == pytest.approx(result.value("eue"))


@pytest.mark.parametrize(
    "solver", [{"solver": "enumeration"}, *({"seed": seed, "target_error_pct": 5} for seed in range(2))]
)
def test_one_bad_hour_in_a_year_is_found_and_is_one_spell(solver):
    loads = np.tile([100.0, 50.0], (8760, 1))
    loads[4000] = 20, 100
    hourly = Hourly(consecutive_hours("2027-01-01", 8760), ("1", "2"), loads)
    case = replace(two_buses((100, 100), "70,0.0001,10", "A,1,280,0,10"), series={"loads": hourly})
    wanted = {"lolh": 0.876 + 0.9999, "lolf": 0.0876 + 0.9999}
    for row in (row for row in run(case, load="hourly", **solver).indices if row.scope == "system"):
        if row.index in wanted:
            assert row.value == pytest.approx(wanted[row.index], abs=1e-3 + 4 * (row.std_error or 0))


def test_state_with_no_dc_solution_keeps_the_flow_result_and_widens_the_bounds():
    lines = "from_bus,to_bus,x_pu,rating_mva,forced_outage_rate,shift_deg\n1,2,0.1,30,0,20\n1,2,0.1,30,0,0\n"
    result = run(read(POCKET | {"buses.csv": "bus,peak_load_mw\n1,0\n2,100\n", "branches.csv": lines}), **EXACT)
    assert (result.value("edns"), result.value("eue_upper")) == pytest.approx((40, 876_000))
    assert "states_unsolved" in codes(result)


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
    # With no Mvar to shed, 18.4 MW must go to hold 0.95 pu; the steps overshoot somewhat.
    assert 18.4 < one_line(0.1, 0.2, 0.0, 500.0).value("edns") < 25
    collapsed = one_line(0.0, 2.0, 60.0, 500.0)
    assert collapsed.value("unsolved_probability") == 1 and "states_unsolved" in codes(collapsed)


def test_ranking_leaves_what_it_skips_between_the_bounds():
    case = random_case(0, rating=500.0)
    whole, ranked = run(case, **EXACT), run(case, screening="ranking", **EXACT)
    assert ranked.value("states") < whole.value("states")
    assert ranked.value("lolp") <= whole.value("lolp") <= ranked.value("lolp_upper") + 1e-12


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


def test_outage_rate_overrules_a_failure_rate_that_disagrees():
    units = "unit,bus,capacity_mw,forced_outage_rate,mttr_h,failure_rate_per_yr\nA,2,150,0.1,50,1\nB,2,140,0.1,50,\n"
    result = engine.run(read(TWO_BUSES | {"generators.csv": units}), "commitment", {"lead_time_h": 4})
    assert [row["generation_risk"] for row in result.tables["commitment"]] == pytest.approx([4 / 450, (4 / 450) ** 2])
    assert "failure_rate_overruled" in codes(result)


def test_area_whose_loads_cancel_keeps_them():
    files = {
        "buses.csv": "bus,area,peak_load_mw\n1,A,50\n2,B,-10\n3,B,10\n",
        "branches.csv": "from_bus,to_bus,x_pu,rating_mva,forced_outage_rate\n1,2,0.1,0,0\n2,3,0.1,6,0\n",
    }
    assert run(read(POCKET | files), **EXACT).value("edns") == pytest.approx(4)


def test_maintenance_starts_a_spell():
    case = two_buses((0, 100), "60,0,10", "A,1,200,0,10", "B,2,50,0,10")
    loads = Hourly(consecutive_hours("2027-01-01", 72), ("load_mw",), np.full((72, 1), 100.0))
    upkeep = Table.from_rows("maintenance", [{"unit": "B", "start": "01-02", "end": "01-02"}])
    result = run(replace(case, series={"loads": loads}).with_tables(upkeep), load="hourly", **EXACT)
    assert (result.value("lolh"), result.value("lolf")) == pytest.approx((24, 1))
