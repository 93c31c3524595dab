import re
import runpy
import shlex

from tests.data import ROOT, RTS_PLF


def test_the_reference_is_current():
    script = runpy.run_path(str(ROOT / "docs" / "make_reference.py"))
    assert script["PAGE"].read_text() == script["reference"](), "run python docs/make_reference.py"


def test_the_commands_of_the_first_study_work_as_written(installation):
    text = (ROOT / "docs" / "first-study.md").read_text().partition("## At the command line")[2]
    commands = re.findall(r"^    gridledger (.*)", text.replace("tests/cases/rts-plf", str(RTS_PLF)), re.MULTILINE)
    documents = {command.split()[0]: installation.command(*shlex.split(command)) for command in commands}
    assert {row["line"]: row["status"] for row in documents["compare"]["lines"]}["7-8-1"] == "resolved"
    assert (installation.home / "study.pdf").read_bytes().startswith(b"%PDF")


def test_links_in_the_docs_lead_somewhere():
    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for target in re.findall(r"\]\(([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), (page.name, target)
