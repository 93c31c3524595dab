"""Every line's overloads under a block of outages, and the blocks put together."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from engine.arrays import Flags, Ints
from engine.methods.plf.losses import Losses
from engine.methods.plf.overloads import Overloads
from engine.result import Row


@dataclass(frozen=True, eq=False)
class Survey:
    """Row i of `found` holds under outage `outage[i]`. The losses are weighted changes from all lines in."""

    found: Overloads
    outage: Ints
    coupled_bits: NDArray[np.uint8]  # (outages, lines / 8): `State.coupled`, packed
    splits: dict[int, Row] = field(default_factory=dict)
    islanding: Losses = field(default_factory=Losses)
    shedding: Losses = field(default_factory=Losses)

    @classmethod
    def joined(cls, parts: Sequence["Survey"]) -> "Survey":
        whole = cls(
            Overloads.joined([part.found for part in parts]),
            np.concatenate([part.outage for part in parts]),
            np.concatenate([part.coupled_bits for part in parts]),
        )
        for part in parts:
            whole.splits.update(part.splits)
            whole.islanding.add(part.islanding)
            whole.shedding.add(part.shedding)
        return whole

    def touching(self, line: int) -> Flags:
        """The outages that are coupled to a line."""
        return (self.coupled_bits[:, line // 8] >> (7 - line % 8)) & 1 == 1

    @cached_property
    def rows_of_line(self) -> dict[int, Ints]:
        order = np.argsort(self.found.lines, kind="stable")
        lines, starts = np.unique(self.found.lines[order], return_index=True)
        return dict(zip(lines.tolist(), np.split(order, starts[1:]), strict=False))

    def under(self, outage: int) -> Overloads:
        return self.found.take(np.arange(*np.searchsorted(self.outage, [outage, outage + 1])))
