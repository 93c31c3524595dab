"""Generation adequacy of one area with no transmission limits, from the exact outage table."""

from collections.abc import Mapping

from engine.figures import figure, per_period
from engine.methods.declaration import ChartSpec, Method, Quantity, ResultTable, Setting
from engine.methods.indices import EUE, INSTALLED, LOLE, LOLH, LOLP_PEAK, NEUE, PEAK_LOAD, PERIOD
from engine.methods.units_table import UNITS


def _headline(values: Mapping[str, float]) -> str:
    period = per_period(values["period_hours"])
    return (
        f"LOLE is {figure(values['lole'])} days {period}: {figure(values['lolh'])} hours of shortfall "
        f"and {figure(values['eue'])} MWh unserved."
    )


SINGLE_AREA = Method(
    name="single-area",
    title="Generation adequacy",
    question="Is there enough generation for the load, if the network sets no limits?",
    module="engine.methods.single_area.compute",
    needs=("generators",),
    settings=(
        Setting(
            "peak_mw", "Peak load", float, None, "Scales every hour; empty keeps the case's loads.", "MW", 1e-3, 1e9
        ),
        Setting(
            "load_uncertainty_pct",
            "Load forecast uncertainty",
            float,
            0.0,
            "Standard deviation of one normal factor on all loads.",
            "%",
            0,
            25,
        ),
        Setting(
            "load_uncertainty_steps",
            "Steps of the uncertainty",
            int,
            101,
            "101 steps from -4 to +6 standard deviations, or the usual 7 from -3 to +3.",
            choices=(101, 7),
            advanced=True,
        ),
    ),
    indices=(LOLE, LOLH, EUE, NEUE, LOLP_PEAK, PEAK_LOAD, INSTALLED, PERIOD),
    tables=(
        ResultTable(
            "monthly",
            "By month",
            "The indices of each calendar month. LOLE, LOLH and EUE add up to the period's.",
            (
                Quantity("month", "Month"),
                Quantity("hours", "Hours", "hours"),
                Quantity("peak_mw", "Peak load", "MW"),
                Quantity("energy_mwh", "Energy", "MWh"),
                Quantity("lole", "LOLE", "days"),
                Quantity("lolh", "LOLH", "hours"),
                Quantity("eue", "EUE", "MWh"),
                NEUE,
                LOLP_PEAK,
            ),
        ),
        ResultTable(
            "outage_table",
            "Outage table",
            "The chance that at least so much capacity is out, at round steps down to 1e-12.",
            (
                Quantity("outage_mw", "Capacity out", "MW"),
                Quantity("available_mw", "Capacity left", "MW"),
                Quantity("probability", "Chance of at least this", "probability"),
            ),
        ),
        UNITS,
    ),
    charts=(
        ChartSpec("monthly", "Risk by month", "monthly", "month", ("lole",), "LOLE (days)", bars=True),
        ChartSpec(
            "outage-table", "Capacity on outage", "outage_table", "outage_mw", ("probability",), "Probability", True
        ),
    ),
    headline=_headline,
    leading=("lole", "lolh", "eue", "neue", "lolp_peak", "peak_load"),
)
