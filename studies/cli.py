"""The `gridledger` command."""

import os
import sys
import textwrap

from engine.version import __version__

# Every other command finds the database created and up to date.
_WITHOUT_DATABASE = frozenset(
    {
        "help",
        "check",
        "check_case",
        "makemigrations",
        "migrate",
        "restore",
        "showmigrations",
        "spectacular",
        "sqlmigrate",
    }
)


def _overview() -> str:
    """Django's own list has no descriptions, and buries these commands among sixty of its own."""
    from django.core.management import get_commands, load_command_class

    names = sorted(name for name, app in get_commands().items() if app == "studies")
    commands = (
        textwrap.fill(
            load_command_class("studies", name).help, 100, initial_indent=f"  {name:<17}", subsequent_indent=" " * 19
        )
        for name in names
    )
    ending = "`gridledger help COMMAND` gives a command's options. `gridledger help --commands` adds Django's own."
    return "\n".join(["Usage: gridledger COMMAND [OPTIONS]", "", *commands, "", ending])


def main() -> None:
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "studies.settings")
    arguments = sys.argv[1:]
    if arguments in (["--version"], ["version"]):
        print(__version__)
        return
    import django
    from django.core.exceptions import ImproperlyConfigured
    from django.core.management import execute_from_command_line, get_commands
    from django.db import OperationalError

    try:
        django.setup()
        if arguments in ([], ["help"], ["-h"], ["--help"]):
            print(_overview(), flush=True)
            return
        if arguments[0] in get_commands().keys() - _WITHOUT_DATABASE and not {"-h", "--help"} & set(arguments):
            from studies.service.database import prepare_database

            prepare_database()
        execute_from_command_line(["gridledger", *arguments])
    except BrokenPipeError:  # as when piped into head
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    except ImproperlyConfigured as fault:
        sys.exit(f"gridledger: {fault}")
    except OperationalError as fault:
        sys.exit(f"gridledger: the database cannot be used: {fault}")
