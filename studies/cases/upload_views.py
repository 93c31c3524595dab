from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render

from engine import Finding, ReadOptions
from studies.accounts.roles import Right
from studies.cases import uploads
from studies.cases.charts import load_charts
from studies.cases.forms import ReadOptionsForm, UploadForm
from studies.charts.serving import chart_response, figures
from studies.service.views import polled_page
from studies.web.access import actor_of, requires


@requires(Right.ANALYSE)
def upload(request: HttpRequest) -> HttpResponse:
    posted = request.method == "POST"
    form = UploadForm(request.POST, request.FILES) if posted else UploadForm(initial={"name": request.GET.get("case")})
    if form.is_valid():
        given = form.cleaned_data
        with form.showing_refusals():
            return redirect(
                uploads.stage(
                    given["name"],
                    given["uploads"],
                    ReadOptions.from_mapping(given),
                    note=given["note"],
                    actor=actor_of(request),
                )
            )
    return render(request, "cases/upload.html", {"form": form})


@requires(Right.ANALYSE)
def preview_page(request: HttpRequest, pk: int) -> HttpResponse:
    actor = actor_of(request)
    staged = get_object_or_404(uploads.uploads_of(actor), pk=pk)
    if "confirm" in request.POST and staged.revision is None:
        return redirect(uploads.confirm(staged, actor=actor))
    if staged.revision is not None and not request.headers.get("HX-Request"):
        return redirect(staged.revision)
    zones = "\n".join(f"{zone}={area}" for zone, area in staged.options.get("zone_map", {}).items())
    form = ReadOptionsForm(request.POST or None, initial=staged.options | {"zone_map": zones})
    if form.is_valid():
        with form.showing_refusals():
            return redirect(uploads.restate(staged, ReadOptions.from_mapping(form.cleaned_data), actor=actor))
    columns = staged.preview.get("load_columns", {})
    context = {
        "form": form,
        "preview": staged.preview,
        "findings": [Finding.from_dict(finding) for finding in staged.preview.get("findings", [])],
        "figures": figures(load_charts(staged.preview.get("daily_loads")), "preview-chart", pk),
        "unmapped": [name for name, area in columns.items() if area is None]
        if len(columns) > 1 and staged.preview["areas"]
        else [],
    }
    return polled_page(request, staged, "cases/preview.html", **context)


@requires(Right.ANALYSE)
def preview_chart(request: HttpRequest, pk: int, name: str, suffix: str) -> HttpResponse:
    staged = get_object_or_404(uploads.uploads_of(actor_of(request)), pk=pk)
    return chart_response(request, load_charts(staged.preview.get("daily_loads")), name, suffix)
