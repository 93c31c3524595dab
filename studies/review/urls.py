from django.urls import path

from studies.review import views

urlpatterns = [
    path("runs/<int:pk>/review/", views.review_page, name="run-review"),
    path("runs/<int:pk>/comments/", views.add_comment, name="add-comment"),
    path("series/<int:pk>/", views.series_page, name="series"),
    path("series/<int:pk>/charts/<slug:name>.<slug:suffix>", views.series_chart, name="series-chart"),
    path("series/<int:pk>/criteria/", views.edit_criteria, name="edit-criteria"),
]
