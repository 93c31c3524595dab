"""A run's figures, labelled from its method's declaration, for pages and reports."""

from dataclasses import dataclass

from engine.methods.declaration import Quantity, Setting
from studies.assessments.models import Study
from studies.runs.models import Run
from studies.web.listing import UNSPOKEN_UNITS


@dataclass(frozen=True)
class Reading:
    quantity: Quantity
    value: float
    std_error: float | None = None

    @property
    def unit(self) -> str:
        return "" if self.quantity.unit in UNSPOKEN_UNITS else self.quantity.unit


@dataclass(frozen=True)
class Assumption:
    setting: Setting
    text: str
    is_default: bool


def system_readings(run: Run) -> list[Reading]:
    declared = {quantity.name: quantity for quantity in run.declaration.indices}
    rows = run.system_indices
    return [
        Reading(declared.get(name, Quantity(name, name, rows[name].unit)), rows[name].value, rows[name].std_error)
        for name in dict.fromkeys([*run.declaration.leading, *rows])
        if name in rows
    ]


def setting_text(setting: Setting, value: object) -> str:
    if value in (None, ""):
        return "not set"
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:g} {setting.unit}".strip() if isinstance(value, float) else f"{value} {setting.unit}".strip()


def assumptions(run: Run) -> list[Assumption]:
    return [
        Assumption(
            setting, setting_text(setting, run.settings[setting.name]), run.settings[setting.name] == setting.default
        )
        for setting in run.declaration.settings
        if setting.name in run.settings
    ]


def standing_of(run: Run) -> str:
    """This version's place in review, which need not be its study's."""
    study = run.study
    if run.review_steps.filter(step=Study.Status.PUBLISHED).exists():
        return "published" if study.published_run_id == run.pk and not study.superseded_by_id else "superseded"
    return str(study.status) if study.review_run_id == run.pk else "draft"
