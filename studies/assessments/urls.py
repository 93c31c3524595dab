from django.urls import path

from studies.assessments import views

urlpatterns = [
    path("", views.home, name="home"),
    path("runs/<int:pk>/next-year/", views.next_year, name="next-year"),
    path("studies/<int:pk>/edit/", views.edit_study, name="edit-study"),
    path("studies/", views.study_list, name="studies"),
    path("studies/new/", views.choose_case, name="choose-case"),
    path("studies/<int:pk>/", views.study_page, name="study"),
    path("studies/<int:pk>/run/", views.new_version, name="new-version"),
    path("revisions/<int:pk>/start/", views.start_study, name="start-study"),
]
