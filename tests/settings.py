import atexit
import os
import shutil
import tempfile

_home = os.environ["GRIDLEDGER_HOME"] = tempfile.mkdtemp(prefix="gridledger-tests-")
atexit.register(shutil.rmtree, _home, ignore_errors=True)

from studies.settings import *  # noqa: E402, F403
from studies.settings import DATABASES  # noqa: E402

PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
if "sqlite" in DATABASES["default"]["ENGINE"]:
    # A file, as in production: threads cannot share an in-memory database in the same way.
    DATABASES["default"]["TEST"] = {"NAME": f"{_home}/test.sqlite3"}
