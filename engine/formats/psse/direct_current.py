"""DC lines of all three kinds, as scheduled transfers between their AC buses."""

from engine.formats.psse.assembly import Assembly
from engine.formats.psse.records import Record

_BY_CURRENT, _POWER_CONVERTER = 2, 2


def _add(
    case: Assembly, head: Record, sending: Record, receiving: Record, power_mw: float, capacity_mw: float = 0.0
) -> None:
    ends = {"from_bus": case.bus(sending)["bus"], "to_bus": case.bus(receiving)["bus"]}
    case.note("dc", head)
    if ends["from_bus"] != ends["to_bus"]:
        case.add(
            "dc_lines",
            head,
            **ends,
            scheduled_mw=power_mw,
            capacity_mw=capacity_mw or None,
            in_service=head.whole("MDC") != 0,
        )


def dc_lines(case: Assembly) -> None:
    for head, rectifier, inverter in case.raw.groups["two-terminal dc"]:
        # The sign of SETVL only says at which end the power is measured.
        per_unit_set = head.number("VSCHD") / 1000 if head.whole("MDC") == _BY_CURRENT else 1.0
        _add(case, head, rectifier, inverter, abs(head.number("SETVL")) * per_unit_set)
    for head, *converters in case.raw.groups["vsc dc"]:
        other, controlled = sorted(converters, key=lambda converter: converter.whole("TYPE") == _POWER_CONVERTER)
        running = controlled.whole("TYPE") == _POWER_CONVERTER and other.whole("TYPE") != 0
        _add(case, head, other, controlled, controlled.number("DCSET") * running, controlled.number("SMAX"))
    for head, *parts in case.raw.groups["multi-terminal dc"]:
        terminals = [part for part in parts if part.kind == "terminal"]
        balancing = next((terminal for terminal in terminals if terminal.text("I") == head.text("VCONV")), None)
        if balancing is None:
            raise head.fault("VCONV names none of this DC line's converters.")
        per_unit_set = balancing.number("SETVL") / 1000 if head.whole("MDC") == _BY_CURRENT else 1.0
        for terminal in (terminal for terminal in terminals if terminal is not balancing):
            _add(case, head, terminal, balancing, terminal.number("SETVL") * per_unit_set)
