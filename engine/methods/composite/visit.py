"""A state to study, with its weight and the ways in and out of it."""

from typing import NamedTuple

from engine.methods.composite.model import State


class Visit(NamedTuple):
    """`weight` is in hours of the period, and rates are an hour.

    `repairs` holds (element, rate): every repair that the state awaits, or one drawn to stand for them all. Only in
    the first case is there a `net_rate`, of all repairs less all failures. `earlier` holds (hour, share): what the
    hour before may have been.
    """

    state: State
    weight: float
    total_rate: float
    net_rate: float | None
    repairs: tuple[tuple[int, float], ...]
    earlier: tuple[tuple[int, float], ...]
