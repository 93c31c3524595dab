"""What to build: candidates ranked, added by steps as load grows (Khan), or searched for the least cost (Gaun)."""

from collections.abc import Mapping

from engine.figures import figure
from engine.methods.adequacy import SEED
from engine.methods.congestion import COST_SETTINGS
from engine.methods.cut_sets import SWITCHING
from engine.methods.declaration import ChartSpec, Method, Quantity, ResultTable, Setting
from engine.methods.ratings import EMERGENCY, RATING_SCALE

FEASIBLE = Quantity("feasible", "Feasible", "count", "1 if the plan meets the limit, and else 0.")
ADDITIONS = Quantity("additions", "Additions", "count")
BUILDING = Quantity(
    "building_cost", "Cost of building", "currency", "Present value of investments, renewals and upkeep."
)
INTERRUPTIONS = Quantity("interruption_value", "Cost of interruptions", "currency", "Present value.")
TOTAL = Quantity("total_cost", "Total cost", "currency", "Present value.")
RISK = Quantity("risk", "Risk with the plan", "number", "In the unit of risk_index.")
RISK_BEFORE = Quantity("risk_before", "Risk before", "number", "In the unit of risk_index.")
DESIGNS = Quantity("designs", "Designs assessed", "count")
_CANDIDATE, _GROWTH = Quantity("candidate", "Candidate"), Quantity("growth_pct", "Load growth", "%")
_RISK_ERROR = Quantity("risk_error", "Its error", "number", "The standard error, or the gap between the bounds.")


def _headline(values: Mapping[str, float]) -> str:
    if not values["feasible"]:
        return "No plan that was tried meets the limit."
    count = f"{values['additions']:.0f} addition{'s' * (values['additions'] != 1)}"
    answer = f"The plan has {count}, at a present cost of {figure(values['building_cost'])}"
    if "risk" in values:
        return f"{answer}. The risk goes from {figure(values['risk_before'])} to {figure(values['risk'])}."
    return f"{answer}; interruptions add {figure(values['interruption_value'])}."


EXPANSION = Method(
    name="expansion",
    title="Reinforcement planning",
    question="Which candidate lines, uprates and units are worth building?",
    module="engine.methods.expansion.compute",
    needs=("buses", "generators", "candidates"),
    settings=(
        Setting(
            "plan",
            "Plan",
            str,
            "rank",
            "rank by risk removed for the cost; add stepwise as load grows; or search for the least total cost.",
            choices=("rank", "stepwise", "search"),
        ),
        Setting(
            "risk_index",
            "Risk",
            str,
            "eue",
            "For rank and stepwise: an index of the composite method, at the peak.",
            choices=("eue", "lolp", "csosr"),
        ),
        Setting("risk_limit", "Risk limit", float, None, "For stepwise. Empty: today's risk.", "", 0, 1e15),
        Setting(
            "criterion",
            "Criterion",
            str,
            "n-1",
            "For search: no single outage overloads a line or cuts off load; or a limit on unavailability.",
            choices=("n-1", "unavailability"),
        ),
        Setting(
            "unavailability_limit", "Unavailability limit", float, 1.0, "For each load point.", "hours/yr", 0, 8760
        ),
        Setting("growth_pct", "Growth in a step", float, 2.5, "Of today's load.", "%", 0, 100, advanced=True),
        Setting("steps", "Steps", int, 4, "Of load growth.", "", 0, 100, advanced=True),
        Setting(
            "risk_solver",
            "Risk solver",
            str,
            "enumeration",
            "Sampling suits larger systems.",
            choices=("enumeration", "sampling"),
            advanced=True,
        ),
        Setting("most_states", "Most states", int, 5000, "For each assessment of risk.", "", 100, 1e9, advanced=True),
        Setting(
            "solver",
            "Search",
            str,
            "auto",
            "auto tries every design if there are at most 2,000.",
            choices=("auto", "exact", "genetic"),
            advanced=True,
        ),
        Setting("population", "Designs", int, 40, "In each generation.", "", 4, 10_000, advanced=True),
        Setting("generations", "Generations", int, 40, "Of the genetic search.", "", 1, 10_000, advanced=True),
        Setting("interest_pct", "Interest", float, 5.0, "For present values.", "%", 0, 100, advanced=True),
        Setting("horizon_years", "Horizon", int, 50, "For present values.", "years", 1, 200, advanced=True),
        Setting(
            "bay_cost",
            "Cost of a feeder bay",
            float,
            0.0,
            "Present value, for each end of each new circuit.",
            "currency",
            0,
            1e15,
            advanced=True,
        ),
        Setting(
            "stations",
            "Stations by size",
            bool,
            False,
            "In a search, a bus with no layout gets one by its number of circuits.",
            advanced=True,
        ),
        SWITCHING,
        *COST_SETTINGS,
        RATING_SCALE,
        EMERGENCY,
        SEED,
    ),
    indices=(FEASIBLE, ADDITIONS, BUILDING, INTERRUPTIONS, TOTAL, RISK, RISK_BEFORE, DESIGNS),
    tables=(
        ResultTable(
            "plan",
            "Plan",
            "What is added. It can be made a revision of the case in one step.",
            (_CANDIDATE, Quantity("what", "What"), BUILDING),
            in_report=True,
        ),
        ResultTable(
            "ranking",
            "Ranking",
            "Each candidate alone. The plan is the first.",
            (
                _CANDIDATE,
                BUILDING,
                Quantity("risk", "Risk with it", "number"),
                _RISK_ERROR,
                Quantity("risk_removed", "Risk removed", "number"),
                Quantity("removed_per_million", "For each million", "number"),
            ),
            in_report=True,
        ),
        ResultTable(
            "steps",
            "Steps",
            "The risk at each load, before and after what that step adds.",
            (
                _GROWTH,
                Quantity("risk_before", "Risk before", "number"),
                Quantity("added", "Added"),
                Quantity("risk", "Risk after", "number"),
                _RISK_ERROR,
                BUILDING,
            ),
            in_report=True,
        ),
        ResultTable(
            "progress",
            "Progress of the search",
            "The best feasible design so far.",
            (Quantity("generation", "Generation", "count"), TOTAL, DESIGNS),
        ),
        ResultTable(
            "frontier",
            "Cost against risk",
            "The feasible designs met that no other beats in both.",
            (BUILDING, INTERRUPTIONS, TOTAL, Quantity("candidates", "Candidates")),
        ),
    ),
    charts=(
        ChartSpec(
            "ranking",
            "Risk removed for each million",
            "ranking",
            "candidate",
            ("removed_per_million",),
            "Risk removed",
            bars=True,
        ),
        ChartSpec("steps", "Risk as load grows", "steps", "growth_pct", ("risk_before", "risk"), "Risk", True),
        ChartSpec(
            "frontier",
            "Cost against risk",
            "frontier",
            "building_cost",
            ("interruption_value",),
            "Cost of interruptions",
        ),
        ChartSpec("progress", "Progress of the search", "progress", "generation", ("total_cost",), "Total cost"),
    ),
    headline=_headline,
    leading=("total_cost", "building_cost", "interruption_value", "risk", "risk_before", "additions"),
)
