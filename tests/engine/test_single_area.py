from datetime import date

import numpy as np
import pytest

import engine
from engine.formats import gather, read_sources
from engine.hourly import Hourly, consecutive_hours
from studies.demo import rts
from tests.data import CASES, codes, read, shared
from tests.engine import brute_force


def units(*figures):
    return [{"unit": f"U{n}", "capacity_mw": mw, "forced_outage_rate": rate} for n, (mw, rate) in enumerate(figures)]


def with_loads(generators, loads, **tables):
    hourly = Hourly(consecutive_hours("2023-01-31", len(loads)), ("load_mw",), np.array(loads, dtype=float)[:, None])
    return engine.Case.from_rows(hourly, generators=generators, **tables)


def test_ieee_rts_meets_the_published_indices():
    result = engine.run(read_sources(rts.sources()), "single-area")
    assert result.value("lole") == pytest.approx(1.36886, abs=5e-6)
    assert result.value("lolh") == pytest.approx(9.39418, abs=5e-6)
    assert result.value("eue") == pytest.approx(1176.30, abs=5e-3)
    for index in ("lole", "lolh", "eue"):
        assert sum(month[index] for month in result.tables["monthly"]) == pytest.approx(result.value(index))


def test_rbts_meets_the_published_indices():
    case = read_sources([*gather([CASES / "rbts"])[0], rts.hourly_loads(185)])
    result = engine.run(case, "single-area")
    assert (result.value("lolh"), result.value("eue")) == pytest.approx((1.09156, 9.8614), rel=6e-6)


@pytest.mark.parametrize(("folder", "lolh"), [("rts79", 9.39418), ("rbts", 1.09156)])
def test_shared_folders_read_as_they_are(folder, lolh):
    result = engine.run(engine.read_case(shared(f"cases/{folder}")), "single-area")
    assert result.value("lolh") == pytest.approx(lolh, abs=5e-6)


def test_outage_table_of_the_three_unit_example():
    result = engine.run(with_loads(units((10, 0.1), (15, 0.2), (20, 0.3)), [30]), "single-area")
    table = {row["outage_mw"]: row["probability"] for row in result.tables["outage_table"]}
    published = [0.496, 0.440, 0.314, 0.098, 0.084, 0.060, 0.006]
    assert [table[mw] for mw in (10, 15, 20, 25, 30, 35, 45)] == pytest.approx(published)


def test_load_equal_to_capacity_is_served_despite_rounding():
    result = engine.run(with_loads(units((0.1, 0.5), (0.2, 0.5)), [0.1 + 0.2]), "single-area")
    assert result.value("lolh") == pytest.approx(0.75)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("decimals", [2, 12])
def test_three_state_fleets_match_enumeration(seed, decimals):
    fleet = brute_force.random_network(seed, units=8)["generators"]
    for unit in fleet:
        del unit["bus"]
        unit |= {name: round(unit[name], decimals) for name in ("capacity_mw", "derated_by_mw") if name in unit}
    outputs, probability = brute_force.unit_states(fleet)
    loads = np.random.default_rng(seed).uniform(0.4, 1.05, 48) * outputs[0].sum()
    short = loads[:, None] - outputs.sum(axis=1)
    result = engine.run(with_loads(fleet, loads), "single-area")
    risk = (short > 0) @ probability
    assert result.value("lolh") == pytest.approx(risk.sum(), rel=1e-9 if decimals == 2 else 1e-4)
    assert result.value("lole") == pytest.approx(risk[:24].max() + risk[24:].max(), rel=1e-4)
    assert result.value("eue") == pytest.approx((short.clip(0) @ probability).sum(), rel=1e-7)
    assert result.value("neue") == pytest.approx(1e6 * result.value("eue") / loads.sum())
    assert [month["month"] for month in result.tables["monthly"]] == ["2023-01", "2023-02"]
    assert ("outage_table_grid" in codes(result)) == (decimals == 12)


def test_seven_step_uncertainty_by_hand():
    # 96 MW grows past the 100 MW unit from +1 sigma on.
    settings = {"load_uncertainty_pct": 5, "load_uncertainty_steps": 7}
    result = engine.run(with_loads(units((100, 0.1)), [96]), "single-area", settings)
    assert result.value("lolh") == pytest.approx(0.1 + 0.9 * (0.242 + 0.061 + 0.006))


def test_101_step_uncertainty_follows_the_normal_tail():
    # Short from +2.0 sigma on, a step that begins at 1.95 sigma, where the normal tail is 0.025588.
    result = engine.run(with_loads(units((109.9, 0.0)), [100]), "single-area", {"load_uncertainty_pct": 5})
    assert result.value("lolh") == pytest.approx(0.025588, rel=1e-4)


def test_peak_setting_scales_every_hour():
    result = engine.run(with_loads(units((100, 0.0)), [40, 80]), "single-area", {"peak_mw": 240})
    assert result.value("eue") == pytest.approx(20 + 140)


def test_without_hourly_loads_the_peak_lasts_a_year_and_says_so():
    case = engine.Case.from_rows(generators=units((100, 0.1)), areas=[{"area": "A", "peak_load_mw": 50}])
    result = engine.run(case, "single-area")
    assert (result.value("lole"), result.value("lolh")) == pytest.approx((36.5, 876))
    assert "load_at_peak" in codes(result)


@pytest.mark.parametrize(
    ("figures", "lolh", "finding"),
    [
        ({"kind": "Gas_Steam"}, 0.067, "default_outage_class"),
        ({"kind": "coal"}, 0.0422 + 0.029, "default_outage_class"),
        ({"kind": "fusion"}, 0.05, "default_outage_class"),
        ({"kind": "solar"}, 1.0, "solar_counts_as_zero"),
        ({"kind": "solar", "forced_outage_rate": 0.3}, 0.3, None),
        ({"kind": "coal", "forced_outage_rate": 0.2, "mttf_h": 90, "mttr_h": 10}, 0.2, None),
        ({"mttf_h": 90, "mttr_h": 10}, 0.1, None),
        ({"failure_rate_per_yr": 8.76, "mttr_h": 250}, 0.2, None),
        ({"kind": "nuclear", "mttf_h": 850}, 0.15, "default_repair_time"),
        ({"in_service": False}, 1.0, None),
    ],
)
def test_where_a_units_outage_rate_comes_from(figures, lolh, finding):
    result = engine.run(with_loads([{"unit": "U", "capacity_mw": 100, **figures}], [90]), "single-area")
    assert result.value("lolh") == pytest.approx(lolh)
    warned = {found.code for found in result.findings if found.severity == "warning" or found.code == finding}
    assert warned - {"default_outage_class"} <= {finding} and (finding is None or finding in warned)
    assert ("default_outage_class" in codes(result)) == (finding == "default_outage_class")


def test_case_class_table_replaces_the_built_in_class():
    fleet = [{"unit": "U", "capacity_mw": 100, "kind": "wind"}]
    case = with_loads(fleet, [90], classes=[{"kind": "Wind", "forced_outage_rate": 0.25}])
    assert engine.run(case, "single-area").value("lolh") == pytest.approx(0.25)


def test_area_without_a_load_column_stays_at_its_peak():
    files = {
        "areas.csv": "area,peak_load_mw\n1,30\n2,50\n",
        "generators.csv": "unit,area,capacity_mw,forced_outage_rate\nU,1,60,0\n",
        "loads.csv": "hour,area_1\n1,5\n2,20\n",
    }
    result = engine.run(read(files, start_date=date(2020, 6, 1)), "single-area")
    assert result.value("eue") == pytest.approx(10)
    assert "load_area_missing" in codes(result)


@pytest.mark.parametrize("settings", [{"peak": 1}, {"peak_mw": "nan"}, {"peak_mw": -1}, {"load_uncertainty_steps": 5}])
def test_bad_settings_are_refused_by_name(settings):
    with pytest.raises(engine.CaseError, match=next(iter(settings))):
        engine.run(with_loads(units((1, 0)), [1]), "single-area", settings)
