"""numba's cache, in a copy of the engine that gains two small kernels."""

import os
import shutil
import subprocess
import sys

from tests.data import ROOT

KERNEL = "from numba import njit\n{}\n@njit(cache=True)\ndef {}():\n    return {}\n"


def test_a_changed_kernel_reaches_its_callers_in_other_files_when_the_package_cannot_be_written(tmp_path):
    package = shutil.copytree(ROOT / "engine", tmp_path / "engine", ignore=shutil.ignore_patterns("__pycache__"))
    (package / "outer.py").write_text(KERNEL.format("from engine.inner import inner", "outer", "inner()"))
    # Files in the folders' places stop even root from writing there.
    for blocked in (package / "__pycache__", tmp_path / "cache"):
        blocked.touch()
    environment = os.environ | {"NUMBA_CACHE_DIR": "", "XDG_CACHE_HOME": str(tmp_path / "cache")}
    environment["GRIDLEDGER_HOME"] = str(tmp_path / "home")
    for answer in (1, 2):
        (package / "inner.py").write_text(KERNEL.format("", "inner", answer))
        script = [sys.executable, "-c", "import numba, engine.outer; print(engine.outer.outer())"]
        assert subprocess.check_output(script, cwd=tmp_path, env=environment, text=True) == f"{answer}\n"
    assert len(list((tmp_path / "home").glob("*/*/outer.*.nbi"))) == 2
