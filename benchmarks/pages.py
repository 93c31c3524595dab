"""Pages with ten years of 10,000-bus studies stored, against the same pages with the demo's data."""

from contextlib import nullcontext
from functools import partial
from unittest.mock import patch

import engine
from benchmarks.common import best_seconds, fresh_installation, matpower_file, report
from engine.formats import Source
from engine.progress import silent

YEARS = range(2030, 2040)


def page_seconds() -> dict[str, float]:
    """For the newest load flow study and its worst line."""
    from django.contrib.auth.models import User
    from django.test import Client
    from django.urls import reverse

    from studies.runs.models import Run

    client, run = Client(SERVER_NAME="localhost"), Run.objects.filter(method="plf").latest("pk")
    client.force_login(User.objects.get(username="demo"))
    pages = {name: reverse(name) for name in ("home", "cases", "studies", "audit")}
    pages["series"] = reverse("series", args=[run.study.series_id])
    pages["buses"] = reverse("case-table", args=[run.revision_id, "buses"])
    pages["study"] = reverse("run", args=[run.pk])
    pages["overloaded lines"] = reverse("overloads", args=[run.pk])
    pages["contingencies"] = reverse("run-table", args=[run.pk, "contingencies"])
    pages["line"] = reverse("line", args=[run.pk, run.overloads.all()[0].line])
    assert {client.get(address).status_code for address in pages.values()} == {200}
    return {name: best_seconds(partial(client.get, address), 10) for name, address in pages.items()}


def store_ten_years() -> None:
    """One result is computed, and stored for each year's own revision."""
    from studies.accounts.roles import Actor
    from studies.assessments.actions import start_study
    from studies.cases.actions import import_case
    from studies.cases.storage import load_case
    from studies.service.work import perform

    actor, path = Actor.at_console(), matpower_file("case_ACTIVSg10k")
    settings, computed = {"line_outage_order": 1, "shedding": "none"}, None
    for year in YEARS:
        files = [Source(path.name, path.read_bytes()), Source("zones.csv", f"zone,name\n1,As of {year}\n".encode())]
        revision = import_case("West", files, actor=actor)
        computed = computed or engine.run(load_case(revision), "plf", settings)
        run = start_study(revision, "plf", settings, series="West", year=year, queue=False, actor=actor)
        with patch("engine.run", return_value=computed):
            perform("run", run.pk)


if __name__ == "__main__":
    with fresh_installation():
        from studies.demo.load import load_examples

        load_examples(texas=False, watch=lambda title: nullcontext(silent))
        with_demo = page_seconds()
        store_ten_years()
        for name, seconds in page_seconds().items():
            report(f"Page '{name}'", 1000 * seconds, "ms", at_most=300)
            report("  over its time with the demo's data", seconds / with_demo[name], "times", at_most=2)
