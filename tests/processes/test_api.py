import subprocess
import sys
from pathlib import Path

from tests.data import ROOT, RTS_PLF, TWO_BUSES, write


def served_with_token(installation, role):
    token = installation.command("user", "script", "--role", role, "--token", "test")["token"]
    return installation.serve()[1]["address"].rstrip("/"), token


def test_the_example_script_of_the_docs_runs(installation):
    script = [sys.executable, ROOT / "docs" / "api_example.py", *served_with_token(installation, "analyst")]
    done = subprocess.run([*script, *RTS_PLF.glob("*.csv")], capture_output=True, text=True, timeout=300)
    assert "7-8-1 overloads with probability 0.96\n" in done.stdout, done.stderr
    assert " is new\n" in done.stdout


def test_schemathesis_finds_no_server_error(installation, tmp_path):
    installation.command("import_case", "two", write(tmp_path / "two", TWO_BUSES))
    for year in (2025, 2026):
        installation.command("run", "two", "--method", "plf", "--series", "Annual", "--year", year)
    address, token = served_with_token(installation, "administrator")
    command = [Path(sys.executable).with_name("schemathesis"), "run", f"{address}/api/v1/schema/"]
    command += ["--header", f"Authorization: Token {token}", "--checks", "not_a_server_error", "--seed", "1"]
    command += ["--phases", "fuzzing", "--max-examples", "8", "--suppress-health-check", "all"]
    # These would end the token or the account that the other requests need.
    command += ["--exclude-name-regex", r"^(DELETE .*/tokens/|PATCH .*/users/)"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stdout[-6000:] + installation.log[-4000:]
    assert "Traceback" not in installation.log
