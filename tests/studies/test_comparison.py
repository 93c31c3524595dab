import pytest

from studies.audit.verification import verify
from studies.models import Attribution
from studies.service.work import perform
from tests.data import TWO_BUSES
from tests.studies.helpers import JSON, import_files, run_study


@pytest.fixture
def later(run):
    return run_study(import_files({"generators.csv": TWO_BUSES["generators.csv"].replace("100,0.1", "110,0.2")}))


def test_compare_command_attributes_and_stores_the_change(run, later, command):
    document = command("compare", run.pk, later.pk)
    shares = {row["cause"]: row["change"] for row in document["attribution"] if row["index"] == "expected_overload"}
    assert shares == pytest.approx({"fleet": 10 * 0.85, "outage_rates": -0.1 * 25})
    assert [(row["line"], row["status"]) for row in document["lines"]] == [("1-2-1", "better")]
    assert {row["column"] for row in document["inputs"]} == {"capacity_mw", "forced_outage_rate"}
    assert command("compare", run.pk, later.pk) == document
    assert Attribution.objects.count() == 1 and verify()["ok"]


def test_attribution_runs_in_the_background_for_the_api_and_the_page(run, later, analyst):
    pair, page = {"before": run.pk, "after": later.pk}, f"/compare/{run.pk}/{later.pk}/"
    assert "Find the causes" in analyst.get(page).text
    assert analyst.post("/api/v1/comparisons/", pair, JSON).json()["attribution_status"] == "queued"
    perform("attribution", Attribution.objects.get().pk)
    assert analyst.get("/api/v1/comparisons/", pair).json()["attribution"]
    assert "+8.50 from fleet, -2.50 from outage rates" in analyst.get(page).text


def test_renumbered_buses_match_through_a_mapping(run, command, analyst, tmp_path):
    files = {name: text.replace("\n2,", "\n20,").replace(",2,", ",20,") for name, text in TWO_BUSES.items()}
    later = run_study(import_files(files))
    (tmp_path / "map.csv").write_text("old,new\n2,20\n")
    assert {row["status"] for row in command("compare", run.pk, later.pk)["lines"]} == {"new", "resolved"}
    mapped = command("compare", run.pk, later.pk, "--bus-map", tmp_path / "map.csv")
    assert ([row["status"] for row in mapped["lines"]], mapped["inputs"], mapped["attribution"]) == (
        ["unchanged"],
        [],
        [],
    )
    page = analyst.post("/compare/", {"before": run.pk, "after": later.pk, "bus_map": "2,20"}, follow=True)
    assert "with 1 bus renumbered" in page.text


def test_unlike_runs_are_warned_about(run, command):
    hourly = import_files({"loads.csv": "hour,load_mw\n1,100\n"})
    warnings = command("compare", run.pk, run_study(hourly, settings={"rating_scale": 2}).pk)["warnings"]
    assert "rating_scale from 1 to 2" in warnings[0] and "different periods" in warnings[1]
    assert "different methods" in command("compare", run.pk, run_study(hourly, "single-area").pk)["warnings"][0]
