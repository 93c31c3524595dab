from django.urls import path

from studies.reports import views

urlpatterns = [
    path("runs/<int:pk>/export/<slug:file_format>/", views.export_run, name="export-run"),
    path("compare/<int:before>/<int:after>/export/<slug:file_format>/", views.export_pair, name="export-comparison"),
    path("revisions/<int:pk>/export/<slug:file_format>/", views.export_revision, name="export-revision"),
    path("archives/import/", views.upload_archive, name="import-archive"),
]
