"""Every input column, described once. Readers, checks, database tables and the reference docs derive from this.

A column added later must be optional: hashes leave out empty cells, so that older revisions still verify.
"""

from dataclasses import dataclass, replace
from enum import StrEnum
from functools import cached_property

BASE_MVA = 100.0
LONGEST_TEXT = 200
LARGEST_INTEGER = 2_147_483_647
LARGEST_NUMBER = 1e15


class Kind(StrEnum):
    NUMBER = "number"
    INTEGER = "integer"
    TEXT = "text"
    FLAG = "flag"


@dataclass(frozen=True)
class Column:
    """`default` is what an empty cell means; the cell itself stays empty in the record."""

    name: str
    kind: Kind
    meaning: str
    unit: str = ""
    required: bool = False
    default: float | bool | None = None
    minimum: float | None = None
    maximum: float | None = None
    synonyms: tuple[str, ...] = ()


@dataclass(frozen=True)
class TableSpec:
    """`key` lists the columns that identify a row; `row_name` is what messages call one."""

    name: str
    row_name: str
    meaning: str
    key: tuple[str, ...]
    columns: tuple[Column, ...]

    @cached_property
    def by_name(self) -> dict[str, Column]:
        return {column.name: column for column in self.columns}


def _required(column: Column) -> Column:
    return replace(column, required=True)


def _fraction(name: str, meaning: str, *synonyms: str) -> Column:
    return Column(name, Kind.NUMBER, meaning, "fraction", minimum=0, maximum=1, synonyms=synonyms)


def _amount(name: str, meaning: str, unit: str, *synonyms: str) -> Column:
    return Column(name, Kind.NUMBER, meaning, unit, minimum=0, synonyms=synonyms)


def _signed(name: str, meaning: str, unit: str, *synonyms: str) -> Column:
    return Column(name, Kind.NUMBER, meaning, unit, default=0.0, synonyms=synonyms)


def _text(name: str, meaning: str, *synonyms: str) -> Column:
    return Column(name, Kind.TEXT, meaning, synonyms=synonyms)


def _bus(name: str, meaning: str, *synonyms: str) -> Column:
    return Column(name, Kind.INTEGER, meaning, minimum=0, maximum=LARGEST_INTEGER, synonyms=synonyms)


BUS = _bus("bus", "Bus number", "bus_number", "bus_id", "bus_no")
FROM_BUS = _bus("from_bus", "Bus at the sending end", "from", "fbus")
TO_BUS = _bus("to_bus", "Bus at the receiving end", "to", "tbus")
CIRCUIT = _text("circuit", "Circuit id; empty: 1, 2, ... among parallels", "ckt", "circuit_id")
UNIT = _text(
    "unit",
    "Name of the unit",
    "unit_name",
    "generator",
    "generator_name",
    "gen_name",
    "gen_uid",
    "resource",
    "resource_name",
)
UNIT_ID = _text("unit_id", "Id of the unit at its bus; empty: 1, 2, ... in order of name", "id", "gen_id", "machine_id")
AREA = _text("area", "Area, by name or number")
CLASS = _text("kind", "Outage class", "class", "outage_class", "type", "unit_type", "technology", "fuel")
OWNER = _text("owner", "Owner, kept for the record")
IN_SERVICE = Column("in_service", Kind.FLAG, "Whether it takes part", default=True, synonyms=("status",))
OUTAGE_RATE = _fraction(
    "forced_outage_rate", "Share of time fully out; wins over rates and times", "for", "efor", "eford", "outage_rate"
)
DERATED_RATE = _fraction("derated_rate", "Share of time derated", "dfor")
DERATED_BY = _amount("derated_by_mw", "Capacity lost when derated", "MW")
MTTF = _amount("mttf_h", "Mean time to failure", "h", "mttf", "mean_time_to_failure")
MTTR = _amount("mttr_h", "Mean time to repair", "h", "mttr", "mean_time_to_repair", "repair_time")
FAILURE_RATE = _amount("failure_rate_per_yr", "Failures in a year in service", "1/yr", "failure_rate")
LENGTH = _amount("length_mi", "Route length", "mi", "miles", "length_miles")
UNIT_OUTAGE_COLUMNS = (OUTAGE_RATE, DERATED_RATE, DERATED_BY, MTTF, MTTR, FAILURE_RATE)

_BUSES = (
    _required(BUS),
    _text("name", "Name of the bus", "bus_name"),
    AREA,
    _text("zone", "Zone, by name or number"),
    _amount("base_kv", "Nominal voltage", "kV", "kv"),
    _signed("peak_load_mw", "Real load at the peak", "MW", "load", "peak_load", "pd", "mw_load"),
    _signed("peak_load_mvar", "Reactive load at the peak", "Mvar", "load_mvar", "qd", "mvar_load"),
    _signed("shunt_mw", "Shunt conductance: power drawn at 1 pu", "MW", "gs"),
    _signed("shunt_mvar", "Shunt susceptance: power supplied at 1 pu, negative for a reactor", "Mvar", "bs"),
    _amount("v_set_pu", "Voltage that the bus holds; empty: not regulated", "pu"),
    _amount("v_min_pu", "Lowest acceptable voltage", "pu", "vmin"),
    _amount("v_max_pu", "Highest acceptable voltage", "pu", "vmax"),
    _amount("v_solved_pu", "Voltage in the file's own solution, a start for AC load flows", "pu"),
    _signed("angle_solved_deg", "Angle in the file's own solution", "degrees"),
    Column("latitude", Kind.NUMBER, "Latitude", "degrees", minimum=-90, maximum=90, synonyms=("lat",)),
    Column("longitude", Kind.NUMBER, "Longitude", "degrees", minimum=-180, maximum=360, synonyms=("lon", "lng")),
    OWNER,
    replace(_bus("priority", "1 is curtailed last; empty: first"), minimum=1),
    _text("layout", "Its substation: block, h, single busbar, double busbar, or one of `layouts`", "substation"),
    _amount("cost_per_kw", "Cost of an interruption", "currency/kW", "c1"),
    _amount("cost_per_kwh", "Cost of energy not supplied", "currency/kWh", "c2"),
    Column("is_star", Kind.FLAG, "Whether it is only the centre of a three-winding transformer", default=False),
    Column("is_slack", Kind.FLAG, "Whether it balances the file's own dispatch", default=False),
    IN_SERVICE,
)
_BRANCHES = (
    _required(FROM_BUS),
    _required(TO_BUS),
    CIRCUIT,
    _text("kind", "line, cable, transformer, autotransformer, step-up, breaker or switch", "type"),
    OWNER,
    _signed("r_pu", "Series resistance on 100 MVA", "pu", "r"),
    Column(
        "x_pu",
        Kind.NUMBER,
        "Series reactance on 100 MVA; may be negative",
        "pu",
        required=True,
        synonyms=("x", "reactance"),
    ),
    _signed("b_total_pu", "Whole charging susceptance on 100 MVA", "pu", "b", "b_pu"),
    Column("tap", Kind.NUMBER, "Turns ratio at the sending end; 0 means 1", "pu", default=1.0, minimum=0),
    _signed("shift_deg", "Phase shift; a positive one holds back the flow from the sending end", "degrees"),
    _amount(
        "rating_mva",
        "Normal rating; empty or 0: unlimited",
        "MVA",
        "rating",
        "rate_a",
        "rating_mw",
        "rating_a",
        "normal_rating",
        "limit",
    ),
    _amount("rating_long_emergency_mva", "Rating after an outage; empty or 0: the normal rating", "MVA", "rate_b"),
    _amount("rating_short_emergency_mva", "Short-term rating, kept for the record", "MVA", "rate_c"),
    LENGTH,
    OUTAGE_RATE,
    FAILURE_RATE,
    MTTR,
    IN_SERVICE,
)
_GENERATORS = (
    _required(UNIT),
    BUS,
    UNIT_ID,
    replace(AREA, meaning="Area, for a unit with no bus"),
    _required(
        _amount(
            "capacity_mw",
            "Full output",
            "MW",
            "capacity",
            "pmax",
            "mw",
            "size",
            "rating",
            "max_mw",
            "nameplate",
            "net_capacity",
        )
    ),
    CLASS,
    *UNIT_OUTAGE_COLUMNS,
    _text("profile", "The column of `profiles` that gives its output as a share of capacity"),
    _amount("monthly_energy_mwh", "The most that it can give in a month; empty: no limit", "MWh"),
    _bus("loading_order", "Its place in the order of commitment and dispatch"),
    _amount("redispatch_cost_per_mwh", "Cost of moving it, up or down", "currency/MWh"),
    Column("self_serve", Kind.FLAG, "Whether it is left out of the reserve margin", default=False),
    Column("planned", Kind.FLAG, "Whether it is an addition, to be brought in by steps", default=False),
    OWNER,
    _signed("output_mw", "Real output in the file's own dispatch", "MW", "pg"),
    _signed("output_mvar", "Reactive output in the file's own dispatch", "Mvar", "qg"),
    Column("q_min_mvar", Kind.NUMBER, "Least reactive output", "Mvar", synonyms=("qmin",)),
    Column("q_max_mvar", Kind.NUMBER, "Most reactive output", "Mvar", synonyms=("qmax",)),
    IN_SERVICE,
)
_OUTAGES = (
    UNIT,
    BUS,
    replace(UNIT_ID, meaning="Id of the unit at that bus; empty: every unit there"),
    _text("line", "A line, written from-to-circuit"),
    FROM_BUS,
    TO_BUS,
    replace(CIRCUIT, meaning="Circuit id; empty: every circuit between the two buses"),
    replace(CLASS, meaning="Outage class of a unit, or kind of a branch"),
    *UNIT_OUTAGE_COLUMNS,
    LENGTH,
)
_CLASSES = (
    _required(CLASS),
    _required(OUTAGE_RATE),
    DERATED_RATE,
    replace(_amount("derated_by_pct", "Capacity lost when derated", "%", "derated_pct", "der_pct"), maximum=100),
    MTTR,
)
_AREAS = (
    _required(AREA),
    _text("name", "Another name for the area", "area_name"),
    _amount("peak_load_mw", "Load at the peak, for a case with no buses", "MW", "load_mw", "peak_mw"),
    _amount("interruptible_mw", "Load that is cut first, and whose loss does not count", "MW"),
    replace(_bus("priority", "Place among the areas; empty: the order of the rows"), minimum=1),
)
_TIES = (
    _required(_text("from_area", "Sending area", "from")),
    _required(_text("to_area", "Receiving area", "to")),
    CIRCUIT,
    _required(_amount("capacity_mw", "Transfer limit", "MW", "capacity", "mw")),
    _amount("reverse_capacity_mw", "Limit in the other direction; empty: the same", "MW"),
    OUTAGE_RATE,
    DERATED_RATE,
    DERATED_BY,
    MTTR,
)
_DC_LINES = (
    _required(FROM_BUS),
    _required(TO_BUS),
    CIRCUIT,
    Column("scheduled_mw", Kind.NUMBER, "Power drawn at the sending end", "MW", required=True),
    _amount("capacity_mw", "The most that it can carry; empty: its schedule", "MW"),
    _signed("loss_mw", "Part of it that does not arrive", "MW"),
    IN_SERVICE,
)
_STORAGE = (
    _required(UNIT),
    BUS,
    replace(AREA, meaning="Area, for a unit with no bus"),
    _required(_amount("power_mw", "Most output", "MW")),
    _required(_amount("energy_mwh", "Energy when full", "MWh")),
    _fraction("round_trip_efficiency", "Energy out over energy in", "efficiency"),
)

_COMMON_MODES = (
    _required(_text("group", "Name of the structure or cause that the lines share")),
    _required(_text("line", "One of its lines, written from-to-circuit")),
    _amount("shared_mi", "Length over which they share it; give it on one row of the group, or alike on all", "mi"),
    replace(OUTAGE_RATE, meaning="Share of time that they are out together; wins over the length and the rates"),
    FAILURE_RATE,
    MTTR,
)
_OWNERSHIP = (
    _required(UNIT),
    _required(replace(AREA, meaning="The area that owns a share; the rest belongs to the area of the unit's bus")),
    _required(_fraction("share", "Its share of the unit")),
)
_CONTRACTS = (
    _required(_text("from_area", "The seller", "from", "seller")),
    _required(_text("to_area", "The buyer", "to", "buyer")),
    _required(_amount("capacity_mw", "Firm capacity sold", "MW", "mw", "contract_mw", "firm_mw")),
    Column("unconditional", Kind.FLAG, "Whether it is delivered even when the ties are out", default=False),
)
_MAINTENANCE = (
    _required(UNIT),
    _text("start", "First day out: 2027-03-01, or 03-01 for every year", "start_date", "from"),
    _text("end", "Last day out", "end_date", "to"),
    replace(_bus("start_week", "Instead of dates: the first week out, counted from 1 January"), minimum=1, maximum=53),
    replace(_amount("weeks", "Weeks out", "weeks", "duration_weeks"), maximum=53),
)
_CONDITIONAL_RATES = (
    UNIT,
    replace(CLASS, meaning="Instead of a unit: an outage class; neither: every unit"),
    replace(_bus("from_month", "First month in which the rate applies"), minimum=1, maximum=12),
    replace(_bus("to_month", "Last month; it may lie past the new year"), minimum=1, maximum=12),
    Column("below_c", Kind.NUMBER, "It applies in hours colder than this", "°C"),
    Column("above_c", Kind.NUMBER, "It applies in hours warmer than this", "°C"),
    _required(replace(OUTAGE_RATE, meaning="Replaces the unit's own; where several rows apply, the highest does")),
)
_WEATHER_YEARS = (
    _required(_bus("year", "The year in which twelve months of the loads begin")),
    _required(_amount("weight", "Its weight; the weights are scaled to add up to 1", "", "probability")),
)
_LAYOUTS = (
    _required(_text("layout", "Its name; a built-in layout's name replaces that layout")),
    _required(_text("kind", "busbar, breaker, disconnector or transformer")),
    _required(_text("from_node", "A node. A name with # is repeated for each feeder; line# is the feeder itself")),
    _text("to_node", "The other node; none for a busbar. The customers are at load"),
    Column("normally_open", Kind.FLAG, "Whether it is closed only to restore supply", default=False),
    FAILURE_RATE,
    MTTR,
)
_MOMENTS = (
    _required(BUS),
    _required(_signed("mean_mw", "Mean injection; negative for a load", "MW", "raw_moment_1")),
    *(_signed(f"raw_moment_{power}", f"Mean of its power {power}", f"MW^{power}") for power in (2, 3, 4)),
)
_CORRELATIONS = (
    _required(FROM_BUS),
    _required(TO_BUS),
    Column("correlation", Kind.NUMBER, "Between their injections", "", required=True, minimum=-1, maximum=1),
)
_LIFE = replace(_amount("life_yr", "Years until it is bought again; empty: not within the horizon", "years"), minimum=1)
_CANDIDATES = (
    _required(_text("name", "Its name")),
    _required(_text("kind", "line, uprate, unit, or route: a line of any of the `line_types`")),
    FROM_BUS,
    TO_BUS,
    _text("line", "For an uprate: the line, written from-to-circuit"),
    Column("x_pu", Kind.NUMBER, "For a line: its reactance on 100 MVA", "pu"),
    _amount("rating_mva", "For a line or an uprate: the rating", "MVA"),
    LENGTH,
    _text("line_kind", "For a route: the kind of line type that it allows; empty: any"),
    replace(BUS, meaning="For a unit: its bus"),
    _amount("capacity_mw", "For a unit: its capacity", "MW"),
    OUTAGE_RATE,
    FAILURE_RATE,
    MTTR,
    _amount("investment", "Paid at the start, and at each renewal", "currency", "cost"),
    _amount("yearly_cost", "Paid at the end of each year", "currency/yr"),
    _LIFE,
)
_LINE_TYPES = (
    _required(_text("name", "Its name")),
    _text("kind", "line or cable"),
    replace(_bus("circuits", "Circuits on the route; empty: 1"), minimum=1, maximum=4),
    _required(_amount("x_pu_per_mi", "Reactance of each circuit on 100 MVA", "pu/mi")),
    _required(_amount("rating_mva", "Rating of each circuit", "MVA")),
    _amount("failure_rate_per_mi_yr", "Failures of each circuit", "1/mi/yr"),
    MTTR,
    _required(_amount("investment_per_mi", "For all its circuits", "currency/mi")),
    _amount("yearly_cost_per_mi", "For all its circuits", "currency/mi/yr"),
    _LIFE,
)
_ZONES = (_required(_text("zone", "A zone of the buses table")), _text("name", "Its name", "zone_name"))
_ZONE_GROUPS = (_required(_text("zone", "A zone of the buses table")), _required(_text("group", "Its group")))

SERIES = {
    "loads": "Load in MW: `load_mw` for the system, or a column for each area.",
    "profiles": "Output of a unit in MW, under its name; or a share of capacity, under a class or a `profile` name.",
    "injections": "For `congestion`: each bus's net injection in MW, under its number; negative for a load.",
    "temperatures": "Air temperature in °C: one column for the system, or one for each area.",
}
LINE_KEY = ("from_bus", "to_bus", "circuit")
TABLES: dict[str, TableSpec] = {
    spec.name: spec
    for spec in (
        TableSpec("buses", "bus", "The nodes of the network and their loads.", ("bus",), _BUSES),
        TableSpec("branches", "branch", "Lines, cables and transformers.", LINE_KEY, _BRANCHES),
        TableSpec("generators", "unit", "Generating units.", ("unit",), _GENERATORS),
        TableSpec(
            "outages",
            "outage data for",
            "Outage data laid over the units and branches. A row names a unit, a bus and unit id, or a line.",
            ("unit", "bus", "unit_id", "line", *LINE_KEY),
            _OUTAGES,
        ),
        TableSpec("classes", "class", "Outage classes; a row replaces the built-in class.", ("kind",), _CLASSES),
        TableSpec("areas", "area", "Areas. With buses, this table is optional.", ("area",), _AREAS),
        TableSpec("zones", "zone", "Names of zones, kept for the record.", ("zone",), _ZONES),
        TableSpec("ties", "tie", "Transfer limits between areas.", ("from_area", "to_area", "circuit"), _TIES),
        TableSpec("dc_lines", "DC line", "DC links, as scheduled transfers.", LINE_KEY, _DC_LINES),
        TableSpec("common_modes", "common mode", "Lines that can fail together.", ("group", "line"), _COMMON_MODES),
        TableSpec("ownership", "share of", "Areas' shares of units.", ("unit", "area"), _OWNERSHIP),
        TableSpec("contracts", "contract", "Firm sales between areas.", ("from_area", "to_area"), _CONTRACTS),
        TableSpec("zone_groups", "zone", "Groups of zones that shed load together.", ("zone",), _ZONE_GROUPS),
        TableSpec("storage", "storage unit", "Batteries and pumped storage.", ("unit",), _STORAGE),
        TableSpec("maintenance", "maintenance of", "Planned outages.", ("unit", "start", "start_week"), _MAINTENANCE),
        TableSpec(
            "conditional_rates",
            "rate for",
            "Outage rates that hold in a season, or beyond a temperature.",
            ("unit", "kind", "from_month", "to_month", "below_c", "above_c"),
            _CONDITIONAL_RATES,
        ),
        TableSpec("weather_years", "weather year", "Weights of the years in the loads.", ("year",), _WEATHER_YEARS),
        TableSpec("layouts", "element", "Substation layouts.", ("layout", "kind", "from_node", "to_node"), _LAYOUTS),
        TableSpec("moments", "moments of bus", "Injections known only by their moments.", ("bus",), _MOMENTS),
        TableSpec("correlations", "correlation", "Pairs not listed have none.", ("from_bus", "to_bus"), _CORRELATIONS),
        TableSpec("candidates", "candidate", "What could be built.", ("name",), _CANDIDATES),
        TableSpec("line_types", "line type", "What a route can carry.", ("name",), _LINE_TYPES),
    )
}
