import json
from dataclasses import replace

import numpy as np
import pytest

import engine
from engine.hourly import Hourly, consecutive_hours
from engine.methods.adequacy.ties import Ties
from engine.methods.adequacy.transport import RULES, settle, share
from engine.methods.multi_area.box_kernels import corners
from engine.methods.multi_area.compute import prepare
from engine.methods.multi_area.decomposition import decompose
from engine.methods.multi_area.equivalent import assisting_unit
from engine.methods.multi_area.levels import area_levels, groups_of, levels_of, state_count, summed, tie_levels
from engine.parallel import Crew
from engine.table import Table
from tests.data import codes, read, shared
from tests.engine import area_brute_force


def run(case, **settings):
    return engine.run(case, "multi-area", settings)


def case_of(inputs):
    units = [
        {"unit": f"{area['name']} {kind['mw']} {copy}", "area": area["name"], "capacity_mw": kind["mw"]}
        | {"forced_outage_rate": kind["for"]}
        for area in inputs["areas"]
        for kind in area.get("units") or [{"count": 1, "mw": area["capacity"][0][0], "for": 0}]
        for copy in range(kind["count"])
    ]
    ties = [
        {"from_area": tie["from"], "to_area": tie["to"], "capacity_mw": max(tie["states"])[0]}
        | {"forced_outage_rate": 1 - max(tie["states"])[1]}
        for tie in inputs["ties"]
    ]
    areas = [{"area": area["name"], "peak_load_mw": area["load"]} for area in inputs["areas"]]
    return engine.Case.from_rows(areas=areas, generators=units, ties=ties)


THREE_AREAS = case_of(
    {
        "areas": [
            {"name": name, "load": 100 * count - 100, "units": [{"count": count, "mw": 100, "for": 0.2}]}
            for name, count in (("1", 5), ("2", 6), ("3", 5))
        ],
        "ties": [{"from": pair[0], "to": pair[1], "states": [[100, 0.99]]} for pair in ("12", "13", "23")],
    }
)


@pytest.fixture
def reference():
    return json.loads(shared("reference/multi-area.json").read_text())


def table_of(result, areas):
    rows = {(row.index, row.name): row for row in result.indices}
    cells = [[rows[index, name] for name in ("system", *areas)] for index in ("lolp", "edns")]
    return np.array([[[getattr(row, key) or 0.0 for row in line] for line in cells] for key in ("value", "std_error")])


def test_three_area_system_meets_the_recomputed_values():
    result = run(THREE_AREAS)
    assert (result.value("lolp"), result.value("edns")) == pytest.approx((0.4022543, 72.1197), rel=1e-6)
    assert result.value("lolp_alone", "area", "1") == pytest.approx(0.26272)


@pytest.mark.parametrize("solver", ["auto", "enumeration", "decomposition"])
@pytest.mark.parametrize("rule", ["strict", "inclusive"])
def test_every_reference_case(reference, solver, rule):
    for example in reference["adequacy_cases"]:
        for wanted in example["expected"]:
            settings = {"sharing": wanted["policy"], "priority": wanted.get("priority"), "loss_rule": rule}
            result = run(case_of(example["inputs"]), solver=solver, **settings)
            scopes = {("area", name): values for name, values in wanted["areas"].items()}
            for scope, values in (scopes | {("system", "system"): wanted.get("system", {})}).items():
                for index, key in (("lolp", f"lolp_{rule}"), ("edns", "edns_mw")):
                    if key in values:
                        assert result.value(index, *scope) == pytest.approx(values[key], rel=1e-9), example["id"]


def test_chained_equivalent_units_reproduce_the_radial_case(reference):
    example = reference["adequacy_cases"][-1]
    rows = {row["area"]: row for row in run(case_of(example["inputs"])).tables["first_call"]}
    for area in "AB":
        wanted = example["expected"][0]["areas"][area]
        assert (rows[area]["lolp"], rows[area]["edns"]) == pytest.approx((wanted["lolp_strict"], wanted["edns_mw"]))
    assert "first_call" not in run(THREE_AREAS).tables


def first_group(case):
    (problem,) = prepare(case, engine.METHODS["multi-area"].resolve({}), Crew()).problems
    return problem, groups_of(problem, 1)[0]


def test_outage_tables_and_assisting_units_meet_the_reference(reference):
    a, b = map(area_levels, first_group(case_of(reference["adequacy_cases"][1]["inputs"]))[1].tables())
    found = {}
    found["U21.2-A"], found["U21.2-B"] = a, b
    for tie_mw, unit_table, sum_table in ((20, "3", ""), (10, "5", "6"), (15, "7", "8"), (5, "10", "11")):
        sent, chance = assisting_unit((b[0] + 20, b[1]), (np.array([tie_mw]), np.ones(1)))
        found[f"U21.{unit_table}"] = unit = sent - tie_mw, chance
        found[f"U21.{sum_table}"] = summed(a, unit)
    ((_, (limits, chance)),) = tie_levels(first_group(case_of(reference["adequacy_cases"][5]["inputs"]))[0].ties, False)
    found["U21.9"] = -limits[::-1, 0], chance[::-1]
    for item in reference["outage_tables"]["items"]:
        values, chance = (column[::-1] for column in found[item["id"]])
        wanted, ours = np.array(item["recomputed"]), np.c_[-values, chance, np.cumsum(chance[::-1])[::-1]]
        assert ours[:, : wanted.shape[1]] == pytest.approx(wanted, rel=1e-9, abs=0), item["id"]


def shortfall(margins, arcs):
    """By maximum flow. The areas are numbered from 1, and each arc is (area, area, MW either way)."""
    areas = [str(area + 1) for area in range(len(margins))]
    rows = [{"from_area": str(start), "to_area": str(end), "capacity_mw": size} for start, end, size in arcs]
    ties = Ties.of(THREE_AREAS.with_tables(Table.from_rows("ties", rows)), areas, "table")[0]
    return settle(ties.transport("nlls_priority"), np.array(margins, dtype=float), ties.full_mw.copy())


def test_two_area_states_are_classified_as_in_the_reference(reference):
    def verdict(out_a, out_b, tie_mw):
        return (
            "loss"
            if shortfall([5 - out_a, 5 - out_b], [(1, 2, 99 if tie_mw == "unlimited" else tie_mw)])
            else "success"
        )

    wanted = reference["two_area_state_classification"]
    for state in wanted["states"]:
        assert verdict(state["outage_A"], state["outage_B"], state["tie_mw"]) == state["recomputed"]
    for name, tie_mw in (("no_tie", 0), ("tie_2_mw", 2), ("unlimited", 99)):
        verdicts = [verdict(out_a, out_b, tie_mw) for out_a in range(12) for out_b in range(14)]
        assert verdicts.count("success") == wanted["success_states_out_of_168_not_printed"][name]


def test_maximum_flows_meet_the_reference(reference):
    stand_in, _, all_up = reference["max_flow"]
    arcs = stand_in["stand_in_undirected_arcs"]
    supply, load = ([sum(size for *ends, size in arcs if {*ends} == {node, end}) for node in "123"] for end in "st")
    ties = [arc for arc in arcs if not {"s", "t"} & {*arc}]
    assert sum(load) - shortfall(np.subtract(supply, load), ties) == stand_in["recomputed"]["max_flow"]
    supply, load, tie_mw = all_up["inputs"].values()
    ties = [(1, 2, tie_mw), (1, 3, tie_mw), (2, 3, tie_mw)]
    assert sum(load) - shortfall(np.subtract(supply, load), ties) == all_up["recomputed"]["max_flow_mw"]


def test_decomposition_meets_the_reference_box_by_box(reference):
    wanted, (problem, group) = reference["decomposition"], first_group(THREE_AREAS)
    levels = levels_of(list(group.tables()), tie_levels(problem.ties, ordered=True))
    reserve = group.loads[0][0]
    zero, chances = levels.starts[:-1] - 1, np.split(levels.chance, levels.starts[1:-1])
    assert state_count(zero + 1, levels.starts[1:] - 1) == wanted["state_count"]["recomputed"]
    for area, name in enumerate(("areas_1_and_3", "area_2", "areas_1_and_3")):
        assert chances[area] == pytest.approx(wanted["level_probabilities"][name]["recomputed"], rel=1e-9)
    for row in wanted["state_probabilities"]:
        assert levels.chance[zero + row["state"]].prod() == pytest.approx(row["recomputed"], rel=1e-9, abs=0)

    first = decompose(problem.grid, levels, reserve, 1, 0.0, Crew())
    acceptable, *others = wanted["first_stage"]["boxes"]
    assert first.acceptable == pytest.approx(acceptable["recomputed"], rel=1e-9)
    for (chance, box), printed in zip(
        first.loss + sorted(first.unclassified, key=lambda each: -each[0]), others, strict=True
    ):
        assert (box - zero).tolist() == [printed["lower"], printed["upper"]]
        assert chance == pytest.approx(printed["recomputed"], rel=1e-9)

    whole = decompose(problem.grid, levels, reserve, 10_000, 0.0, Crew())
    end = wanted["run_to_completion_not_printed"]
    assert sum(chance for chance, _ in whole.loss) == pytest.approx(end["lolp_strict"], rel=1e-9)
    assert sum(state_count(*box) for _, box in whole.loss) == end["loss_states"]
    detour = wanted["rerouting_check_not_printed"]
    served, _, needed = corners(problem.grid, levels, zero + 1, zero + detour["upper"], reserve)
    assert served and (needed <= zero + detour["state"]).all()


@pytest.mark.parametrize("seed", range(8))
def test_all_solvers_agree_with_brute_force_on_random_meshes(seed):
    case = area_brute_force.random_mesh(seed, 2 + seed % 3)
    areas, wanted, rule = case["areas"]["area"], area_brute_force.risk(case)[:, 0], RULES[seed // 3]
    exact = table_of(run(case, solver="enumeration", sharing=rule), areas)[0]
    assert exact[:, 0] == pytest.approx(wanted, rel=1e-9)
    assert exact[1, 1:].sum() == pytest.approx(wanted[1])
    for settings in (
        {},
        {"solver": "decomposition"},
        {"solver": "decomposition", "most_boxes": 5},
        {"solver": "sampling"},
    ):
        found, error = table_of(run(case, sharing=rule, **settings), areas)
        assert (np.abs(found - exact) <= 4.5 * error + 1e-9).all(), settings
        assert found[1, 1:].sum() == pytest.approx(found[1, 0])


@pytest.mark.parametrize("rule", RULES)
def test_sharing_rules_match_linear_programming(rule):
    for seed in range(25):
        case, random = area_brute_force.random_mesh(seed, 5), np.random.default_rng(seed)
        ties, load = Ties.of(case, list("ABCDE"), "table")[0], case["areas"]["peak_load_mw"]
        supply, shed = np.maximum(load + random.normal(-5, 30, 5), 0), np.zeros(5)
        share(ties.transport(rule), supply - load, load.copy(), ties.full_mw, shed, np.zeros(2 * len(ties.interfaces)))
        limits = {pair: mw for pair, mw in np.ndenumerate(ties.full_mw) if mw}
        assert shed == pytest.approx(area_brute_force.shed_by_area(supply, load, limits, rule), abs=1e-5)


def test_decomposition_bounds_hold_when_it_stops_early():
    result = run(THREE_AREAS, solver="decomposition", most_boxes=1)
    assert (result.value("lolp_lower"), result.value("lolp_upper")) == pytest.approx((0.0301276651, 0.6437582326))


def with_hours(case, seed=0):
    shape = np.random.default_rng(seed).uniform(0.2, 0.7, (72, len(case["areas"]))) * case["areas"]["peak_load_mw"]
    return replace(
        case, series={"loads": Hourly(consecutive_hours("2027-01-30", 72), tuple(case["areas"]["area"]), shape)}
    )


def test_sampled_errors_cover_the_exact_hourly_indices():
    upkeep = Table.from_rows("maintenance", [{"unit": "A0", "start": "01-31", "end": "01-31"}])
    case = with_hours(area_brute_force.random_mesh(1, 4)).with_tables(upkeep)
    about = {"load_factors": "1:0.8,1.2:0.2"}
    exact, scores = run(case, solver="enumeration", **about), []
    for seed in range(30):
        sampled = run(case, solver="sampling", seed=seed, target_error_pct=5, **about)
        rows = [row for row in sampled.indices if row.std_error and row.index in ("lole", "lolh", "eue")]
        scores += [(row.value - exact.value(row.index, row.scope, row.name)) / row.std_error for row in rows]
    assert abs(np.mean(scores)) < 0.35 and 0.8 < np.std(scores) < 1.25
    assert sum(month["eue"] for month in sampled.tables["monthly"]) == pytest.approx(sampled.value("eue"))


def test_unlimited_ties_give_the_single_area_result():
    case = with_hours(area_brute_force.random_mesh(3, 2))
    case = case.with_tables(Table.from_rows("ties", [{"from_area": "A", "to_area": "B", "capacity_mw": 1e4}]))
    pooled, joined = engine.run(case, "single-area"), run(case)
    for index in ("lole", "lolh", "eue"):
        assert joined.value(index) == pytest.approx(pooled.value(index))


PAIR = {
    "areas.csv": "area,peak_load_mw\nTown,50\nPlant,40\n",
    "generators.csv": "unit,area,capacity_mw,forced_outage_rate\nT,Town,30,0\nP,Plant,100,0.1\nQ,Plant,45,0\n",
    "ties.csv": "from_area,to_area,capacity_mw,forced_outage_rate\nPlant,Town,15,0.2\n",
}


@pytest.mark.parametrize("solver", ["equivalent", "enumeration", "decomposition"])
@pytest.mark.parametrize(
    ("contract", "town_mw", "plant_mw"),
    [
        ("", 0.2 * 20 + 0.8 * (0.9 * 5 + 0.1 * 15), 0),
        ("Plant,Town,10,no", 0.2 * 20 + 0.8 * (0.9 * 5 + 0.1 * 10), 0.8 * 0.1 * 5),
        ("Plant,Town,10,yes", 0.2 * 10 + 0.8 * (0.9 * 5 + 0.1 * 10), 0.1 * 5),
    ],
)
def test_contracts_and_limiting_interface_by_hand(solver, contract, town_mw, plant_mw):
    files = PAIR | ({"contracts.csv": f"from_area,to_area,capacity_mw,unconditional\n{contract}\n"} if contract else {})
    result = run(read(files), solver=solver)
    assert [result.value("edns", "area", area) for area in ("Town", "Plant")] == pytest.approx([town_mw, plant_mw])
    if not contract:
        limits = {row["interface"]: row["probability"] for row in result.tables["interfaces"]}
        assert limits == pytest.approx({"Town to Plant": 0, "Plant to Town": 0.2 + 0.8 * 0.9})


def test_ties_come_from_the_network_with_a_finding():
    from tests.data import TWO_BUSES

    lines = "from_bus,to_bus,x_pu,rating_mva,forced_outage_rate\n1,2,0.1,80,0.5\n"
    result = run(read(TWO_BUSES | {"branches.csv": lines}))
    assert result.value("lolp", "area", "East") == pytest.approx(1 - 0.9 * 0.8 * 0.5)
    assert "ties_from_network" in codes(result)


@pytest.mark.parametrize("settings", [{"solver": "equivalent"}, {"priority": "Atlantis"}])
def test_settings_that_do_not_fit_are_refused(settings):
    with pytest.raises(engine.CaseError) as caught:
        run(THREE_AREAS, **settings)
    assert caught.value.findings[0].element in settings


def test_result_is_the_same_on_any_number_of_threads():
    case = with_hours(area_brute_force.random_mesh(1, 4))
    one, two = (engine.run(case, "multi-area", {"solver": "sampling"}, threads=count) for count in (1, 3))
    assert (one.indices, one.tables) == (two.indices, two.tables)
