"""The documented production settings, and single sign-on against a provider on loopback."""

import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qsl, urlencode, urlsplit

import jwt
import pytest
import requests
from cryptography.hazmat.primitives.asymmetric import rsa


def test_check_deploy_is_clean(installation):
    installation.environment |= {"GRIDLEDGER_HTTPS": "1", "GRIDLEDGER_HOSTS": "gridledger.example.org"}
    done = installation.attempt("check", "--deploy", "--fail-level", "WARNING")
    assert (done.returncode, "no issues" in done.stdout) == (0, True), done.stderr


class Provider(BaseHTTPRequestHandler):
    def do_GET(self):
        url, server = urlsplit(self.path), self.server
        query = dict(parse_qsl(url.query))
        self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self.send_response(302 if url.path == "/authorization" else 200)
        if url.path == "/authorization":
            server.nonce = query["nonce"]
            self.send_header("Location", f"{query['redirect_uri']}?{urlencode({'code': 1, 'state': query['state']})}")
        self.send_header("Content-Type", "application/json")
        self.end_headers()
        claims = {"sub": "1", "aud": "gridledger", "nonce": server.nonce}
        public = jwt.algorithms.RSAAlgorithm.to_jwk(server.key.public_key(), as_dict=True)
        answers = {
            "/token": {"access_token": "a", "id_token": jwt.encode(claims, server.key, "RS256", {"kid": "k"})},
            "/jwks": {"keys": [public | {"kid": "k", "alg": "RS256"}]},
            "/userinfo": server.user,
        }
        self.wfile.write(json.dumps(answers.get(url.path)).encode())

    do_POST = do_GET


@pytest.fixture
def provider():
    with HTTPServer(("127.0.0.1", 0), Provider) as server:
        server.key = rsa.generate_private_key(65537, 2048)
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


def test_single_sign_on_admits_only_known_and_verified_addresses(installation, provider):
    for name in ("authorization", "token", "userinfo", "jwks"):
        installation.environment[f"GRIDLEDGER_OIDC_{name.upper()}_URL"] = (
            f"http://127.0.0.1:{provider.server_port}/{name}"
        )
    installation.environment |= {"GRIDLEDGER_OIDC_CLIENT_ID": "gridledger", "GRIDLEDGER_OIDC_CLIENT_SECRET": "s"}
    installation.command("user", "planner", "--role", "analyst", "--email", "planner@example.org")
    address = installation.serve()[1]["address"].rstrip("/")

    def page_for(**claims):
        provider.user = claims
        return requests.get(f"{address}/oidc/authenticate/", timeout=60).text

    assert ">planner</a>" in page_for(email="Planner@example.org", email_verified=True)
    assert "no active account" in page_for(email="planner@example.org", email_verified=False)
    assert "no active account" in page_for(email="other@example.org", email_verified=True)
