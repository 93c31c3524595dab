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
LOLF = Quantity("lolf", "LOLF", "1/period", "Loss of load frequency: separate spells of shortfall.")
LOLD = Quantity("lold", "LOLD", "h", "Loss of load duration: the mean length of a spell.")
LOLP = Quantity("lolp", "LOLP at peak", "probability", "Chance that some load is lost in the peak hour.")
EDNS = Quantity("edns", "EDNS at peak", "MW", "Expected demand not served in the peak hour.")
