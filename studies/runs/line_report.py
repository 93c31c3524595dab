"""All that a run says about one line, for its page and for the API."""

from typing import Any

from django.http import Http404

from engine.figures import figure
from engine.lines import key_of
from studies.runs.models import Overload, Run
from studies.runs.results import OVERLOADS, overload_row, table_names, table_rows


def line_document(run: Run, line: str) -> dict[str, Any]:
    """The line's overload row, if it has one, and its rows of every other table."""
    overload = run.overloads.filter(key=key_of(line)).first()
    present = set(run.rows.filter(key=key_of(line)).order_by().values_list("table", flat=True).distinct())
    tables = {name: table_rows(run, name, line) for name in table_names(run) if name in present - {OVERLOADS}}
    if overload is None and not tables:
        raise Http404("The run has no such line.")
    label = overload.line if overload else next(iter(tables.values()))[0]["line"]
    return {"run": run.pk, "line": label, "overload": overload and overload_row(overload), "tables": tables}


def line_answer(overload: Overload | None) -> str:
    if overload is None:
        return "This line does not overload with a probability of 1e-12 or more, or it is not monitored."
    answer = f"It exceeds its {figure(overload.rating_mw)} MW rating with probability {figure(overload.probability)}"
    if overload.expected_overload_mw and overload.probability:
        answer += f", by {figure(overload.expected_overload_mw / overload.probability, 2)} MW on average when it does"
    if unit := overload.details.get("main_unit"):
        answer += f". The unit that moves its flow most is {unit}"
    return f"{answer}."
