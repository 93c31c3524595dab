from datetime import date

import pytest
from django.core.exceptions import PermissionDenied

from engine.formats.edits import Change
from studies.assessments.next_year import start_next_year
from studies.audit.verification import verify
from studies.cases.editing import edit_revision
from studies.cases.storage import load_case
from studies.errors import Refused
from studies.models import AuditEvent, Revision, Run, Study
from studies.review.actions import add_comment, set_criteria, take_step
from studies.review.verdicts import verdict_of
from studies.runs.actions import start_run
from tests.data import TWO_BUSES
from tests.studies.helpers import CONSOLE, JSON, import_files, performed, publish, run_study

SUMMER = {"series": "Summer", "year": 2026}


@pytest.fixture
def summer(revision, actor_as):
    return run_study(revision, actor=actor_as("analyst"), **SUMMER)


def test_steps_come_in_order_and_need_their_reasons(summer, actor_as):
    reviewer = actor_as("reviewer")
    for step in ("approve", "publish", "return"):
        with pytest.raises(Refused, match="is draft"):
            take_step(step, summer, reason="Why not.", actor=reviewer)
    take_step("submit", summer, actor=actor_as("analyst"))
    with pytest.raises(Refused, match="returned or published"):
        start_run(summer.study, actor=CONSOLE)
    with pytest.raises(Refused, match="reason"):
        take_step("approve", summer, actor=reviewer)
    take_step("return", summer, reason="Check the ratings.", actor=reviewer)
    second = performed(start_run(summer.study, queue=False, actor=actor_as("analyst")))
    take_step("submit", second, actor=actor_as("analyst"))
    with pytest.raises(Refused, match="not the one in review"):
        take_step("approve", summer, reason="The old one.", actor=reviewer)
    assert take_step("approve", second, reason="Good.", actor=reviewer).step == "approved"


def test_no_author_approves_their_own_study_even_as_administrator(revision, actor_as):
    first, second = actor_as("administrator"), actor_as("administrator", "other")
    run = performed(start_run(run_study(revision, actor=first).study, queue=False, actor=second))
    take_step("submit", run, actor=first)
    for author in (first, second):
        with pytest.raises(PermissionDenied, match="own study"):
            take_step("approve", run, reason="Mine.", actor=author)


def test_correction_supersedes_the_published_version_which_stays_readable(summer, actor_as, client_as):
    publish(summer, actor_as)
    with pytest.raises(Refused, match="correction"):
        start_run(summer.study, actor=CONSOLE)
    correction = performed(
        start_run(summer.study, settings={"rating_scale": 2}, note="Wrong rating.", queue=False, actor=CONSOLE)
    )
    viewer = client_as("viewer")
    assert viewer.get(correction.get_absolute_url()).status_code == 404
    seen = viewer.get(f"/api/v1/studies/{summer.study_id}/").json()
    assert (seen["status"], seen["runs"], seen["settings"]["rating_scale"]) == ("published", [summer.pk], 1)
    publish(correction, actor_as)
    old_page = viewer.get(summer.get_absolute_url()).text
    assert "This version is superseded" in old_page and "Wrong rating." in old_page
    assert viewer.get(summer.study.get_absolute_url()).url == correction.get_absolute_url()
    assert verify()["ok"]


def test_a_series_has_one_study_of_record_each_year(summer, revision, actor_as):
    publish(summer, actor_as)
    rival = run_study(revision, **SUMMER)
    with pytest.raises(Refused, match="study of record"):
        publish(rival, actor_as)
    take_step("publish", rival, reason="Better data.", supersede=True, actor=actor_as("reviewer"))
    assert [study.is_of_record for study in Study.objects.order_by("pk")] == [False, True]
    assert verify()["ok"]


def test_marks_and_comments_follow_a_line_into_next_year(summer, actor_as, analyst):
    with pytest.raises(PermissionDenied):
        add_comment(summer, "Fine by me.", line="1-2-1", mark="accepted", actor=actor_as("analyst"))
    add_comment(summer, "Rebuild in 2028.", line="1-2-1", mark="mitigation planned", actor=actor_as("reviewer"))
    swapped = import_files({"branches.csv": "from_bus,to_bus,x_pu,rating_mva\n2,1,0.1,80\n"})
    later = run_study(swapped, series="Summer", year=2027)
    other = run_study(swapped, series="Winter", year=2027)
    line = analyst.get(f"/api/v1/runs/{later.pk}/lines/2-1-1/").json()
    assert [comment["text"] for comment in line["comments"]] == ["Rebuild in 2028."]
    assert [year["year"] for year in line["history"]] == [2026, 2027]
    for run, query, count in (
        (later, {"mark": "mitigation planned"}, 1),
        (other, {"mark": "unmarked"}, 1),
        (later, {"new": "true"}, 0),
    ):
        assert analyst.get(f"/api/v1/runs/{run.pk}/overloads/", query).json()["count"] == count


def test_verdict_uses_the_criteria_in_force_for_the_year(actor_as, command):
    revision = import_files(TWO_BUSES | {"loads.csv": "hour,load_mw\n1,120\n"})
    runs = [run_study(revision, "single-area", series="Summer", year=year) for year in (2026, 2027)]
    publish(runs[1], actor_as)
    assert "LOLE of 0.280 is above the criterion of 0.1 days a year" in str(verdict_of(runs[0]))
    set_criteria(
        runs[0].study.series,
        date(2027, 6, 1),
        {"lole": 0.3, "lolh": 1},
        note="Board decision.",
        actor=actor_as("reviewer"),
    )
    assert [year["verdict"]["outcome"] for year in command("series", "Summer")["years"]] == ["not met", "met"]
    assert runs[1].review_steps.get(step="approved").verdict.startswith("Not met")


def test_next_year_copies_settings_and_changes_the_case(revision, command, tmp_path):
    run = run_study(revision, settings={"rating_scale": 0.9}, **SUMMER)
    (tmp_path / "new.csv").write_text("unit,bus,capacity_mw\nC,2,30\n")
    made = command("next_year", run.pk, "--growth-pct", 10, "--retire", "B", "--add-generators", tmp_path / "new.csv")
    study = Study.objects.get(pk=made["study"])
    assert (study.title, study.status, study.settings, study.revision.is_sealed) == (
        "Summer 2027",
        "draft",
        run.settings,
        False,
    )
    assert (study.revision.totals["total_load_mw"], study.revision.totals["capacity_mw"]) == (132, 130)
    assert command("run", made["revision"], "--study", study.pk)["settings"]["rating_scale"] == 0.9


def test_next_year_from_the_page_takes_pasted_rows(summer, analyst):
    page = analyst.post(
        f"/runs/{summer.pk}/next-year/",
        {"growth_pct": 0, "branches": "from_bus\tto_bus\tx_pu\r\n2\t1\t0.2"},
        follow=True,
    )
    assert "has not been run yet" in page.text
    assert load_case(Study.objects.first().revision)["branches"].labels() == ["1-2-1", "2-1-2"]


def test_second_editor_of_a_draft_is_told_and_overwrites_nothing(summer, analyst):
    study = start_next_year(summer, actor=CONSOLE)
    draft, seen = study.revision, study.revision.content_hash

    def change(capacity):
        return {
            "seen_hash": seen,
            "changes": [{"action": "set", "table": "generators", "rows": ["A"], "values": {"capacity_mw": capacity}}],
        }

    assert analyst.post(f"/api/v1/revisions/{draft.pk}/changes/", change(90), JSON).json()["id"] == draft.pk
    assert analyst.post(f"/api/v1/revisions/{draft.pk}/changes/", change(70), JSON).status_code == 409
    assert load_case(draft)["generators"]["capacity_mw"][0] == 90
    assert AuditEvent.objects.get(action="revision.edited").details["cells"][0]["before"] == 100
    renaming = {"title": "Mine", "seen": Study.objects.get(pk=study.pk).state_hash}
    assert [analyst.patch(f"/api/v1/studies/{study.pk}/", renaming, JSON).status_code for _ in range(2)] == [200, 409]
    assert verify()["ok"]


def test_editing_a_sealed_revision_makes_a_new_one(run):
    sealed = run.revision
    branched = edit_revision(
        sealed, [Change("remove", "generators", ["B"])], seen_hash=sealed.content_hash, actor=CONSOLE
    )
    assert (branched.number, branched.parent, len(load_case(sealed)["generators"])) == (2, sealed, 2)


@pytest.mark.parametrize(
    ("change", "overload"),
    [({"change": "uprate", "rating_mva": 90}, 9), ({"change": "parallel"}, 0), ({"change": "retire", "unit": "A"}, 0)],
)
def test_what_if_from_a_lines_page_opens_the_comparison(run, analyst, change, overload):
    page = analyst.post(f"/runs/{run.pk}/what-if/", {"line": "1-2-1", **change}, follow=True)
    assert "The comparison opens when" in page.text
    assert performed(Run.objects.first()).system_indices["expected_overload"].value == pytest.approx(overload)
    assert "Expected overload fell from 18" in analyst.get(page.request["PATH_INFO"]).text
    assert Revision.objects.count() == 2


def test_line_page_finds_the_rating_that_meets_a_target(run, analyst, command):
    assert analyst.get(f"/api/v1/runs/{run.pk}/lines/1-2-1/", {"target": 0.01}).json()[
        "rating_needed_mw"
    ] == pytest.approx(100)
    assert command("show", run.pk, "--line", "1-2-1", "--target", 0.95)["rating_needed_mw"] == 80


def test_overloads_can_be_filtered_by_outage(analyst):
    branches = "from_bus,to_bus,x_pu,rating_mva\n1,2,0.1,80\n1,2,0.1,80\n"
    run = run_study(import_files(TWO_BUSES | {"branches.csv": branches}), settings={"line_outage_order": 1})
    found = analyst.get(f"/api/v1/runs/{run.pk}/overloads/", {"outage": "2-1-1"}).json()["results"]
    assert [row["line"] for row in found] == ["1-2-2"]
