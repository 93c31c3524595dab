import base64

from django.contrib.auth.models import User
from django.test import Client

from studies.accounts.actions import create_user
from studies.accounts.roles import roles_of
from tests.studies.helpers import CONSOLE, JSON


def test_logins_are_limited_on_the_page_and_in_the_api():
    password, client = create_user("clerk", ["viewer"], actor=CONSOLE)[1], Client()

    def basic(secret):
        return client.get(
            "/api/v1/studies/",
            headers={"Authorization": f"Basic {base64.b64encode(f'clerk:{secret}'.encode()).decode()}"},
        ).status_code

    assert basic(password) == 200
    assert [basic("wrong") for _ in range(3)] == [401] * 3
    assert [client.post("/login/", {"username": "clerk", "password": "wrong"}).status_code for _ in range(2)] == [
        200,
        429,
    ]
    assert (client.post("/login/", {"username": "clerk", "password": password}).status_code, basic(password)) == (
        429,
        401,
    )


def test_token_works_until_it_is_revoked(analyst):
    made = analyst.post("/api/v1/tokens/", {"name": "script"}, JSON).json()
    script = Client(headers={"Authorization": f"Token {made['token']}"})
    assert script.get("/api/v1/tokens/").json()["results"][0]["token"] is None
    analyst.post(f"/account/tokens/{made['id']}/revoke/")
    assert script.get("/api/v1/studies/").json()["error"]["code"] == "not_authenticated"


def test_user_changes_their_own_password():
    password, client = create_user("clerk", ["viewer"], actor=CONSOLE)[1], Client()
    assert client.login(username="clerk", password=password)
    assert "too short" in client.post("/account/", {"old": password, "new": "short", "again": "short"}).text
    assert (
        "is changed"
        in client.post(
            "/account/", {"old": password, "new": "a longer phrase", "again": "a longer phrase"}, follow=True
        ).text
    )
    assert User.objects.get().check_password("a longer phrase")


def test_administrator_manages_users_but_keeps_their_own_role(client_as):
    admin = client_as("administrator")
    assert "can log in with the password" in admin.post("/users/", {"username": "clerk", "roles": ["analyst"]}).text
    clerk, own = User.objects.get(username="clerk"), User.objects.get(username="administrator")
    assert admin.patch(f"/api/v1/users/{clerk.pk}/", {"roles": ["reviewer", "analyst"]}, JSON).json()["roles"] == [
        "analyst",
        "reviewer",
    ]
    assert "cannot give up" in admin.post(f"/users/{own.pk}/", {"roles": ["viewer"], "active": "on"}).text
    assert roles_of(User.objects.get(pk=own.pk)) == ["administrator"]
