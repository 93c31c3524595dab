"""Whose load each line costs, and how far the shedding figures can be trusted."""

import numpy as np

from engine.figures import figure
from engine.findings import Finding, info, warning
from engine.methods.plf.adequacy import mean_and_error
from engine.methods.plf.heuristic import LEAST_PROBABILITY
from engine.methods.plf.losses import EUE, SYSTEM, LoadAxis, Losses
from engine.methods.plf.lp_losses import Estimates
from engine.methods.plf.overloads import Overloads
from engine.methods.plf.shedding_areas import SheddingAreas
from engine.result import Result, Row

TRUSTED_WITHIN = 0.15
_CHECKED_PERCENTS = (80, 85, 90, 95, 100)
# With more lines than this overloaded in the average state, their cuts interfere in ways that credits do not capture.
_MOST_OVERLOADS_AT_ONCE = 5


def totals(estimates: Estimates) -> list[Losses]:
    return [Losses().add(intact).add(added) for intact, added in zip(estimates.intact, estimates.added, strict=True)]


def shed_by_line(areas: SheddingAreas, estimates: Estimates) -> Result:
    batches, labels = totals(estimates), areas.model.network.labels
    rows: list[Row] = []
    for line, area in sorted({key for batch in batches for key in batch.shed_mw}):
        mean, error = mean_and_error(np.array([batch.shed_mw.get((line, area), 0.0) for batch in batches]))
        if mean > 1e-12:
            row = {"line": labels[line], "area": areas.names[area], "expected_shed_mw": float(mean)}
            rows.append(row | ({} if error is None else {"std_error_mw": float(error)}))
    findings = []
    if (unrelieved := float(np.mean([batch.unrelieved for batch in batches]))) > 1e-12:
        message = f"With probability {figure(unrelieved, 2)}, no shedding removes an overload. Its cost is left out."
        findings.append(warning("overload_not_relieved", message))
    return Result((), {"line_shedding": sorted(rows, key=lambda row: -row["expected_shed_mw"])}, tuple(findings))


def sampling_findings(estimates: Estimates, samples: int) -> list[Finding]:
    if len(estimates.intact) == 1:
        return [info("shedding_exact", "The least shedding was solved in every unit state.")]
    message = (
        f"The least shedding was solved in {samples:,} unit states, sampled towards the overloads, and in as many "
        "again for any line outages. Where few samples reach a low load level, its standard error is rough too."
    )
    return [info("shedding_sampled", message)]


def heuristic_check(heuristic: Estimates, programme: Estimates, intact: Overloads, axis: LoadAxis) -> Result:
    """Set the heuristic beside the linear programme, at the load levels where that is known well enough."""
    levels = axis.percents[[*_CHECKED_PERCENTS]]
    quick = axis.curve(totals(heuristic)[0], SYSTEM)[EUE, levels]
    least, error = mean_and_error(np.array([axis.curve(batch, SYSTEM)[EUE, levels] for batch in totals(programme)]))
    noise = np.zeros(len(levels)) if error is None else error
    judged = (noise <= 0.1 * least) & (np.maximum(least, quick) > 1e-6) & (least >= 1e-3 * least[-1])
    judged[-1] = max(least[-1], quick[-1]) > 1e-6
    worst = float(((np.abs(quick - least) + noise) / np.maximum(least, 1e-6))[judged].max(initial=0.0))
    rows = [
        {"load_pct": percent, "heuristic_eue_mwh": float(quick[row]), "lp_eue_mwh": float(least[row])}
        | ({} if error is None else {"lp_std_error_mwh": float(error[row])})
        for row, percent in enumerate(_CHECKED_PERCENTS)
    ]
    kind = "every unit state" if error is None else "a sample of states, one standard error included"
    message = f"From 80% load up, the heuristic's EUE is within {worst:.0%} of a linear programme on {kind}."
    at_once = float(intact.probability.sum())
    if worst <= TRUSTED_WITHIN and at_once <= _MOST_OVERLOADS_AT_ONCE:
        verdict = info("heuristic_checked", message)
    else:
        crowded = f" On average {at_once:.1f} lines overload at once." if at_once > _MOST_OVERLOADS_AT_ONCE else ""
        message = message.replace("is within", "may be off by").replace(" of a linear", " from a linear")
        verdict = warning("heuristic_unreliable", f"{message}{crowded} Run with shedding=lp before relying on it.")
    left_out = info("shedding_truncated", f"The heuristic leaves out overloads less likely than {LEAST_PROBABILITY:g}.")
    return Result((), {"heuristic_check": rows}, (verdict, left_out))
