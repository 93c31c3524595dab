"""Reading, checking and storing a case, as the grid grows."""

import time

from benchmarks.common import fresh_installation, matpower_file, report, with_peak_gb


def import_seconds(grid: str) -> float:
    with fresh_installation():
        from engine.formats import Source
        from studies.accounts.roles import Actor
        from studies.cases.actions import import_case

        path = matpower_file(grid)
        started = time.perf_counter()
        import_case(grid, [Source(path.name, path.read_bytes())], actor=Actor.at_console())
        return time.perf_counter() - started


if __name__ == "__main__":
    small, large = (with_peak_gb(import_seconds, grid)[0] for grid in ("case_ACTIVSg2000", "case_ACTIVSg10k"))
    report("Importing 2,000 buses", small, "s")
    report("Importing 10,000 buses", large, "s", at_most=10)
    report("The larger over the smaller", large / small, "times", at_most=12)
    seconds, peak_gb = with_peak_gb(import_seconds, "case_ACTIVSg70k")
    report("Importing 70,000 buses", seconds, "s")
    report("Its peak memory", peak_gb, "GB", at_most=2)
