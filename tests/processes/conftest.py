"""Real processes on an installation of their own: SQLite, or a new database on the server in DATABASE_URL."""

import json
import os
import shutil
import signal
import sqlite3
import subprocess
import sys
import time
import uuid
from contextlib import ExitStack, contextmanager

import psycopg
import pytest

from tests.data import ROOT
from tests.processes import forked


def wait_until(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.1)
    return value


class Installation:
    def __init__(self, home, database_url=None):
        self.home, self.program, self.started = home, [sys.executable, str(ROOT / "manage.py")], []
        self.forks = True  # else each command is a new interpreter, as services always are
        home.mkdir()
        dropped = ("DJANGO_SETTINGS_MODULE", "DATABASE_URL", "PYTHONDONTWRITEBYTECODE")
        inherited = {name: value for name, value in os.environ.items() if name not in dropped}
        self.environment = (
            inherited | {"GRIDLEDGER_HOME": str(home)} | ({"DATABASE_URL": database_url} if database_url else {})
        )

    def attempt(self, *arguments):
        arguments = list(map(str, arguments))
        if self.forks:
            return forked.run(arguments, self.environment, self.home, timeout=400)
        command = [*self.program, *arguments]
        return subprocess.run(command, env=self.environment, cwd=self.home, capture_output=True, text=True, timeout=400)

    def command(self, *arguments):
        done = self.attempt(*arguments, "--json")
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    def start(self, *arguments):
        with (self.home / "log").open("a") as log:
            process = subprocess.Popen(
                [*self.program, *arguments],
                env=self.environment,
                cwd=self.home,
                stdout=subprocess.PIPE,
                stderr=log,
                start_new_session=True,
            )
        self.started.append(process)
        return process

    def serve(self, command="serve"):
        process = self.start(command, "--port", "0", "--json")
        announcement = process.stdout.readline()
        assert announcement, self.log
        return process, json.loads(announcement)

    def sql(self, query):
        url = self.environment.get("DATABASE_URL")
        connection = psycopg.connect(url) if url else sqlite3.connect(self.home / "gridledger.sqlite3", timeout=60)
        try:
            return connection.execute(query).fetchall()
        finally:
            connection.close()

    @property
    def log(self):
        return (self.home / "log").read_text()

    def close(self):
        for process in self.started:
            if group_members(process):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()
            process.stdout.close()


def group_members(process):
    """The live processes that descend from one that `Installation.start` started."""
    listing = subprocess.run(["ps", "-A", "-o", "pid=,pgid=,stat="], capture_output=True, text=True, check=True).stdout
    rows = (line.split() for line in listing.splitlines())
    return [int(pid) for pid, group, state in rows if int(group) == process.pid and not state.startswith("Z")]


@contextmanager
def installed(folder, server=None, like=None):
    """An installation with an empty database, or with a copy of another's."""
    name = f"test_{uuid.uuid4().hex}"
    if server:
        with psycopg.connect(server, autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name} TEMPLATE {like.home.name if like else 'DEFAULT'}")
    installation = Installation(folder / name, server and f"{server.rpartition('/')[0]}/{name}")
    for path in like.home.glob("gridledger.sqlite3*") if like else ():
        shutil.copy(path, installation.home)
    try:
        yield installation
    finally:
        installation.close()
        if server:
            with psycopg.connect(server, autocommit=True) as connection:
                connection.execute(f"DROP DATABASE {name} WITH (FORCE)")


@pytest.fixture(scope="session")
def migrated(tmp_path_factory):
    with installed(tmp_path_factory.mktemp("migrated"), os.environ.get("DATABASE_URL")) as installation:
        installation.command("verify")
        yield installation


@pytest.fixture
def install(tmp_path, migrated):
    """Makes installations. Unless `empty` or `embedded`, their tables are there already, which saves seconds."""
    with ExitStack() as stack:

        def make(embedded=False, empty=False):
            server = None if embedded else os.environ.get("DATABASE_URL")
            return stack.enter_context(installed(tmp_path, server, None if embedded or empty else migrated))

        yield make


@pytest.fixture
def installation(install):
    return install()


@pytest.fixture
def page():
    """A Chromium page. The test fails on a console error, or on a request to another host."""
    from playwright.sync_api import expect, sync_playwright

    chromium = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if chromium is None:
        pytest.skip("needs Chromium on PATH")
    expect.set_options(timeout=120_000)
    faults = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=["--disable-background-networking"])
        opened = browser.new_page()
        opened.on("console", lambda message: message.type == "error" and faults.append(message.text))
        opened.on("pageerror", lambda fault: faults.append(str(fault)))
        opened.on(
            "request",
            lambda request: request.url.startswith(("http://127.0.0.1:", "data:")) or faults.append(request.url),
        )
        yield opened
        browser.close()
    assert faults == []


def log_in(page, address, user, password):
    page.goto(address)
    page.get_by_label("Username").fill(user)
    page.get_by_label("Password").fill(password)
    page.get_by_role("button", name="Log in", exact=True).click()
