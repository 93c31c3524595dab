"""Run a `gridledger` command in a process forked from one that has the libraries loaded, which is most of its time."""

import multiprocessing
import os
import subprocess
import sys
import tempfile
import threading
from multiprocessing.connection import wait
from pathlib import Path

_CONTEXT = multiprocessing.get_context("forkserver")
# None of these may read Django's settings, which belong to each command's own environment.
_CONTEXT.set_forkserver_preload(
    [
        *(__name__, "psycopg", "pytest", "engine", "engine.methods.plf.compute", "engine.methods.single_area.compute"),
        *("django.contrib.admin", "django.core.management", "django.db.migrations.executor", "django.test"),
    ]
)
_REAPING = threading.Lock()  # starting a process polls the others, and an exit status can be read only once


def _command(arguments, environment, folder, outputs):
    from django.conf import settings

    from studies.cli import main

    assert not settings.configured
    os.environ.clear()
    os.environ.update(environment)
    os.chdir(folder)
    for descriptor, path in enumerate(outputs, 1):
        os.dup2(os.open(path, os.O_WRONLY), descriptor)
    sys.argv, sys.dont_write_bytecode = ["gridledger", *arguments], False
    main()


def run(arguments, environment, folder, timeout):
    with tempfile.NamedTemporaryFile() as out, tempfile.NamedTemporaryFile() as err:
        outputs = out.name, err.name
        process = _CONTEXT.Process(target=_command, args=(arguments, environment, folder, outputs))
        with _REAPING:
            process.start()
        if not wait([process.sentinel], timeout):
            process.kill()
        with _REAPING:
            process.join()
        return subprocess.CompletedProcess(arguments, process.exitcode, *(Path(path).read_text() for path in outputs))
