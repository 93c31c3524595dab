"""Import a case, study it at two ratings, and compare: python api_example.py ADDRESS TOKEN FILE..."""

import sys
import time
from pathlib import Path

import requests

address, token, *paths = sys.argv[1:]


def call(method, route, **arguments):
    url, headers = f"{address.rstrip('/')}/api/v1/{route}", {"Authorization": f"Token {token}"}
    answer = requests.request(method, url, headers=headers, timeout=300, **arguments)
    if not answer.ok:
        sys.exit(answer.json()["error"]["message"])
    return answer.json()


def study(revision, **settings):
    run = call("POST", "studies/", json={"revision": revision["id"], "method": "plf", "settings": settings})
    while run["status"] in ("queued", "running"):
        time.sleep(1)
        run = call("GET", f"runs/{run['id']}/")
    if run["status"] != "finished":
        sys.exit(run["error"])
    return run["id"]


files = [("files", (Path(path).name, Path(path).read_bytes())) for path in paths]
revision = call("POST", "cases/", data={"name": "From a script"}, files=files)
before, after = study(revision, rating_scale=1.0), study(revision, rating_scale=0.8)

for row in call("GET", f"runs/{after}/overloads/")["results"]:
    print(f"{row['line']} overloads with probability {row['probability']:.3g}")
for row in call("GET", "comparisons/", params={"before": before, "after": after})["lines"]:
    print(f"{row['line']} is {row['status']}")
