"""Texas N-1 through the queue, on one single-core worker and on two; and N-0 on 70,000 buses."""

import os
import subprocess
import sys
import time
from typing import Any

import numpy as np

from benchmarks.common import engine_seconds, fresh_installation, matpower_file, report, synthetic_grid, with_peak_gb
from engine.formats import Source


def queued_seconds(workers: int, revision: Any, settings: dict[str, Any]) -> float:
    """From the worker's start on the run to its result being stored."""
    from studies.accounts.roles import Actor
    from studies.assessments.actions import start_study
    from studies.service.models import Cluster

    environment = os.environ | {"GRIDLEDGER_WORKERS": "1", "GRIDLEDGER_THREADS": "1"}
    command = [sys.executable, "-m", "studies", "qcluster"]
    clusters = [subprocess.Popen(command, env=environment, stderr=subprocess.DEVNULL) for _ in range(workers)]
    try:
        while Cluster.count_alive() < workers:
            time.sleep(0.5)
        run = start_study(revision, "plf", settings, queue=True, actor=Actor.at_console())
        while run.is_active:
            time.sleep(0.5)
            run.refresh_from_db()
    finally:
        for cluster in clusters:
            cluster.terminate()
            cluster.wait()
    assert run.is_finished and run.ended_at and run.started_at, run.error
    return (run.ended_at - run.started_at).total_seconds()


if __name__ == "__main__":
    with fresh_installation():
        from studies.accounts.roles import Actor
        from studies.cases.actions import import_case

        path, names = matpower_file("case_ACTIVSg2000"), synthetic_grid()["generators"]["unit"]
        rates = "unit,forced_outage_rate\n" + "".join(f"{name},0.06\n" for name in names)
        files = [Source(path.name, path.read_bytes()), Source("outages.csv", rates.encode())]
        revision = import_case("Texas", files, actor=Actor.at_console())
        for shedding, repeats in (("none", 5), ("heuristic", 1)):
            settings = {"line_outage_order": 1, "shedding": shedding}
            # Turn and turn about, since the machine's speed drifts.
            rounds = [[queued_seconds(count, revision, settings) for count in (1, 2)] for _ in range(repeats)]
            one, two = np.median(rounds, axis=0)
            report(f"Texas N-1, shedding {shedding}: {one:.1f} s over {two:.1f} s", one / two, "times", at_least=1.7)
    if "--skip-70k" not in sys.argv:
        seconds, peak_gb = with_peak_gb(engine_seconds, "case_ACTIVSg70k", "plf", {})
        report(f"70,000 buses, N-0 ({seconds:.0f} s)", peak_gb, "GB", at_most=8)
