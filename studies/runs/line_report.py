"""All that a run says about one line, for its page and for the API."""

from typing import Any

from django.http import Http404

from engine.figures import figure
from engine.lines import key_of
from engine.result import Row
from studies.errors import Refused
from studies.runs.models import Overload, Run
from studies.runs.results import OVERLOADS, overload_row, table_names, table_rows
from studies.web.listing import with_error

DEFAULT_TARGET = 1e-3


def rating_needed_mw(upratings: list[Row], target: float) -> float | None:
    """The lowest of the ratings tried at which the probability of overload is at most the target."""
    steps = (step for row in upratings for step in zip(row["rating_mw"], row["probability"], strict=True))
    return next((rating for rating, probability in steps if probability <= target), None)


def line_document(run: Run, line: str, target: float = DEFAULT_TARGET) -> dict[str, Any]:
    """The line's overload row, if it has one, its rows of every other table, and the rating that meets a target."""
    if not 0 <= target <= 1:
        raise Refused("The target is a probability, between 0 and 1.")
    overload = run.overloads.filter(key=key_of(line)).first()
    present = set(run.rows.filter(key=key_of(line)).order_by().values_list("table", flat=True).distinct())
    tables = {name: table_rows(run, name, line) for name in table_names(run) if name in present - {OVERLOADS}}
    if overload is None and not tables:
        raise Http404("The run has no such line.")
    label = overload.line if overload else next(iter(tables.values()))[0]["line"]
    needed = {"target_probability": target, "rating_needed_mw": rating_needed_mw(tables.get("upratings", []), target)}
    return {"run": run.pk, "line": label, "overload": overload and overload_row(overload), **needed, "tables": tables}


def line_answer(overload: Overload | None) -> str:
    if overload is None:
        return "This run found no overload of this line, or did not monitor it."
    if "energy_saved_mwh" in overload.details:
        return (
            f"At its {figure(overload.rating_mw)} MW rating it limits supply with probability "
            f"{with_error(overload.probability, overload.details.get('std_error'))}. One more MW would save "
            f"{figure(overload.details['energy_saved_mwh'])} MWh."
        )
    answer = f"It exceeds its {figure(overload.rating_mw)} MW rating with probability {figure(overload.probability)}"
    if overload.expected_overload_mw and overload.probability:
        answer += f", by {figure(overload.expected_overload_mw / overload.probability, 2)} MW on average when it does"
    details = overload.details
    sentences = [f"{answer}."]
    if details.get("worst_outage"):
        all_in = figure(details["n0_probability"]) if details["n0_probability"] else "under 1e-12"
        sentences.append(
            f"With all lines in, the probability is {all_in}; the worst outage is {details['worst_outage']}."
        )
    if details.get("main_unit"):
        sentences.append(f"The unit that moves its flow most is {details['main_unit']}.")
    if details.get("offending_unit"):
        area = details["shed_area"]
        where = "across the system" if area == "system" else f"in area {area}" if area.isdecimal() else f"in {area}"
        sentences.append(f"It is best relieved by backing down {details['offending_unit']} and shedding load {where}.")
    return " ".join(sentences)
