"""The units to commit for a lead time, against a limit on generation risk and one on composite risk (Khan, 1991)."""

from collections.abc import Mapping

from engine.figures import figure
from engine.methods.adequacy import SEED, with_errors
from engine.methods.composite import CSOSR, EXEMPT_OUTAGES, NETWORK_SETTINGS, UNVISITED
from engine.methods.declaration import ChartSpec, Method, Quantity, ResultTable, Setting
from engine.methods.indices import PEAK_LOAD

FOR_GENERATION = Quantity("units_for_generation", "Units for generation", "count", "Enough for the first limit.")
COMMITTED = Quantity("units_committed", "Units committed", "count", "Enough for both limits; or else all of them.")
CAPACITY = Quantity("committed_capacity", "Committed capacity", "MW")
RESERVE = Quantity("spinning_reserve", "Spinning reserve", "MW")
RISK = Quantity("generation_risk", "Generation risk", "probability", "Chance that capacity does not exceed the load.")
MET = Quantity("limits_met", "Limits met", "count", "1 if both are, and else 0.")


def _headline(values: Mapping[str, float]) -> str:
    units = f"{values['units_committed']:.0f} units"
    risks = f"generation risk is {figure(values['generation_risk'])} and operating state risk {figure(values['csosr'])}"
    if not values["limits_met"]:
        return f"Even all {units} do not meet the limits: {risks}."
    return f"Commit {units}, for {figure(values['spinning_reserve'])} MW of reserve: {risks}."


COMMITMENT = Method(
    name="commitment",
    title="Unit commitment risk",
    question="How many units must run to keep the risk of the next few hours within limits?",
    module="engine.methods.commitment.compute",
    needs=("buses", "branches", "generators"),
    settings=(
        Setting("load_mw", "Load", float, None, "Empty: the buses' peak.", "MW", 1e-3, 1e9),
        Setting(
            "lead_time_h",
            "Lead time",
            float,
            4.0,
            "Until more units could help. Nothing is repaired in it.",
            "h",
            0.01,
            100,
        ),
        Setting("generation_risk_limit", "Generation risk limit", float, 0.001, "With no network.", "", 1e-12, 1),
        Setting("composite_risk_limit", "Operating state risk limit", float, 0.001, "1 leaves it out.", "", 1e-9, 1),
        *NETWORK_SETTINGS,
        EXEMPT_OUTAGES,
        SEED,
    ),
    indices=(COMMITTED, FOR_GENERATION, CAPACITY, RESERVE, RISK, CSOSR, UNVISITED, MET, PEAK_LOAD),
    tables=(
        ResultTable(
            "commitment",
            "Units in order",
            "The risks with each unit and all before it. The network is studied once generation's limit is met.",
            (Quantity("units", "Units", "count"), Quantity("unit", "Unit"), CAPACITY, RISK, *with_errors(CSOSR)),
            in_report=True,
        ),
        ResultTable(
            "operating_states",
            "Operating states",
            "With the units committed, at the end of the lead time.",
            (Quantity("state", "State"), *with_errors(Quantity("probability", "Probability", "probability"))),
            in_report=True,
        ),
    ),
    charts=(
        ChartSpec(
            "risk",
            "Risk against units committed",
            "commitment",
            "units",
            ("generation_risk", "csosr"),
            "Probability",
            True,
        ),
    ),
    headline=_headline,
    leading=("units_committed", "spinning_reserve", "generation_risk", "csosr", "units_for_generation"),
)
