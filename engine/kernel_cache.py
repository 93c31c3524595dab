"""Where numba keeps the compiled kernels."""

import hashlib
import os
import sys
from contextlib import suppress
from pathlib import Path

from platformdirs import user_cache_dir

from engine.version import __version__


def _kernel_folder() -> str:
    """Where numba is to keep compiled code: the first place that can be written, in a folder named for the sources.

    numba checks only a kernel's own file, so after an upgrade it would go on calling the old kernels of other files.
    """
    package = Path(__file__).resolve().parent
    sources = (path.read_bytes() for path in sorted(package.rglob("*.py")))
    stamp = hashlib.sha256(b"".join(source for source in sources if b"\n@njit" in source))
    prefix, asked = "gridledger-kernels-", Path(os.environ.get("NUMBA_CACHE_DIR") or package / "__pycache__")
    if asked.name.startswith(prefix):  # the choice of a parent process
        asked = asked.parent
    for place in filter(None, (str(asked), user_cache_dir("gridledger"), os.environ.get("GRIDLEDGER_HOME"))):
        folder = Path(place).expanduser().absolute() / f"{prefix}{__version__}-{stamp.hexdigest()[:12]}"
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            if os.access(folder, os.W_OK):
                return str(folder)
    return ""


def keep_kernels_apart() -> None:
    """Before any kernel is defined."""
    os.environ["NUMBA_CACHE_DIR"] = _kernel_folder()
    if "numba" in sys.modules:
        sys.modules["numba"].config.reload_config()
