"""Two- and three-winding transformers.

PSS/E puts an ideal transformer at each winding, of ratio t in per unit of its bus's voltage, with the impedance
between them. Our branch has one, at its start, so the ratio is t1 / t2 and the impedance is multiplied by t2 squared.
A winding's nominal voltage acts through its ratio, and does not scale the impedance a second time.
"""

import math

from engine.formats.psse.assembly import Assembly
from engine.formats.psse.records import Record
from engine.result import Row
from engine.schema import BASE_MVA

# RAW bus numbers stay under this, so a star bus can be numbered after its first winding's: 1000101 for bus 101.
_STAR_NUMBERS = 1_000_000
_WINDING_OUT = {2: 1, 3: 2, 4: 0}


def _ratio(winding: Record, bus: Row, code: int) -> float:
    """CW 1: per unit of the bus's voltage; 2: kV; 3: per unit of the winding's, where 0 means the bus's."""
    base, nominal = bus["base_kv"], winding.number("NOMV")
    if code == 1 or (code == 3 and not nominal):
        ratio = winding.number("WINDV", 1.0)
    elif not base:
        raise winding.fault(f"CW is {code}, which needs a base voltage at bus {bus['bus']}.", "missing_value")
    else:
        ratio = winding.number("WINDV", base) / base if code == 2 else winding.number("WINDV", 1.0) * nominal / base
    if not 0.01 < ratio < 100:
        raise winding.fault(f"With CW {code}, this winding's ratio is {ratio:g} per unit. Is CW right?", "out_of_range")
    return ratio


def _impedance(record: Record, pair: str, code: int, system_mva: float) -> complex:
    """On 100 MVA. CZ 1: on the system's base; 2: on the winding's; 3: load loss in W, and |Z| on the winding's."""
    first, second = record.number(f"R{pair}"), record.number(f"X{pair}", None)
    base = system_mva if code == 1 else record.number(f"SBASE{pair}") or system_mva
    if code == 3:
        first /= 1e6 * base
        if abs(second) < first:
            raise record.fault(
                "With CZ 3, the load loss is more than the impedance allows. Is CZ right?", "out_of_range"
            )
        second = math.copysign(math.sqrt(max(second**2 - first**2, 0.0)), second)
    return complex(first, second) * BASE_MVA / base


def _magnetise(case: Assembly, head: Record, impedances: Record, winding: Record, bus: Row) -> None:
    """CM 1: admittance on the system's base; 2: no-load loss in W, and exciting current on the winding's base."""
    case.note("core loss", head, head.number("MAG1"))
    if head.code("CM", range(1, 3)) == 1:
        bus["shunt_mvar"] += head.number("MAG2") * case.raw.base_mva
        return
    exciting_mva = head.number("MAG2") * (impedances.number("SBASE12") or case.raw.base_mva)
    to_bus_voltage = (
        (bus["base_kv"] / winding.number("NOMV")) ** 2 if bus["base_kv"] and winding.number("NOMV") > 1e-3 else 1.0
    )
    bus["shunt_mvar"] -= math.sqrt(max(exciting_mva**2 - (head.number("MAG1") / 1e6) ** 2, 0.0)) * to_bus_voltage


def add_transformer(case: Assembly, records: list[Record]) -> None:
    head, impedances, *windings = records
    status = head.code("STAT", range(5 if len(windings) == 3 else 2))
    closed = [status != 0 and _WINDING_OUT.get(status) != number for number in range(len(windings))]
    # Cases cut from a larger one keep transformers whose idle winding leads to a bus that is gone.
    orphans = [
        len(windings) == 3 and not closed[number] and case.lacks_bus(head, name)
        for number, name in enumerate("IJK"[: len(windings)])
    ]
    case.note("no bus", head, any(orphans))
    if all(orphans):
        return
    buses = [{} if orphan else case.bus(head, name) for name, orphan in zip("IJK", orphans, strict=False)]
    ratios = [
        _ratio(winding, bus, head.code("CW", range(1, 4))) if bus else 1.0
        for winding, bus in zip(windings, buses, strict=True)
    ]
    between = [
        _impedance(impedances, pair, head.code("CZ", range(1, 4)), case.raw.base_mva)
        for pair in ("12", "23", "31")[: 1 if len(windings) == 2 else 3]
    ]
    if closed[0]:
        _magnetise(case, head, impedances, windings[0], buses[0])
    if len(windings) == 2:
        legs = [(buses[1], between[0] * ratios[1] ** 2, ratios[0] / ratios[1])]
    else:
        star, half = _star_bus(case, records, next(filter(None, buses)), any(closed)), sum(between) / 2
        legs = [
            (star, half - opposite, ratio)
            for opposite, ratio in zip((between[1], between[2], between[0]), ratios, strict=True)
        ]
    for bus, winding, in_service, (end, impedance, tap) in zip(buses, windings, closed, legs, strict=False):
        if not bus:
            continue
        case.note("correction", winding, winding.whole("TAB"))
        model = {"r_pu": impedance.real, "x_pu": impedance.imag, "tap": tap, "shift_deg": winding.number("ANG")}
        case.add_branch(head, bus, end, winding, kind="transformer", in_service=in_service, **model)


def _star_bus(case: Assembly, records: list[Record], first: Row, in_service: bool) -> Row:
    head, impedances = records[:2]
    number = first["bus"] + _STAR_NUMBERS
    while number in case.buses:
        number += _STAR_NUMBERS
    case.buses[number] = case.add(
        "buses",
        head,
        bus=number,
        name=f"{head.text('NAME') or first['name']} star".strip(),
        v_solved_pu=abs(impedances.number("VMSTAR", 1.0)),
        angle_solved_deg=impedances.number("ANSTAR"),
        is_star=True,
        in_service=in_service,
        **{name: first[name] for name in ("area", "zone", "base_kv")},
    )
    return case.buses[number]
