"""The planning side of single-area, and the chronological simulation against it and against cases worked by hand."""

import itertools
from datetime import date

import numpy as np
import pytest

import engine
from engine.formats import read_sources
from studies.demo import rts
from tests.data import codes, read, shared

UNITS = "unit,capacity_mw,forced_outage_rate"
ONE_UNIT = {"generators.csv": f"{UNITS}\nA,100,0.1\n"}


def hourly(name, values):
    return f"hour,{name}\n" + "".join(f"{hour},{value}\n" for hour, value in enumerate(values, 1))


def case_with(loads, files=ONE_UNIT, start=date(2027, 1, 1)):
    return read(files | {"loads.csv": hourly("load_mw", loads)}, start_date=start)


def exact(case, **settings):
    return engine.run(case, "single-area", settings)


def simulated(case, **settings):
    return engine.run(case, "chronological", settings)


def row_of(result, index, name="system"):
    return next(row for row in result.indices if (row.index, row.name) == (index, name))


def test_rts_frequency_meets_the_published_value():
    # 2.0197 a year: Melo, Pereira and Leite da Silva, IEEE Transactions on Power Systems 8(3), 1993.
    assert exact(read_sources(rts.sources())).value("lolf") == pytest.approx(2.0197, abs=1e-4)


def test_frequency_of_one_unit_by_hand():
    result = exact(case_with([50] * 100, {"generators.csv": "unit,capacity_mw,mttf_h,mttr_h\nA,100,90,10\n"}))
    assert (result.value("lolf"), result.value("lold")) == pytest.approx((1.0, 10.0))


@pytest.mark.parametrize(
    ("files", "settings", "lolh"),
    [
        ({}, {"season": "01-02..01-03"}, 4.8),
        ({}, {"season": "01-03..01-01"}, 4.8),
        ({}, {"interruptible_mw": 50}, 0),
        ({"areas.csv": "area,interruptible_mw\nAll,50\n"}, {}, 0),
        ({}, {"load_factors": "1:0.75, 2.5:0.25"}, 0.75 * 7.2 + 0.25 * 72),
        ({"maintenance.csv": "unit,start,end\nA,2027-01-02,2027-01-02\n"}, {}, 24 + 4.8),
        ({"maintenance.csv": "unit,start,end\nA,12-20,01-01\n"}, {}, 24 + 4.8),
        ({"maintenance.csv": "unit,start_week,weeks\nA,1,1\n"}, {}, 72),
        ({"conditional_rates.csv": "from_month,to_month,forced_outage_rate\n12,2,0.3\n6,8,0.9\n"}, {}, 21.6),
        (
            {
                "conditional_rates.csv": "unit,below_c,forced_outage_rate\nA,0,0.2\nA,-10,0.5\n",
                "temperatures.csv": hourly("degrees", [-15, -5] + [5] * 70),
            },
            {},
            0.5 + 0.2 + 7.0,
        ),
    ],
)
def test_what_changes_the_hours_by_hand(files, settings, lolh):
    assert exact(case_with([50] * 72, ONE_UNIT | files), **settings).value("lolh") == pytest.approx(lolh)


@pytest.mark.parametrize(
    ("files", "settings", "cause"),
    [
        ({"maintenance.csv": "unit,start,end\nB,01-01,01-02\n"}, {}, "no unit B"),
        ({"maintenance.csv": "unit,start,end\nA,1/2/27,3/2/27\n"}, {}, "line 2.*Write both days"),
        ({"maintenance.csv": "unit,start,end\nA,2027-03-01,2027-02-01\n"}, {}, "before the start"),
        ({"conditional_rates.csv": "below_c,forced_outage_rate\n0,0.2\n"}, {}, "need hourly temperatures"),
        ({"weather_years.csv": "year,weight\n1999,1\n"}, {}, "begins in 1999"),
        ({}, {"season": "05-01..09-30"}, "No hour"),
        ({}, {"load_factors": "1:0.5"}, "add up to 1"),
        ({}, {"capacity_value": "wind"}, "name or class wind"),
    ],
)
def test_bad_schedules_and_settings_are_refused(files, settings, cause):
    with pytest.raises(engine.CaseError, match=cause):
        exact(case_with([50] * 72, ONE_UNIT | files), **settings)


def test_weather_years_are_weighted_and_a_stub_is_left_out():
    loads = [50] * 8760 + [150] * 8760 + [150] * 100
    equal = exact(case_with(loads, start=date(2025, 1, 1)))
    assert (equal.value("lolh"), equal.value("period_hours")) == pytest.approx(((876 + 8760) / 2, 8760))
    assert "weather_year_unused" in codes(equal)
    weighted = case_with(loads, ONE_UNIT | {"weather_years.csv": "year,weight\n2025,3\n2026,1\n"}, date(2025, 1, 1))
    assert exact(weighted).value("lole") == pytest.approx(0.75 * 36.5 + 0.25 * 365)
    assert [row["lolh"] for row in exact(weighted).tables["weather_years"]] == pytest.approx([876, 8760])
    found = row_of(simulated(weighted, years=400), "lolh")
    assert abs(found.value - (0.75 * 876 + 0.25 * 8760)) < 4 * found.std_error


def windy_case(seed):
    random = np.random.default_rng(seed)
    loads, wind = random.uniform(40, 150, 48).round(2), random.uniform(0, 1, 48).round(3)
    units = "unit,kind,capacity_mw,forced_outage_rate,derated_rate,derated_by_mw,mttr_h\n"
    units += "A,coal,100,0.1,0.2,30,5\nB,coal,40,0.2,,,9\nW,wind,60,,,,\nX,wind,25,0.3,,,4\n"
    return loads, wind, {"generators.csv": units, "profiles.csv": hourly("wind", wind)}


@pytest.mark.parametrize("seed", range(3))
def test_profiles_with_their_own_outages_match_enumeration(seed):
    loads, wind, files = windy_case(seed)
    chance, unserved = np.zeros(48), np.zeros(48)
    states = [(100, 0.7), (70, 0.2), (0, 0.1)], [(40, 0.8), (0, 0.2)], [(85 * wind, 0.7), (60 * wind, 0.3)]
    for state in itertools.product(*states):
        gap, probability = loads - sum(mw for mw, _ in state), np.prod([share for _, share in state])
        chance, unserved = chance + probability * (gap > 0), unserved + probability * np.maximum(gap, 0)
    peaks = (loads - 77.5 * wind).reshape(2, 24).argmax(axis=1) + np.array([0, 24])
    for method in ("single-area", "multi-area"):
        result = engine.run(case_with(loads, files), method)
        found = [result.value(index) for index in ("lole", "lolh", "eue")]
        assert found == pytest.approx([chance[peaks].sum(), chance.sum(), unserved.sum()], rel=1e-9)


def test_margin_meets_its_target_and_leaves_out_wind_and_self_serve():
    files = {"generators.csv": f"{UNITS},kind,self_serve\nA,100,0.1,,\nB,20,0,,yes\nW,10,0,wind,\n"}
    result = exact(case_with([80], files), target_lole=0.5)
    assert [result.value(index) for index in ("reserve_margin", "peak_for_target")] == pytest.approx(
        [25, 130], abs=1e-3
    )
    case = read_sources(rts.sources())
    needed = exact(case, load_uncertainty_pct=5, load_uncertainty_steps=7)
    for factor, within in ((1.0, True), (1.001, False)):
        peak = needed.value("peak_for_target") * factor
        assert (
            exact(case, peak_mw=peak, load_uncertainty_pct=5, load_uncertainty_steps=7).value("lole") <= 0.1
        ) == within
    assert needed.value("margin_for_target") > needed.value("margin_for_target_certain")


def test_additions_and_capacity_values_by_hand():
    files = {"generators.csv": f"{UNITS},planned\nA,100,0,\nB,40,0.25,yes\n"}
    result = exact(case_with([120], files), capacity_value="B", capacity_metric="eue", replacement_outage_rate=0)
    assert [row["eue"] for row in result.tables["additions"]] == pytest.approx([20, 12.5, 5, 5, 5])
    # Without B, 20 MW is short. With it, 0.25 (20 + x) + 0.75 (x - 20) is 20 at x = 30; 15 firm MW leave 5.
    (row,) = result.tables["capacity_value"]
    assert (row["elcc_mw"], row["efc_mw"], row["replacement_mw"]) == pytest.approx((30, 15, 15), abs=0.05)


def test_room_that_the_system_already_had_is_no_capacity_value():
    files = {"generators.csv": f"{UNITS}\nA,100,0.1\nB,100,0.1\nDead,30,1\nFirm,10,0\n"}
    rows = exact(case_with([120], files), capacity_value="Dead,Firm").tables["capacity_value"]
    assert [row[key] for row in rows for key in ("elcc_mw", "efc_mw")] == pytest.approx([0, 0, 10, 10], abs=1e-4)


def test_load_column_of_an_area_with_no_units_is_an_area():
    files = {
        "generators.csv": "unit,area,capacity_mw,forced_outage_rate\nU,A,100,0.1\n",
        "loads.csv": "hour,A,B\n1,50,10\n",
    }
    assert engine.run(read(files), "multi-area").value("edns", "area", "B") == 10


def test_piecewise_quadratic_table_is_close_on_a_fine_grid():
    result = exact(read_sources(rts.sources()), pq_step_mw=0.1)
    assert max(abs(row["pq_error_pct"]) for row in result.tables["outage_table"]) < 1
    assert "pq_error" in codes(result)


def test_simulation_agrees_with_convolution_and_its_errors_cover():
    loads, _, files = windy_case(0)
    files |= {
        "maintenance.csv": "unit,start,end\nB,01-02,01-02\n",
        "conditional_rates.csv": "kind,below_c,forced_outage_rate\ncoal,0,0.5\n",
        "temperatures.csv": hourly("degrees", [5, 5, -5, -5, -5, 5] * 8),
    }
    case, about = case_with(loads, files), {"load_uncertainty_pct": 10, "load_uncertainty_steps": 7}
    wanted = exact(case, **about)
    runs = [simulated(case, years=500, seed=seed, **about) for seed in range(150)]
    for index in ("lolh", "eue"):
        scores = np.array([(run.value(index) - wanted.value(index)) / row_of(run, index).std_error for run in runs])
        assert abs(scores.mean()) < 0.3 and 0.89 <= (np.abs(scores) < 1.96).mean() <= 0.995


def test_rts_simulation_stops_at_its_target_and_agrees():
    result = simulated(read_sources(rts.sources()), target_error_pct=2)
    for index, wanted in (("lolh", 9.39418), ("eue", 1176.3)):
        found = row_of(result, index)
        assert abs(found.value - wanted) < 3.5 * found.std_error <= 3.5 * 0.02 * found.value
    assert sum(row["lolh"] for row in result.tables["month_and_hour"]) == pytest.approx(result.value("lolh"))


def test_tail_of_the_years_by_hand():
    result = simulated(case_with([50], {"generators.csv": f"{UNITS}\nA,100,0.03\n"}), years=100_000)
    tail = {row["percentile"]: row for row in result.tables["tail"]}
    assert (tail[95]["eue"], tail[99]["eue"]) == (0, 50)
    assert abs(tail[95]["mean_beyond"] - 30) < 4 * tail[95]["mean_beyond_std_error"]


FIRM = {"generators.csv": f"{UNITS}\nA,100,0\n"}
STORES = "unit,power_mw,energy_mwh,round_trip_efficiency\n"


@pytest.mark.parametrize(
    ("files", "loads", "hours", "eue", "spells"),
    [
        ({"storage.csv": f"{STORES}S,10,15,1\n"}, [110, 110, 110], 2, 15, 1),
        ({"storage.csv": f"{STORES}S,10,100,1\n"}, [125, 90, 115], 2, 20, 2),
        ({"storage.csv": f"{STORES}S,10,10,0.5\n"}, [110, 94, 110], 1, 7, 1),
        # Spending the short store first would leave only 10 MW for the second hour.
        ({"storage.csv": f"{STORES}Brief,10,10,1\nLong,10,40,1\n"}, [110, 120], 0, 0, 0),
        (
            {"generators.csv": f"{UNITS},monthly_energy_mwh\nA,100,0,\nH,20,0,30\n"},
            [120, 50, 120] + [50] * 21 + [120],
            1,
            10,
            1,
        ),
    ],
)
def test_storage_and_energy_limits_by_hand(files, loads, hours, eue, spells):
    case = case_with(loads, FIRM | files, date(2027, 1, 31))
    result = simulated(case, years=3)
    assert [result.value(index) for index in ("lolh", "eue", "lolf")] == pytest.approx([hours, eue, spells])
    assert "not_modelled" in codes(exact(case))


def test_storage_serves_and_charges_over_a_tie():
    files = {
        "generators.csv": "unit,area,capacity_mw,forced_outage_rate\nA,Town,100,0\n",
        "storage.csv": "unit,area,power_mw,energy_mwh,round_trip_efficiency\nS,Hill,50,12,1\n",
        "ties.csv": "from_area,to_area,capacity_mw,reverse_capacity_mw\nHill,Town,8,3\n",
        "loads.csv": "hour,Town,Hill\n1,110,0\n2,50,0\n3,110,0\n",
    }
    result = simulated(read(files), years=2)
    assert result.value("eue", "area", "Town") == pytest.approx(2 + 3)


def test_storage_conserves_energy_and_has_a_capacity_value():
    case = read_sources(
        [*rts.sources(), engine.formats.Source("storage.csv", f"bus,{STORES}1,S,100,400,0.8\n".encode())]
    )
    result = simulated(case, years=1500, capacity_value="storage, Abel 3")
    (store,), (battery, unit) = result.tables["storage"], result.tables["capacity_value"]
    assert 400 + 0.8 * store["charged_mwh"] - store["discharged_mwh"] == pytest.approx(store["left_mwh"])
    # The same outages strike both runs, so the energy saved is exactly the energy delivered.
    saved = simulated(read_sources(rts.sources()), years=1500).value("eue") - result.value("eue")
    assert saved == pytest.approx(store["discharged_mwh"])
    assert 30 < battery["elcc_mw"] < 100 and battery["elcc_mw_std_error"] < 3
    (wanted,) = exact(case, capacity_value="Abel 3", capacity_metric="eue").tables["capacity_value"]
    assert unit["elcc_mw"] == pytest.approx(wanted["elcc_mw"], rel=0.1)


@pytest.mark.parametrize("sharing", ["nlls_priority", "nlls_pro_rata", "lls"])
def test_simulated_areas_agree_with_enumeration_on_any_threads(sharing):
    from tests.engine.area_brute_force import random_mesh
    from tests.engine.test_multi_area import with_hours

    case, settings = with_hours(random_mesh(4)), {"sharing": sharing, "years": 20_000}
    wanted, found = engine.run(case, "multi-area", {"sharing": sharing}), simulated(case, **settings)
    for row in found.indices:
        if row.index in ("lolh", "eue"):
            assert abs(row.value - wanted.value(row.index, row.scope, row.name)) <= 4 * row.std_error + 1e-6
    assert engine.run(case, "chronological", settings, threads=1).indices == found.indices


def test_rts_gmlc_runs_under_all_three_methods():
    case, about = engine.read_case(shared("cases/rts-gmlc")), {"peak_mw": 9500}
    pooled = exact(case, **about).value("eue")
    areas = row_of(engine.run(case, "multi-area", about | {"target_error_pct": 3}), "eue")
    assert pooled - 4 * areas.std_error < areas.value < 2 * pooled
    assert 0.3 * pooled < simulated(case, years=1000, **about).value("eue") < areas.value
