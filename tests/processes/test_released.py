"""What each release wrote must open in this version, and what it offered must still be there."""

import gzip
import json
import shutil

import pytest

from tests.data import ROOT

RELEASES = sorted(path for path in (ROOT / "tests" / "released").iterdir() if path.is_dir() and path.name[0].isdigit())
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)


def with_database_of(release, install):
    installation = install(embedded=True)
    (installation.home / "gridledger.sqlite3").write_bytes(
        gzip.decompress((release / "gridledger.sqlite3.gz").read_bytes())
    )
    return installation


@each_release
def test_its_database_opens_verifies_and_moves_by_backup(release, install, tmp_path):
    old, new = with_database_of(release, install), install(empty=True)
    assert old.command("verify", "--rerun", 1)["ok"]
    old.command("backup", tmp_path / "backup.zip")
    assert new.command("restore", tmp_path / "backup.zip")["ok"]
    assert new.command("show", 1) == old.command("show", 1)
    assert new.command("run", "two", "--method", "single-area")["run"] == 3


@each_release
def test_its_archive_and_backup_verify(release, install, tmp_path):
    first, second = install(), install(empty=True)
    first.command("import_archive", release / "archive.zip")
    assert first.command("verify")["ok"]
    (tmp_path / "cut.zip").write_bytes((release / "backup.zip").read_bytes()[:-200])
    assert "Nothing was restored" in second.attempt("restore", tmp_path / "cut.zip").stderr
    assert second.command("restore", release / "backup.zip")["ok"]


def test_an_upgrade_first_copies_the_embedded_database(install):
    installation = with_database_of(RELEASES[-1], install)
    assert installation.attempt("migrate", "sessions", "zero").returncode == 0
    for copy in installation.home.glob("gridledger-before-*"):
        copy.unlink()
    assert installation.command("verify")["ok"]
    (copy,), kept = installation.home.glob("gridledger-before-*.sqlite3"), install(embedded=True)
    shutil.copy(copy, kept.home / "gridledger.sqlite3")
    assert kept.sql("SELECT count(*) FROM studies_run") == [(2,)]
    assert not kept.sql("SELECT 1 FROM sqlite_master WHERE name = 'django_session'")


@each_release
def test_its_public_surface_is_still_there(release, install):
    from tests.released.make import surface

    assert (
        set(json.loads((release / "surface.json").read_text())) - surface(with_database_of(release, install)) == set()
    )
