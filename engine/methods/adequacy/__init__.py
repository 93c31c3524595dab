"""What the resource adequacy methods share: their settings and tables here, and their models in the modules."""

from collections.abc import Mapping

from engine.figures import figure, per_period
from engine.methods.declaration import ChartSpec, Quantity, ResultTable, Setting
from engine.methods.indices import EUE, LOLE, LOLH

PEAK_MW = Setting("peak_mw", "Peak load", float, None, "Scales every load; empty keeps the case's.", "MW", 1e-3, 1e9)
SEASON = Setting(
    "season", "Season", str, "", "First and last day, as in 05-01..09-30; empty: every hour.", advanced=True
)
LOSS_RULE = Setting(
    "loss_rule",
    "Load is lost when supply is",
    str,
    "strict",
    "strict: below the load. inclusive: at or below it.",
    choices=("strict", "inclusive"),
    advanced=True,
)
LOAD_SETTINGS = (
    PEAK_MW,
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
    Setting(
        "load_factors",
        "Your own uncertainty",
        str,
        "",
        "Factors on all loads with their probabilities, as in 0.95:0.2, 1:0.6, 1.05:0.2.",
        advanced=True,
    ),
    SEASON,
    Setting(
        "interruptible_mw",
        "Interruptible load",
        float,
        None,
        "Cut first, and not counted as lost. Empty: the areas' own figures.",
        "MW",
        0,
        1e9,
        advanced=True,
    ),
)
AREA_SETTINGS = (
    Setting(
        "sharing",
        "Who loses load",
        str,
        "nlls_priority",
        "nlls: each area serves itself first, and help goes by priority or pro rata. lls: all share the loss.",
        choices=("nlls_priority", "nlls_pro_rata", "lls"),
    ),
    Setting("priority", "Order of the areas", str, "", "Empty: the order of the areas table.", advanced=True),
    Setting(
        "ties",
        "Ties come from",
        str,
        "auto",
        "The ties table, or the network's lines between areas. auto: the table, if there is one.",
        choices=("auto", "table", "network"),
        advanced=True,
    ),
)
SEED = Setting("seed", "Seed", int, 1, "The same seed gives the same samples.", "", 0, 2**31 - 1, advanced=True)


def target_error(default_pct: float, of_what: str) -> Setting:
    meaning = f"Sampling stops when the standard error of {of_what} is within this share of it."
    return Setting("target_error_pct", "Target error", float, default_pct, meaning, "%", 0.01, 100)


def capacity_value_settings(metric: str) -> tuple[Setting, Setting]:
    return (
        Setting("capacity_value", "Capacity value of", str, "", "Units or classes, with commas. Each is valued alone."),
        Setting(
            "capacity_metric",
            "Risk held equal",
            str,
            metric,
            "The index by which capacity values are found.",
            choices=("lole", "lolh", "eue"),
            advanced=True,
        ),
    )


def headline(values: Mapping[str, float]) -> str:
    if "lole" not in values:
        chance, unserved = figure(values["lolp"]), figure(values["edns"])
        return f"At the peak, load is lost with probability {chance}, and {unserved} MW goes unserved on average."
    return (
        f"LOLE is {figure(values['lole'])} days {per_period(values['period_hours'])}: {figure(values['lolh'])} hours "
        f"of shortfall and {figure(values['eue'])} MWh unserved."
    )


def std_error_of(quantity: Quantity) -> Quantity:
    return Quantity(f"{quantity.name}_std_error", f"Standard error of {quantity.label}", quantity.unit)


def with_errors(*quantities: Quantity) -> tuple[Quantity, ...]:
    return tuple(column for quantity in quantities for column in (quantity, std_error_of(quantity)))


MONTH = Quantity("month", "Month")
SAMPLED_MONTHS = ResultTable(
    "monthly",
    "By month",
    "The system's indices in each month, which add up to the period's.",
    (MONTH, LOLH, std_error_of(LOLH), EUE, std_error_of(EUE)),
)
MONTH_AND_HOUR = ResultTable(
    "month_and_hour",
    "By month and hour",
    "When in the year and in the day the risk lies. An hour is named by its start.",
    (MONTH, Quantity("hour", "Hour of the day"), LOLH, EUE),
)
WEATHER_YEARS = ResultTable(
    "weather_years",
    "By weather year",
    "Each year's own indices. The study's are their weighted mean.",
    (Quantity("year", "Year"), Quantity("weight", "Weight", "probability"), LOLE, LOLH, EUE),
)
INTERFACE = (Quantity("interface", "Interface"), Quantity("limit_mw", "Limit with all ties up", "MW"))
_LIMITING = Quantity("hours", "Hours limiting", "hours/period")
LIMITING_HOURS = (_LIMITING, std_error_of(_LIMITING))
RESOURCE = (Quantity("resource", "Unit or class"), Quantity("capacity_mw", "Capacity", "MW"))
ELCC = Quantity("elcc_mw", "ELCC", "MW", "The steady load that it lets the system carry at the same risk.")
ELCC_SHARE = Quantity("elcc_pct", "ELCC over capacity", "%")
MONTHLY_CHART = ChartSpec("monthly", "Risk by month", "monthly", "month", ("lolh",), "LOLH (hours)", bars=True)
HEAT_CHART = ChartSpec(
    "month-and-hour", "Risk by month and hour", "month_and_hour", "hour", ("lolh",), "LOLH (hours)", across="month"
)
ELCC_CHART = ChartSpec(
    "capacity-value", "Capacity value", "capacity_value", "resource", ("capacity_mw", "elcc_mw"), "MW", bars=True
)
