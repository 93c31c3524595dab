from datetime import datetime
from typing import Any

from django import template
from django.utils.timezone import localtime

from engine import figures

register = template.Library()


@register.filter
def figure(value: Any, std_error: float | None = None) -> str:
    return "" if value in (None, "") else figures.figure(float(value), std_error=std_error)


@register.filter
def minute(time: datetime | None) -> str:
    return localtime(time).strftime("%Y-%m-%d %H:%M %Z") if time else ""


@register.filter
def words(name: str) -> str:
    return name.replace("_", " ")
