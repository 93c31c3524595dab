"""Whatever a reader or a method rejects, repairs, assumes or leaves out."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass
from enum import StrEnum
from typing import Any

MOST_OF_ONE_KIND = 25


class Severity(StrEnum):
    ERROR = "error"
    WARNING = "warning"
    INFO = "info"


@dataclass(frozen=True)
class Finding:
    severity: Severity
    code: str
    message: str
    file: str | None = None
    line: int | None = None
    element: str | None = None

    @property
    def place(self) -> str:
        parts = (self.file, f"line {self.line}" if self.line else None, self.element)
        return ", ".join(part for part in parts if part)

    def as_dict(self) -> dict[str, Any]:
        fields = asdict(self) | {"severity": self.severity.value}
        return {key: value for key, value in fields.items() if value is not None}

    @classmethod
    def from_dict(cls, fields: Mapping[str, Any]) -> "Finding":
        return cls(**{**fields, "severity": Severity(fields["severity"])})

    def __str__(self) -> str:
        return f"{self.place}: {self.message}" if self.place else self.message


def error(code: str, message: str, **place: Any) -> Finding:
    return Finding(Severity.ERROR, code, message, **place)


def warning(code: str, message: str, **place: Any) -> Finding:
    return Finding(Severity.WARNING, code, message, **place)


def info(code: str, message: str, **place: Any) -> Finding:
    return Finding(Severity.INFO, code, message, **place)


class CaseError(ValueError):
    """The case or the settings cannot be used; `findings` holds every reason that was found."""

    def __init__(self, *findings: Finding) -> None:
        super().__init__(*findings)
        self.findings = condensed(findings)

    def __str__(self) -> str:
        return "\n".join(str(finding) for finding in self.findings if finding.severity is Severity.ERROR)


def raise_on_error(findings: Sequence[Finding]) -> None:
    if any(finding.severity is Severity.ERROR for finding in findings):
        raise CaseError(*findings)


def condensed(findings: Iterable[Finding]) -> tuple[Finding, ...]:
    """Most severe first and without repeats; a flood of one kind in one file ends in a count."""
    counts: Counter[tuple[Severity, str, str | None]] = Counter()
    kept = []
    distinct: dict[tuple[str, str, str | None], list[Finding]] = {}
    for finding in findings:
        # A check repeats its finding on stored data, where it no longer knows the file.
        alike = distinct.setdefault((finding.code, finding.message, finding.element), [])
        if alike and alike[0].file is None and finding.file is not None:
            alike[0] = finding
        elif not alike or (finding.file is not None and finding not in alike[-MOST_OF_ONE_KIND:]):
            alike.append(finding)
    for finding in (finding for alike in distinct.values() for finding in alike):
        kind = (finding.severity, finding.code, finding.file)
        counts[kind] += 1
        if counts[kind] <= MOST_OF_ONE_KIND:
            kept.append(finding)
    for (severity, code, file), count in counts.items():
        if count > MOST_OF_ONE_KIND:
            more = f"{count - MOST_OF_ONE_KIND:,} more findings of kind {code} are not listed."
            kept.append(Finding(severity, "more_findings", more, file))
    return tuple(sorted(kept, key=lambda finding: list(Severity).index(finding.severity)))


def listed(names: Iterable[object], most: int = 8) -> str:
    """Names for a message, such as 'a, b, c and 4 more'."""
    texts = [str(name) for name in names]
    shown = ", ".join(texts[:most])
    return shown if len(texts) <= most else f"{shown} and {len(texts) - most:,} more"


def counted(count: int, singular: str, plural: str = "") -> str:
    return f"{count:,} {singular if count == 1 else plural or singular + 's'}"
