"""Django looks for the admin here."""

from importlib import import_module

from django.contrib import admin
from django.contrib.auth.models import Group, User
from django.shortcuts import redirect
from django_q import models as queue

from studies import models
from studies.accounts import admin as accounts_admin
from studies.cases import admin as cases_admin
from studies.web.admin import RecordAdmin

admin.site.site_header = admin.site.site_title = "Gridledger"
admin.site.index_title = "Records"
# One page changes passwords, so that each change is an event.
admin.site.password_change = lambda request, extra_context=None: redirect("account")  # type: ignore[method-assign, assignment, return-value]

for registering in ("django.contrib.auth.admin", "django_q.admin"):
    import_module(registering)
# Roles are fixed, and a schedule would let an administrator run any Python function on the server.
admin.site.unregister([Group, User, queue.Schedule, queue.Success, queue.Failure, queue.OrmQ])
admin.site.register(User, accounts_admin.UserAdmin)
admin.site.register(models.Case, RecordAdmin, search_fields=["name"])
admin.site.register(models.Revision, cases_admin.RevisionAdmin)
for row_model in models.ROW_MODELS.values():
    admin.site.register(row_model, cases_admin.CaseRowAdmin)
admin.site.register(models.Series, RecordAdmin, search_fields=["name"])
admin.site.register(
    models.Study,
    RecordAdmin,
    list_display=["title", "series", "year", "method", "status", "author_name"],
    list_filter=["status", "method"],
    list_select_related=["series"],
    search_fields=["title"],
)
admin.site.register(
    models.Run,
    RecordAdmin,
    list_display=["id", "study", "version", "revision", "method", "status", "created_at"],
    list_filter=["status", "method"],
    list_select_related=["study", "revision__case"],
)
admin.site.register(
    models.IndexRow,
    RecordAdmin,
    list_display=["index", "scope", "name", "value", "unit", "std_error", "run"],
    list_select_related=["run__study"],
    ordering=["-id"],
    search_fields=["index", "name"],
)
admin.site.register(
    models.Overload,
    RecordAdmin,
    list_display=["line", "probability", "expected_overload_mw", "max_loading_pct", "run"],
    list_select_related=["run__study"],
    ordering=["-id"],
    search_fields=["line", "from_name", "to_name"],
)
admin.site.register(
    models.AuditEvent,
    RecordAdmin,
    list_display=["sequence", "time", "actor", "action", "subject"],
    search_fields=["actor", "action", "subject"],
)
admin.site.register(
    models.Criteria,
    RecordAdmin,
    list_display=["series", "effective_from", "lole_limit", "lolh_limit", "neue_limit"],
    list_select_related=["series"],
)
for remark in (models.ReviewStep, models.Comment):
    admin.site.register(
        remark, RecordAdmin, list_display=["__str__", "author_name", "created_at"], list_select_related=["run__study"]
    )
