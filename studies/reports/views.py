from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render

from studies.accounts.roles import Right
from studies.archive.actions import import_archive
from studies.cases.forms import FilesField
from studies.cases.views import get_revision
from studies.comparison.views import get_pair
from studies.reports import actions
from studies.web.access import actor_of, requires, visible_run
from studies.web.downloads import download
from studies.web.forms import Form


def saved(export: actions.Export) -> HttpResponse:
    return download(export.content, export.name, export.content_type)


@requires(Right.READ_PUBLISHED)
def export_run(request: HttpRequest, pk: int, file_format: str) -> HttpResponse:
    return saved(actions.export_run(visible_run(request, pk), file_format, actor=actor_of(request)))


@requires(Right.READ_PUBLISHED)
def export_pair(request: HttpRequest, before: int, after: int, file_format: str) -> HttpResponse:
    return saved(actions.export_pair(get_pair(request, before, after), file_format, actor=actor_of(request)))


@requires(Right.READ_ALL)
def export_revision(request: HttpRequest, pk: int, file_format: str) -> HttpResponse:
    return saved(actions.export_revision(get_revision(pk), file_format, actor=actor_of(request)))


class ArchiveForm(Form):
    archive = FilesField(help_text="A zip that Gridledger exported as an archive. Every hash in it is checked first.")


@requires(Right.ADMINISTER)
def upload_archive(request: HttpRequest) -> HttpResponse:
    form = ArchiveForm(request.POST, request.FILES) if request.method == "POST" else ArchiveForm()
    if form.is_valid():
        with form.showing_refusals():
            runs = [
                import_archive(file.name, file.content, actor=actor_of(request))
                for file in form.cleaned_data["archive"]
            ]
            return redirect(runs[-1])
    return render(request, "studies/form.html", {"form": form, "title": "Import an archive", "button": "Import"})
