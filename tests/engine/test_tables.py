"""Case tables and hourly loads as delimited text."""

from datetime import date

import numpy as np
import pytest

import engine
from engine.hourly import Hourly
from engine.overlay import with_outages
from tests.data import SMALL_MATPOWER, TWO_BUSES, codes, read

UNITS = "unit,capacity_mw,forced_outage_rate\nSão Tomé,1250.5,0.07\nB,50,0.2\n"


@pytest.mark.parametrize(
    "content",
    [
        UNITS.encode("utf-8-sig"),
        UNITS.encode("utf-16"),
        UNITS.encode("utf-16-le"),
        UNITS.encode("cp1252"),
        UNITS.replace("\n", "\r\n"),
        UNITS.replace("\n", "\r"),
        UNITS.replace(",", "\t"),
        UNITS.replace(",", ";").replace(".", ","),
        "sep=;\n" + UNITS.replace(",", ";"),
        "Fleet of 2026,,\n\n" + UNITS.replace("\nB", "\n,,\nB"),
        UNITS.replace("1250.5", '"1,250.5"'),
        UNITS.replace("0.07", "7%").replace("0.2", "20 %"),
        "Unit Name, Pmax (MW), EFORd (%)\nSão Tomé, 1250.5, 7\nB, 50, 20\n",
    ],
)
def test_resaved_table_reads_the_same(content):
    assert read({"generators.csv": content}).content_hash() == read({"generators.csv": UNITS}).content_hash()


@pytest.mark.parametrize(
    ("file", "content", "line", "cause"),
    [
        ("branches.csv", "from_bus,to_bus,x_pu,rating_mva\n1,2,0.1,80\n1,2,0.", 3, "truncated"),
        ("branches.csv", "from_bus,to_bus,x_pu\n1,205,0.1\n", 2, "Bus 205 is not in the bus table"),
        ("branches.csv", "from_bus,to_bus,x_pu\n1,1,0.1\n", 2, "Both ends"),
        ("branches.csv", "from_bus,to_bus,circuit,x_pu\n1,2,1,0.1\n2,1,1,0.1\n", 3, "already given on line 2"),
        ("branches.csv", "from_bus,to_bus\n1,2\n", 1, "needs a column x_pu"),
        ("branches.csv", "from_bus,to_bus,x_pu\n1,2,0,1\n", 2, "4 cells"),
        ("branches.csv", "from_bus,to_bus,x_pu\n1.5,2,0.1\n", 2, "whole number"),
        ("branches.csv", "from_bus,to_bus,x_pu,in_service\n1,2,0.1,maybe\n", 2, "maybe"),
        ("generators.csv", "unit,bus,capacity_mw,forced_outage_rate\nA,1,100,7\n", 2, "fraction between 0 and 1"),
        ("generators.csv", "unit,bus,capacity_mw\nA,1,inf\n", 2, "not a number"),
        ("generators.csv", "unit,bus,capacity_mw\nA,1,\n", 2, "capacity_mw is empty"),
        ("generators.csv", "unit,capacity_mw\nA,10\n", 2, "give its bus"),
        ("generators.csv", 'unit,bus,capacity_mw\nA,1,"1,250"\n', 2, "decimal or thousands"),
        ("generators.csv", 'unit,bus,capacity_mw\n"A,1,10\nB,1,10\n', 2, "never closed"),
        ("generators.csv", "unit,bus,capacity_mw,for,dfor,derated_by_mw\nA,1,9,0.6,0.6,1\n", 2, "more than 1"),
        ("generators.csv", "unit,bus,capacity_mw,for,dfor\nA,1,9,0.1,0.1\n", 2, "without derated_by_mw"),
        ("generators.csv", "", 1, "empty"),
        ("buses.csv", "bus,peak_load_mw\n1,0\n2,0\n", None, "no load"),
        ("loads.csv", "hour,load_mw\n1,0\n2,0\n", None, "no load"),
        ("loads.csv", "hour,load_mw\n1,5\n3,5\n", 3, "Hour 2 was expected"),
        ("loads.csv", "hour,load_mw\n1,5\n2,\n", 3, "is empty"),
        ("loads.csv", "hour,load_mw\n" + "\n".join(f"{hour},50" for hour in range(1, 31))[:-1], 31, "truncated"),
        ("loads.csv", "timestamp,load_mw\n01/02/2024 00:00,5\n", 2, "day-first or month-first"),
        ("loads.csv", "timestamp,load_mw\n2024-02-30 00:00,5\n", 2, "not a date"),
        ("loads.csv", "timestamp,load_mw\n2024-02-03 00:15,5\n", 2, "hourly"),
        ("notes.csv", "a,b\n1,2\n", 1, "which table"),
    ],
)
def test_bad_input_names_file_line_and_cause(file, content, line, cause):
    with pytest.raises(engine.CaseError) as caught:
        read(TWO_BUSES | {file: content})
    finding = caught.value.findings[0]
    assert (finding.file, finding.line) == (file, line)
    assert cause in finding.message


def test_every_problem_is_reported_at_once():
    files = {"branches.csv": "from_bus,to_bus,x_pu\n1,9,0.1\n", "generators.csv": "unit,bus,capacity_mw\nA,1,-5\n"}
    with pytest.raises(engine.CaseError) as caught:
        read(TWO_BUSES | files)
    assert codes(caught.value) == {"unknown_bus", "out_of_range"}


def test_stated_decimal_mark_settles_an_ambiguous_number():
    files = {"generators.csv": "unit;capacity_mw\nA;1,250\n"}
    assert read(files, decimal="comma")["generators"]["capacity_mw"] == [1.25]
    assert read(files, decimal="point")["generators"]["capacity_mw"] == [1250]


def test_unknown_columns_are_listed():
    (finding,) = read({"areas.csv": "area,peak_load_mw,colour\nA,5,red\n"}).findings
    assert finding.code == "unknown_columns" and "colour" in finding.message


def test_parallel_circuits_are_numbered_whichever_end_comes_first():
    case = read({"branches.csv": "from_bus,to_bus,circuit,x_pu\n1,2,,0.1\n2,1,1,0.1\n2,1,,0.1\n"})
    assert case["branches"].labels() == ["1-2-2", "2-1-1", "2-1-3"]


def test_hash_ignores_row_order_and_empty_columns_but_no_value():
    header, first, second = UNITS.splitlines()
    same = f"{header},mttr_h\n{second},\n{first},\n"
    hashes = [read({"generators.csv": text}).content_hash() for text in (UNITS, same, UNITS.replace("0.2", "0.21"))]
    assert hashes[0] == hashes[1] != hashes[2]


def test_hash_rules_are_frozen():
    import hashlib

    table = hashlib.sha256(b'{"area":"A","peak_load_mw":5,"priority":1}').hexdigest()
    expected = hashlib.sha256(f'{{"areas":"{table}"}}'.encode()).hexdigest()
    assert read({"areas.csv": "area,peak_load_mw\nA,5.0\n"}).content_hash() == expected


@pytest.mark.parametrize(("hours", "last"), [(8736, "2018-12-30T23"), (8760, "2018-12-31T23"), (8784, "2024-12-31T23")])
def test_numbered_hours_get_a_year_that_fits(hours, last):
    case = read({"x.csv": "hour,load_mw\n" + "".join(f"{hour},5\n" for hour in range(1, hours + 1))})
    assert str(case.loads.stamps[-1]) == last
    assert codes(case) == {"start_date_assumed"}


def test_series_survives_its_stored_form():
    loads = read({"loads.csv": "hour,b,a\n1,1.5,2\n2,3,4.25\n"}, start_date=date(2020, 2, 29)).loads
    back = Hourly.from_bytes(loads.to_bytes())
    assert (back.names, back.values.tolist(), str(back.stamps[1])) == (
        ("a", "b"),
        [[2, 1.5], [4.25, 3]],
        "2020-02-29T01",
    )


def test_outages_match_by_name_by_bus_and_id_and_by_line():
    outages = "unit,bus,unit_id,line,forced_outage_rate\n1-1,,,,0.11\n,3,2,,0.22\n,,,2-1-1,0.033\nnobody,,,,0.5\n"
    case = read({"small.m": SMALL_MATPOWER, "rates.csv": outages})
    laid = with_outages(case)[0]
    np.testing.assert_equal(laid["generators"]["forced_outage_rate"], [0.11, np.nan, 0.22])
    np.testing.assert_equal(laid["branches"]["forced_outage_rate"], [0.033, np.nan, np.nan])
    assert [finding.line for finding in case.findings if finding.code == "outage_unmatched"] == [5]


def test_outage_times_replace_the_units_own_rate_visibly():
    case = read(TWO_BUSES | {"outages.csv": "unit,mttf_h,mttr_h\nA,50,50\n"})
    assert engine.run(case, "plf").tables["overloads"][0]["probability"] == pytest.approx(0.5)
    assert "outage_replaces" in codes(case)
