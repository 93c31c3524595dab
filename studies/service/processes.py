"""Start and stop the web server and the workers."""

import ctypes
import fcntl
import logging
import multiprocessing
import os
import signal
import socket
import subprocess
import sys
import tempfile
import time
import uuid
from collections.abc import Callable
from functools import partial
from importlib import import_module
from typing import IO

from django.conf import settings
from django.db import DatabaseError, InterfaceError, connection
from django.utils import timezone

from studies.errors import Refused
from studies.service import watchdog
from studies.service.models import Cluster
from studies.service.work import CLUSTER_VARIABLE, process_name

logger = logging.getLogger(__name__)
_PR_SET_PDEATHSIG = 1
_WATCH_SECONDS = 2.0
_PRELOADED = ("engine.probability.outage_table", "scipy.optimize", "scipy.special", "highspy")
_FORKING = multiprocessing.get_context("fork")


def _end_with_parent(signal_number: int) -> None:
    """Have Linux signal this process when its parent dies, however that happens, so that none is left behind."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, int(signal_number))


def _catch_stop_signals() -> list[int]:
    """A list that is no longer empty once the process is asked to stop."""
    caught: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda number, frame: caught.append(number))
    return caught


class _MortalLock:
    """A lock between forked processes that the kernel frees when its holder dies."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file

    def __enter__(self) -> None:
        fcntl.lockf(self._file, fcntl.LOCK_EX)

    def __exit__(self, *fault: object) -> None:
        fcntl.lockf(self._file, fcntl.LOCK_UN)


class _Flag:
    """An event between forked processes. Setting the usual kind hangs for good if one that waits for it was killed."""

    def __init__(self) -> None:
        self._raised = _FORKING.RawValue("b", 0)

    def set(self) -> None:
        self._raised.value = 1

    def is_set(self) -> bool:
        return bool(self._raised.value)

    def wait(self, seconds: float) -> bool:
        deadline = time.monotonic() + seconds
        while not self.is_set() and time.monotonic() < deadline:
            time.sleep(0.05)
        return self.is_set()


def _supervise(stopping: _Flag) -> None:
    from django_q.cluster import Sentinel

    # Each task's fresh worker then inherits the compiler and the solvers. Loading them starts no thread.
    for module in _PRELOADED:
        import_module(module)
    sentinel = Sentinel(stopping, _FORKING.Event(), uuid.uuid4(), start=False)
    with tempfile.TemporaryFile() as file:
        # An idle worker holds this lock. Were it killed holding the usual kind, no worker would ever get a task again.
        sentinel.task_queue._rlock = _MortalLock(file)
        sentinel.start()


def run_cluster(once: bool = False) -> None:
    """A django-q2 cluster, with this process as its watchdog, until it is told to stop."""
    name = os.environ[CLUSTER_VARIABLE] = process_name()
    os.register_at_fork(after_in_child=partial(_end_with_parent, signal.SIGKILL))
    _watch(name)
    connection.close()
    stop, stopping = _catch_stop_signals(), _Flag()
    sentinel = _FORKING.Process(target=_supervise, args=[stopping])
    sentinel.start()
    due = 0.0
    try:
        while not (stop or once) and sentinel.is_alive():
            if time.monotonic() >= due:
                _watch(name)
                due = time.monotonic() + min(_WATCH_SECONDS, settings.RUN_STALE_SECONDS / 3)
            time.sleep(0.1)
    finally:
        # django-q2 would wait for running tasks, which may take hours. They go back to the queue instead.
        stopping.set()
        sentinel.join(2)
        sentinel.kill()
        sentinel.join()
        watchdog.release_claims(name)
        Cluster.objects.filter(name=name).delete()
    if not stop and (not once or sentinel.exitcode == 1):
        raise Refused("The workers' supervisor died.")


def _watch(name: str) -> None:
    try:
        Cluster.objects.update_or_create(name=name, defaults={"seen_at": timezone.now(), "workers": settings.WORKERS})
        watchdog.recover_stale()
        watchdog.requeue_unclaimed()
        watchdog.discard_old_uploads()
        watchdog.discard_ended_parts()
    except (DatabaseError, InterfaceError) as fault:
        logger.warning("The watchdog cannot reach the database: %s", fault)
        connection.close()


def listen(host: str, port: int) -> socket.socket:
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except (OSError, OverflowError) as fault:
        raise Refused(f"Cannot listen on {host} port {port}: {fault}. Choose another with --port.") from None


def _start(*arguments: str, keep: tuple[int, ...] = ()) -> subprocess.Popen[bytes]:
    # -P keeps the user's folder off the import path. An installed package is found anyway; a checkout needs this.
    checkout = settings.PACKAGE.parent
    paths = [str(checkout)] if (checkout / "manage.py").exists() else []
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([*paths, *filter(None, [os.getenv("PYTHONPATH")])])}
    return subprocess.Popen(
        [sys.executable, "-P", "-m", *arguments],
        env=environment,
        pass_fds=keep,
        stdout=sys.stderr,
        preexec_fn=partial(_end_with_parent, signal.SIGTERM),
    )


def serve(listener: socket.socket, announce: Callable[[str], None]) -> None:
    """Run gunicorn on the socket beside a cluster. When one ends, or on a signal, stop both."""
    connection.close()
    stop = _catch_stop_signals()
    options = f"--bind=fd://{listener.fileno()} --workers=2 --threads=8 --timeout=300 --graceful-timeout=5"
    options += " --preload --log-level=warning --no-control-socket"
    children = {
        "web server": _start("gunicorn", *options.split(), "studies.wsgi", keep=(listener.fileno(),)),
        "workers": _start("studies", "qcluster"),
    }
    try:
        host, port = listener.getsockname()[:2]
        announce(f"http://{f'[{host}]' if ':' in host else host}:{port}/")
        while not stop and all(child.poll() is None for child in children.values()):
            time.sleep(0.1)
        ended = [name for name, child in children.items() if child.poll() is not None]
    finally:
        for child in children.values():
            child.terminate()
        for child in children.values():
            try:
                child.wait(15)
            except subprocess.TimeoutExpired:
                child.kill()
    if not stop:
        raise Refused(f"Stopped, because the {' and the '.join(ended)} ended.")
