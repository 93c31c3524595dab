"""Khan's linear programme for voltages: move generators' set points least, and shed reactive load as a last resort."""

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from engine.arrays import Flags, Floats
from engine.network.model import Network

_LAST_RESORT = 1000.0


def correct_voltages(
    network: Network, regulated: Flags, voltage_room: Floats, reactive_room: Floats, reactive_load: Floats
) -> tuple[Floats, Floats] | None:
    """Each bus's change of voltage and its reactive load shed, in per unit; None if nothing meets the limits.

    A room is (2, buses): the least and the most that a voltage, or a regulated bus's reactive output, may change.
    """
    size = len(regulated)
    laplacian = network.incidence.T @ sparse.diags_array(1 / network.reactance_pu) @ network.incidence
    one = sparse.eye_array(size)
    # Columns: voltage raised, voltage lowered, reactive load shed, reactive output changed.
    (lowest, highest), zeros = voltage_room, np.zeros(size)
    lower = [np.maximum(lowest, 0), np.maximum(-highest, 0), zeros, np.where(regulated, reactive_room[0], 0)]
    upper = [
        np.maximum(highest, 0),
        np.maximum(-lowest, 0),
        np.maximum(reactive_load, 0),
        np.where(regulated, reactive_room[1], 0),
    ]
    solved = linprog(
        np.concatenate([regulated, regulated, zeros + _LAST_RESORT, zeros]),
        A_eq=sparse.hstack([laplacian, -laplacian, -one, -one]),
        b_eq=zeros,
        bounds=np.column_stack([np.concatenate(lower), np.concatenate(upper)]),
    )
    if not solved.success:
        return None
    raised, lowered, shed, _ = solved.x.reshape(4, size)
    return raised - lowered, shed
