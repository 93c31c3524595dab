"""The lines that a study monitors, and those that it takes out."""

import numpy as np

from engine.arrays import Flags
from engine.findings import CaseError, error, listed
from engine.lines import LineFinder
from engine.methods.declaration import Settings
from engine.network.model import Network


def _items(text: str) -> list[str]:
    return [item.strip() for item in text.split(",") if item.strip()]


def chosen_lines(network: Network, settings: Settings, prefix: str) -> Flags:
    """Lines that pass the voltage, the area and the list setting, of which an empty one passes all."""
    kv, areas = network.buses.filled("base_kv"), network.buses["area"]
    chosen = np.minimum(kv[network.start], kv[network.end]) >= settings[f"{prefix}_min_kv"]
    if wanted := _items(settings[f"{prefix}_areas"]):
        if unknown := sorted(set(wanted) - set(areas)):
            message = f"The case has no area {listed(unknown)}. It has: {listed(sorted(set(areas)), 20)}."
            raise CaseError(error("bad_setting", message, element=f"{prefix}_areas"))
        inside = np.isin(areas, wanted)
        chosen &= inside[network.start] | inside[network.end]
    if labels := _items(settings[f"{prefix}_lines"]):
        finder = LineFinder(network.branches)
        if unknown := [label for label in labels if not finder.rows(label)]:
            raise CaseError(
                error("bad_setting", f"No line in service is {listed(unknown)}.", element=f"{prefix}_lines")
            )
        chosen &= np.isin(np.arange(len(chosen)), [row for label in labels for row in finder.rows(label)])
    if len(chosen) and not chosen.any():
        raise CaseError(error("bad_setting", f"The {prefix} voltage, areas and lines together leave no line."))
    return chosen
