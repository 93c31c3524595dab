"""Indices that several methods report under one name."""

from engine.methods.declaration import Quantity

LOLE = Quantity(
    "lole", "LOLE", "days/period", "Loss of load expectation: days on which generation cannot meet the day's peak."
)
LOLH = Quantity("lolh", "LOLH", "hours/period", "Loss of load hours: hours in which generation cannot meet the load.")
EUE = Quantity("eue", "EUE", "MWh/period", "Expected unserved energy: the shortfall, summed over the hours.")
NEUE = Quantity("neue", "Normalised EUE", "ppm", "Unserved energy, in millionths of the energy demanded.")
LOLP_PEAK = Quantity("lolp_peak", "Peak LOLP", "probability", "Chance that generation cannot meet the peak hour.")
PERIOD = Quantity("period_hours", "Period", "hours", "The hours that the indices cover.")
PEAK_LOAD = Quantity("peak_load", "Peak load", "MW", "The highest load studied.")
INSTALLED = Quantity("installed_capacity", "Installed capacity", "MW", "Full output of the units that take part.")
