import numpy as np

from engine.hourly import Hourly
from studies.charts.base import Chart
from studies.charts.lines import Curve, LineChart


def load_charts(loads: Hourly | None) -> dict[str, Chart]:
    if loads is None:
        return {}
    days, total = loads.stamps.astype("datetime64[D]"), loads.total
    first_hours = np.unique(days, return_index=True)[1]
    numbers = ((days[first_hours] - days[0]).astype(int) + 1).tolist()
    curves = [
        Curve(label, numbers, extreme.reduceat(total, first_hours).tolist())
        for label, extreme in (("Daily peak", np.maximum), ("Daily minimum", np.minimum))
    ]
    x_label = f"Day, from {days[0]} to {days[-1]}"
    return {"loads": LineChart(title="Hourly loads", x_label=x_label, y_label="Load (MW)", curves=curves)}
