"""What the commands share: --json, --user, and errors without tracebacks."""

import json
import logging
import sys
from argparse import ArgumentParser
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import Any

from django.contrib.auth.models import User
from django.core.exceptions import PermissionDenied
from django.core.management.base import BaseCommand, CommandError
from django.core.serializers.json import DjangoJSONEncoder
from django.http import Http404
from tqdm import tqdm

from engine import CaseError, Finding
from engine.figures import figure
from engine.formats.source import READ_CHOICES
from engine.progress import Progress
from studies.accounts.roles import Actor
from studies.errors import Refused
from studies.web.listing import shown

Document = dict[str, Any]


class DocumentCommand(BaseCommand):
    """`perform` returns the JSON document, and `describe` turns it into lines for people."""

    requires_system_checks: list[str] = []
    suppressed_base_arguments = {
        *("--version", "--verbosity", "--settings", "--pythonpath", "--traceback", "--no-color", "--force-color"),
    }
    acts = True

    def create_parser(self, prog_name: str, subcommand: str, **kwargs: Any) -> Any:
        parser = super().create_parser(prog_name, subcommand, **kwargs)
        parser.add_argument("--json", action="store_true", help="print one JSON document and nothing else")
        if self.acts:
            parser.add_argument("--user", help="act as this account, with its roles")
        return parser

    def perform(self, actor: Actor, **options: Any) -> Document:
        raise NotImplementedError

    def describe(self, document: Document) -> Iterable[str]:
        return (f"{key}: {shown(value)}" for key, value in document.items() if value is not None)

    def failure(self, document: Document) -> str | None:
        """Why the command should exit non-zero although it has a document to print."""
        return None

    def handle(self, *args: Any, **options: Any) -> None:
        try:
            document = self.perform(_actor(options.get("user")), **options)
        except (CaseError, Refused, PermissionDenied, Http404) as fault:
            if options["json"]:
                findings = fault.findings if isinstance(fault, CaseError) else ()
                self._print_json({"error": str(fault), "findings": [finding.as_dict() for finding in findings]})
            raise CommandError(str(fault)) from None
        except KeyboardInterrupt:
            raise CommandError("Interrupted.", returncode=130) from None
        if options["json"]:
            self._print_json(document)
        else:
            for line in self.describe(document):
                self.stdout.write(line)
        if reason := self.failure(document):
            raise CommandError(reason)

    def _print_json(self, document: Document) -> None:
        self.stdout.write(json.dumps(document, cls=DjangoJSONEncoder))


def _actor(username: str | None) -> Actor:
    return Actor.at_console() if username is None else Actor.of(find_user(username))


def find_user(username: str) -> User:
    user = User.objects.filter(username=username).first()
    if user is None:
        raise Refused(f"There is no user {username}.")
    return user


def add_read_options(parser: ArgumentParser) -> None:
    parser.add_argument("paths", nargs="+", metavar="PATH", help="files or folders")
    parser.add_argument("--start-date", type=date.fromisoformat, help="first day of loads numbered by hour, YYYY-MM-DD")
    parser.add_argument(
        "--map-zone", dest="zone_map", action="append", metavar="ZONE=AREA", help="add a load column to an area"
    )
    parser.add_argument(
        "--scale-to-peak", dest="peak_mw", type=float, metavar="MW", help="scale the hourly loads to a peak"
    )
    for name, (meaning, choices) in READ_CHOICES.items():
        parser.add_argument(f"--{name.replace('_', '-')}", choices=choices, help=meaning)


def read_file(path: str) -> tuple[str, bytes]:
    """A file's name and content."""
    try:
        return Path(path).name, Path(path).read_bytes()
    except OSError as fault:
        raise Refused(f"{path}: {fault.strerror}.") from None


def write_file(path: str, content: bytes) -> None:
    """The whole file, or none: a full disk must not leave half a report under the name asked for."""
    partial = Path(f"{path}.partial")
    try:
        partial.write_bytes(content)
        partial.replace(path)
    except OSError as fault:
        partial.unlink(missing_ok=True)
        raise Refused(f"{path}: {fault.strerror}.") from None


def key_values(pairs: Iterable[str]) -> dict[str, str]:
    if malformed := [pair for pair in pairs if "=" not in pair]:
        raise Refused(f"Write KEY=VALUE, not '{malformed[0]}'.")
    return {key.strip(): value for key, _, value in (pair.partition("=") for pair in pairs)}


def finding_lines(findings: Iterable[Mapping[str, Any]]) -> Iterator[str]:
    return (f"{fields['severity']}: {Finding.from_dict(fields)}" for fields in findings)


def total_lines(totals: Mapping[str, Any]) -> Iterator[str]:
    counts = ", ".join(f"{count:,} {name}" for name, count in totals["counts"].items())
    yield f"{counts}; {figure(totals['capacity_mw'])} MW in service, {figure(totals['total_load_mw'])} MW of load"
    if (coverage := totals.get("outage_data")) and any(coverage.values()):
        yield (
            f"Outage data: {len(coverage['matched']):,} units have it, {len(coverage['defaulted']):,} take a default, "
            f"and {len(coverage['unmatched']):,} rows match nothing"
        )
    if loads := totals["loads"]:
        yield f"{loads['hours']:,} hourly loads: peak {loads['peak_mw']:,.1f} MW, {loads['energy_mwh']:,.0f} MWh"


@contextmanager
def progress_bar(title: str) -> Iterator[Progress]:
    """A bar on standard error, when that is a terminal."""
    layout = "{desc} {percentage:3.0f}%|{bar}| {elapsed}"
    with tqdm(total=1.0, desc=title, file=sys.stderr, disable=None, leave=False, bar_format=layout) as bar:

        def show(fraction: float, stage: str) -> None:
            bar.set_description_str(f"{title}: {stage}", refresh=False)
            bar.update(min(fraction, 1.0) - bar.n)

        yield show


def log_progress() -> None:
    """Services say what they are doing; other commands keep standard error for what went wrong."""
    logging.getLogger("studies").setLevel(logging.INFO)
