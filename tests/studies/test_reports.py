import csv
import io
import json
import shutil
import subprocess
import zipfile

import openpyxl
import pytest

from engine import CaseError
from engine.hashing import digest_bytes
from studies.archive.actions import import_archive
from studies.audit.chain import head
from studies.errors import Refused
from tests.data import TWO_BUSES
from tests.studies.helpers import CONSOLE, import_files, publish, run_study

SCRIPT, FORMULA = "<script>$x$</script>", "=1+1"


@pytest.fixture
def hostile(actor_as):
    """Two years whose names would be markup, mathematics or a formula if they were not kept as text."""
    files = {
        name: text.replace("Plant", SCRIPT).replace("\nA,", f"\n{FORMULA},").replace("East", "<b>")
        for name, text in TWO_BUSES.items()
    }
    revision = import_files(files | {"loads.csv": "hour,load_mw\n1,120\n"}, SCRIPT)
    settings = {"shedding": "lp"}
    runs = [
        run_study(
            revision, settings=settings | {"rating_scale": scale}, title=f"{FORMULA} {SCRIPT}", series=SCRIPT, year=year
        )
        for year, scale in ((2026, 1), (2027, 0.9))
    ]
    return [publish(run, actor_as) for run in runs]


def test_names_stay_text_in_pages(hostile, analyst):
    earlier, run = hostile
    pages = [
        "/",
        "/studies/",
        "/cases/",
        "/audit/",
        f"/series/{run.study.series_id}/",
        f"/compare/{earlier.pk}/{run.pk}/",
    ]
    pages += [f"/runs/{run.pk}/{tail}" for tail in ("", "lines/", "lines/1-2-1/", "review/")] + [
        f"/revisions/{run.revision_id}/tables/buses/"
    ]
    for address in pages:
        answer = analyst.get(address)
        assert "&lt;script&gt;" in answer.text and SCRIPT not in answer.text and "<b>" not in answer.text, address
        assert "default-src 'none'" in answer["Content-Security-Policy"]


def test_names_stay_text_in_charts():
    from studies.charts.bars import BarChart

    image = BarChart(title="", categories=[SCRIPT, "$\\nonsense$"], series={"a": [1, 2]}, ranked=True).image("svg")
    assert b"<script>" not in image


def test_workbook_has_typed_cells_units_inputs_and_no_formula(hostile, command, tmp_path):
    command("export", hostile[1].pk, "--format", "xlsx", "--output", tmp_path / "run.xlsx")
    book = openpyxl.load_workbook(tmp_path / "run.xlsx")
    assert not [cell for sheet in book for row in sheet.iter_rows() for cell in row if cell.data_type == "f"]
    overload = dict(zip(*book["overloads"].values, strict=True))
    assert (overload["rating_mw (MW)"], overload["main_unit"]) == (72, FORMULA)
    assert {"summary", "indices", "findings", "buses", "generators", "loads"} <= set(book.sheetnames)


def test_csv_cells_cannot_be_run_as_formulas(hostile, command, tmp_path, analyst):
    command("export", hostile[1].pk, "--format", "csv", "--output", tmp_path / "tables")
    texts = [path.read_text("utf-8-sig") for path in (tmp_path / "tables").iterdir()] + [
        analyst.get("/studies/?export=csv").text
    ]
    cells = [cell for text in texts for row in csv.reader(io.StringIO(text)) for cell in row]
    assert f"'{FORMULA}" in cells and not [cell for cell in cells if cell.startswith("=")]


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="needs pdftotext")
@pytest.mark.parametrize("of_comparison", [False, True])
def test_pdf_can_be_filed(hostile, command, tmp_path, of_comparison):
    earlier, run = hostile
    command(
        "export",
        run.pk,
        "--format",
        "pdf",
        "--output",
        tmp_path / "run.pdf",
        *(["--since", earlier.pk] * of_comparison),
    )
    text = subprocess.run(
        ["pdftotext", "-layout", tmp_path / "run.pdf", "-"], capture_output=True, text=True, check=True
    ).stdout
    wanted = (
        ["from settings", "Inputs that changed"]
        if of_comparison
        else ["Limiting circuits", "Change from 2026", "Assumptions", "Sign-off", "Findings"]
    )
    for words in (*wanted, SCRIPT, "Checked.", run.result_hash, run.revision.content_hash, str(head())):
        assert words in text


def repacked(content, member, edit, mend_manifest):
    source, packed = zipfile.ZipFile(io.BytesIO(content)), io.BytesIO()
    members = {name: source.read(name) for name in source.namelist()}
    assert edit(members[member]) != members[member]
    members[member] = edit(members[member])
    if mend_manifest:
        manifest = json.loads(members["manifest.json"])
        manifest["files"][member] = digest_bytes(members[member])
        members["manifest.json"] = json.dumps(manifest).encode()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return packed.getvalue()


@pytest.mark.parametrize("mend_manifest", [False, True])
@pytest.mark.parametrize(
    ("member", "old", "new"),
    [
        ("review.json", b"Checked.", b"Forged."),
        ("events.json", b'"analyst"', b'"another"'),
        ("run.json", b'"result_hash": "', b'"result_hash": "0'),
    ],
)
def test_altered_archive_is_refused(hostile, analyst, member, old, new, mend_manifest):
    content = analyst.get(f"/runs/{hostile[0].pk}/export/archive/").content
    with pytest.raises(Refused, match="already here"):
        import_archive("a.zip", content, actor=CONSOLE)
    with pytest.raises(CaseError, match=member):
        import_archive(
            "a.zip", repacked(content, member, lambda data: data.replace(old, new), mend_manifest), actor=CONSOLE
        )
