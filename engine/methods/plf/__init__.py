"""The probabilistic load flow (PLF) of E. G. Preston's dissertation (1997): line overloads over every unit state."""

from collections.abc import Mapping

from engine.figures import figure
from engine.findings import counted
from engine.methods.declaration import Method
from engine.methods.plf.outputs import CHARTS, INDICES, TABLES
from engine.methods.plf.settings import SETTINGS


def _headline(values: Mapping[str, float]) -> str:
    lines, often = int(values["lines_at_risk"]), int(values["lines_often_overloaded"])
    if not lines:
        return "No line overloads with a probability of 1e-12 or more."
    return (
        f"{counted(lines, 'line')} can overload at maximum generation, {often or 'none'} of them more than 1% "
        f"of the time; the highest probability is {figure(values['highest_overload_probability'])}."
    )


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
)
