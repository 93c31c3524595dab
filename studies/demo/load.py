"""Load the examples and run their studies. Whatever is there already is left as it is."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from datetime import date
from itertools import pairwise
from typing import Any

from django.contrib.auth.models import User

from engine import ReadOptions
from engine.progress import Progress
from studies.accounts.actions import create_user, reset_password
from studies.accounts.roles import Actor
from studies.assessments.actions import start_study
from studies.cases.actions import import_case
from studies.cases.models import Revision
from studies.comparison.actions import request_attribution
from studies.comparison.pairs import Pair
from studies.demo import outlook
from studies.demo import texas as texas_grid
from studies.demo.years import CASE, YEARS, Year
from studies.review.actions import add_comment, take_step
from studies.runs.actions import finished
from studies.runs.models import Run
from studies.service.work import perform

Watch = Callable[[str], AbstractContextManager[Progress]]
SERIES = "Annual assessment (illustration)"
PLF_SETTINGS: dict[str, Any] = {"rating_scale": 0.75, "line_outage_order": 1, "shedding": "heuristic"}
COMMITMENT_SETTINGS: dict[str, Any] = {"load_mw": 1900, "composite_risk_limit": 0.0005}


def _revision(name: str, note: str, read: Callable[[], Any], start: date, actor: Actor) -> Revision:
    stored = Revision.objects.filter(case__name=name, note=note).first()
    return stored or import_case(name, read(), options=ReadOptions(start_date=start), note=note, actor=actor)


def _run(revision: Revision, method: str, settings: dict[str, Any], watch: Watch, actor: Actor, **about: Any) -> Run:
    done = Run.objects.filter(study__title=about["title"], status=Run.Status.FINISHED).first()
    if done:
        return done
    run = start_study(revision, method, settings, queue=False, actor=actor, **about)
    with watch(about["title"]) as progress:
        perform("run", run.pk, progress)
    run.refresh_from_db()
    return finished(run)


def _queue(revision: Revision, method: str, settings: dict[str, Any], title: str, actor: Actor) -> None:
    if not Run.objects.filter(study__title=title).exists():
        start_study(revision, method, settings, title=title, queue=True, actor=actor)


def _account(name: str, role: str, actor: Actor) -> Actor:
    """Its password is made and forgotten; an administrator can make another."""
    return Actor.of(User.objects.filter(username=name).first() or create_user(name, [role], actor=actor)[0])


def _review(run: Run, year: Year, analyst: Actor, reviewer: Actor) -> None:
    """Earlier years are published, and the last one waits for whoever tries the demo."""
    if run.review_steps.exists():
        return
    take_step("submit", run, actor=analyst)
    for line, mark, text in year.marks:
        add_comment(run, text, line=line, mark=mark, actor=reviewer)
    if year is not YEARS[-1]:
        take_step("approve", run, reason="An illustration of an approval.", actor=reviewer)
        take_step("publish", run, actor=reviewer)


def load_examples(*, texas: bool, watch: Watch) -> dict[str, str]:
    """Returns the demo's login, with a password made for this start."""
    actor = Actor.at_console()
    if texas:
        texas_grid.matpower_folder()
    analyst = _account("demo-analyst", "analyst", actor)
    reviewer = _account("demo-reviewer", "reviewer", actor)
    runs: list[Run] = []
    for year in YEARS:
        revision = _revision(CASE, year.note, year.sources, date(year.year, 1, 1), analyst)
        title = f"Annual assessment {year.year} (illustration)"
        runs.append(_run(revision, "plf", PLF_SETTINGS, watch, analyst, title=title, series=SERIES, year=year.year))
        _review(runs[-1], year, analyst, reviewer)
    for before, after in pairwise(runs):
        # Left to the workers, so that the first page is up sooner.
        request_attribution(Pair(before, after), actor=analyst)
    title = f"Generation adequacy {year.year} (illustration)"
    _run(revision, "single-area", {}, watch, analyst, title=title, year=year.year)
    # On this year's network, since a radial line such as the single 7-8 leaves no state normal.
    _queue(revision, "commitment", COMMITMENT_SETTINGS, "Units to commit for four hours (illustration)", analyst)
    revision = _revision(outlook.CASE, outlook.NOTE, outlook.sources, date(2029, 1, 1), analyst)
    for title, method, settings in outlook.STUDIES:
        _queue(revision, method, settings, f"{title} (illustration)", analyst)
    if texas:
        revision = _revision("Synthetic Texas", texas_grid.CREDIT, texas_grid.sources, date(2016, 1, 1), actor)
        _run(revision, "single-area", {}, watch, actor, title="Synthetic Texas: generation adequacy")
        _run(revision, "plf", {"line_outage_order": 1}, watch, actor, title="Synthetic Texas: overloaded lines")
    user = User.objects.filter(username="demo").first()
    password = reset_password(user, actor=actor) if user else create_user("demo", ["administrator"], actor=actor)[1]
    return {"user": "demo", "password": password}
