"""The indices, tables and charts of a probabilistic load flow."""

from engine.methods.declaration import ChartSpec, Quantity, ResultTable
from engine.methods.indices import INSTALLED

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
INDICES = (LINES_AT_RISK, LINES_OFTEN, HIGHEST, TOTAL_OVERLOAD, INSTALLED)

LINE = Quantity("line", "Line", meaning="From bus, to bus and circuit. Forward is from the first bus to the second.")
RATING = Quantity("rating_mw", "Rating", "MW", "The normal rating times the rating scale; MVA are taken as MW.")
PROBABILITY = Quantity("probability", "P(overload)", "probability", "Chance of a flow beyond the rating, either way.")
EXPECTED = Quantity("expected_overload_mw", "Expected overload", "MW", "Mean flow beyond the rating, zeros included.")
MAX_LOADING = Quantity("max_loading_pct", "Largest loading", "%", "In the worst state, however unlikely it is.")
MAXGEN_FLOW = Quantity("maxgen_flow_mw", "MaxGen flow", "MW", "Forward flow with every unit at full output.")
UNIT = Quantity("unit", "Unit")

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
    ),
)
DRIVERS = ResultTable(
    "drivers",
    "Units behind the overload",
    "The units whose states move each line's flow most, in the direction of its overload.",
    (
        LINE,
        UNIT,
        Quantity("bus", "Bus"),
        Quantity("capacity_mw", "Capacity", "MW"),
        Quantity("effect", "Loads the line when"),
        Quantity("factor", "Factor", "MW/MW", "Flow towards the overload for each MW of the unit's output."),
        Quantity("flow_mw", "Flow at full output", "MW"),
        Quantity("outage_rate", "Outage rate", "probability"),
        Quantity("probability_if_out", "P(overload) if out", "probability", "In this direction, with the unit out."),
    ),
)
DISTRIBUTIONS = ResultTable(
    "flow_distributions",
    "Flow distributions",
    "For each overloaded line, the chance that its flow exceeds each level, in either direction.",
    (
        LINE,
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
TABLES = (OVERLOADS, DRIVERS, DISTRIBUTIONS, LINE_FLOWS)
CHARTS: tuple[ChartSpec, ...] = ()
