"""Sequential Monte Carlo over one or many areas, with storage and energy limits."""

from engine.methods import adequacy
from engine.methods.adequacy import with_errors
from engine.methods.declaration import ChartSpec, Method, Quantity, ResultTable, Setting
from engine.methods.indices import EUE, INSTALLED, LOLD, LOLF, LOLH, NEUE, PEAK_LOAD, PERIOD
from engine.methods.units_table import UNITS

EVENT_DAYS = Quantity("lole", "LOLE", "days/period", "Days with a shortfall in any hour, not only at the day's peak.")
YEARS = Quantity("years", "Years simulated", "count")
_PROBABILITY = Quantity("probability", "Chance of at least this", "probability")
_PERCENTILE = Quantity("eue", "Unserved energy", "MWh")
_BEYOND = Quantity("mean_beyond", "Mean of the worse years", "MWh", "The conditional value at risk.")
STORE_COLUMNS = (
    Quantity("charged_mwh", "Drawn", "MWh/period"),
    Quantity("discharged_mwh", "Delivered", "MWh/period"),
    Quantity("left_mwh", "Left at the end", "MWh"),
)


CHRONOLOGICAL = Method(
    name="chronological",
    title="Adequacy hour by hour",
    question="How often and for how long is load lost, and what does storage change?",
    module="engine.methods.chronological.compute",
    needs=("generators",),
    settings=(
        Setting("years", "Years", int, None, "Simulated in full. Empty: until the target error is met.", "", 1, 1e9),
        adequacy.target_error(2.0, "the system's LOLH and EUE"),
        *adequacy.AREA_SETTINGS,
        *adequacy.LOAD_SETTINGS,
        *adequacy.capacity_value_settings("eue"),
        Setting("most_years", "Most years", int, 200_000, "Where the target is given up.", "", 2, 1e9, advanced=True),
        adequacy.SEED,
    ),
    indices=(EVENT_DAYS, LOLH, EUE, NEUE, LOLF, LOLD, YEARS, PEAK_LOAD, INSTALLED, PERIOD),
    tables=(
        adequacy.SAMPLED_MONTHS,
        adequacy.MONTH_AND_HOUR,
        ResultTable(
            "spread",
            "Spread over years",
            "The chance that a single year has at least so much unserved energy.",
            (_PERCENTILE, *with_errors(_PROBABILITY)),
        ),
        ResultTable(
            "tail",
            "Bad years",
            "Percentiles of a single year's unserved energy, read from bins 1% wide.",
            (Quantity("percentile", "Percentile", "%"), *with_errors(_PERCENTILE, _BEYOND)),
            in_report=True,
        ),
        ResultTable(
            "storage",
            "Storage",
            "The use of storage and of energy-limited units. Each year starts with them full.",
            (Quantity("unit", "Unit"), Quantity("energy_mwh", "When full", "MWh"), *with_errors(*STORE_COLUMNS)),
            in_report=True,
        ),
        ResultTable(
            "interfaces",
            "Interfaces",
            "Hours in which load is lost that one more MW of transfer would have served.",
            (*adequacy.INTERFACE, *adequacy.LIMITING_HOURS),
        ),
        ResultTable(
            "capacity_value",
            "Capacity value",
            "Found on the same simulated outages with and without the resource.",
            (*adequacy.RESOURCE, *with_errors(adequacy.ELCC), adequacy.ELCC_SHARE),
            in_report=True,
        ),
        UNITS,
    ),
    charts=(
        adequacy.MONTHLY_CHART,
        adequacy.HEAT_CHART,
        ChartSpec("spread", "Unserved energy in a single year", "spread", "eue", ("probability",), "Probability", True),
        adequacy.ELCC_CHART,
    ),
    headline=adequacy.headline,
    leading=("lole", "lolh", "eue", "neue", "lolf", "lold", "peak_load"),
)
