from datetime import date, datetime

from django.core.exceptions import ValidationError
from django.db import DataError, IntegrityError, transaction

import engine
from engine.findings import CaseError, error
from engine.hashing import digest
from studies.accounts.roles import Actor, Right
from studies.archive.reading import Archive, open_archive
from studies.assessments.models import Series, Study
from studies.audit.chain import record
from studies.cases.actions import checked_name, latest_revision
from studies.cases.models import Blob, Case, Revision, SourceFile
from studies.cases.storage import describe, write_parts
from studies.errors import Refused
from studies.review.actions import rival_of
from studies.review.models import Comment, Criteria, ReviewStep
from studies.runs.models import Run
from studies.runs.results import HASHED_FIELDS, HASHED_TIMES, result_hash, write_rows

_time = datetime.fromisoformat


def import_archive(name: str, content: bytes, *, actor: Actor) -> Run:
    """Load a run with its inputs and review, all or nothing. It may arrive published, so this is for administrators."""
    actor.require(Right.ADMINISTER)
    try:
        archive = open_archive(name, content)
        with transaction.atomic():
            return _store(archive, content, actor)
    except CaseError:
        raise
    except (
        KeyError,
        IndexError,
        TypeError,
        ValueError,
        AttributeError,
        ValidationError,
        DataError,
        IntegrityError,
    ) as fault:
        raise CaseError(
            error("bad_archive", f"The archive is malformed ({type(fault).__name__}: {fault}).", file=name)
        ) from None


def _store(archive: Archive, content: bytes, actor: Actor) -> Run:
    fields = archive.read("run.json")
    if present := Run.objects.filter(uuid=fields["uuid"]).first():
        raise Refused(f"This run is already here, as run {present.pk}.")
    if fields["method"] not in engine.METHODS:
        raise archive.fault(f"The method {fields['method']} needs a later version of Gridledger.")
    created: list[Revision | Criteria | ReviewStep | Comment] = []
    revision = _revision(archive, created)
    study = _study(archive, revision, created)
    before = study.snapshot() if study.runs.exists() else None
    if study.runs.filter(version=fields["version"]).exists():
        raise Refused(f"{study} already has another version {fields['version']} here.")
    run = Run(uuid=fields["uuid"], study=study, revision=revision, hash_version=fields["hash_version"], progress=1.0)
    for name in (*HASHED_FIELDS, *HASHED_TIMES):
        setattr(run, name, _time(fields[name]) if name in HASHED_TIMES else fields[name])
    rows, run.part_hashes = archive.results()
    run.result_hash = result_hash(run, run.part_hashes)
    if run.result_hash != fields["result_hash"]:
        raise archive.fault("The run's settings or provenance do not match its result hash.", "run.json")
    run.save()
    write_rows(run, rows)
    run.status = Run.Status.FINISHED
    run.save()
    created += _remarks(archive, run)
    _take_place_in_review(archive, study, run)

    origin = {
        "archive": Blob.store(content),
        "file": archive.name,
        "chain_head": archive.read("manifest.json")["chain_head"],
    }
    for new in (*created, run):
        record(actor, f"{new._meta.model_name}.restored", new, after=new.snapshot(), details=origin)
    record(actor, "study.restored", study, before=before, after=study.snapshot(), details=origin)
    return run


def _revision(archive: Archive, created: list) -> Revision:
    about, data = archive.read("revision.json"), archive.case()
    case = Case.objects.select_for_update().get_or_create(name=checked_name(about["case"]))[0]
    if same := case.revisions.filter(content_hash=about["content_hash"], sealed_at__isnull=False).first():
        return same
    latest = latest_revision(case.name)
    number = max(about["number"], latest.number + 1 if latest else 1)
    revision = Revision(
        case=case, number=number, author_name=about["author"], note=about["note"], created_at=_time(about["created_at"])
    )
    describe(revision, data)
    revision.findings = [engine.Finding.from_dict(finding).as_dict() for finding in about["findings"]]
    revision.save()
    write_parts(revision, data, revision.row_counts)
    for source in about["sources"]:
        own = source["revision"] == f"{about['case']}@{about['number']}"
        name = source["name"] if own else f"{source['revision']}/{source['name']}"
        SourceFile.objects.create(
            revision=revision, name=name, blob_id=Blob.store(archive.members[f"sources/{source['sha256']}"])
        )
    revision.sealed_at = _time(about["sealed_at"])
    revision.save()
    created.append(revision)
    return revision


def _study(archive: Archive, revision: Revision, created: list) -> Study:
    about = archive.read("study.json")
    vouched = archive.vouched("study")[-1]
    if any(
        digest(about[key]) != digest(vouched[key]) for key in ("uuid", "title", "series", "year", "author", "status")
    ):
        raise archive.fault("The study is not as its last event left it.", "study.json")
    if present := Study.objects.select_for_update().filter(uuid=about["uuid"]).first():
        return present
    series = None
    if about["series"]:
        series, is_new = Series.objects.select_for_update().get_or_create(name=about["series"])
        for dated in about["criteria"] if is_new else ():
            limits = {f"{index}_limit": dated["limits"].get(index) for index in ("lole", "lolh", "neue")}
            created.append(
                Criteria.objects.create(
                    series=series,
                    effective_from=date.fromisoformat(dated["effective_from"]),
                    note=dated["note"],
                    **limits,
                )
            )
    fields = {name: about[name] for name in ("uuid", "title", "year", "method")}
    settings = archive.read("run.json")["settings"]
    return Study.objects.create(
        **fields,
        series=series,
        revision=revision,
        settings=settings,
        author_name=about["author"],
        created_at=_time(about["created_at"]),
    )


def _remarks(archive: Archive, run: Run) -> list[ReviewStep | Comment]:
    """Those on this version. The study's others stay in the archive, which is kept whole."""
    remarks: list[ReviewStep | Comment] = []
    for remark in (remark for remark in archive.read("review.json") if remark["run"] == str(run.uuid)):
        common = {
            "uuid": remark["uuid"],
            "run": run,
            "author_name": remark["author"],
            "created_at": _time(remark["created_at"]),
            "text": remark["text"],
        }
        if remark["kind"] == "step":
            remarks.append(ReviewStep.objects.create(**common, step=remark["step"], verdict=remark["verdict"]))
        else:
            remarks.append(Comment.objects.create(**common, line=remark["line"], mark=remark["mark"]))
    return remarks


def _take_place_in_review(archive: Archive, study: Study, run: Run) -> None:
    """The run keeps the standing that its own review steps gave it, unless a later version is here already."""
    last = run.review_steps.last()
    if last is None or (study.review_run is not None and study.review_run.version > run.version):
        return
    study.status, study.review_run = last.step, run
    if last.step == Study.Status.PUBLISHED:
        # An import never displaces this installation's study of record.
        study.published_run, study.superseded_by = run, rival_of(study)
    study.save()
