from typing import Any

import numpy as np

from engine.hourly import Hourly
from studies.charts.base import Chart
from studies.charts.lines import Curve, LineChart

_MOST_DAYS_DRAWN = 1500


def daily_loads(loads: Hourly | None) -> dict[str, Any] | None:
    """Each day's highest and lowest load; each week's, if there are years of them."""
    if loads is None:
        return None
    days = loads.stamps.astype("datetime64[D]")
    numbers = (days - days[0]).astype(np.int64)
    span = 1 if numbers[-1] < _MOST_DAYS_DRAWN else 7
    periods, starts = np.unique(numbers // span, return_index=True)
    extremes = {
        name: extreme.reduceat(loads.total, starts).tolist()
        for name, extreme in (("highest", np.maximum), ("lowest", np.minimum))
    }
    return {"first": str(days[0]), "last": str(days[-1]), "days": (periods * span + 1).tolist(), **extremes}


def load_charts(daily: dict[str, Any] | None) -> dict[str, Chart]:
    if daily is None:
        return {}
    curves = [Curve(name.capitalize(), daily["days"], daily[name]) for name in ("highest", "lowest")]
    x_label = f"Day, from {daily['first']} to {daily['last']}"
    return {"loads": LineChart(title="Hourly loads", x_label=x_label, y_label="Load (MW)", curves=curves)}
