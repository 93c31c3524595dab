"""Every method through the record: its pages, charts, reports and comparison."""

import re

import pytest

from engine import METHODS
from studies.audit.verification import verify
from studies.cases.storage import load_case
from studies.charts.base import tick_text
from studies.comparison.charts import pair_charts
from studies.comparison.pairs import Pair
from studies.models import Revision, Run
from studies.web.listing import with_error
from tests.data import TWO_BUSES
from tests.studies.helpers import import_files, performed, run_study

FILES = TWO_BUSES | {
    "loads.csv": "hour,load_mw\n1,100\n2,135\n3,125\n",
    "storage.csv": "unit,bus,power_mw,energy_mwh\nS,2,5,10\n",
    "candidates.csv": "name,kind,from_bus,to_bus,x_pu,rating_mva,investment\nSecond,line,1,2,0.1,80,1e6\n",
}
SETTINGS = {"chronological": {"years": 200, "capacity_value": "S"}, "composite": {"solver": "enumeration"}}


@pytest.mark.parametrize("method", METHODS)
def test_method_has_pages_charts_reports_and_a_comparison(method, analyst):
    first = run_study(import_files(FILES), method, SETTINGS.get(method))
    run = run_study(import_files({"loads.csv": "hour,load_mw\n1,110\n2,140\n3,125\n"}), method, SETTINGS.get(method))
    page = analyst.get(run.get_absolute_url())
    addresses = [
        *re.findall(r'src="(/runs/[^"]+\.svg)"', page.text),
        f"/runs/{run.pk}/buses/2/",
        f"/runs/{run.pk}/map.json?bus=2",
    ]
    addresses += [f"/runs/{run.pk}/tables/{name}/" for name in run.row_counts if name != "overloads"]
    addresses += [row.get_absolute_url() for row in run.overloads.all()]
    addresses += [f"/api/v1/runs/{run.pk}/export/?format={kind}" for kind in ("pdf", "xlsx")]
    addresses.append(f"/api/v1/comparisons/export/?before={first.pk}&after={run.pk}&format=pdf")
    assert {address: analyst.get(address).status_code for address in addresses} == dict.fromkeys(addresses, 200)
    assert run.headline in page.text and verify()["ok"]


def test_a_sampled_run_shows_its_areas_with_their_errors(analyst):
    loads = ({"loads.csv": f"hour,load_mw\n1,{load}\n2,135\n"} for load in (100, 140))
    first, run = (run_study(import_files(FILES | each), "chronological", {"years": 200}) for each in loads)
    row = run.indices.get(scope="area", name="East", index="eue")
    value, error = with_error(row.value, row.std_error).split(" ± ")
    assert (
        f"{value} <small>± {error}</small>" in analyst.get(run.get_absolute_url()).text.partition("Indices by area")[2]
    )
    table = f"/runs/{run.pk}/tables/monthly/"
    assert "Standard error" not in analyst.get(table).text
    assert b"Standard error of EUE" in analyst.get(f"{table}?export=csv").getvalue()
    chart = pair_charts(Pair(first, run))["monthly"]
    assert chart.categories == ["Jan"] and chart.errors.keys() == {"Before", "After"}


def test_a_column_that_starts_below_the_first_row_is_shown(analyst):
    run = run_study(import_files(), "commitment")
    assert "csosr" not in run.rows.filter(table="commitment").first().data
    assert "Operating state risk" in analyst.get(f"/runs/{run.pk}/tables/commitment/").text.partition("<thead>")[2]


@pytest.mark.parametrize(("value", "text"), [(1.25e-9, "1.25e-9"), (1e-4, "1e-4"), (2500, "2,500"), (3.5e7, "35M")])
def test_an_axis_tick_is_exact(value, text):
    assert tick_text(value) == text


def test_a_load_flow_is_checked_by_the_composite_method(run, analyst, command):
    address = analyst.post(f"/runs/{run.pk}/cross-check/").url
    check = performed(Run.objects.get(method="composite"))
    assert check.revision == run.revision and "limit supply" in analyst.get(address).text
    assert command("cross_check", run.pk)["lines"][0]["line"] == "1-2-1"
    assert analyst.post(f"/api/v1/runs/{check.pk}/cross-check/").status_code == 409


def test_a_plan_becomes_a_revision(analyst, command):
    run = run_study(import_files(FILES), "expansion")
    assert analyst.post(f"/runs/{run.pk}/adopt/").status_code == 302
    assert analyst.post(f"/api/v1/runs/{run.pk}/adopt-plan/").status_code == 201
    assert command("adopt_plan", run.pk)["revision"] == "two@4"
    assert load_case(Revision.objects.latest("pk"))["branches"].labels() == ["1-2-1", "1-2-N1"]


def test_a_bus_page_lists_its_cuts_and_marks_them(analyst):
    run = run_study(import_files(TWO_BUSES | {"generators.csv": "unit,bus,capacity_mw\nA,1,200\n"}), "cut-sets")
    assert "1-2-1" in analyst.get(f"/runs/{run.pk}/buses/2/").text
    assert analyst.get(f"/runs/{run.pk}/map.json?bus=2").json()["chosen"] == ["1-2-1"]
