"""Load-point reliability from minimal cuts and substations, after A. Gaun's thesis (Graz University of Technology)."""

from collections.abc import Mapping

from engine.figures import figure
from engine.methods.congestion import COST_SETTINGS, RELIEF_SETTINGS
from engine.methods.declaration import ChartSpec, Method, Quantity, ResultTable, Setting
from engine.methods.ratings import EMERGENCY, RATING_SCALE

CAUSES = ("single outage", "overlapping outages", "common mode", "substation", "overload")
RATE = Quantity("failure_rate", "Interruptions", "1/yr", "For the system: the mean over its load.")
UNAVAILABILITY = Quantity("unavailability", "Unavailability", "hours/yr", "For the system: the mean over its load.")
DURATION = Quantity("duration", "Duration", "h", "Of a mean interruption.")
ENERGY = Quantity("eue", "EUE", "MWh/yr", "Mean load times unavailability.")
COST = Quantity("interruption_cost", "Interruption cost", "currency/yr")
EXPOSED = Quantity("load_points_exposed", "Load points exposed", "count", "Those that one outage can cut off.")
_BUS, _CAUSE = Quantity("bus", "Bus"), Quantity("cause", "Cause")
SWITCHING = Setting(
    "switching_minutes",
    "Switching time",
    float,
    10.0,
    "To isolate a fault in a substation.",
    "min",
    0,
    1e4,
    advanced=True,
)


def _headline(values: Mapping[str, float]) -> str:
    return (
        f"Network failures leave {figure(values['eue'])} MWh a year unserved, at a cost of "
        f"{figure(values['interruption_cost'])}. One outage can cut off {values['load_points_exposed']:.0f} of the "
        "load points."
    )


CUT_SETS = Method(
    name="cut-sets",
    title="Load-point reliability",
    question="Which customers can one or two failures cut off, how often, and at what cost?",
    module="engine.methods.cut_sets.compute",
    needs=("buses", "branches", "generators"),
    settings=(
        Setting(
            "overloads",
            "Overloads",
            bool,
            False,
            "Add the shedding that overloads need after single outages. It is slower.",
        ),
        SWITCHING,
        *COST_SETTINGS,
        RATING_SCALE,
        EMERGENCY,
        *RELIEF_SETTINGS,
    ),
    indices=(ENERGY, COST, RATE, UNAVAILABILITY, DURATION, EXPOSED),
    tables=(
        ResultTable(
            "load_points",
            "Load points",
            "Zero means no cut up to order 2, not perfect supply.",
            (
                _BUS,
                Quantity("name", "Name"),
                Quantity("load_mw", "Mean load", "MW"),
                Quantity("first_order", "Single cuts", "count"),
                Quantity("second_order", "Double cuts", "count"),
                RATE,
                UNAVAILABILITY,
                COST,
            ),
            in_report=True,
        ),
        ResultTable(
            "cuts",
            "Cuts",
            "The sets of one or two lines, and the common modes, that part a bus from all generation.",
            (
                _BUS,
                Quantity("lines", "Lines"),
                Quantity("order", "Order", "count"),
                _CAUSE,
                RATE,
                DURATION,
                UNAVAILABILITY,
            ),
        ),
        ResultTable("causes", "Causes", "For the whole system.", (_CAUSE, ENERGY, COST), in_report=True),
        ResultTable(
            "bus_causes",
            "Causes by bus",
            "What each cause adds at each bus.",
            (_BUS, _CAUSE, RATE, UNAVAILABILITY, ENERGY, COST),
        ),
    ),
    charts=(
        ChartSpec(
            "causes", "Interruption cost by cause", "causes", "cause", ("interruption_cost",), "Cost a year", bars=True
        ),
    ),
    headline=_headline,
    leading=("eue", "interruption_cost", "failure_rate", "unavailability", "duration", "load_points_exposed"),
)
