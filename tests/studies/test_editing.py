"""Editing a draft in the pages and in the admin."""

import pytest

from studies.audit.verification import verify
from studies.cases.storage import load_case
from studies.models import ROW_MODELS, AuditEvent, Revision

UNITS = ROW_MODELS["generators"].objects


def capacities():
    return load_case(Revision.objects.order_by("pk").last())["generators"]["capacity_mw"].tolist()


def filled_in(form, **changes):
    return {field.html_name: "" if field.value() is None else field.value() for field in form} | changes


def test_row_is_edited_with_the_importers_checks(analyst, revision):
    address = f"/revisions/{revision.pk}/tables/generators/edit/?row=A"
    form = analyst.get(address).context["form"]
    assert "Bus 9 is not in the bus table" in analyst.post(address, filled_in(form, bus=9)).text
    assert analyst.post(address, filled_in(form, capacity_mw=90)).status_code == 302
    stale = analyst.post(address, filled_in(form, capacity_mw=70))
    assert "Someone has changed" in stale.text and 'value="70"' in stale.text
    assert capacities() == [90, 50]


@pytest.mark.parametrize(
    ("query", "change", "expected"),
    [
        ("", {"action": "scale", "column": "capacity_mw", "value": 2}, [200, 100]),
        ("?q=B", {"action": "set", "column": "capacity_mw", "value": 5}, [100, 5]),
        ("?q=B", {"action": "remove"}, [100]),
        ("", {"action": "add", "pasted": "unit;bus;MW\nC;1;7,5"}, [100, 50, 7.5]),
    ],
)
def test_rows_are_edited_in_bulk(analyst, revision, query, change, expected):
    analyst.post(
        f"/revisions/{revision.pk}/tables/generators/bulk/{query}", {"seen_hash": revision.content_hash, **change}
    )
    assert capacities() == expected


def test_admin_edits_a_draft_through_the_same_action(analyst, revision):
    root = "/admin/studies/generatorsrow/"
    address = f"{root}{UNITS.get(unit='A').pk}/change/"
    form = analyst.get(address).context["adminform"].form
    assert "must be a fraction" in analyst.post(address, filled_in(form, forced_outage_rate=7)).text
    assert analyst.post(address, filled_in(form, capacity_mw=90), follow=True).status_code == 200
    analyst.post(f"{root}add/", {"revision": revision.pk, "unit": "C", "bus": 1, "capacity_mw": 7, "in_service": "on"})
    analyst.post(f"{root}{UNITS.get(unit='B').pk}/delete/", {"post": "yes"})
    bulk = analyst.post(root, {"action": "edit_in_bulk", "_selected_action": [UNITS.get(unit="C").pk]}, follow=True)
    analyst.post(
        bulk.redirect_chain[-1][0], filled_in(bulk.context["form"], action="scale", column="capacity_mw", value=2)
    )
    assert capacities() == [90, 14]
    assert AuditEvent.objects.filter(action="revision.edited", actor="analyst").count() == 4 and verify()["ok"]


def test_admin_changes_nothing_sealed_and_nothing_for_a_reviewer(analyst, client_as, run):
    root, row = "/admin/studies/generatorsrow/", UNITS.get(unit="A")
    assert analyst.get(f"{root}{row.pk}/change/").status_code == 200
    for client, tail in (
        (analyst, f"{row.pk}/change/"),
        (analyst, f"{row.pk}/delete/"),
        (client_as("reviewer"), "add/"),
    ):
        assert client.post(root + tail, {"post": "yes"}).status_code == 403
    assert (
        "is sealed"
        in analyst.post(f"{root}add/", {"revision": run.revision_id, "unit": "C", "bus": 1, "capacity_mw": 7}).text
    )
    assert capacities() == [100, 50]
