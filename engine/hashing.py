"""Content hashes that depend on values alone: not on a database, on row order or on columns added later.

Version 1 is SHA-256 over JSON with sorted keys, no spaces and ASCII escapes, in which null members are left out and
a whole number is written as an integer. A change of these rules needs a new version beside this one.
"""

import hashlib
import json
from collections.abc import Iterable, Mapping
from typing import Any

HASH_VERSION = 1


def _plain(value: Any) -> Any:
    if isinstance(value, float):
        # PostgreSQL's JSON keeps neither -0.0 nor the difference between 1e22 and its digits.
        return int(value) if value.is_integer() else value
    if isinstance(value, int) and abs(value) > 2**53:
        return int(float(value))
    if isinstance(value, dict):
        return {key: _plain(member) for key, member in value.items() if member is not None}
    if isinstance(value, list | tuple):
        # Curves are most of a result, and a call for each of their points would take most of the time.
        return [member if type(member) is float and not member.is_integer() else _plain(member) for member in value]
    return value


_encode = json.JSONEncoder(sort_keys=True, separators=(",", ":")).encode


def digest_bytes(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def digest(value: Any) -> str:
    return digest_bytes(_encode(_plain(value)).encode())


def digest_rows(rows: Iterable[Mapping[str, Any]]) -> str:
    """The hash of a table, whatever the order of its rows."""
    return digest_bytes("\n".join(sorted(_encode(_plain(row)) for row in rows)).encode())
