import io
import json

import pytest
from django.contrib.auth.models import User
from django.core.management import call_command
from django.test import Client

from studies.accounts.actions import create_user
from studies.accounts.roles import Actor
from tests.studies.helpers import CONSOLE, import_files, run_study


@pytest.fixture(autouse=True)
def _database(db):
    pass


@pytest.fixture
def actor_as():
    """An account with one role, named after the role unless a name is given."""

    def make(role, name=None):
        existing = User.objects.filter(username=name or role).first()
        return Actor.of(existing or create_user(name or role, [role], actor=CONSOLE)[0])

    return make


@pytest.fixture
def client_as(actor_as):
    def log_in(role, name=None):
        client = Client()
        client.force_login(actor_as(role, name).user, "django.contrib.auth.backends.ModelBackend")
        return client

    return log_in


@pytest.fixture
def analyst(client_as):
    return client_as("analyst")


@pytest.fixture
def revision():
    return import_files()


@pytest.fixture
def run(revision):
    return run_study(revision)


@pytest.fixture
def command():
    def call(*arguments):
        output = io.StringIO()
        call_command(*map(str, arguments), "--json", stdout=output)
        return json.loads(output.getvalue())

    return call
