"""A line's page, and the what-ifs that start from it."""

import math

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_POST

from engine.formats.edits import Change
from engine.lines import key_of
from studies.accounts.roles import Right
from studies.assessments import next_year
from studies.charts.serving import figures
from studies.errors import Refused
from studies.review.forms import CommentForm
from studies.review.history import line_by_year, line_comments
from studies.runs import lists
from studies.runs.charts import line_charts
from studies.runs.line_report import DEFAULT_TARGET, line_answer, line_document
from studies.runs.models import Run
from studies.runs.presenting import Reading
from studies.runs.results import OVERLOADS
from studies.runs.views import run_context
from studies.web.access import actor_of, requires, visible_run
from studies.web.forms import Form

_ROWS_SHOWN = 8
_DRAWN_TABLES = ("flow_distributions", "upratings")


class TargetForm(Form):
    target = forms.FloatField(
        label="Probability of overload at most",
        min_value=0,
        max_value=1,
        widget=forms.TextInput({"inputmode": "decimal"}),
    )


class WhatIfForm(Form):
    change = forms.ChoiceField(choices=[(name, name) for name in ("uprate", "parallel", "retire")])
    line = forms.CharField(max_length=300)
    rating_mva = forms.FloatField(required=False)
    unit = forms.CharField(required=False)

    def as_change(self, run: Run) -> tuple[Change, str]:
        """The change, and a title for it."""
        if not self.is_valid():
            raise Refused("Choose a change, and give the rating as a number.")
        line, rating, unit = (self.cleaned_data[name] for name in ("line", "rating_mva", "unit"))
        if self.cleaned_data["change"] == "uprate":
            return next_year.uprating(run, line, rating or 0.0), f"{line} is uprated to {rating:g} MVA"
        if self.cleaned_data["change"] == "parallel":
            return next_year.parallel_circuit(line), f"{line} gets a parallel circuit"
        return next_year.retirement(unit), f"{unit} retires"


def _sections(run: Run, line: str, tables: dict[str, list[object]]) -> list[dict[str, object]]:
    sections = []
    for name in (name for name in tables if name not in _DRAWN_TABLES):
        declared = lists.declared_table(run, name)
        shown = run.rows.filter(table=name, key=key_of(line))[:_ROWS_SHOWN]
        table = lists.ResultRowTable(run, declared, shown, orderable=False, exclude=("line",))
        sections.append({"declared": declared, "table": table, "more": max(len(tables[name]) - _ROWS_SHOWN, 0)})
    return sections


@requires(Right.READ_PUBLISHED)
def line_page(request: HttpRequest, pk: int, line: str) -> HttpResponse:
    run, actor, key = visible_run(request, pk, finished=True), actor_of(request), key_of(line)
    target = TargetForm({"target": request.GET.get("target", f"{DEFAULT_TARGET:g}")})
    document = line_document(run, line, target.cleaned_data["target"] if target.is_valid() else DEFAULT_TARGET)
    overload, row = run.overloads.filter(key=key).first(), document["overload"] or {}
    columns = lists.declared_table(run, OVERLOADS).columns
    comments = list(line_comments(run, actor).filter(line=key))
    needed = document["rating_needed_mw"] or row.get("rating_mw")
    context = {
        **document,
        "overload": overload,
        "answer": line_answer(overload),
        "readings": [
            Reading(column, row[column.name]) for column in columns if column.unit and row.get(column.name) is not None
        ],
        "figures": figures(line_charts(run, line), "run-chart", run.pk, line=line),
        "sections": _sections(run, line, document["tables"]),
        "target_form": target,
        "suggested_mva": needed and math.ceil(needed / run.settings.get("rating_scale", 1.0) - 1e-6),
        "units": [driver["unit"] for driver in document["tables"].get("drivers", [])],
        "history": line_by_year(run, key, actor),
        "thread": comments,
        "mark": next((comment.mark for comment in reversed(comments) if comment.mark), ""),
        "comment_form": CommentForm(initial={"line": key}),
    }
    return render(request, "runs/line.html", context | run_context(request, run, "lines"))


@require_POST
@requires(Right.ANALYSE)
def what_if(request: HttpRequest, pk: int) -> HttpResponse:
    run = visible_run(request, pk, finished=True)
    change, title = WhatIfForm(request.POST).as_change(run)
    return redirect("comparison", run.pk, next_year.start_what_if(run, [change], title, actor=actor_of(request)).pk)


@require_POST
@requires(Right.ANALYSE)
def cross_check(request: HttpRequest, pk: int) -> HttpResponse:
    run = visible_run(request, pk, finished=True)
    return redirect("comparison", run.pk, next_year.start_cross_check(run, actor=actor_of(request)).pk)


@require_POST
@requires(Right.ANALYSE)
def adopt_plan(request: HttpRequest, pk: int) -> HttpResponse:
    return redirect(next_year.adopt_plan(visible_run(request, pk, finished=True), actor=actor_of(request)))
