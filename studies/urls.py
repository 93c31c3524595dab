from django.contrib import admin
from django.urls import include, path
from django.views.generic import TemplateView

from studies.service.views import health

urlpatterns = [
    *(
        path("", include(f"studies.{subject}.urls"))
        for subject in ("accounts", "assessments", "audit", "cases", "comparison", "reports", "review", "runs")
    ),
    path("api/v1/", include("studies.api.urls")),
    path("api/", TemplateView.as_view(template_name="api.html"), name="api-browser"),
    path("health/", health, name="health"),
    path("admin/", admin.site.urls),
]
