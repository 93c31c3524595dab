import pytest
from django.core.management import CommandError, call_command

from engine.formats import read_sources
from studies.cases.storage import load_case
from studies.demo import rts
from studies.models import ROW_MODELS, AuditEvent, Blob, Case, Revision
from tests.data import SMALL_MATPOWER, TWO_BUSES, write
from tests.studies.helpers import import_files, uploads

BAD_FILES = [
    ({"branches.csv": "from_bus,to_bus,x_pu,rating_mva\n1,2,0."}, "branches.csv, line 2: The file looks truncated"),
    ({"branches.csv": "from_bus,to_bus,x_pu\n1,9,0.1\n"}, "branches.csv, line 2, branch 1-9-1: Bus 9 is not in"),
    (
        {"generators.csv": "unit,bus,capacity_mw,for\nA,1,9,7\n"},
        "generators.csv, line 2, unit A: forced_outage_rate is 7",
    ),
    ({"buses.csv": "bus\n1\n2\n"}, "buses.csv: The case has no load"),
]


def test_models_and_migrations_agree():
    call_command("makemigrations", "--check", "--dry-run")


@pytest.mark.parametrize("files", [{source.name: source.content for source in rts.sources()}, {"a.m": SMALL_MATPOWER}])
def test_revision_gives_back_the_case_that_was_read(files):
    from tests.data import sources

    revision = import_files(files)
    assert load_case(revision).content_hash() == revision.content_hash == read_sources(sources(files)).content_hash()
    assert {file.name: file.blob.content for file in revision.source_files.all()} == {
        s.name: s.content for s in sources(files)
    }


def test_tables_not_given_carry_over_and_series_are_stored_once(command, tmp_path):
    first = import_files(TWO_BUSES | {"loads.csv": "hour,load_mw\n1,5\n"})
    blobs = Blob.objects.count()
    folder = write(tmp_path, {"generators.csv": "unit,bus,capacity_mw\nC,1,70\n"})
    document = command("import_case", "two", folder / "generators.csv")
    second = Revision.objects.get(number=2)
    assert (document["revision"], document["counts"]) == (2, {"buses": 2, "branches": 1, "generators": 1})
    assert (second.parent, second.series.get().blob_id) == (first, first.series.get().blob_id)
    assert Blob.objects.count() == blobs + 1
    assert len(load_case(first)["generators"]) == 2


@pytest.mark.parametrize(("files", "message"), BAD_FILES)
def test_bad_input_is_refused_everywhere_and_stores_nothing(files, message, analyst, command, tmp_path):
    events = AuditEvent.objects.count()
    for arguments in (["import_case", "bad"], ["check_case"]):
        with pytest.raises(CommandError, match=message):
            command(*arguments, write(tmp_path, TWO_BUSES | files))
    answer = analyst.post("/api/v1/cases/", {"name": "bad", "files": uploads(TWO_BUSES | files)})
    assert (answer.status_code, message in answer.json()["error"]["message"]) == (400, True)
    page = analyst.post("/cases/upload/", {"name": "bad", "uploads": uploads(TWO_BUSES | files)})
    assert message in page.text.replace("</strong>", "")
    assert not any(model.objects.exists() for model in (Case, Revision, Blob, *ROW_MODELS.values()))
    assert AuditEvent.objects.count() == events


def test_failure_while_storing_leaves_nothing(monkeypatch):
    monkeypatch.setattr("studies.cases.actions.record", lambda *args, **kwargs: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        import_files()
    assert not any(model.objects.exists() for model in (Case, Revision, Blob, *ROW_MODELS.values()))


def test_check_case_takes_a_load_file_alone(command, tmp_path):
    document = command("check_case", write(tmp_path, {"demand.csv": "hour,a,b\n1,5,1\n2,7,2\n"}) / "demand.csv")
    assert document["loads"] == {"hours": 2, "peak_mw": 9, "energy_mwh": 15}
    assert document["counts"] == {"buses": 0, "branches": 0, "generators": 0}


def test_case_tables_can_be_searched_sorted_and_exported(analyst, revision):
    address = f"/revisions/{revision.pk}/tables/generators/"
    assert analyst.get(address, {"sort": "capacity_mw", "export": "csv"}).text.splitlines()[1].startswith("B,2,")
    rows = analyst.get(f"/api/v1{address}", {"q": "A"}).json()["results"]
    assert [row["capacity_mw"] for row in rows] == [100]
