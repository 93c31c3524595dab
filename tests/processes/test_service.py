import os
import shutil
import signal
import socket
import subprocess
import sys
import urllib.request
from pathlib import Path

import pytest
from numba.core.caching import UserProvidedCacheLocator

from tests.data import ROOT, TWO_BUSES, write
from tests.processes.conftest import group_members, wait_until


@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGKILL])
def test_serve_computes_a_queued_run_and_leaves_no_process_behind(installation, tmp_path, stop):
    installation.command("import_case", "two", write(tmp_path / "two", TWO_BUSES))
    queued = installation.command("run", "two", "--method", "single-area", "--queue")
    assert queued["status"] == "queued"
    process, login = installation.serve()
    assert len(login["password"]) >= 16
    assert urllib.request.urlopen(login["address"]).url.endswith("/login/?next=/")
    wait_until(lambda: installation.sql("SELECT 1 FROM studies_run WHERE status = 'finished'"))
    process.send_signal(stop)
    assert process.wait(30) == (0 if stop == signal.SIGTERM else -stop)
    wait_until(lambda: not group_members(process), 30)
    assert "Traceback" not in installation.log
    assert (installation.home / "secret_key").stat().st_mode & 0o077 == 0


def test_errors_reach_the_user_without_a_traceback(install):
    installation = install(empty=True)
    installation.forks = False
    with socket.create_server(("127.0.0.1", 0)) as taken:
        attempts = [
            ["check_case", "absent.csv"],
            ["run", "absent", "--method", "plf"],
            ["serve", "--port", taken.getsockname()[1]],
        ]
        for arguments in attempts:
            done = installation.attempt(*arguments)
            assert (done.returncode, done.stdout, done.stderr.count("\n")) == (1, "", 1), done.stderr


def copy_of_compiled_kernels(target, folder):
    """numba files its cache by the path of the source, so a second copy of the engine would be compiled anew."""
    compiled = Path(os.environ["NUMBA_CACHE_DIR"])
    subpath = UserProvidedCacheLocator.get_suitable_cache_subpath
    for package in (ROOT / "engine").rglob("__init__.py"):
        if (cached := compiled / subpath(package)).exists():
            copy = folder / compiled.name / subpath(target / package.relative_to(ROOT))
            shutil.copytree(cached, copy, ignore=shutil.ignore_patterns("*.tmp.*"))
    return folder


@pytest.mark.skipif("DATABASE_URL" in os.environ, reason="packaging does not depend on the database")
def test_wheel_runs_the_demo_from_any_folder(install, tmp_path):
    installation = install(empty=True)
    build = [sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", tmp_path / "dist"]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    target = tmp_path / "site"
    wheel = next((tmp_path / "dist").glob("*.whl"))
    pip = [sys.executable, "-m", "pip", "install", "--no-deps", "--no-index", "--target", target, wheel]
    subprocess.run(pip, check=True, capture_output=True)
    installation.program = [sys.executable, str(target / "bin" / "gridledger")]
    installation.environment["PYTHONPATH"] = str(target)
    installation.environment["NUMBA_CACHE_DIR"] = str(copy_of_compiled_kernels(target, tmp_path / "compiled"))
    address = installation.serve("demo")[1]["address"]
    assert b"Log in" in urllib.request.urlopen(address).read()
    assert urllib.request.urlopen(f"{address}static/gridledger/site.css").status == 200
    assert (target / "studies" / "templates" / "base.html").exists()
    assert installation.sql("SELECT DISTINCT status FROM studies_run WHERE method = 'plf'") == [("finished",)]
    assert installation.sql("SELECT 1 FROM studies_overload WHERE probability > 0.01")
