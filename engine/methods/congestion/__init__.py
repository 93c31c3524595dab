"""Line flows under dependent, time-varying injections, after A. Gaun's thesis (Graz University of Technology)."""

from collections.abc import Mapping

from engine.figures import figure
from engine.methods.adequacy import with_errors
from engine.methods.declaration import ChartSpec, Method, Quantity, ResultTable, Setting
from engine.methods.ratings import EMERGENCY, RATING_SCALE

GROWTH = Setting(
    "load_factors",
    "Growth scenarios",
    str,
    "",
    "Factors on the loads with their probabilities, as in 1.04:0.3, 1.06:0.7.",
    advanced=True,
)
COST_SETTINGS = (
    Setting(
        "cost_per_kw",
        "Cost of an interruption",
        float,
        1.88,
        "For buses with none; a mid-range figure of Gaun's, in euros.",
        "currency/kW",
        0,
        1e9,
        advanced=True,
    ),
    Setting(
        "cost_per_kwh", "Cost of energy not supplied", float, 18.43, "Likewise.", "currency/kWh", 0, 1e9, advanced=True
    ),
)
RELIEF_SETTINGS = (
    Setting(
        "relief",
        "Redispatch and shedding",
        str,
        "auto",
        "By hours, or by a point estimate: a rough one. auto is hours for series, and harr for moments.",
        choices=("auto", "none", "hours", "harr", "2m", "2m+1", "4m+1"),
        advanced=True,
    ),
    Setting(
        "most_programmes",
        "Most programmes",
        int,
        2000,
        "Beyond this, the overloaded hours are sampled.",
        "",
        100,
        1e7,
        advanced=True,
    ),
)
AT_RISK = Quantity("lines_at_risk", "Lines at risk", "count", "Lines that can overload.")
HIGHEST = Quantity("highest_probability", "Highest overload probability", "probability")
SHED = Quantity("edns", "Expected shedding", "MW", "After least-cost redispatch.")
MOVED = Quantity("redispatch", "Expected redispatch", "MW", "Generation raised.")
COST = Quantity("congestion_cost", "Congestion cost", "currency/yr", "Of redispatch and shedding, over 8,760 hours.")
CASES = Quantity(
    "representative_hours", "Representative hours", "count", "They show every critical line near its extreme."
)
_LINE = Quantity("line", "Line")
_RATING = Quantity("rating_mw", "Rating", "MW")
_OUT = Quantity("outaged", "Lines out")


def _headline(values: Mapping[str, float]) -> str:
    answer = (
        f"{values['lines_at_risk']:.0f} lines can overload; the highest probability is "
        f"{figure(values['highest_probability'])}."
    )
    return answer + (f" Relief sheds {figure(values['edns'])} MW on average." if "edns" in values else "")


CONGESTION = Method(
    name="congestion",
    title="Congestion",
    question="As loads and wind vary, how often do lines overload, and what does relief cost?",
    module="engine.methods.congestion.compute",
    needs=("buses", "branches"),
    settings=(
        Setting("line_outage_order", "Lines out at once", int, 1, "0 keeps all lines in.", choices=(0, 1)),
        RATING_SCALE,
        Setting(
            "distribution",
            "Distribution",
            str,
            "auto",
            "Exact from series, or by cumulants. auto: series, if there are any.",
            choices=("auto", "series", "cumulants"),
            advanced=True,
        ),
        EMERGENCY,
        GROWTH,
        *RELIEF_SETTINGS,
        *COST_SETTINGS,
        Setting(
            "critical_pct",
            "Critical loading",
            float,
            60.0,
            "A line direction above this needs a representative hour.",
            "%",
            0,
            1000,
            advanced=True,
        ),
        Setting(
            "near_pct", "Near its extreme", float, 5.0, "Within this share of the rating.", "%", 0, 100, advanced=True
        ),
    ),
    indices=(AT_RISK, HIGHEST, SHED, MOVED, COST, CASES),
    tables=(
        ResultTable(
            "overloads",
            "Overloaded lines",
            "The probability with all lines in, plus what each single outage adds in its share of the time.",
            (
                *(_LINE, _RATING, Quantity("probability", "P(overload)", "probability")),
                Quantity("expected_overload_mw", "Expected overload", "MW"),
                Quantity("max_loading_pct", "Largest loading", "%", "By cumulants: at the 0.001 and 0.999 quantiles."),
                Quantity("n0_probability", "P(overload), N-0", "probability"),
                Quantity("worst_outage", "Worst outage"),
            ),
        ),
        ResultTable(
            "contingencies",
            "Outages behind the overload",
            "Each outage that makes a line's overload likelier.",
            (_LINE, _OUT, Quantity("conditional_probability", "P(overload) if out", "probability"), _RATING),
        ),
        ResultTable(
            "line_flows",
            "Line flows",
            "With all lines in.",
            (
                *(_LINE, _RATING, Quantity("mean_mw", "Mean", "MW"), Quantity("std_mw", "Standard deviation", "MW")),
                *(Quantity("skewness", "Skewness", "number"), Quantity("excess_kurtosis", "Excess kurtosis", "number")),
                *(Quantity("low_mw", "0.001 quantile", "MW"), Quantity("high_mw", "0.999 quantile", "MW")),
            ),
        ),
        ResultTable(
            "relief",
            "Relief",
            "Means for each state of the network. An outage lasts its repair time; all lines in, an hour.",
            (
                _OUT,
                Quantity("probability", "Probability", "probability"),
                *with_errors(
                    Quantity("shed_mw", "Shed", "MW"),
                    Quantity("redispatch_mw", "Redispatch", "MW"),
                    Quantity("cost", "Cost of one event", "currency"),
                ),
            ),
            in_report=True,
        ),
        ResultTable(
            "representative_hours",
            "Representative hours",
            "The fewest hours that show every critical line direction near its extreme.",
            (
                Quantity("hour", "Hour beginning"),
                Quantity("covers", "Directions shown", "count"),
                Quantity("lines", "Lines"),
            ),
            in_report=True,
        ),
        ResultTable(
            "flow_distributions",
            "Flow distributions",
            "The chance of a larger flow, each way.",
            (
                _LINE,
                _RATING,
                Quantity("flow_mw", "Flow", "MW"),
                Quantity("forward", "Forward", "probability"),
                Quantity("reverse", "Reverse", "probability"),
            ),
        ),
    ),
    charts=(
        ChartSpec(
            "hours",
            "What each representative hour shows",
            "representative_hours",
            "hour",
            ("covers",),
            "Line directions",
            bars=True,
        ),
    ),
    headline=_headline,
    leading=("lines_at_risk", "highest_probability", "edns", "redispatch", "congestion_cost"),
)
