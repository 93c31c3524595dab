"""The data folder, and the settings that come from the environment."""

import os
import secrets
import tempfile
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import dj_database_url
from django.core.exceptions import ImproperlyConfigured
from platformdirs import user_data_path


def data_folder() -> Path:
    folder = Path(os.environ.get("GRIDLEDGER_HOME") or user_data_path("gridledger")).expanduser().resolve()
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as fault:
        raise ImproperlyConfigured(f"GRIDLEDGER_HOME, {folder}, cannot be made: {fault.strerror}.") from None
    return folder


def secret_key(folder: Path) -> str:
    """The installation's key, made at first start. Linking it into place lets only one of two racing starts win."""
    if key := os.environ.get("GRIDLEDGER_SECRET_KEY"):
        return key
    path = folder / "secret_key"
    try:
        if not path.exists():
            with tempfile.NamedTemporaryFile("w", dir=folder) as draft:
                draft.write(secrets.token_urlsafe(50))
                draft.flush()
                os.link(draft.name, path)
    except FileExistsError:
        pass
    except OSError as fault:
        raise ImproperlyConfigured(f"{path} cannot be written: {fault.strerror}.") from None
    return path.read_text().strip()


def database(folder: Path) -> dict[str, Any]:
    url = os.environ.get("DATABASE_URL")
    if not url:
        # Without these three, a web server and its workers meet "database is locked".
        options = {"transaction_mode": "IMMEDIATE", "timeout": 120, "init_command": "PRAGMA journal_mode=WAL"}
        return {"ENGINE": "django.db.backends.sqlite3", "NAME": folder / "gridledger.sqlite3", "OPTIONS": options}
    if not url.startswith(("postgres://", "postgresql://")):
        raise ImproperlyConfigured("DATABASE_URL must begin with postgresql://. Leave it unset for SQLite.")
    try:
        parsed = dj_database_url.parse(url, conn_health_checks=True, disable_server_side_cursors=True)
    except ValueError:
        raise ImproperlyConfigured("DATABASE_URL is malformed. Percent-encode any marks in its password.") from None
    # Left alone, a connection to a server that has vanished waits for two hours.
    patience = {"connect_timeout": 20, "keepalives_idle": 30, "keepalives_interval": 10, "keepalives_count": 3}
    return {**parsed, "OPTIONS": patience | parsed.get("OPTIONS", {})}


def whole_number(name: str, default: int) -> int:
    text = os.environ.get(name) or str(default)
    if not text.isdecimal() or int(text) < 1:
        raise ImproperlyConfigured(f"{name} must be a whole number above 0, not '{text}'.")
    return int(text)


def names(name: str, default: str = "") -> list[str]:
    return [part.strip() for part in os.environ.get(name, default).split(",") if part.strip()]


def required(name: str) -> str:
    if not os.environ.get(name):
        raise ImproperlyConfigured(f"{name} must be set too.")
    return os.environ[name]


def optional_package(module: str, extra: str) -> str:
    if find_spec(module) is None:
        raise ImproperlyConfigured(f"{module} is not installed. Install Gridledger with its [{extra}] extra.")
    return module
