from django.urls import path

from studies.cases import edit_views, upload_views, views

urlpatterns = [
    path("cases/", views.case_list, name="cases"),
    path("cases/upload/", upload_views.upload, name="upload"),
    path("uploads/<int:pk>/", upload_views.preview_page, name="preview"),
    path("uploads/<int:pk>/charts/<slug:name>.<slug:suffix>", upload_views.preview_chart, name="preview-chart"),
    path("revisions/<int:pk>/tables/<slug:name>/edit/", edit_views.edit_row, name="edit-row"),
    path("revisions/<int:pk>/tables/<slug:name>/bulk/", edit_views.edit_rows, name="edit-rows"),
    path("revisions/<int:pk>/since/<int:earlier>/", views.difference, name="revision-difference"),
    path("cases/<int:pk>/", views.case_page, name="case"),
    path("revisions/<int:pk>/", views.revision_page, name="revision"),
    path("revisions/<int:pk>/charts/<slug:name>.<slug:suffix>", views.revision_chart, name="revision-chart"),
    path("revisions/<int:pk>/tables/<slug:name>/", views.case_table, name="case-table"),
    path("files/<int:pk>/", views.source_file, name="source-file"),
]
