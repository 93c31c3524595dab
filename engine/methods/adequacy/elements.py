"""The units and ties that can fail, as one list of elements for the kernels that draw their states."""

from typing import NamedTuple

import numpy as np

from engine.arrays import Floats, Ints
from engine.methods.adequacy.system import System
from engine.methods.adequacy.ties import Ties


class Failing(NamedTuple):
    """Units, then ties. A column is a capacity: first each area's, then each interface's one way and the other."""

    columns: Ints  # (elements, 2); a unit's second is -1
    lost: Floats  # (elements, 3, 2): what each state takes from those columns
    profile: Ints
    probability: Floats  # (regimes, elements, 3)

    @classmethod
    def of(cls, system: System, ties: Ties, unit_column: Ints, unit_size: Floats) -> "Failing":
        units, first = system.can_fail, len(system.areas) + 2 * ties.interface
        lost = (unit_size[:, None] * system.lost_share)[units]
        tie_states = np.broadcast_to(ties.probability, (len(system.regimes), len(ties), 3))
        return cls(
            np.vstack([np.column_stack([unit_column[units], np.full(units.sum(), -1)]), np.c_[first, first + 1]]),
            np.concatenate([np.stack([lost, 0 * lost], axis=2), ties.limit_mw[:, :1] - ties.limit_mw]),
            np.append(system.profile_column[units], np.full(len(ties), -1)),
            np.concatenate([system.state_probability[:, units], tie_states], axis=1).copy(order="C"),
        )
