"""The `gridledger` command."""

import os
import sys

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
        command = arguments[0] if arguments else "help"
        if command in get_commands().keys() - _WITHOUT_DATABASE and not {"-h", "--help"} & set(arguments):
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
