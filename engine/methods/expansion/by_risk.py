"""Plans judged by the composite method: each candidate alone, and additions by steps as load grows."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial

from engine.case import Case
from engine.demand import peak_load_mw
from engine.findings import Finding, warning
from engine.methods import expansion as names
from engine.methods.composite import COMPOSITE
from engine.methods.composite.compute import prepare
from engine.methods.declaration import Job, Settings
from engine.methods.expansion.options import Option, built
from engine.parallel import Crew
from engine.result import Result, Row


@dataclass(frozen=True)
class Assessor:
    case: Case
    settings: Settings
    crew: Crew
    findings: list[Finding] = field(default_factory=list)

    def risk(self, options: Sequence[Option], growth_pct: float = 0.0) -> tuple[float, float]:
        """The index, and its standard error or the gap between its bounds."""
        settings, index = self.settings, self.settings["risk_index"]
        given = {name: settings[name] for name in ("rating_scale", "seed", "most_states")} | {"operating_states": False}
        given |= {"solver": settings["risk_solver"], "peak_mw": peak_load_mw(self.case) * (1 + growth_pct / 100)}
        quiet = Crew(1, lambda *_: self.crew.check())
        job: Job = prepare(built(self.case, options), COMPOSITE.resolve(given), quiet)
        result = job.merge([job.compute(part) for part in range(job.part_count)], quiet)
        if not options and not growth_pct:
            self.findings.extend(result.findings)
        rows = {row.index: row for row in result.indices if row.scope == "system"}
        if (error := rows[index].std_error) is None:
            error = (
                rows["unvisited_probability"].value
                if index == "csosr"
                else rows[f"{index}_upper"].value - rows[index].value
            )
        return rows[index].value, error

    def result(
        self, plan: list[Option], before: float, after: float, feasible: bool, tables: dict[str, list[Row]]
    ) -> Result:
        values = {names.FEASIBLE: feasible, names.ADDITIONS: len(plan), names.BUILDING: sum(each.cost for each in plan)}
        values |= {names.RISK: after, names.RISK_BEFORE: before}
        tables["plan"] = [option.plan_row(self.case) for option in plan]
        return Result(tuple(quantity.index(value) for quantity, value in values.items()), tables, tuple(self.findings))


def rank(assessor: Assessor, options: list[Option]) -> Result:
    before = assessor.risk([])[0]
    risks = assessor.crew.share(assessor.risk, [[option] for option in options], "Candidates")
    rows: dict[Option, Row] = {
        option: {"candidate": option.name, "building_cost": option.cost, "risk": risk, "risk_error": error}
        | {"risk_removed": before - risk, "removed_per_million": 1e6 * (before - risk) / max(option.cost, 1.0)}
        for option, (risk, error) in zip(options, risks, strict=True)
    }
    ranked = sorted(rows, key=lambda option: -rows[option]["removed_per_million"])
    plan = [option for option in ranked[:1] if rows[option]["risk_removed"] > 0]
    return assessor.result(
        plan, before, rows[plan[0]]["risk"] if plan else before, True, {"ranking": [rows[each] for each in ranked]}
    )


def stepwise(assessor: Assessor, options: list[Option]) -> Result:
    """Whenever the limit is passed, add what lowers the risk most, whatever it costs."""
    settings, plan, rows = assessor.settings, list[Option](), list[Row]()
    first = risk = assessor.risk([])[0]
    limit = first if settings["risk_limit"] is None else settings["risk_limit"]
    for step in range(settings["steps"] + 1):
        growth = step * settings["growth_pct"]
        stage = assessor.crew.stage(step / (settings["steps"] + 1), (step + 1) / (settings["steps"] + 1))
        (risk, error), added = assessor.risk(plan, growth), list[str]()
        before = risk
        while risk > limit and (
            left := [each for each in options if each.candidate not in {done.candidate for done in plan}]
        ):
            trials = [[*plan, option] for option in left]
            risks = stage.share(partial(assessor.risk, growth_pct=growth), trials, f"Load up {growth:g}%")
            best = min(range(len(left)), key=lambda place: (risks[place][0], left[place].cost))
            if risks[best][0] >= risk:
                break
            (risk, error), plan, added = risks[best], [*plan, left[best]], [*added, left[best].name]
        row = {"growth_pct": growth, "risk_before": before, "added": added, "risk": risk, "risk_error": error}
        rows.append(row | {"building_cost": sum(option.cost for option in plan)})
        if risk > limit:
            message = f"With load up {growth:g}%, the candidates cannot hold the risk to {limit:.4g}."
            assessor.findings.append(warning("no_feasible_plan", message))
            break
    return assessor.result(plan, first, risk, risk <= limit, {"steps": rows})
