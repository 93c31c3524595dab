"""Two finished runs, and everything that their comparison shows."""

from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from engine.comparison.inputs import input_differences, setting_differences
from engine.comparison.renumbering import BusMap, check_bus_map, renumbered, renumbered_settings
from engine.comparison.results import compare_indices, compare_lines
from engine.figures import figure
from engine.findings import listed
from engine.methods.declaration import Quantity, Setting
from engine.result import Row
from studies.accounts.roles import Actor, Right
from studies.cases.rows import ROW_MODELS
from studies.cases.storage import load_case
from studies.comparison.models import Attribution
from studies.runs.actions import finished
from studies.runs.models import Run
from studies.runs.presenting import line_risk, quantities_of, setting_text
from studies.runs.results import OVERLOADS, index_rows
from studies.web.listing import UNSPOKEN_UNITS, with_error


def cause_label(cause: str) -> str:
    return cause.replace("_", " ").replace("+", " and ")


def signed(change: float, std_error: float | None = None) -> str:
    return f"{'+' if change > 0 else ''}{with_error(change, std_error)}"


@dataclass(frozen=True, eq=False)
class Pair:
    before: Run
    after: Run
    bus_map: BusMap = field(default_factory=dict)

    def __post_init__(self) -> None:
        finished(self.before)
        finished(self.after)
        if self.bus_map:
            buses = ROW_MODELS["buses"].objects.filter(revision=self.before.revision_id).values_list("bus", flat=True)
            check_bus_map(list(buses), self.bus_map)

    @property
    def stored_bus_map(self) -> list[list[int]]:
        return [[old, new] for old, new in sorted(self.bus_map.items())]

    def stored_attribution(self) -> Attribution | None:
        candidates = Attribution.objects.filter(before=self.before, after=self.after)
        return next((row for row in candidates if row.bus_map == self.stored_bus_map), None)

    @cached_property
    def attribution(self) -> Attribution | None:
        return self.stored_attribution()

    @cached_property
    def quantities(self) -> dict[str, Quantity]:
        return quantities_of(self.before) | quantities_of(self.after)

    def label(self, index: str) -> str:
        return self.quantities[index].label if index in self.quantities else index

    @cached_property
    def indices(self) -> list[Row]:
        """The system's first, in the order that the method leads with; those that one run lacks come last."""
        rank = {name: place for place, name in enumerate(self.after.declaration.leading)}
        rows = compare_indices(index_rows(self.before), index_rows(self.after), self.bus_map)
        return sorted(
            rows, key=lambda row: (row["scope"] != "system", row["change"] is None, rank.get(row["index"], len(rank)))
        )

    @property
    def leading(self) -> list[Row]:
        """The system's leading indices that both runs have."""
        both = [row for row in self.indices if row["scope"] == "system" and row["change"] is not None]
        return [row for row in both if row["index"] in self.after.declaration.leading] or both

    @cached_property
    def lines(self) -> list[Row]:
        if not all(OVERLOADS in run.row_counts for run in (self.before, self.after)):
            return []

        def rows(run: Run) -> list[Row]:
            columns = run.overloads.values_list("line", "probability", "details__std_error", "from_name", "to_name")
            return [
                {
                    "line": line,
                    "probability": chance,
                    "std_error": error,
                    "names": f"{start} to {end}" if start and end else "",
                }
                for line, chance, error, start, end in columns
            ]

        return compare_lines(rows(self.before), rows(self.after), self.bus_map)

    @property
    def line_label(self) -> str:
        labels = {line_risk(run.method).label for run in (self.before, self.after)}
        return labels.pop() if len(labels) == 1 else "Probability"

    @property
    def line_counts(self) -> Counter[str]:
        return Counter(row["status"] for row in self.lines)

    @cached_property
    def setting_changes(self) -> list[Row]:
        if self.before.method != self.after.method:
            return []
        return setting_differences(renumbered_settings(self.before.settings, self.bus_map), self.after.settings)

    def inputs(self, actor: Actor) -> list[Row]:
        """Network data is not for viewers, who see only the settings."""
        old, new = self.before.revision, self.after.revision
        if not actor.can(Right.READ_ALL) or (old.content_hash == new.content_hash and not self.bus_map):
            return self.setting_changes
        return [*self.setting_changes, *input_differences(renumbered(load_case(old), self.bus_map), load_case(new))]

    def _setting_change(self, row: Row) -> str:
        declared = (setting for setting in self.after.declaration.settings if setting.name == row["element"])
        setting = next(declared, Setting(row["element"], row["element"], str, None, ""))
        return f"{setting.name} from {setting_text(setting, row['before'])} to {setting_text(setting, row['after'])}"

    @property
    def warnings(self) -> list[str]:
        before, after, warnings = self.before, self.after, []
        if before.method != after.method:
            warnings.append(f"The runs use different methods, {before.method} and {after.method}.")
        if {before.method, after.method} == {"plf", "composite"}:
            warnings.append(
                "Compare their transmission EUE. plf's LOLH and EUE are generation's alone, and its lines overload at "
                "maximum generation; composite's include the network, and its lines are those that limit supply."
            )
        if (before.method == "chronological") != (after.method == "chronological") and all(
            "lole" in run.system_indices for run in (before, after)
        ):
            warnings.append(
                "Compare their LOLH and EUE. chronological's LOLE counts days with a shortfall in any hour; the "
                "other's counts daily peaks alone."
            )
        if self.setting_changes:
            warnings.append(f"The settings differ: {listed(map(self._setting_change, self.setting_changes))}.")
        hours = [getattr(run.system_indices.get("period_hours"), "value", None) for run in (before, after)]
        if hours[0] != hours[1] and not all(length and 8736 <= length <= 8784 for length in hours):
            periods = " and ".join(f"{length:,.0f} hours" if length else "the peak alone" for length in hours)
            warnings.append(f"The runs cover different periods: {periods}.")
        elif any("load_at_peak" in (finding["code"] for finding in run.findings) for run in (before, after)) and (
            ("loads" in before.revision.row_counts) != ("loads" in after.revision.row_counts)
        ):
            warnings.append("One run has hourly loads, and the other holds its load at the peak all year.")
        if before.software.get("gridledger") != after.software.get("gridledger"):
            warnings.append("The runs were computed by different versions of the engine.")
        if self.lines and len(self.lines) > 5 and {"new", "resolved"} == set(self.line_counts):
            warnings.append("No overloaded line is in both runs. If the buses were renumbered, give the mapping.")
        return warnings

    @property
    def shares(self) -> list[Row]:
        return self.attribution.result["shares"] if self.attribution and self.attribution.is_finished else []

    def causes_of(self, index: str) -> list[Row]:
        return [row for row in self.shares if row["scope"] == "system" and row["index"] == index]

    def sentence(self, row: Row) -> str:
        """One index's change and, once attributed, its causes."""
        label, unit = self.label(row["index"]), "" if row["unit"] in UNSPOKEN_UNITS else f" {row['unit']}"
        if figure(row["before"], 4) == figure(row["after"], 4):
            return f"{label} stays at {figure(row['after'])}{unit}."
        text = (
            f"{label} {'rose' if row['change'] > 0 else 'fell'} from {figure(row['before'])} to "
            f"{figure(row['after'])}{unit}"
        )
        doubt = " That is within sampling error." * row["within_sampling_error"]
        causes = [cause for cause in self.causes_of(row["index"]) if abs(cause["change"]) > 1e-6 * abs(row["change"])]
        causes.sort(key=lambda cause: -abs(cause["change"]))
        if len(causes) == 1:
            return f"{text}, all of it from {cause_label(causes[0]['cause'])}.{doubt}"
        parts = ", ".join(f"{signed(cause['change'])} from {cause_label(cause['cause'])}" for cause in causes)
        return f"{text}: {parts}.{doubt}" if parts else f"{text}.{doubt}"

    @property
    def answer(self) -> str:
        moved = [row for row in self.leading if figure(row["before"], 4) != figure(row["after"], 4)]
        sentences = [self.sentence(row) for row in (moved or self.leading)[:2]]
        if changed := [f"{count:,} {status}" for status, count in self.line_counts.items() if status != "unchanged"]:
            sentences.append(f"Overloaded lines: {', '.join(sorted(changed, key=lambda text: text.split()[1]))}.")
        return " ".join(sentences) or "The runs have no index in common."

    def document(self, actor: Actor) -> dict[str, Any]:
        """The `compare` document of the command line and the API."""
        attribution = self.attribution
        system = [
            {key: row[key] for key in ("index", "cause", "change", "std_error")}
            for row in self.shares
            if row["scope"] == "system"
        ]
        return {
            "before": self.before.pk,
            "after": self.after.pk,
            "summary": self.answer,
            "warnings": self.warnings,
            "indices": self.indices,
            "attribution": system,
            "area_attribution": [row for row in self.shares if row["scope"] != "system"],
            "attribution_status": attribution.status if attribution else "not requested",
            "attribution_notes": []
            if attribution is None
            else attribution.result.get("notes", [attribution.error] if attribution.error else []),
            "lines": self.lines,
            "inputs": self.inputs(actor),
        }
