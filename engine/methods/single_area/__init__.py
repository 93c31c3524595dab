"""Generation adequacy of one area with no transmission limits, from the exact outage table."""

from engine.methods import adequacy
from engine.methods.declaration import ChartSpec, Method, Quantity, ResultTable, Setting
from engine.methods.indices import EUE, INSTALLED, LOLD, LOLE, LOLF, LOLH, LOLP_PEAK, NEUE, PEAK_LOAD, PERIOD
from engine.methods.units_table import UNITS

MARGIN = Quantity("reserve_margin", "Reserve margin", "%", "Capacity, less wind and self-serve, over firm peak load.")
NEEDED_MARGIN = Quantity(
    "margin_for_target", "Margin needed", "%", "The reserve margin at which LOLE meets its target."
)
NEEDED_MARGIN_CERTAIN = Quantity(
    "margin_for_target_certain", "Margin needed, load certain", "%", "The same, with no forecast uncertainty."
)
SUPPORTED_PEAK = Quantity(
    "peak_for_target", "Peak load at the target", "MW", "The peak at which LOLE meets its target."
)
_MARGIN_COLUMN = Quantity("margin_pct", "Reserve margin", "%")

SINGLE_AREA = Method(
    name="single-area",
    title="Generation adequacy",
    question="Is there enough generation for the load, if the network sets no limits?",
    module="engine.methods.single_area.compute",
    needs=("generators",),
    settings=(
        *adequacy.LOAD_SETTINGS,
        Setting("target_lole", "Target LOLE", float, 0.1, "For the margin that is needed.", "days/period", 1e-9, 366),
        *adequacy.capacity_value_settings("lole"),
        Setting(
            "replacement_outage_rate",
            "Outage rate of a replacement",
            float,
            0.64,
            "Capacity values also say how large the same units would have to be at this rate.",
            minimum=0,
            maximum=0.99,
            advanced=True,
        ),
        Setting(
            "pq_step_mw",
            "Piecewise-quadratic grid",
            float,
            None,
            "Sets that approximation beside the exact outage table, with its error.",
            "MW",
            0.01,
            1e5,
            advanced=True,
        ),
    ),
    indices=(
        *(LOLE, LOLH, EUE, NEUE, LOLP_PEAK, LOLF, LOLD, PEAK_LOAD, INSTALLED, PERIOD),
        *(MARGIN, NEEDED_MARGIN, NEEDED_MARGIN_CERTAIN, SUPPORTED_PEAK),
    ),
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
                LOLF,
                NEUE,
                LOLP_PEAK,
            ),
        ),
        ResultTable(
            "outage_table",
            "Outage table",
            "The chance that at least so much is out at the peak, down to 1e-12. Units with a profile are not in it.",
            (
                Quantity("outage_mw", "Capacity out", "MW"),
                Quantity("available_mw", "Capacity left", "MW"),
                Quantity("probability", "Chance of at least this", "probability"),
                Quantity("pq_probability", "Piecewise-quadratic", "probability"),
                Quantity("pq_error_pct", "Its error", "%"),
            ),
        ),
        adequacy.MONTH_AND_HOUR,
        adequacy.WEATHER_YEARS,
        ResultTable(
            "margin_curve",
            "Reserve margin",
            "LOLE with every load scaled to give each margin.",
            (
                _MARGIN_COLUMN,
                Quantity("peak_mw", "Peak load", "MW"),
                LOLE,
                Quantity("lole_certain", "LOLE with no uncertainty", "days/period"),
            ),
        ),
        ResultTable(
            "additions",
            "Additions",
            "The indices with every planned unit at a share of its size.",
            (Quantity("added_pct", "Built", "%"), Quantity("added_mw", "Added", "MW"), _MARGIN_COLUMN, LOLE, LOLH, EUE),
            in_report=True,
        ),
        ResultTable(
            "capacity_value",
            "Capacity value",
            "What each unit or class is worth to the rest of the system, by the index that is held equal.",
            (
                *adequacy.RESOURCE,
                Quantity("risk_with", "Index with it", "number"),
                Quantity("risk_without", "Index without it", "number"),
                adequacy.ELCC,
                adequacy.ELCC_SHARE,
                Quantity("efc_mw", "Equivalent firm capacity", "MW", "The faultless capacity that could replace it."),
                Quantity("replacement_mw", "Size at the other outage rate", "MW", "Empty if 50 times would not do."),
            ),
            in_report=True,
        ),
        UNITS,
    ),
    charts=(
        ChartSpec("monthly", "Risk by month", "monthly", "month", ("lole",), "LOLE (days)", bars=True),
        adequacy.HEAT_CHART,
        ChartSpec(
            "margin", "Risk against margin", "margin_curve", "margin_pct", ("lole", "lole_certain"), "LOLE (days)", True
        ),
        ChartSpec(
            "outage-table",
            "Capacity on outage",
            "outage_table",
            "outage_mw",
            ("probability", "pq_probability"),
            "Probability",
            True,
        ),
        ChartSpec("additions", "Risk as additions are built", "additions", "added_mw", ("lole",), "LOLE (days)", True),
        ChartSpec("weather", "Risk by weather year", "weather_years", "year", ("lole",), "LOLE (days)", bars=True),
        adequacy.ELCC_CHART,
    ),
    headline=adequacy.headline,
    leading=("lole", "lolh", "eue", "neue", "lolp_peak", "peak_load", "reserve_margin", "margin_for_target"),
)
