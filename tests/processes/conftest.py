"""Real processes on an installation of their own: SQLite, or a new database on the server in DATABASE_URL."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
import uuid

import psycopg
import pytest

from tests.data import ROOT


def wait_until(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.1)
    return value


class Installation:
    def __init__(self, home, database_url=None):
        self.home, self.program, self.started = home, [sys.executable, str(ROOT / "manage.py")], []
        home.mkdir()
        inherited = {k: v for k, v in os.environ.items() if k not in ("DJANGO_SETTINGS_MODULE", "DATABASE_URL")}
        self.environment = (
            inherited | {"GRIDLEDGER_HOME": str(home)} | ({"DATABASE_URL": database_url} if database_url else {})
        )

    def attempt(self, *arguments):
        command = [*self.program, *map(str, arguments)]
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
        import sqlite3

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


@pytest.fixture
def install(tmp_path):
    server, made = os.environ.get("DATABASE_URL"), []

    def make(embedded=False):
        name, url = f"test_{uuid.uuid4().hex}", None
        if server and not embedded:
            with psycopg.connect(server, autocommit=True) as connection:
                connection.execute(f"CREATE DATABASE {name}")
            url = f"{server.rpartition('/')[0]}/{name}"
        made.append((Installation(tmp_path / name, url), url and name))
        return made[-1][0]

    yield make
    for installation, database in made:
        installation.close()
        if database:
            with psycopg.connect(server, autocommit=True) as connection:
                connection.execute(f"DROP DATABASE {database} WITH (FORCE)")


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
