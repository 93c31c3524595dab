"""The probabilistic load flow (PLF) of E. G. Preston's dissertation (1997): line overloads over every unit state."""

from collections.abc import Mapping

from engine.figures import figure, per_period
from engine.findings import counted
from engine.methods.declaration import Method
from engine.methods.plf.outputs import CHARTS, INDICES, TABLES
from engine.methods.plf.settings import SETTINGS


def _headline(values: Mapping[str, float]) -> str:
    lines, often = int(values["lines_at_risk"]), int(values["lines_often_overloaded"])
    answer = "No line overloads with a probability of 1e-12 or more."
    if lines:
        answer = (
            f"{counted(lines, 'line')} can overload at maximum generation, {often or 'none'} of them more than 1% "
            f"of the time; the highest probability is {figure(values['highest_overload_probability'])}."
        )
    if "lole" in values:
        answer += f" Generation LOLE is {figure(values['lole'])} days {per_period(values['period_hours'])}"
        if "transmission_lole" in values:
            answer += (
                f"; the network adds {figure(values['transmission_lole'], 2)} days and "
                f"{figure(values['transmission_eue'], 2)} MWh"
            )
        answer += "."
    return answer


PLF = Method(
    name="plf",
    title="Probabilistic load flow",
    question="Which lines overload, how often and why, over every combination of generator outages?",
    module="engine.methods.plf.compute",
    needs=("buses", "branches", "generators"),
    settings=SETTINGS,
    indices=INDICES,
    tables=TABLES,
    charts=CHARTS,
    headline=_headline,
    leading=(
        *("lole", "transmission_lole", "eue", "transmission_eue", "lines_often_overloaded", "expected_overload"),
        *("lines_at_risk", "lolp_peak", "transmission_lolp_peak", "transmission_edns_peak"),
    ),
)
