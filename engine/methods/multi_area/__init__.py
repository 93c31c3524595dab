"""Adequacy of areas that help each other over ties, after J. McCalley's course module U21."""

from engine.methods import adequacy
from engine.methods.declaration import ChartSpec, Method, Quantity, ResultTable, Setting
from engine.methods.indices import EDNS, EUE, INSTALLED, LOLE, LOLH, LOLP, NEUE, PEAK_LOAD, PERIOD
from engine.methods.units_table import UNITS

ALONE = {
    quantity.name: Quantity(f"{quantity.name}_alone", f"{quantity.label}, alone", quantity.unit, "With no ties.")
    for quantity in (LOLP, EDNS, LOLE, LOLH, EUE)
}
LOWER = Quantity("lolp_lower", "LOLP, at least", "probability", "The probability of the boxes that lose load.")
UPPER = Quantity("lolp_upper", "LOLP, at most", "probability", "The same, with the boxes left unclassified.")
_LIMITS_AT_PEAK = Quantity("probability", "Limits at the peak", "probability")
_AREA_COLUMNS = (
    Quantity("area", "Area"),
    Quantity("peak_mw", "Peak load", "MW"),
    Quantity("capacity_mw", "Capacity", "MW"),
    *(
        column
        for quantity in (LOLP, LOLH, EUE)
        for column in (ALONE[quantity.name], quantity, adequacy.std_error_of(quantity))
    ),
)

MULTI_AREA = Method(
    name="multi-area",
    title="Adequacy by area",
    question="How much do the areas gain from their ties, and which interfaces limit?",
    module="engine.methods.multi_area.compute",
    needs=("generators",),
    settings=(
        *adequacy.AREA_SETTINGS,
        *adequacy.LOAD_SETTINGS,
        Setting(
            "solver",
            "Solver",
            str,
            "auto",
            "auto is exact where that is cheap, and else samples.",
            choices=("auto", "equivalent", "enumeration", "decomposition", "sampling"),
            advanced=True,
        ),
        adequacy.LOSS_RULE,
        adequacy.target_error(1.0, "each of the system's indices"),
        Setting("most_samples", "Most samples", int, 2_000_000, "For each estimate.", "", 2000, 1e10, advanced=True),
        Setting("most_boxes", "Most boxes", int, 20_000, "Where decomposition stops.", "", 1, 500_000, advanced=True),
        adequacy.SEED,
    ),
    indices=(LOLP, EDNS, LOLE, LOLH, EUE, NEUE, *ALONE.values(), LOWER, UPPER, PEAK_LOAD, INSTALLED, PERIOD),
    tables=(
        ResultTable("areas", "Areas", "Each area's risk alone, beside its risk with help.", _AREA_COLUMNS),
        ResultTable(
            "interfaces",
            "Interfaces",
            "How often load is lost that one more MW of transfer would have served.",
            (*adequacy.INTERFACE, _LIMITS_AT_PEAK, adequacy.std_error_of(_LIMITS_AT_PEAK), *adequacy.LIMITING_HOURS),
            in_report=True,
        ),
        ResultTable(
            "first_call",
            "With first call on help",
            "By equivalent assisting units. Each row assumes its own priority, so the rows do not add up.",
            (Quantity("area", "Area"), LOLP, EDNS),
        ),
        adequacy.SAMPLED_MONTHS,
        adequacy.MONTH_AND_HOUR,
        UNITS,
    ),
    charts=(
        ChartSpec("help", "Alone and with help", "areas", "area", ("lolp_alone", "lolp"), "LOLP at peak", True, True),
        ChartSpec(
            "limits",
            "Limiting interfaces",
            "interfaces",
            "interface",
            ("probability",),
            "Probability at peak",
            bars=True,
        ),
        adequacy.MONTHLY_CHART,
        adequacy.HEAT_CHART,
    ),
    headline=adequacy.headline,
    leading=("lole", "lolh", "eue", "lolp", "edns", "peak_load"),
)
