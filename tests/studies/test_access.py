"""Every route, with every role and anonymously. A new route fails here until its right is stated."""

import re

import pytest
from django.test import Client
from django.urls import URLResolver, get_resolver

from studies.accounts.roles import ROLES, Right
from studies.audit.actions import request_verification
from studies.models import SourceFile
from tests.data import TWO_BUSES
from tests.studies.helpers import CONSOLE, import_files, publish, run_study

PUBLIC = "login health admin:login"
# For a GET, or for a POST where the route has no GET.
NEEDS = {
    Right.READ_PUBLISHED: """
        home logout account add-token revoke-token studies study series series-chart run run-chart
        overloads line run-indices run-table run-provenance run-review export-run choose-comparison comparison
        comparison-status comparison-chart comparison-table export-comparison api-browser api:api-root api:schema
        api:method-list api:study-list api:study-detail api:run-list api:run-detail api:run-result api:run-overloads
        api:run-line api:run-table api:run-file-export api:series-list api:series-detail api:series-trend
        api:review-list api:comment-list api:comparison-list api:comparison-file-export api:token-list
        api:token-detail api:user-password bus""",
    Right.READ_ALL: """
        cases case revision revision-chart case-table source-file export-revision revision-difference run-status
        audit event verify rerun verification comparison-explain run-map run-map-data api:case-list api:case-detail
        api:revision-list api:revision-detail api:revision-table api:revision-difference api:revision-file-export
        api:revision-diagram api:event-list api:event-detail api:verification-list api:verification-detail""",
    Right.COMMENT: "add-comment",
    Right.ANALYSE: """
        upload preview preview-chart choose-case start-study new-version edit-study next-year run-cancel what-if
        cross-check api:follow-up-cross-check adopt-plan api:follow-up-adopt-plan
        edit-row edit-rows api:case-check api:study-runs api:run-cancel api:follow-up-next-year
        api:follow-up-what-if api:revision-changes api:upload-list api:upload-detail api:upload-commit""",
    Right.REVIEW: "edit-criteria api:series-criteria",
    Right.ADMINISTER: "import-archive users edit-user api:archive-list api:user-list api:user-detail",
}
RIGHT_OF = {name: right for right, names in NEEDS.items() for name in names.split()}
QUERY = "?format=csv&before={run}&after={run}"


def routes(patterns=None, prefix="", namespace=""):
    for entry in get_resolver().url_patterns if patterns is None else patterns:
        pattern = prefix + str(entry.pattern).lstrip("^").removesuffix("$")
        if isinstance(entry, URLResolver):
            yield from routes(entry.url_patterns, pattern, f"{entry.namespace}:" if entry.namespace else namespace)
        elif entry.name and entry.name not in ("unknown", "view_on_site"):
            yield namespace + entry.name, pattern


def addresses(run):
    """Each route's name, and an address for it that is about this run."""
    chart = {
        "run-chart": "worst-lines",
        "series-chart": "lole",
        "revision-chart": "loads",
        "comparison-chart": "lole-by-peak",
    }
    tables = {"run-table": "drivers", "api:run-table": "drivers", "comparison-table": "inputs"}
    owners = {
        "runs": run.pk,
        "studies": run.study_id,
        "series": run.study.series_id,
        "revisions": run.revision_id,
        "cases": run.revision.case_id,
    }
    owners |= {"files": SourceFile.objects.first().pk, "verifications": request_verification(actor=CONSOLE).pk}
    for name, pattern in routes():
        values = {
            "pk": owners.get(pattern.removeprefix("api/v1/").partition("/")[0], 1),
            "object_id": 1,
            "bus": 2,
            "line": "1-2-1",
        }
        values |= {
            "before": run.pk,
            "after": run.pk,
            "earlier": run.revision_id,
            "suffix": "csv",
            "app_label": "studies",
        }
        values |= {"name": (chart | tables).get(name, "buses"), "file_format": "xlsx"}
        address = re.sub(
            r"\(\?P<(\w+)>[^)]*\)|<(?:\w+:)?(\w+)>",
            lambda found, values=values: str(values[found[1] or found[2]]),
            pattern,
        )
        query = (
            QUERY.format(run=run.pk)
            if re.search("api:(comp|run-file)", name)
            else "?format=xlsx" * ("revision-file" in name)
        )
        yield name, f"/{address}{query}"


def status(client, address):
    answer = client.get(address)
    answer = client.post(address) if answer.status_code == 405 else answer
    answer = client.delete(address) if answer.status_code == 405 else answer
    return 401 if "/login/" in answer.get("Location", "") else answer.status_code


@pytest.fixture
def draft():
    import_files()
    return run_study(import_files(TWO_BUSES | {"loads.csv": "hour,load_mw\n1,100\n"}), series="Summer", year=2026)


@pytest.mark.parametrize("role", [None, *ROLES])
def test_every_route_admits_exactly_the_roles_that_it_should(role, draft, actor_as, client_as):
    for name, address in addresses(publish(draft, actor_as)):
        if name in PUBLIC.split() or name.endswith("logout"):
            continue
        found = status(client_as(role) if role else Client(), address)
        if role is None:
            assert found == 401, name
        elif name.startswith("admin:"):
            changes = re.search("_(add|delete)$|autocomplete", name) or (
                "auth_user" in name and role != "administrator"
            )
            assert (
                found == 401 if role == "viewer" else found in ((403, 302) if changes else (200, 302)) or "row_" in name
            ), name
        elif RIGHT_OF[name] in ROLES[role]:
            assert found not in (401, 403) and found < 500, name
            assert found != 404 or re.search("preview|upload|token|user|event", name), name
        else:
            assert found == 403, name


def test_a_viewer_learns_nothing_of_an_unpublished_study(draft, client_as):
    viewer = client_as("viewer")
    for name, address in addresses(draft):
        if RIGHT_OF.get(name) is Right.READ_PUBLISHED and name != "logout":
            answer = viewer.get(address)
            assert b"Summer" not in answer.content, name
            assert answer.status_code == 404 or not re.search(r"/\d|before=", address) or answer.status_code == 405, (
                name
            )


def test_a_viewer_gets_no_case_data_with_a_published_study(draft, actor_as, client_as):
    import io

    import openpyxl

    publish(draft, actor_as)
    viewer = client_as("viewer")
    book = openpyxl.load_workbook(io.BytesIO(viewer.get(f"/runs/{draft.pk}/export/xlsx/").content))
    assert "overloads" in book.sheetnames and "branches" not in book.sheetnames
    assert viewer.get(f"/runs/{draft.pk}/export/archive/").status_code == 403


@pytest.mark.parametrize(
    ("role", "address", "body"),
    [
        ("reviewer", "/api/v1/studies/", {}),
        ("reviewer", "/api/v1/cases/", {}),
        ("viewer", "/api/v1/comments/", {}),
        ("viewer", "/api/v1/comparisons/", {}),
        ("viewer", "/api/v1/verifications/", {}),
        ("reviewer", "/api/v1/reviews/", {"step": "submit"}),
        ("analyst", "/api/v1/reviews/", {"step": "approve", "reason": "Yes."}),
        ("analyst", "/runs/{run}/review/", {"step": "publish"}),
        ("viewer", "/runs/{run}/review/", {"step": "submit"}),
    ],
)
def test_writing_needs_its_own_right(role, address, body, draft, actor_as, client_as):
    publish(draft, actor_as)
    assert client_as(role).post(address.format(run=draft.pk), {"run": draft.pk, **body}).status_code == 403
