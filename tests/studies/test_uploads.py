import pytest

from studies.audit.verification import verify
from studies.cases import uploads as staging
from studies.cases.storage import load_case
from studies.models import AuditEvent, Revision, Upload, UploadedFile
from studies.service.work import perform
from tests.data import SMALL_MATPOWER, TWO_BUSES
from tests.studies.helpers import import_files, uploads

LOADS = {"loads.csv": "hour,Coast,Hills\n1,40,20\n2,50,30\n"}


def test_preview_stores_nothing_until_confirmed_and_takes_answers(analyst, client_as):
    files = {"small.m": SMALL_MATPOWER, "outages.csv": "unit,for\n1-1,0.1\ngone,0.1\n"} | LOADS
    page = analyst.post("/cases/upload/", {"name": "small", "uploads": uploads(files)}, follow=True)
    address = page.request["PATH_INFO"]
    for words in (
        "1 unit has its own",
        "2 units take the figures of their class",
        "1 outage row matches nothing",
        "Coast, Hills",
        "peak at 80 MW",
    ):
        assert words in page.text
    assert client_as("analyst", "another").get(address).status_code == 404
    assert (
        "peak at 160 MW" in analyst.post(address, {"zone_map": "Coast=1\r\nHills=1", "peak_mw": 160}, follow=True).text
    )
    assert not Revision.objects.exists()
    stored = analyst.post(address, {"confirm": ""}, follow=True)
    assert stored.request["PATH_INFO"] == Revision.objects.get().get_absolute_url()
    assert load_case(Revision.objects.get()).loads.names == ("1",)
    event = AuditEvent.objects.get(action="revision.imported")
    assert (event.actor, event.details["read_options"]["peak_mw"], UploadedFile.objects.count()) == ("analyst", 160, 0)


def test_large_upload_is_read_and_stored_by_a_worker(analyst, monkeypatch):
    monkeypatch.setattr(staging, "READ_AT_ONCE_BYTES", 0)
    staged = analyst.post("/api/v1/uploads/", {"name": "two", "files": uploads(TWO_BUSES)}).json()
    address = f"/api/v1/uploads/{staged['id']}/"
    assert (staged["status"], analyst.post(f"{address}commit/").status_code) == ("queued", 409)
    perform("upload", staged["id"])
    assert analyst.post(f"{address}commit/").json()["revision"] is None
    perform("upload", staged["id"])
    assert analyst.get(address).json()["revision"] == Revision.objects.get().pk
    assert analyst.post(f"{address}commit/").status_code == 409
    assert verify()["ok"]


def test_preview_of_a_case_that_has_since_changed_is_not_stored(analyst, revision):
    staged = analyst.post("/api/v1/uploads/", {"name": "two", "files": uploads(LOADS)}).json()
    import_files()
    assert "changed since" in analyst.post(f"/api/v1/uploads/{staged['id']}/commit/").json()["error"]
    assert Revision.objects.count() == 2 and Upload.objects.get().revision is None


def test_dry_run_shows_carried_over_tables(command, revision, tmp_path):
    (tmp_path / "outages.csv").write_text("unit,for\nZ,0.1\n")
    assert command("import_case", "two", tmp_path / "outages.csv", "--dry-run")["outage_data"]["unmatched"] == ["Z"]
    assert Revision.objects.count() == 1


@pytest.mark.parametrize(("file_format", "name"), [("tables", "folder"), ("tables", "case.zip"), ("xlsx", "case.xlsx")])
def test_exported_revision_imports_to_the_same_hash(command, tmp_path, file_format, name):
    revision = import_files({"small.m": SMALL_MATPOWER} | LOADS)
    command("export_case", "two", "--format", file_format, "--output", tmp_path / name)
    assert command("import_case", "copy", tmp_path / name)["content_hash"] == revision.content_hash
