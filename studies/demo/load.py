"""Load the examples and run their studies. Whatever is there already is left as it is."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from datetime import date
from typing import Any

from django.contrib.auth.models import User

from engine import ReadOptions
from engine.progress import Progress
from studies.accounts.actions import create_user, reset_password
from studies.accounts.roles import Actor
from studies.assessments.actions import start_study
from studies.assessments.models import Study
from studies.cases.actions import import_case
from studies.cases.models import Revision
from studies.demo import texas as texas_grid
from studies.demo.years import CASE, YEARS
from studies.runs.actions import finished
from studies.runs.models import Run
from studies.service.work import perform

Watch = Callable[[str], AbstractContextManager[Progress]]
SERIES = "Annual assessment (illustration)"
PLF_SETTINGS: dict[str, Any] = {"rating_scale": 0.9, "line_outage_order": 1, "shedding": "heuristic"}


def _revision(name: str, note: str, read: Callable[[], Any], start: date, actor: Actor) -> Revision:
    stored = Revision.objects.filter(case__name=name, note=note).first()
    return stored or import_case(name, read(), options=ReadOptions(start_date=start), note=note, actor=actor)


def _study(
    revision: Revision, method: str, settings: dict[str, Any], watch: Watch, actor: Actor, **about: Any
) -> Study:
    done = Run.objects.filter(study__title=about["title"], status=Run.Status.FINISHED).first()
    if done:
        return done.study
    run = start_study(revision, method, settings, queue=False, actor=actor, **about)
    with watch(about["title"]) as progress:
        perform("run", run.pk, progress)
    run.refresh_from_db()
    return finished(run).study


def load_examples(*, texas: bool, watch: Watch) -> dict[str, str]:
    """Returns the demo's login, with a password made for this start."""
    actor = Actor.at_console()
    if texas:
        texas_grid.matpower_folder()
    for year in YEARS:
        revision = _revision(CASE, year.note, year.sources, date(year.year, 1, 1), actor)
        title = f"Generation adequacy {year.year} (illustration)"
        _study(revision, "single-area", {}, watch, actor, title=title, year=year.year)
        title = f"Annual assessment {year.year} (illustration)"
        _study(revision, "plf", PLF_SETTINGS, watch, actor, title=title, series=SERIES, year=year.year)
    if texas:
        revision = _revision("Synthetic Texas", texas_grid.CREDIT, texas_grid.sources, date(2016, 1, 1), actor)
        _study(revision, "single-area", {}, watch, actor, title="Synthetic Texas: generation adequacy")
        _study(revision, "plf", {}, watch, actor, title="Synthetic Texas: overloaded lines")
    user = User.objects.filter(username="demo").first()
    password = reset_password(user, actor=actor) if user else create_user("demo", ["administrator"], actor=actor)[1]
    return {"user": "demo", "password": password}
