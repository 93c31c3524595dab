"""Gridledger's engine: read a case, run a method on it. It needs no database and no Django."""

from engine.case import Case
from engine.findings import CaseError, Finding, Severity
from engine.formats import ReadOptions, read_case
from engine.kernel_cache import keep_kernels_apart
from engine.methods import METHODS, run
from engine.progress import Cancelled
from engine.result import Index, Result
from engine.version import __version__

__all__ = [
    "METHODS",
    "Cancelled",
    "Case",
    "CaseError",
    "Finding",
    "Index",
    "ReadOptions",
    "Result",
    "Severity",
    "__version__",
    "read_case",
    "run",
]

keep_kernels_apart()
