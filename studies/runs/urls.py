from django.urls import path

from studies.runs import bus_views, line_views, map_views, views

urlpatterns = [
    path("runs/<int:pk>/", views.run_page, name="run"),
    path("runs/<int:pk>/status/", views.run_status, name="run-status"),
    path("runs/<int:pk>/cancel/", views.cancel_run, name="run-cancel"),
    path("runs/<int:pk>/charts/<slug:name>.<slug:suffix>", views.run_chart, name="run-chart"),
    path("runs/<int:pk>/map/", map_views.map_page, name="run-map"),
    path("runs/<int:pk>/map.json", map_views.map_data, name="run-map-data"),
    path("runs/<int:pk>/lines/", views.overload_list, name="overloads"),
    path("runs/<int:pk>/lines/<path:line>/", line_views.line_page, name="line"),
    path("runs/<int:pk>/what-if/", line_views.what_if, name="what-if"),
    path("runs/<int:pk>/cross-check/", line_views.cross_check, name="cross-check"),
    path("runs/<int:pk>/adopt/", line_views.adopt_plan, name="adopt-plan"),
    path("runs/<int:pk>/buses/<int:bus>/", bus_views.bus_page, name="bus"),
    path("runs/<int:pk>/tables/", views.result_table, name="run-indices"),
    path("runs/<int:pk>/tables/<slug:name>/", views.result_table, name="run-table"),
    path("runs/<int:pk>/provenance/", views.provenance, name="run-provenance"),
]
