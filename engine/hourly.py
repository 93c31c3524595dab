"""Hourly series with their calendar."""

import json
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from engine.arrays import Floats

SYSTEM_COLUMN = "load_mw"
_FORMAT = 1


@dataclass(frozen=True, eq=False)
class Hourly:
    """`stamps` are local wall-clock times at which each hour begins; `values` is (hours, len(names))."""

    stamps: NDArray[np.datetime64]
    names: tuple[str, ...]
    values: Floats
    file: str | None = None

    def __len__(self) -> int:
        return len(self.stamps)

    @property
    def total(self) -> Floats:
        return self.values.sum(axis=1)

    def scaled(self, factor: float) -> "Hourly":
        return replace(self, values=self.values * factor)

    def sorted_by_name(self) -> "Hourly":
        order = sorted(range(len(self.names)), key=self.names.__getitem__)
        return replace(self, names=tuple(self.names[i] for i in order), values=self.values[:, order].copy(order="C"))

    def to_bytes(self) -> bytes:
        """A JSON header line, the stamps as int64 hours since 1970, then each column as float64; little-endian."""
        ordered = self.sorted_by_name()
        header = json.dumps({"format": _FORMAT, "hours": len(self), "names": ordered.names}, sort_keys=True)
        stamps = self.stamps.astype("datetime64[h]").astype("<i8")
        return header.encode() + b"\n" + stamps.tobytes() + (ordered.values.T + 0.0).astype("<f8").tobytes()

    @classmethod
    def from_bytes(cls, content: bytes) -> "Hourly":
        first_line, _, body = content.partition(b"\n")
        header = json.loads(first_line)
        if header["format"] != _FORMAT:
            raise ValueError(f"hourly series format {header['format']} needs a later version of Gridledger")
        hours, names = header["hours"], tuple(header["names"])
        stamps = np.frombuffer(body, "<i8", hours).astype("datetime64[h]")
        values = np.frombuffer(body, "<f8", offset=8 * hours).reshape(len(names), hours)
        return cls(stamps, names, values.T.copy(order="C"))


def consecutive_hours(start: object, count: int) -> NDArray[np.datetime64]:
    return np.datetime64(str(start), "h") + np.arange(count).astype("timedelta64[h]")
