"""What follows from a run: next year's draft, what-ifs, a check by another method, and a plan adopted."""

from collections.abc import Sequence

from django.db import transaction

from engine.formats.edits import Change
from engine.lines import parse_line
from studies.accounts.roles import Actor
from studies.assessments.actions import create_study, start_study
from studies.assessments.models import Study
from studies.cases.editing import branch_revision
from studies.cases.models import Revision
from studies.cases.rows import ROW_MODELS
from studies.errors import Refused
from studies.runs.actions import finished
from studies.runs.models import Run
from studies.runs.results import table_rows


def retirement(*units: str) -> Change:
    """A retired unit stays in the table, out of service, so that other tables may still name it."""
    return Change("set", "generators", units, {"in_service": False})


def parallel_circuit(line: str) -> Change:
    return Change("add", "branches", [line])


def uprating(run: Run, line: str, rating_mva: float) -> Change:
    """The emergency ratings rise in proportion."""
    start, end, circuit = parse_line(line) or (-1, -1, "")
    branches = ROW_MODELS["branches"].objects.filter(revision=run.revision_id, circuit=circuit)
    row = branches.filter(from_bus__in=(start, end), to_bus__in=(start, end)).first()
    if row is None or not row.rating_mva:
        raise Refused(f"The case has no rated line {line}.")
    if not rating_mva > 0:
        raise Refused("Give a rating above 0.")
    names = ("rating_mva", "rating_long_emergency_mva", "rating_short_emergency_mva")
    return Change("scale", "branches", [line], dict.fromkeys(names, rating_mva / row.rating_mva))


@transaction.atomic
def start_next_year(
    run: Run, *, growth_pct: float = 0.0, retire: Sequence[str] = (), changes: Sequence[Change] = (), actor: Actor
) -> Study:
    """A draft study with this run's settings, on a draft revision with the growth, retirements and other changes."""
    study = finished(run).study
    if study.year is None:
        raise Refused("Give the study an assessment year first.")
    every_change = [Change("grow_load", values={"pct": growth_pct})] * bool(growth_pct) + [retirement(*retire)] * bool(
        retire
    )
    note = f"For {study.year + 1}, from {run}: load grows {growth_pct:g}%" + (
        f"; retired: {', '.join(retire)}" if retire else ""
    )
    if added := sum(change.action == "add" for change in changes):
        note += f"; {added} added"
    revision = branch_revision(run.revision, [*every_change, *changes], note=f"{note[:5000]}.", actor=actor)
    title = (
        study.title.replace(str(study.year), str(study.year + 1))
        if str(study.year) in study.title
        else f"{study.title[:195]} {study.year + 1}"
    )
    series = study.series.name if study.series else ""
    return create_study(
        revision, run.method, run.settings, title=title, series=series, year=study.year + 1, actor=actor
    )


@transaction.atomic
def start_what_if(run: Run, changes: Sequence[Change], title: str, *, queue: bool = True, actor: Actor) -> Run:
    """The same question on a changed revision. It is a study outside the series, so no trend takes it in."""
    revision = branch_revision(finished(run).revision, changes, note=f"What if: {title}", actor=actor)
    return start_study(revision, run.method, run.settings, title=f"What if: {title}"[:200], queue=queue, actor=actor)


def start_cross_check(run: Run, *, queue: bool = True, actor: Actor) -> Run:
    """`composite` on a load flow's revision, with its ratings, network model and kinds of outage."""
    if finished(run).method != "plf":
        raise Refused("Only a probabilistic load flow is checked against the composite method.")
    settings = {name: run.settings[name] for name in ("rating_scale", "network_model")}
    settings |= {"line_outages": run.settings["line_outage_order"] > 0, "target_error_pct": 5}
    settings["load"] = "hourly" if "loads" in run.revision.row_counts else "peak"
    title = f"Composite check: {run.study.title}"[:200]
    return start_study(run.revision, "composite", settings, title=title, queue=queue, actor=actor)


@transaction.atomic
def adopt_plan(run: Run, *, actor: Actor) -> Revision:
    """A draft revision with an expansion study's plan built."""
    plan = table_rows(finished(run), "plan")
    if not plan:
        raise Refused("This run has no plan to adopt.")
    note = f"The plan of {run}: {', '.join(row['candidate'] for row in plan)}"[:5000]
    changes = [Change(**change) for row in plan for change in row["changes"]]
    return branch_revision(run.revision, changes, note=note, actor=actor)
