"""Generation and network together at the real load, after M. E. Khan's thesis (University of Saskatchewan, 1991)."""

from collections.abc import Mapping

from engine.figures import figure, per_period
from engine.methods import adequacy
from engine.methods.adequacy import with_errors
from engine.methods.declaration import ChartSpec, Method, Quantity, ResultTable, Setting
from engine.methods.indices import INSTALLED, LOLD, LOLF, PEAK_LOAD, PERIOD
from engine.methods.ratings import RATING_SCALE
from engine.methods.units_table import UNITS

CAUSES = ("generation shortage", "isolation", "overload", "losses and reactive flow", "voltage")
STATES = ("normal", "alert", "emergency", "extreme emergency")

LOLP = Quantity("lolp", "LOLP", "probability", "Share of the time in which load is curtailed.")
LOLH = Quantity("lolh", "LOLH", "hours/period", "Hours in which load is curtailed.")
EDNS = Quantity("edns", "EDNS", "MW", "Expected demand not served.")
EUE = Quantity("eue", "EUE", "MWh/period", "Energy not served, for every cause.")
ENLC = Quantity("enlc", "ENLC", "1/period", "Entries into curtailing states, moves between them included.")
ELC = Quantity("elc", "ELC", "MW/period", "MW curtailed, summed over those entries.")
NETWORK_LOLP = Quantity("transmission_lolp", "Transmission LOLP", "probability", "What the network adds to LOLP.")
NETWORK_EUE = Quantity("transmission_eue", "Transmission EUE", "MWh/period", "What the network adds to EUE.")
SEVERITY = Quantity("severity", "Severity", "system-minutes", "EUE, as minutes of the whole peak load.")
BPII = Quantity("bpii", "Bulk interruption index", "MW/MW/period", "ELC over the peak load.")
BPECI = Quantity("bpeci", "Bulk energy index", "MWh/MW/period", "EUE over the peak load.")
BPSAMC = Quantity("bpsamc", "Mean curtailment", "MW", "ELC over ENLC.")
MBPECI = Quantity("mbpeci", "Modified energy index", "number", "EDNS over the peak load.")
ANLC = Quantity("anlc", "Curtailments a bus", "1/period", "ENLC, as the mean of the load buses.")
ALC = Quantity("alc", "MW curtailed a bus", "MW/period", "ELC, as the mean of the load buses.")
AEC = Quantity("aec", "Energy curtailed a bus", "MWh/period", "EUE, as the mean of the load buses.")
ANHLC = Quantity("anhlc", "Hours curtailed a bus", "hours/period", "LOLH, as the mean of the load buses.")
ANVV = Quantity("anvv", "Voltage violations a bus", "1/period", "Entries out of band, as the mean of the load buses.")
CSOSR = Quantity("csosr", "Operating state risk", "probability", "Emergency, extreme emergency, or not visited.")
UNVISITED = Quantity("unvisited_probability", "Not visited", "probability", "The states left out of the enumeration.")
LOLP_UPPER = Quantity(
    "lolp_upper", "LOLP, at most", "probability", "If every state not visited, or not solved, lost load."
)
EUE_UPPER = Quantity("eue_upper", "EUE, at most", "MWh/period", "If those states lost all their load.")
STATE_COUNT = Quantity("states", "States studied", "count")
CONDITIONS = {
    "split": Quantity("split_probability", "Network split", "probability"),
    "voltage": Quantity("voltage_probability", "Voltage violation", "probability", "Before any correction."),
    "uncorrected": Quantity("uncorrected_probability", "Left in violation", "probability", "After AC correction."),
    "unsolved": Quantity("unsolved_probability", "Not solved", "probability", "No convergence, or no feasible flow."),
}
_PROBABILITY = Quantity("probability", "Probability", "probability")
_BY_CAUSE = (Quantity("cause", "Cause"), *with_errors(_PROBABILITY, EUE))
_CAUSES_BY_PLACE = "Isolation and voltage fall on the buses that they strike; a state's other causes on all alike."
_OUTAGES = Quantity("outages", "Out")

EXEMPT_OUTAGES = Setting(
    "exempt_outages", "Exempt outages", str, "", "Units and lines that cause no alert, with commas.", advanced=True
)
NETWORK_SETTINGS = (
    Setting(
        "network_model",
        "Network model",
        str,
        "dc",
        "flow ignores impedance; ac adds losses and voltages.",
        choices=("flow", "dc", "ac"),
    ),
    RATING_SCALE,
    Setting(
        "emergency_ratings",
        "Emergency ratings",
        bool,
        False,
        "Use the long emergency ratings throughout.",
        advanced=True,
    ),
    Setting("line_outages", "Line outages", bool, True, "Whether lines fail too.", advanced=True),
    Setting(
        "dispatch",
        "Dispatch before correction",
        str,
        "pro_rata",
        "By size, by loading_order, or optimal: with no overload that redispatch can clear.",
        choices=("pro_rata", "loading_order", "optimal"),
        advanced=True,
    ),
    Setting(
        "generator_voltage_pu",
        "Generator voltage",
        float,
        None,
        "For ac. Empty: each bus's v_set_pu.",
        "pu",
        0.8,
        1.2,
        advanced=True,
    ),
)


def _headline(values: Mapping[str, float]) -> str:
    return (
        f"Load is curtailed with probability {figure(values['lolp'])}, and {figure(values['eue'])} MWh "
        f"{per_period(values['period_hours'])} go unserved; the network causes {figure(values['transmission_eue'])} "
        "MWh."
    )


COMPOSITE = Method(
    name="composite",
    title="Composite adequacy",
    question="At the real load and with redispatch, which buses lose supply, and why?",
    module="engine.methods.composite.compute",
    needs=("buses", "branches", "generators"),
    settings=(
        Setting(
            "load",
            "Load",
            str,
            "peak",
            "The buses' peaks for 8,760 hours, or the hourly loads.",
            choices=("peak", "hourly"),
        ),
        Setting(
            "solver",
            "Solver",
            str,
            "sampling",
            "Enumeration gives bounds, and suits small systems.",
            choices=("enumeration", "sampling"),
        ),
        Setting(
            "target_error_pct",
            "Target error",
            float,
            1.0,
            "For LOLP and EUE: the standard error, or the gap between the bounds.",
            "%",
            1e-6,
            100,
        ),
        *NETWORK_SETTINGS,
        adequacy.PEAK_MW,
        adequacy.SEASON,
        adequacy.LOSS_RULE,
        Setting(
            "load_step_pct",
            "Load steps",
            float,
            None,
            "Rounds each hour up to a multiple of this share of the peak.",
            "%",
            0.1,
            100,
            advanced=True,
        ),
        Setting(
            "curtailment",
            "Who is curtailed",
            str,
            "pro_rata",
            "Among the ways to curtail least: equal shares of load, or by the buses' priority.",
            choices=("pro_rata", "priority"),
            advanced=True,
        ),
        Setting(
            "operating_states",
            "Operating states",
            bool,
            True,
            "Look one outage ahead, to tell alert from normal.",
            advanced=True,
        ),
        EXEMPT_OUTAGES,
        Setting(
            "control",
            "Exact generation part",
            bool,
            True,
            "Take it from the outage table; off, it comes from the states studied.",
            advanced=True,
        ),
        Setting(
            "most_states",
            "Most states",
            int,
            300_000,
            "Where either solver gives its target up.",
            "",
            100,
            1e9,
            advanced=True,
        ),
        Setting(
            "most_outages",
            "Most outages at once",
            int,
            None,
            "Enumerates all states to this depth, whatever the target.",
            "",
            0,
            20,
            advanced=True,
        ),
        Setting(
            "most_unit_outages",
            "The same, of units alone",
            int,
            None,
            "A greater depth for states with all lines in.",
            "",
            0,
            20,
            advanced=True,
        ),
        Setting(
            "grouping",
            "Grouping",
            str,
            "identical",
            "Enumerate identical units as one, or each bus's capacity table.",
            choices=("none", "identical", "bus"),
            advanced=True,
        ),
        Setting(
            "screening",
            "Screening",
            str,
            "selection",
            "selection solves only what DC flows flag; ranking also drops low-ranked line outages.",
            choices=("exhaustive", "selection", "ranking"),
            advanced=True,
        ),
        Setting(
            "load_levels",
            "Load levels",
            int,
            24,
            "Into which enumeration groups the hours for the network's part.",
            "",
            1,
            9000,
            advanced=True,
        ),
        adequacy.SEED,
    ),
    indices=(
        *(
            LOLP,
            LOLH,
            EDNS,
            EUE,
            LOLF,
            LOLD,
            ENLC,
            ELC,
            NETWORK_LOLP,
            NETWORK_EUE,
            SEVERITY,
            BPII,
            BPECI,
            BPSAMC,
            CSOSR,
        ),
        *(MBPECI, ANLC, ALC, AEC, ANHLC, ANVV),
        *(UNVISITED, LOLP_UPPER, EUE_UPPER, *CONDITIONS.values(), STATE_COUNT, PEAK_LOAD, INSTALLED, PERIOD),
    ),
    tables=(
        ResultTable(
            "overloads",
            "Lines that limit supply",
            "Lines at their rating while load is curtailed. Lines that bind together may pass the saving to one of "
            "them.",
            (
                Quantity("line", "Line"),
                Quantity("rating_mw", "Rating", "MW"),
                Quantity("probability", "P(limits supply)", "probability"),
                Quantity("expected_overload_mw", "Expected overload", "MW", "In those states, before correction."),
                Quantity("max_loading_pct", "Largest loading", "%", "In those states, before correction."),
                Quantity("std_error", "Standard error", "probability"),
                *with_errors(Quantity("energy_saved_mwh", "Saved by 1 MW more", "MWh/period")),
            ),
        ),
        ResultTable(
            "causes",
            "Causes",
            "Each cause's energy beyond those before it; a state's probability goes to its first.",
            _BY_CAUSE,
            in_report=True,
        ),
        ResultTable("area_causes", "Causes by area", _CAUSES_BY_PLACE, (Quantity("area", "Area"), *_BY_CAUSE)),
        ResultTable("bus_causes", "Causes by bus", _CAUSES_BY_PLACE, (Quantity("bus", "Bus"), *_BY_CAUSE)),
        ResultTable(
            "operating_states",
            "Operating states",
            "Alert: one more outage would cause a problem. Emergency: a problem that needs no curtailment.",
            (Quantity("state", "State"), *with_errors(_PROBABILITY, Quantity("frequency", "Entries", "1/period"))),
            in_report=True,
        ),
        ResultTable(
            "alerts",
            "Outages behind alerts",
            "Each alert counts for the first outage found to cause a problem.",
            (Quantity("outage", "Outage"), *with_errors(_PROBABILITY)),
        ),
        ResultTable(
            "worst_states",
            "Worst contingencies",
            "The states that lose the most energy, less any unit that would not have helped. Identical units go by "
            "the first names.",
            (
                _OUTAGES,
                Quantity("cause", "Main cause"),
                Quantity("largest_mw", "Curtailed, at most", "MW"),
                *with_errors(_PROBABILITY, EUE),
            ),
        ),
        ResultTable(
            "buses",
            "Buses",
            "Each load bus, with the largest curtailment that it met in the states studied.",
            (
                Quantity("bus", "Bus"),
                Quantity("name", "Name"),
                Quantity("load_mw", "Peak load", "MW"),
                *with_errors(LOLP, EUE),
                Quantity("largest_mw", "Largest curtailment", "MW"),
                _OUTAGES,
                Quantity("largest_mwh", "Most energy", "MWh", "In one stay in a state, of its mean length."),
                Quantity("largest_hours", "Longest stay", "hours", "The mean length of a stay in a curtailing state."),
                *with_errors(Quantity("voltage_violations", "Voltage violations", "1/period", "Before correction.")),
            ),
        ),
        ResultTable(
            "unsolved",
            "States not solved",
            "They count with their DC result; with no DC solution, with that of network flow.",
            (_OUTAGES, *with_errors(_PROBABILITY)),
        ),
        ResultTable(
            "ranking",
            "Ranking of line outages",
            "By the sum of every line's loading to the tenth power, at the peak.",
            (Quantity("outage", "Outage"), Quantity("performance_index", "Performance index", "number")),
        ),
        UNITS,
    ),
    charts=(
        ChartSpec("causes", "Unserved energy by cause", "causes", "cause", ("eue",), "EUE (MWh)", True, True),
        ChartSpec(
            "states", "Operating states", "operating_states", "state", ("probability",), "Probability", True, True
        ),
    ),
    headline=_headline,
    leading=("lolp", "eue", "transmission_eue", "lolf", "severity", "csosr", "edns", "lolh"),
)
