"""Names for the array types in the engine's signatures."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Complexes = NDArray[np.inexact]  # NumPy's stubs type `real + 1j * real` as real
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
