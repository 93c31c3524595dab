"""A run's figures, labelled from its method's declaration, for pages and reports."""

from dataclasses import dataclass

from engine.methods.declaration import Quantity, Setting
from engine.result import Row
from studies.assessments.models import Study
from studies.runs.models import Run
from studies.web.listing import UNSPOKEN_UNITS

_MOST_PLACE_INDICES = 5
# Places are ranked by the first of these that they have.
ENERGY_INDICES = ("transmission_eue", "transmission_edns_peak", "eue", "edns")
# These tables work their way towards the answer.
_READ_FROM_THE_END = ("commitment",)


def quantities_of(run: Run) -> dict[str, Quantity]:
    return {quantity.name: quantity for quantity in run.declaration.indices}


def error_key(column: str) -> str:
    """Where a row keeps the standard error of one of its values."""
    return f"{column}_std_error"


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


@dataclass(frozen=True)
class Places:
    """The main indices of each area or each bus, with the worst place first."""

    scope: str
    quantities: list[Quantity]
    rows: list[Row]


def excerpt(run: Run, table: str, most: int) -> slice:
    """The rows to show where there is no room for all."""
    start = max(run.row_counts[table] - most, 0) if table in _READ_FROM_THE_END else 0
    return slice(start, start + most)


def placed_indices(run: Run) -> dict[str, Quantity]:
    """The indices that tell one place from another. A load flow shares generation's risk by load alone."""
    telling = ("transmission_", "islanding_") if run.method == "plf" else ""
    return {name: quantity for name, quantity in quantities_of(run).items() if name.startswith(telling)}


def places_of(run: Run) -> list[Places]:
    declared, found = placed_indices(run), []
    has_bus_table = any(table.in_report and "bus" in table.by_name for table in run.declaration.tables)
    for scope in ("area",) if has_bus_table else ("area", "bus"):
        rows: dict[str, Row] = {}
        stored = run.indices.filter(scope=scope).values_list("name", "index", "value", "std_error")
        for name, index, value, error in stored:
            rows.setdefault(name, {"name": name}).update({index: value, error_key(index): error})
        given = {index for row in rows.values() for index in row}
        names = [
            name for name in dict.fromkeys([*run.declaration.leading, *declared]) if name in given & declared.keys()
        ]
        names = names[:_MOST_PLACE_INDICES]
        # A single place would only repeat the system's indices.
        if names and len(rows) > 1:
            ranked = sorted(rows.values(), key=lambda row: [-row.get(name, 0.0) for name in (*ENERGY_INDICES, *names)])
            found.append(Places(scope, [declared[name] for name in names], ranked))
    return found


def system_readings(run: Run) -> list[Reading]:
    declared, rows = quantities_of(run), run.system_indices
    return [
        Reading(declared.get(name, Quantity(name, name, rows[name].unit)), rows[name].value, rows[name].std_error)
        for name in dict.fromkeys([*run.declaration.leading, *rows])
        if name in rows
    ]


@dataclass(frozen=True)
class LineRisk:
    """What a line's probability is the probability of."""

    verb: str
    label: str


def line_risk(method: str) -> LineRisk:
    """With redispatch a line is held at its rating, so it limits supply instead of overloading."""
    if method == "composite":
        return LineRisk("limit supply", "Probability of limiting supply")
    return LineRisk("overload", "Probability of overload")


def setting_text(setting: Setting, value: object) -> str:
    if value in (None, ""):
        return "not set"
    if isinstance(value, bool):
        return "yes" if value else "no"
    is_amount = isinstance(value, int | float) and setting.name != "seed"
    text = f"{value:,.10g}" if is_amount else str(value)
    return f"{text}{'' if setting.unit == '%' else ' '}{setting.unit}".strip()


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
