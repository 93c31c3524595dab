"""Write this version's fixtures, once, at its release: python -m tests.released.make"""

import gzip
import inspect
import json
import re
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

import engine
from engine.schema import SERIES, TABLES
from tests.data import ROOT, TWO_BUSES, write
from tests.processes.conftest import Installation

FILES = TWO_BUSES | {"loads.csv": "hour,load_mw\n1,100\n2,120\n"}
_FLAGS = """
from django.core.management import get_commands, load_command_class
for name in (name for name, app in get_commands().items() if app == "studies"):
    for action in load_command_class("studies", name).create_parser("gridledger", name)._actions:
        print(*(f"command {name} {flag}" for flag in action.option_strings or [action.dest]), sep="\\n")
"""


def keys(value, path):
    if isinstance(value, dict):
        return {key for name, member in value.items() for key in (f"{path}.{name}", *keys(member, f"{path}.{name}"))}
    return {key for member in value for key in keys(member, path)} if isinstance(value, list) else set()


def surface(installation):
    """One line for each public name. The installation must hold the fixture's record."""
    names = {f"engine {name}" for name in engine.__all__} | {f"series {name}" for name in SERIES}
    for offered in (engine.run, engine.read_case, engine.ReadOptions, engine.Result, engine.Index, engine.Finding):
        names |= {
            f"engine {offered.__name__}({name})" for name in inspect.signature(offered).parameters if name != "sharer"
        }
    names |= {f"table {table.name} {column}" for table in TABLES.values() for column in table.by_name}
    for method in engine.METHODS.values():
        names |= {
            f"{method.name} setting {each.name} {choice}".strip()
            for each in method.settings
            for choice in ("", *each.choices)
        }
        names |= {f"{method.name} index {each.name} in {each.unit}" for each in method.indices}
        names |= {f"{method.name} table {table.name} {column}" for table in method.tables for column in table.by_name}
    settings = "".join((ROOT / "studies" / name).read_text() for name in ("settings.py", "home.py"))
    names |= {f"environment {name}" for name in re.findall(r'"(GRIDLEDGER_\w+|DATABASE_URL)"', settings)}
    names |= set(installation.attempt("shell", "-v", "0", "-c", _FLAGS).stdout.splitlines())
    schema = json.loads(installation.attempt("spectacular", "--format", "openapi-json").stdout)
    for route, operations in schema["paths"].items():
        for verb, operation in operations.items():
            names |= {
                f"route {verb} {route} {each['name']}".strip()
                for each in [{"name": ""}, *operation.get("parameters", [])]
            }
    names |= {
        f"api {name}.{key}"
        for name, shape in schema["components"]["schemas"].items()
        for key in shape.get("properties", ())
    }
    folder = write(installation.home / "two", FILES)
    for command in (("check_case", folder), ("show", 1), ("compare", 1, 2, "--no-attribution"), ("verify",)):
        names |= keys(installation.command(*command), f"json {command[0]}")
    return names


if __name__ == "__main__":
    target = Path(__file__).parent / engine.__version__
    target.mkdir()
    with tempfile.TemporaryDirectory() as folder:
        site = Installation(Path(folder) / "home")
        site.environment["LOGNAME"] = "release"
        files = write(site.home / "two", FILES)
        site.command("user", "reviewer", "--role", "reviewer")
        site.command("import_case", "two", files.name)
        for year, scale in ((2026, 1), (2027, 0.5)):
            site.command(
                "run", "two", "--method", "plf", "--set", f"rating_scale={scale}", "--series", "Annual", "--year", year
            )
        site.command("review", "submit", 1)
        site.command("comment", 1, "Noted.", "--line", "1-2-1", "--mark", "accepted", "--user", "reviewer")
        for step in ("approve", "publish"):
            site.command("review", step, 1, "--reason", "Checked.", "--user", "reviewer")
        site.command("compare", 1, 2)
        site.command("export", 1, "--format", "archive", "--output", target / "archive.zip")
        site.command("backup", target / "backup.zip")
        with closing(sqlite3.connect(site.home / "gridledger.sqlite3")) as database:
            database.execute("VACUUM INTO ?", [str(site.home / "copy")])
        (target / "gridledger.sqlite3.gz").write_bytes(gzip.compress((site.home / "copy").read_bytes(), mtime=0))
        (target / "surface.json").write_text(json.dumps(sorted(surface(site)), indent=0) + "\n")
