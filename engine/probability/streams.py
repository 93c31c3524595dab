"""Random streams for kernels: SplitMix64 (Steele, Lea and Flood, 2014), whose whole state is one integer.

A stream is named by a seed and two numbers, so any part of a run can be computed anywhere, and a unit meets the same
luck in two cases that differ elsewhere.
"""

import hashlib
from collections.abc import Iterable
from typing import Any

import numpy as np
from numba import njit

from engine.arrays import Ints

_GAMMA = np.uint64(0x9E3779B97F4A7C15)
State = Any  # np.uint64


@njit(cache=True, nogil=True, inline="always")
def _mixed(bits: State) -> State:
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@njit(cache=True, nogil=True, inline="always")
def stream(seed: int, first: int, second: int) -> State:
    return _mixed(_mixed(_mixed(np.uint64(seed) + _GAMMA) + np.uint64(first)) + np.uint64(second))


@njit(cache=True, nogil=True, inline="always")
def uniform(state: State) -> tuple[State, float]:
    """The next state, and a number strictly between 0 and 1."""
    state += _GAMMA
    return state, (np.int64(_mixed(state) >> np.uint64(12)) + 0.5) * 2.0**-52


@njit(cache=True, nogil=True, inline="always")
def three_way(draw: float, up: float, derated: float, out: float) -> int:
    """0, 1 or 2, in proportion to the three weights."""
    draw *= up + derated + out
    return 2 if draw < out else 1 if draw < out + derated else 0


def keys_of(names: Iterable[str]) -> Ints:
    return np.array([int.from_bytes(hashlib.sha256(name.encode()).digest()[:7]) for name in names], dtype=np.int64)
