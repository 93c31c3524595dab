"""The admin shows the record under the same roles as the pages, and changes it only through the same actions."""

from typing import Any

from django.contrib import admin
from django.db import models
from django.http import HttpRequest

from studies.accounts.roles import Right
from studies.web.access import actor_of


class RecordAdmin(admin.ModelAdmin):
    """Read-only."""

    right = Right.READ_ALL
    show_full_result_count = False
    show_facets = admin.ShowFacets.NEVER
    list_per_page = 50
    actions: Any = None

    def has_module_permission(self, request: HttpRequest) -> bool:
        return request.user.is_authenticated and actor_of(request).can(self.right)

    def has_view_permission(self, request: HttpRequest, obj: models.Model | None = None) -> bool:
        return self.has_module_permission(request)

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_change_permission(self, request: HttpRequest, obj: models.Model | None = None) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: models.Model | None = None) -> bool:
        return False
