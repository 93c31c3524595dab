"""Fill numba's cache once, where each test process would otherwise compile the same kernels at the same time."""

import sys

from engine.methods import METHODS, _loaded

for method in reversed(METHODS) if "--backwards" in sys.argv else METHODS:
    _loaded(method)
