"""Numbers for people: only the digits they deserve, and a tiny one never as zero."""

import math


def figure(value: float, digits: int = 3, std_error: float | None = None) -> str:
    """1,176 or 0.0846 or 2.4e-7. A sampled value keeps no more digits than its standard error supports."""
    if value == 0 or not math.isfinite(value):
        return f"{value + 0.0:g}"
    magnitude = math.floor(math.log10(abs(value)))
    if std_error:
        digits = max(1, min(digits, magnitude - math.floor(math.log10(std_error)) + 2))
    if magnitude < -3:
        mantissa, exponent = f"{value:.{min(digits, 2) - 1}e}".split("e")
        return f"{mantissa}e{int(exponent)}"
    if value == int(value):
        return f"{value:,.0f}"
    return f"{value:,.{max(digits - 1 - magnitude, 0)}f}"


def per_period(hours: float) -> str:
    """`a year` only when the period is one: 52 weeks to 366 days."""
    return "a year" if 8736 <= hours <= 8784 else f"in {hours:,.0f} hours"
