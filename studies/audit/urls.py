from django.urls import path

from studies.audit import views

urlpatterns = [
    path("audit/", views.audit_log, name="audit"),
    path("audit/<int:pk>/", views.event_page, name="event"),
    path("audit/verify/", views.start_verification, name="verify"),
    path("runs/<int:pk>/rerun/", views.start_verification, name="rerun"),
    path("verifications/<int:pk>/", views.verification_page, name="verification"),
]
