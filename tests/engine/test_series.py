"""Hourly files as system operators publish them."""

from datetime import datetime, timedelta

import numpy as np
import pytest

import engine
from engine.network.summary import totals
from tests.data import TWO_BUSES, codes, read, shared

HOURS = [datetime(2024, 2, 28) + timedelta(hours=hour) for hour in range(72)]


def table(header, row):
    return (
        header
        + "\n"
        + "".join(f"{row(time, 1000.5 + number, 200.25 + 2 * number)}\n" for number, time in enumerate(HOURS))
    )


def loads_of(text, **options):
    return read({"loads.csv": text}, **options).loads


CLEAN = table("timestamp,North,South", lambda t, n, s: f"{t:%Y-%m-%d %H:%M},{n},{s}")


@pytest.mark.parametrize(
    "text",
    [
        table(
            "Hour Ending,North,South,ISO", lambda t, n, s: f'{t:%m/%d/%Y} {t.hour + 1:02}:00,"{n:,}",{s},"{n + s:,}"'
        ),
        table("Time,North,South", lambda t, n, s: f"{t + timedelta(hours=1):%Y-%m-%dT%H:%M:%S}-06:00,{n},{s}"),
        table(
            "OperDay,HourEnding,North,South,TOTAL,DSTFlag",
            lambda t, n, s: f"{t:%m/%d/%Y},{t.hour + 1},{n},{s},{n + s},N",
        ),
        table(
            "Datum;North;South", lambda t, n, s: f"{t:%d.%m.%Y %H:%M};{n};{s}".replace(".5", ",5").replace(".25", ",25")
        ),
        table("Year,Month,Day,Period,North,South", lambda t, n, s: f"{t.year},{t.month},{t.day},{t.hour + 1},{n},{s}"),
        table("time,South,North", lambda t, n, s: f"{t:%d %b %Y %I:%M %p},{s},{n}"),
        table("time,North,South", lambda t, n, s: f"{(t - datetime(1899, 12, 30)) / timedelta(1):.6f},{n},{s}"),
        table(
            "datetime_beginning_utc,datetime_beginning_ept,region,load_area,mw",
            lambda t, n, s: "\n".join(
                f"{t + timedelta(hours=5):%m/%d/%y %H:%M},{t:%m/%d/%y %H:%M},RFC,{area},{mw}"
                for area, mw in (("North", n), ("South", s), ("RTO", n + s))
            ),
        ),
        "date,zone,"
        + ",".join(f"HE{hour}" for hour in range(1, 25))
        + "\n"
        + "".join(
            f"{HOURS[day]:%Y-%m-%d},{zone}," + ",".join(str(base + step * (day + h)) for h in range(24)) + "\n"
            for day in (0, 24, 48)
            for zone, base, step in (("North", 1000.5, 1), ("South", 200.25, 2))
        ),
        "timestamp,North,South\n" + "".join(reversed(CLEAN.splitlines(keepends=True)[1:])),
    ],
)
def test_layouts_of_one_series(text):
    assert loads_of(text).to_bytes() == loads_of(CLEAN).to_bytes()


@pytest.mark.parametrize(
    "hours",
    [
        [*range(1, 26)],
        [1, 2, 25, *range(3, 25)],
        ["01:00", "02:00", "02:00 DST", *(f"{hour:02}:00" for hour in range(3, 25))],
    ],
)
def test_the_day_that_clocks_go_back_has_25_hours(hours):
    case = read(
        {
            "loads.csv": "date,hour ending,load\n"
            + "".join(f"11/01/2020,{hour},{100 + n}\n" for n, hour in enumerate(hours))
        },
        date_order="month-first",
    )
    assert case.loads.total.tolist() == list(range(100, 125))
    assert set(case.loads.stamps.astype("datetime64[D]").astype(str)) == {"2020-11-01"}
    assert {finding.severity for finding in case.findings} == {"info"}


def test_gaps_repeats_and_false_zeros_are_findings():
    lines = CLEAN.splitlines(keepends=True)
    case = read(
        {"loads.csv": "".join([*lines[:5], *lines[8:20], lines[19], lines[20].replace(",238.25", ",0"), *lines[21:]])}
    )
    assert {(finding.code, finding.line) for finding in case.findings if finding.severity == "warning"} == {
        ("hours_missing", 6),
        ("hours_repeated", 18),
        ("false_zero", 19),
    }
    assert len(case.loads) == 69


def test_years_in_separate_files_are_joined():
    case = read({"2025.csv": CLEAN.replace("2024", "2028"), "2024.csv": CLEAN})
    assert (len(case.loads), str(case.loads.stamps[0])) == (144, "2024-02-28T00")
    with pytest.raises(engine.CaseError, match="already gives loads"):
        read({"a.csv": CLEAN, "b.csv": CLEAN})


def test_zones_map_to_areas_and_a_shape_scales_to_a_peak():
    assert "load_area_unknown" in codes(read(TWO_BUSES | {"loads.csv": CLEAN}))
    case = read(TWO_BUSES | {"loads.csv": CLEAN}, zone_map={"north": "East", "South": "East"}, peak_mw=130)
    assert (case.loads.names, case.loads.total.max()) == (("East",), pytest.approx(130))
    assert {"zones_mapped", "loads_scaled"} <= codes(case) and "load_area_unknown" not in codes(case)


def test_profiles_must_cover_the_loads_hours():
    with pytest.raises(engine.CaseError, match="same hours"):
        read(TWO_BUSES | {"loads.csv": CLEAN, "profiles.csv": "hour,A\n1,50\n"})


@pytest.mark.parametrize(
    ("name", "hours", "peak", "energy"),
    [
        ("loads/Native_Load_2020.xlsx", 8784, 74327.84, 381_779_599.6),
        ("loads/Native_Load_2020.csv", 8784, 74327.84, 381_779_599.5),
        ("loads/Native_Load_2021.xlsx", 6551, 73650.57, 301_879_198.8),
        ("loads/hrl_load_metered.csv", 27576, 2489.516, 29_476_034.2),
        ("matpower/ACTIVSg2000_area_load_2016.csv", 8784, 66275.7, 325_988_254.8),
    ],
)
def test_published_load_files(name, hours, peak, energy):
    found = totals(engine.read_case(shared(f"cases/{name}")))["loads"]
    assert found == {
        "hours": hours,
        "peak_mw": pytest.approx(peak, abs=0.005),
        "energy_mwh": pytest.approx(energy, abs=0.06),
    }


def test_rts_gmlc_from_its_folder_or_a_zip(tmp_path):
    import shutil

    folder = shared("cases/rts-gmlc")
    case = engine.read_case(folder)
    found = totals(case)
    assert (found["counts"], found["total_load_mw"]) == ({"buses": 73, "branches": 120, "generators": 158}, 8550)
    assert found["loads"]["peak_mw"] == pytest.approx(8191.8, abs=0.05)
    assert case["storage"].rows() == [
        {"unit": "313_STORAGE_1", "bus": 313, "power_mw": 50, "energy_mwh": 150, "round_trip_efficiency": 0.85}
    ]
    first_hour = dict(zip(case.profiles.names, case.profiles.values[0], strict=True))
    assert (
        len(first_hour),
        first_hour["317_WIND_1"],
        np.max(case.profiles.values[:, case.profiles.names.index("212_CSP_1")]),
    ) == (81, 795.1, 200)
    for other in (shutil.make_archive(tmp_path / "gmlc", "zip", folder), folder / "SourceData"):
        assert engine.read_case(other).content_hash() == case.content_hash()
