"""How a run stands against its series' criteria. The limits are the council's own, not any standard's."""

from dataclasses import asdict, dataclass
from datetime import date
from typing import Any

from engine.figures import figure
from studies.assessments.models import Series
from studies.review.models import Criteria
from studies.runs.models import Run
from studies.runs.results import run_document

WORDING = {"lole": ("LOLE", "days a year"), "lolh": ("LOLH", "hours a year"), "neue": ("normalised EUE", "ppm")}


@dataclass(frozen=True)
class Check:
    """`value` and `met` are None if the run does not give this index."""

    index: str
    limit: float
    value: float | None
    met: bool | None
    within_sampling_error: bool

    def __str__(self) -> str:
        label, unit = WORDING[self.index]
        if self.value is None:
            return f"{label} is not computed by this run"
        doubt = ", but within sampling error of it" if self.within_sampling_error else ""
        side = "within" if self.met else "above"
        # Rounding must not make a value that is over the limit look equal to it.
        digits = 6 if figure(self.value) == figure(self.limit) else 3
        return f"{label} of {figure(self.value, digits)} is {side} the criterion of {self.limit:g} {unit}{doubt}"


@dataclass(frozen=True)
class Verdict:
    checks: list[Check]
    effective_from: date
    caveat: str
    in_series: bool

    @property
    def applies(self) -> bool:
        """Outside a series, a study that has none of the limited indices is not meant to be judged."""
        return self.in_series or any(check.value is not None for check in self.checks)

    @property
    def outcome(self) -> str:
        results = {check.met for check in self.checks}
        return "not met" if False in results else "met" if results == {True} else "not judged"

    def __str__(self) -> str:
        text = "; ".join(map(str, self.checks)) or "no limit is set"
        return f"{text[0].upper()}{text[1:]}. {self.caveat}".strip()

    def as_dict(self) -> dict[str, Any]:
        about = {"outcome": self.outcome, "text": str(self), "effective_from": str(self.effective_from)}
        return about | {"checks": [asdict(check) for check in self.checks]}


def criteria_in_force(series: Series | None, year: int) -> Criteria:
    """The latest to take effect by the end of that year; the default where a series has none."""
    dated = [] if series is None else list(series.criteria.all())
    return next((criteria for criteria in dated if criteria.effective_from.year <= year), Criteria())


def verdict_of(run: Run) -> Verdict:
    criteria = criteria_in_force(run.study.series, run.study.year or run.created_at.year)
    indices = run.system_indices
    checks = []
    for index, limit in criteria.limits.items():
        row = indices.get(index)
        close = row is not None and row.std_error is not None and abs(row.value - limit) <= 2 * row.std_error
        checks.append(
            Check(index, limit, row.value, row.value <= limit, close) if row else Check(index, limit, None, None, False)
        )
    caveat = ""
    if "period_hours" in indices and not 8736 <= (hours := indices["period_hours"].value) <= 8784:
        caveat = f"The limits are for a year, and the run covers {hours:,.0f} hours."
    return Verdict(checks, criteria.effective_from, caveat, run.study.series is not None)


def judged_document(run: Run) -> dict[str, Any]:
    """The `run` document with its verdict."""
    return run_document(run) | {"verdict": verdict_of(run).as_dict() if run.is_finished else None}
