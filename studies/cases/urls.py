from django.urls import path

from studies.cases import views

urlpatterns = [
    path("cases/", views.case_list, name="cases"),
    path("cases/upload/", views.upload, name="upload"),
    path("cases/<int:pk>/", views.case_page, name="case"),
    path("revisions/<int:pk>/", views.revision_page, name="revision"),
    path("revisions/<int:pk>/charts/<slug:name>.<slug:suffix>", views.revision_chart, name="revision-chart"),
    path("revisions/<int:pk>/tables/<slug:name>/", views.case_table, name="case-table"),
    path("files/<int:pk>/", views.source_file, name="source-file"),
]
