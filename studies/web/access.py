"""Rights at the edge: who is asking, and which studies and runs they may see."""

from collections.abc import Callable
from functools import wraps
from typing import Any, cast

from django.contrib.auth.models import User
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import get_object_or_404

from studies.accounts.roles import Actor, Right
from studies.assessments.models import Series, Study
from studies.review.models import ReviewStep
from studies.runs.models import Run

View = Callable[..., HttpResponseBase]


def actor_of(request: HttpRequest) -> Actor:
    """Looked up once for each request."""
    if "gridledger_actor" not in request.META:
        request.META["gridledger_actor"] = Actor.of(cast(User, request.user), f"{request.method} {request.path}"[:300])
    return cast(Actor, request.META["gridledger_actor"])


def requires(right: Right) -> Callable[[View], View]:
    def guard(view: View) -> View:
        @wraps(view)
        def guarded(request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:
            actor_of(request).require(right)
            return view(request, *args, **kwargs)

        return guarded

    return guard


def rights_context(request: HttpRequest) -> dict[str, Any]:
    """Lets templates ask `can.ANALYSE`."""
    if not (hasattr(request, "user") and request.user.is_authenticated):
        return {}
    return {"can": {right.name: actor_of(request).can(right) for right in Right}}


def visible_studies(actor: Actor) -> QuerySet[Study]:
    studies = Study.objects.select_related("series", "revision__case")
    return studies if actor.can(Right.READ_ALL) else studies.filter(published_run__isnull=False)


def visible_series(actor: Actor) -> QuerySet[Series]:
    series = Series.objects.all()
    return series if actor.can(Right.READ_ALL) else series.filter(pk__in=visible_studies(actor).values("series"))


def visible_runs(actor: Actor) -> QuerySet[Run]:
    """A viewer sees the versions that were ever published, superseded ones too."""
    runs = Run.objects.select_related("study__series", "revision__case")
    return (
        runs
        if actor.can(Right.READ_ALL)
        else runs.filter(pk__in=ReviewStep.objects.filter(step=Study.Status.PUBLISHED).values("run"))
    )


def visible_run(request: HttpRequest, pk: int, *, finished: bool = False) -> Run:
    """A run that may not be seen is not found, so that its existence stays private too."""
    runs = visible_runs(actor_of(request))
    return get_object_or_404(runs.filter(status=Run.Status.FINISHED) if finished else runs, pk=pk)
