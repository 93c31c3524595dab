import io

import pytest
from django.core.management import call_command
from django.db import connection
from django.test.utils import CaptureQueriesContext

from engine import Case
from engine.formats.writing import case_sheets, zipped_csv
from studies.review.actions import add_comment
from tests.engine.brute_force import random_network
from tests.studies.helpers import import_files, publish, run_study


def add_year(year, actor_as, **size):
    rows = random_network(year, **size)
    rows["branches"].append({"from_bus": 1, "to_bus": 2, "circuit": "x", "x_pu": 0.2, "rating_mva": 0.01})
    revision = import_files(
        {"case.zip": zipped_csv(case_sheets(Case.from_rows(**rows))), "loads.csv": "hour,load_mw\n1,300\n"},
        f"case {year}",
    )
    run = run_study(revision, settings={"line_outage_order": 1}, series="Summer", year=year)
    add_comment(run, "Noted.", line="1-2-x", mark="open", actor=actor_as("reviewer"))
    actor_as("viewer", f"member{year}")
    return publish(run, actor_as)


def test_query_counts_do_not_grow_with_rows(actor_as, client_as):
    client = client_as("administrator")

    def counts(run):
        pages = [
            "/",
            "/studies/",
            "/cases/",
            "/audit/",
            "/users/",
            "/compare/",
            f"/series/{run.study.series_id}/",
            f"/cases/{run.revision.case_id}/",
        ]
        pages += [f"/revisions/{run.revision_id}/{tail}" for tail in ("", "tables/branches/")] + [
            f"/compare/{run.pk - 1}/{run.pk}/"
        ]
        pages += [
            f"/runs/{run.pk}/{tail}"
            for tail in ("", "lines/", "lines/1-2-x/", "tables/", "tables/contingencies/", "review/")
        ]
        pages += [
            f"/api/v1/{name}/"
            for name in (
                "cases",
                "revisions",
                "studies",
                "runs",
                "series",
                "comments",
                "reviews",
                "events",
                "users",
                f"runs/{run.pk}/overloads",
            )
        ]
        pages += [
            f"/admin/studies/{name}/"
            for name in ("revision", "study", "run", "overload", "indexrow", "branchesrow", "comment")
        ] + ["/admin/auth/user/"]
        found = []
        for address in pages:
            with CaptureQueriesContext(connection) as queries:
                assert client.get(address).status_code == 200, address
            found.append((address, len(queries)))
        return found

    few = counts([add_year(year, actor_as) for year in (2020, 2021)][-1])
    many = counts([add_year(year, actor_as, buses=25, extra_branches=15) for year in range(2022, 2026)][-1])
    assert [(address, count) for (address, count), (_, before) in zip(many, few, strict=True) if count > before] == []


def test_openapi_schema_validates_without_warnings():
    output = io.StringIO()
    call_command("spectacular", "--validate", "--fail-on-warn", stdout=output)
    assert "/api/v1/runs/{id}/overloads/" in output.getvalue() and "line_outage_order" in output.getvalue()


@pytest.mark.parametrize(
    "query",
    [
        "sort=nonsense",
        "page=999",
        "page=x",
        "min_probability=x",
        "min_kv=1e999",
        "outage=%22",
        "q=%00",
        "per_page=0",
        "new=true",
    ],
)
def test_mistyped_addresses_are_no_server_error(run, analyst, query):
    for address in (f"/runs/{run.pk}/lines/", f"/api/v1/runs/{run.pk}/overloads/"):
        assert analyst.get(f"{address}?{query}").status_code < 500


def test_diagram_uses_coordinates_when_the_case_has_them(analyst):
    files = {
        "buses.csv": "bus,peak_load_mw,latitude,longitude\n1,0,30,-100\n2,50,31,-100\n3,5,,\n",
        "branches.csv": "from_bus,to_bus,x_pu,rating_mva\n1,2,0.1,10\n2,3,0.1,0\n",
    }
    run = run_study(import_files(files | {"generators.csv": "unit,bus,capacity_mw,for\nA,1,100,0.1\n"}))
    diagram = analyst.get(f"/runs/{run.pk}/map.json").json()
    assert diagram["geographic"] and [bus[3] for bus in diagram["buses"]] == pytest.approx([30, 31, 31], abs=0.01)
    assert diagram["risk"] == {"1-2-1": pytest.approx(0.9)}
    assert analyst.get(f"/runs/{run.pk}/map.json?line=2-1-1").json()["chosen"] == ["1-2-1"]
