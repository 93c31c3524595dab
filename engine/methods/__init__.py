"""The methods, and the one way to run them."""

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache
from importlib import import_module
from typing import Any

from threadpoolctl import threadpool_limits

from engine.case import Case
from engine.checks import check_case
from engine.findings import CaseError, condensed, error, listed, raise_on_error
from engine.methods.chronological import CHRONOLOGICAL
from engine.methods.commitment import COMMITMENT
from engine.methods.composite import COMPOSITE
from engine.methods.congestion import CONGESTION
from engine.methods.cut_sets import CUT_SETS
from engine.methods.declaration import Job, Method, Settings
from engine.methods.expansion import EXPANSION
from engine.methods.multi_area import MULTI_AREA
from engine.methods.plf import PLF
from engine.methods.single_area import SINGLE_AREA
from engine.methods.toy import toy_case
from engine.overlay import with_outages
from engine.parallel import Crew, Sharer, available_cores
from engine.progress import Progress, silent
from engine.result import Result

METHODS: dict[str, Method] = {
    method.name: method
    for method in (SINGLE_AREA, PLF, MULTI_AREA, CHRONOLOGICAL, COMPOSITE, COMMITMENT, CUT_SETS, CONGESTION, EXPANSION)
}


def method_named(name: str) -> Method:
    if name not in METHODS:
        raise CaseError(error("unknown_method", f"There is no method {name}. Choose from: {listed(METHODS, 20)}."))
    return METHODS[name]


@cache
def _loaded(method: str) -> Callable[[Case, Settings, Crew], Job]:
    """Kernels without a signature are compiled, or loaded, at their first call: so rehearse on a toy, off the clock."""
    module = import_module(METHODS[method].module)
    for given in getattr(module, "REHEARSALS", ()):
        job = module.prepare(toy_case(), METHODS[method].resolve(given), Crew())
        job.merge([job.compute(part) for part in range(job.part_count)], Crew())
    return module.prepare


def run(
    case: Case,
    method: str,
    settings: Mapping[str, Any] | None = None,
    *,
    progress: Progress = silent,
    threads: int | None = None,
    sharer: Sharer | None = None,
) -> Result:
    """Run a method on a case. The result is the same for any number of threads; the default is one for each core.

    `progress(fraction, stage)` is called as the work advances, and may raise Cancelled to stop it.
    `sharer` is for Gridledger's own workers. Raises CaseError if the case or the settings cannot be used.
    """
    declared = method_named(method)
    resolved = declared.resolve(settings or {})
    declared.check_needs(case)
    progress(0.0, "Loading compiled code")
    prepare = _loaded(method)
    crew = Crew(threads or available_cores(), progress, sharer)
    # A threaded BLAS would compete with the crew, and may round differently with each thread count.
    with threadpool_limits(1):
        started = time.perf_counter()
        findings = check_case(case, complete=True)
        raise_on_error(findings)
        job: Job = prepare(with_outages(case)[0].in_key_order(), resolved, crew.stage(0.0, 0.1))
        parts = crew.stage(0.1, 0.7).share(job.compute, range(job.part_count), "Computing")
        result = job.merge(parts, crew.stage(0.7, 1.0))
        seconds = time.perf_counter() - started
    if broken := [row.index for row in result.indices if not math.isfinite(row.value)]:
        raise CaseError(error("not_finite", f"The inputs give no finite value for {listed(broken)}."))
    every_finding = condensed([*result.findings, *case.findings, *findings])
    return replace(result, findings=every_finding, method=method, settings=resolved, engine_seconds=seconds)
