"""The indices, tables and charts of a probabilistic load flow."""

from engine.methods.declaration import ChartSpec, Quantity, ResultTable
from engine.methods.indices import EUE, INSTALLED, LOLE, LOLH, LOLP_PEAK, NEUE, PERIOD
from engine.methods.units_table import UNITS

LINES_AT_RISK = Quantity(
    "lines_at_risk", "Lines at risk", "lines", "Lines that overload with probability 1e-12 or more."
)
LINES_OFTEN = Quantity(
    "lines_often_overloaded", "Lines often overloaded", "lines", "Lines that overload with probability above 1%."
)
HIGHEST = Quantity(
    "highest_overload_probability", "Highest overload probability", "probability", "That of the line most at risk."
)
TOTAL_OVERLOAD = Quantity(
    "expected_overload", "Expected overload", "MW", "The mean flow beyond the rating, summed over all lines."
)
EDNS_PEAK = Quantity("edns_peak", "Peak shortfall", "MW", "Expected load that generation cannot meet at the peak.")
TRANSMISSION_LOLE = Quantity(
    "transmission_lole",
    "Transmission LOLE",
    "days/period",
    "Further days of shortfall at the daily peak, due to the network.",
)
TRANSMISSION_LOLH = Quantity(
    "transmission_lolh", "Transmission LOLH", "hours/period", "Further hours of shortfall, due to the network."
)
TRANSMISSION_EUE = Quantity(
    "transmission_eue", "Transmission EUE", "MWh/period", "Further energy unserved, through overloads and islanding."
)
TRANSMISSION_LOLP = Quantity(
    "transmission_lolp_peak",
    "Transmission LOLP, peak",
    "probability",
    "Further chance of a shortfall at the peak, due to the network.",
)
TRANSMISSION_EDNS = Quantity(
    "transmission_edns_peak",
    "Transmission loss, peak",
    "MW",
    "Further expected load lost at the peak, due to the network.",
)
ISLANDING_EUE = Quantity(
    "islanding_eue",
    "Islanding EUE",
    "MWh/period",
    "Energy unserved because the network splits; part of transmission EUE.",
)
ISLANDING_EDNS = Quantity(
    "islanding_edns_peak", "Islanding loss, peak", "MW", "Expected load lost at the peak because the network splits."
)
OUTAGES = Quantity(
    "outages_studied", "Outages studied", "count", "Sets of lines taken out, each with every unit state."
)
COVERED = Quantity(
    "probability_covered",
    "Line states covered",
    "probability",
    "Chance of exactly a studied state that leaves the network whole.",
)
ISLANDED = Quantity(
    "probability_islanded",
    "Line states islanded",
    "probability",
    "Chance of exactly a studied state that splits the network.",
)
SKIPPED = Quantity(
    "probability_skipped",
    "Line states skipped",
    "probability",
    "Chance of any other state. Each line takes it as the studied part that matters most to it.",
)
LOSSES = Quantity("losses", "Losses at MaxGen", "MW", "Real power lost in branches and shunts.")
CORRECTION = Quantity(
    "linearity_correction",
    "Linearity correction",
    "%",
    "Scaling that makes the AC factors add up to the MaxGen flows, weighted by flow.",
)
INDICES = (
    *(
        LINES_AT_RISK,
        LINES_OFTEN,
        HIGHEST,
        TOTAL_OVERLOAD,
        INSTALLED,
        LOLE,
        LOLH,
        EUE,
        NEUE,
        LOLP_PEAK,
        EDNS_PEAK,
        PERIOD,
    ),
    *(TRANSMISSION_LOLE, TRANSMISSION_LOLH, TRANSMISSION_EUE, TRANSMISSION_LOLP, TRANSMISSION_EDNS),
    *(ISLANDING_EUE, ISLANDING_EDNS, OUTAGES, COVERED, ISLANDED, SKIPPED, LOSSES, CORRECTION),
)

LINE = Quantity("line", "Line", meaning="From bus, to bus and circuit. Forward is from the first bus to the second.")
RATING = Quantity("rating_mw", "Rating", "MW", "The normal rating times the rating scale; MVA are taken as MW.")
PROBABILITY = Quantity("probability", "P(overload)", "probability", "Chance of a flow beyond the rating, either way.")
EXPECTED = Quantity("expected_overload_mw", "Expected overload", "MW", "Mean flow beyond the rating, zeros included.")
MAX_LOADING = Quantity("max_loading_pct", "Largest loading", "%", "In the worst state, however unlikely it is.")
MAXGEN_FLOW = Quantity("maxgen_flow_mw", "MaxGen flow", "MW", "Forward flow with every unit at full output.")
UNIT, AREA, BUS = Quantity("unit", "Unit"), Quantity("area", "Area"), Quantity("bus", "Bus")
CAPACITY = Quantity("capacity_mw", "Capacity", "MW")
OUTAGED = Quantity("outaged", "Lines out")
OUTAGE_PROBABILITY = Quantity(
    "outage_probability",
    "P(outage)",
    "probability",
    "The product of the lines' own rates, plus that of a common structure.",
)
LOAD_PCT = Quantity("load_pct", "Load level", "%", "Of the installed capacity.")

OVERLOADS = ResultTable(
    "overloads",
    "Overloaded lines",
    "Every monitored line that overloads with a probability of 1e-12 or more.",
    (
        LINE,
        RATING,
        PROBABILITY,
        EXPECTED,
        MAX_LOADING,
        Quantity("probability_error", "Grid error", "probability", "Change at the last refinement; 0 when exact."),
        Quantity("forward_probability", "P(overload), forward", "probability"),
        Quantity("reverse_probability", "P(overload), reverse", "probability"),
        Quantity("forward_expected_overload_mw", "Expected overload, forward", "MW"),
        Quantity("reverse_expected_overload_mw", "Expected overload, reverse", "MW"),
        Quantity("largest_overload_mw", "Largest overload", "MW", "In the worst state, however unlikely it is."),
        MAXGEN_FLOW,
        Quantity("maxgen_loading_pct", "MaxGen loading", "%", "With every unit at full output and every line in."),
        Quantity("main_unit", "Main unit", meaning="The unit whose state moves the flow most."),
        Quantity("offending_unit", "Offending unit", meaning="The best unit to back down."),
        Quantity("shed_area", "Area shed", meaning="The best area to shed with it."),
        Quantity(
            "relief_factor", "Relief", "MW/MW", "Flow removed for each MW that the offending unit and that area cut."
        ),
        Quantity("n0_probability", "P(overload), N-0", "probability", "With all lines in."),
        Quantity("n0_expected_overload_mw", "Expected overload, N-0", "MW", "With all lines in."),
        Quantity("worst_outage", "Worst outage", meaning="The one that adds the most MW times hours of overload."),
        Quantity(
            "probability_covered",
            "States covered",
            "probability",
            "Chance that the outages coupled to this line are exactly a studied set, or none.",
        ),
    ),
)
DRIVERS = ResultTable(
    "drivers",
    "Units behind the overload",
    "The units that move the flow most, in the state of the network and the direction that add most to its risk.",
    (
        LINE,
        UNIT,
        BUS,
        OUTAGED,
        CAPACITY,
        Quantity("effect", "Loads the line when"),
        Quantity("factor", "Factor", "MW/MW", "Flow towards the overload for each MW of the unit's output."),
        Quantity("flow_mw", "Flow at full output", "MW"),
        Quantity("outage_rate", "Outage rate", "probability"),
        Quantity(
            "probability_if_out", "P(overload) if out", "probability", "With the unit out; found for the first three."
        ),
    ),
)
DISTRIBUTIONS = ResultTable(
    "flow_distributions",
    "Flow distributions",
    "The chance that a line's flow exceeds each level, each way: with all lines in, and under its worst outage.",
    (
        LINE,
        OUTAGED,
        RATING,
        Quantity("flow_mw", "Flow", "MW"),
        Quantity("forward", "Forward", "probability"),
        Quantity("reverse", "Reverse", "probability"),
    ),
)
LINE_FLOWS = ResultTable(
    "line_flows",
    "Flows on every line",
    "The flow on every line in service over all unit states, with all lines in. Forward is positive.",
    (
        LINE,
        RATING,
        MAXGEN_FLOW,
        Quantity("mean_flow_mw", "Mean", "MW"),
        Quantity("flow_deviation_mw", "Standard deviation", "MW"),
        Quantity("least_flow_mw", "Least", "MW"),
        Quantity("most_flow_mw", "Most", "MW"),
    ),
)
CONTINGENCIES = ResultTable(
    "contingencies",
    "Outages behind the overload",
    "Each line under each outage that is coupled to it, ranked by MW times hours.",
    (
        LINE,
        OUTAGED,
        Quantity(
            "conditional_probability", "P(overload) if out", "probability", "Over all unit states, given this outage."
        ),
        OUTAGE_PROBABILITY,
        Quantity(
            "weight",
            "Weight",
            "probability",
            "The share of all line states that this outage stands for, for this line.",
        ),
        Quantity("contribution", "Adds to P(overload)", "probability"),
        Quantity("expected_overload_mw", "Expected overload if out", "MW"),
        Quantity(
            "overload_mwh", "Overload", "MWh", "Weight times expected overload times the period's hours, or 8,760."
        ),
        Quantity("rating_mw", "Rating", "MW", "The rating that applies after the outage."),
        MAX_LOADING,
        Quantity("splits", "Splits network"),
    ),
)
SHEDDING_TABLE = ResultTable(
    "shedding_table",
    "Load shedding table",
    "Backing this unit down while shedding this area relieves the line most. 'system' means all areas alike.",
    (
        LINE,
        UNIT,
        AREA,
        Quantity("relief", "Relief", "MW/MW", "Flow removed for each MW cut."),
        Quantity("unit_factor", "From the unit", "MW/MW"),
        Quantity("area_factor", "From the area", "MW/MW"),
        CAPACITY,
    ),
)
LINE_SHEDDING = ResultTable(
    "line_shedding",
    "Who loses load",
    "The expected load shed to relieve each line, at maximum generation.",
    (
        LINE,
        AREA,
        Quantity("expected_shed_mw", "Expected shedding", "MW"),
        Quantity("std_error_mw", "Standard error", "MW"),
    ),
)
UPRATINGS = ResultTable(
    "upratings",
    "Upratings",
    "Each line's probability of overload at higher ratings; the emergency rating rises in proportion.",
    (LINE, RATING, PROBABILITY),
)
LOAD_CURVE = ResultTable(
    "load_curve",
    "Risk by load level",
    "One hour at each load level, for the system and each shedding area. Transmission figures add to generation's.",
    (
        Quantity("scope", "Scope"),
        Quantity("name", "Name"),
        LOAD_PCT,
        Quantity("load_mw", "Load", "MW"),
        Quantity("lolp", "Generation LOLP", "probability"),
        Quantity("transmission_lolp", "Transmission LOLP", "probability"),
        Quantity("eue_mwh", "Generation EUE", "MWh"),
        Quantity("transmission_eue_mwh", "Transmission EUE", "MWh"),
        Quantity("eue_ratio", "Transmission over generation EUE", "number"),
        Quantity("n0_transmission_lolp", "Transmission LOLP, N-0", "probability"),
        Quantity("n0_transmission_eue_mwh", "Transmission EUE, N-0", "MWh"),
        Quantity("islanding_eue_mwh", "Islanding EUE", "MWh"),
        Quantity("transmission_lolp_std_error", "Standard error of LOLP", "probability"),
        Quantity("transmission_eue_std_error_mwh", "Standard error of EUE", "MWh"),
    ),
)
LOLE_CURVE = ResultTable(
    "lole_curve",
    "LOLE by peak load",
    "LOLE with the hourly loads scaled to each peak. The network's columns include generation's.",
    (
        Quantity("peak_mw", "Peak load", "MW"),
        Quantity("generation_lole", "Generation alone", "days"),
        Quantity("n0_lole", "With the network, N-0", "days"),
        Quantity("nk_lole", "With line outages", "days"),
        Quantity("lole_std_error", "Standard error", "days"),
    ),
)
ISLANDING = ResultTable(
    "islanding",
    "Islanding",
    "The outages that split the network, and the further load that is then lost at the case's peak.",
    (
        OUTAGED,
        OUTAGE_PROBABILITY,
        Quantity("buses", "Buses cut off"),
        Quantity("load_mw", "Their load", "MW"),
        Quantity("capacity_mw", "Their capacity", "MW"),
        Quantity("expected_load_lost_mw", "Expected load lost if out", "MW"),
    ),
)
HEURISTIC_CHECK = ResultTable(
    "heuristic_check",
    "Check of the heuristic",
    "The heuristic's EUE from overloads beside that of the linear programme, for one hour.",
    (
        LOAD_PCT,
        Quantity("heuristic_eue_mwh", "Heuristic", "MWh"),
        Quantity("lp_eue_mwh", "Linear programme", "MWh"),
        Quantity("lp_std_error_mwh", "Its standard error", "MWh"),
    ),
)
AREAS = ResultTable(
    "areas",
    "Areas at MaxGen",
    "Each area's balance with every unit at full output. A tie's losses are shared between its ends.",
    (
        AREA,
        Quantity("generation_mw", "Generation", "MW"),
        Quantity("load_mw", "Load", "MW"),
        Quantity("losses_mw", "Losses", "MW"),
        Quantity("export_mw", "Interchange, out", "MW"),
    ),
)
VOLTAGES = ResultTable(
    "voltages",
    "Voltages",
    "At MaxGen: every bus outside its limits (0.95 and 1.05 pu if it has none), and the ten lowest and highest.",
    (
        BUS,
        Quantity("name", "Name"),
        AREA,
        Quantity("voltage_pu", "Voltage", "pu"),
        Quantity("v_min_pu", "Lower limit", "pu"),
        Quantity("v_max_pu", "Upper limit", "pu"),
        Quantity("state", "State"),
    ),
)
TABLES = (
    *(OVERLOADS, DRIVERS, CONTINGENCIES, LINE_SHEDDING, SHEDDING_TABLE, LOAD_CURVE, LOLE_CURVE, ISLANDING),
    *(HEURISTIC_CHECK, AREAS, VOLTAGES, UNITS, LINE_FLOWS, DISTRIBUTIONS, UPRATINGS),
)
_SYSTEM = {"scope": "system"}
CHARTS = (
    ChartSpec(
        "lole-by-peak",
        "LOLE against peak load",
        "lole_curve",
        "peak_mw",
        ("generation_lole", "n0_lole", "nk_lole"),
        "LOLE (days)",
        True,
    ),
    ChartSpec(
        "eue-by-load",
        "Unserved energy against load level",
        "load_curve",
        "load_pct",
        ("eue_mwh", "transmission_eue_mwh", "n0_transmission_eue_mwh"),
        "MWh in one hour",
        True,
        where=_SYSTEM,
    ),
    ChartSpec(
        "lolp-by-load",
        "Loss probability against load level",
        "load_curve",
        "load_pct",
        ("lolp", "transmission_lolp"),
        "Probability",
        True,
        where=_SYSTEM,
    ),
)
