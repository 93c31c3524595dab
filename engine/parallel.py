"""Threads for compiled kernels, which release the GIL. Results keep their order, so the count changes nothing."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any, Protocol, TypeVar

from engine.progress import Progress, silent, within

Item = TypeVar("Item")
Value = TypeVar("Value")


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Sharer(Protocol):
    """Spreads parts over processes that are all making the same run, and keeps them so that a run can resume."""

    def __call__(
        self, work: Callable[[int], Any], count: int, threads: int, report: Callable[[float], None]
    ) -> list[Any]: ...


@dataclass(frozen=True)
class Crew:
    """The threads that a method may use, where it reports its progress, and who shares its parts."""

    threads: int = 1
    progress: Progress = silent
    sharer: Sharer | None = None
    _latest: list[Any] = field(default_factory=lambda: [0.0, ""])

    def stage(self, start: float, end: float) -> "Crew":
        return Crew(self.threads, within(self.progress, start, end), self.sharer)

    def check(self) -> None:
        """Let a long piece of work notice a cancellation."""
        self.progress(*self._latest)

    def report(self, fraction: float, stage: str) -> None:
        self._latest[:] = fraction, stage
        self.progress(fraction, stage)

    def map(self, work: Callable[[Item], Value], items: Sequence[Item], stage: str) -> list[Value]:
        values = []
        self.report(0.0, stage)
        pool = ThreadPoolExecutor(self.threads) if self.threads > 1 and len(items) > 1 else None
        try:
            for value in pool.map(work, items) if pool else map(work, items):
                values.append(value)
                self.report(len(values) / len(items), stage)
        finally:
            if pool:
                pool.shutdown(cancel_futures=True)
        return values

    def share(self, work: Callable[[Item], Value], items: Sequence[Item], stage: str) -> list[Value]:
        """As `map`, for work that another process could do: it has no side effect, and its values can be pickled.

        Every process must reach the same calls in the same order, so never call this from within a part.
        """
        if self.sharer is None or not len(items):
            return self.map(work, items, stage)
        return self.sharer(
            lambda part: work(items[part]), len(items), self.threads, lambda done: self.report(done, stage)
        )


def blocks(count: int, size: int) -> list[slice]:
    return [slice(start, min(start + size, count)) for start in range(0, count, size)]


def batches(first: int, last: int, most: int = 32) -> list[range]:
    """The numbers from `first` up to `last`, in batches of nearly one size."""
    count = min(most, last - first)
    return [
        range(first + (last - first) * place // count, first + (last - first) * (place + 1) // count)
        for place in range(count)
    ]
