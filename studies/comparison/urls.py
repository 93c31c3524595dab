from django.urls import path

from studies.comparison import views

PAIR = "compare/<int:before>/<int:after>/"
urlpatterns = [
    path("compare/", views.choose, name="choose-comparison"),
    path(PAIR, views.summary, name="comparison"),
    path(f"{PAIR}explain/", views.explain, name="comparison-explain"),
    path(f"{PAIR}status/", views.attribution_status, name="comparison-status"),
    path(f"{PAIR}charts/<slug:name>.<slug:suffix>", views.chart, name="comparison-chart"),
    path(f"{PAIR}tables/<slug:name>/", views.rows, name="comparison-table"),
]
