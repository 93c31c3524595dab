from django.contrib import admin
from django.urls import include, path

urlpatterns = [
    *(
        path("", include(f"studies.{subject}.urls"))
        for subject in ("accounts", "assessments", "audit", "cases", "comparison", "reports", "review", "runs")
    ),
    path("api/v1/", include("studies.api.urls")),
    path("admin/", admin.site.urls),
]
