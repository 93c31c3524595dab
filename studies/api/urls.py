from typing import Any

from django.contrib.auth.decorators import login_not_required
from django.http import HttpRequest, JsonResponse
from django.urls import path, re_path
from django.views.decorators.csrf import csrf_exempt
from drf_spectacular.views import SpectacularJSONAPIView
from rest_framework.permissions import IsAuthenticated
from rest_framework.routers import APIRootView, DefaultRouter

from studies.accounts.api import TokenViewSet, UserViewSet
from studies.api.errors import error_body
from studies.assessments.api import MethodViewSet, StudyViewSet
from studies.assessments.follow_up_api import FollowUpViewSet
from studies.audit.api import AuditEventViewSet, VerificationViewSet
from studies.cases.api import CaseViewSet, RevisionViewSet, UploadViewSet
from studies.comparison.api import ComparisonViewSet
from studies.reports.api import ArchiveViewSet, CaseExportViewSet, PairExportViewSet, RunExportViewSet
from studies.review.api import CommentViewSet, ReviewStepViewSet, SeriesViewSet
from studies.runs.api import RunViewSet


class Root(APIRootView):
    permission_classes = [IsAuthenticated]


class Router(DefaultRouter):
    APIRootView = Root
    include_format_suffixes = False


@csrf_exempt
@login_not_required
def unknown_route(request: HttpRequest, **kwargs: Any) -> JsonResponse:
    return JsonResponse(error_body("not_found", "There is no such route. Routes end in a slash."), status=404)


router = Router()
router.register("cases", CaseViewSet, "case")
router.register("revisions", RevisionViewSet, "revision")
router.register("methods", MethodViewSet, "method")
router.register("studies", StudyViewSet, "study")
router.register("runs", RunViewSet, "run")
router.register("runs", FollowUpViewSet, "follow-up")
router.register("series", SeriesViewSet, "series")
router.register("reviews", ReviewStepViewSet, "review")
router.register("comments", CommentViewSet, "comment")
router.register("comparisons", ComparisonViewSet, "comparison")
router.register("verifications", VerificationViewSet, "verification")
router.register("runs", RunExportViewSet, "run-file")
router.register("comparisons", PairExportViewSet, "comparison-file")
router.register("revisions", CaseExportViewSet, "revision-file")
router.register("archives", ArchiveViewSet, "archive")
router.register("uploads", UploadViewSet, "upload")
router.register("users", UserViewSet, "user")
router.register("tokens", TokenViewSet, "token")
router.register("events", AuditEventViewSet, "event")

app_name = "api"
urlpatterns = [
    *router.urls,
    path("schema/", SpectacularJSONAPIView.as_view(), name="schema"),
    re_path(r"^.+$", unknown_route, name="unknown"),
]
