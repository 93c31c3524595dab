"""How a running method reports its progress and is stopped."""

from collections.abc import Callable

# Called with the fraction done and a few words on the stage, possibly from several threads. It may raise Cancelled.
Progress = Callable[[float, str], None]


class Cancelled(Exception):
    """Raised by a progress callback to stop the method that called it."""


def silent(fraction: float, stage: str) -> None:
    """The progress callback for a caller that is not watching."""


def within(progress: Progress, start: float, end: float) -> Progress:
    """A callback for one stage, whose own 0 to 1 covers `start` to `end` of the whole."""
    return lambda fraction, stage: progress(start + (end - start) * fraction, stage)
