from django.core.files.uploadedfile import SimpleUploadedFile

from studies.accounts.roles import Actor
from studies.assessments.actions import start_study
from studies.cases.actions import import_case
from studies.review.actions import take_step
from studies.runs.models import Run
from studies.service.work import perform
from tests.data import TWO_BUSES, sources

CONSOLE = Actor.at_console()
JSON = "application/json"


def import_files(files=TWO_BUSES, name="two", actor=CONSOLE):
    return import_case(name, sources(files), actor=actor)


def performed(run):
    perform("run", run.pk)
    run.refresh_from_db()
    return run


def run_study(revision, method="plf", settings=None, actor=CONSOLE, **about):
    run = performed(start_study(revision, method, settings or {}, queue=False, actor=actor, **about))
    assert run.status == "finished", run.error
    return run


def uploads(files):
    return [SimpleUploadedFile(source.name, source.content) for source in sources(files)]


def publish(run, actor_as, **options):
    take_step("submit", run, actor=actor_as("analyst"))
    take_step("approve", run, reason="Checked.", actor=actor_as("reviewer"))
    take_step("publish", run, actor=actor_as("reviewer"), **options)
    return Run.objects.get(pk=run.pk)
