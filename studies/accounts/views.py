from typing import Any

import django_filters
import django_tables2 as tables
from django import forms
from django.contrib import messages
from django.contrib.auth import update_session_auth_hash
from django.contrib.auth.models import User
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST

from studies.accounts import actions
from studies.accounts.models import ApiToken
from studies.accounts.roles import ROLES, Right, roles_of
from studies.web.access import actor_of, requires
from studies.web.forms import Form, note_field
from studies.web.listing import SearchFilter, TimeColumn, filtered, listing


def _password(label: str, autocomplete: str) -> forms.CharField:
    return forms.CharField(label=label, strip=False, widget=forms.PasswordInput({"autocomplete": autocomplete}))


class PasswordForm(Form):
    old = _password("Present password", "current-password")
    new = _password("New password", "new-password")
    again = _password("New password again", "new-password")

    def clean(self) -> dict[str, Any]:
        if self.cleaned_data.get("new") != self.cleaned_data.get("again"):
            self.add_error("again", "The two differ.")
        return self.cleaned_data


class RolesForm(Form):
    email = forms.EmailField(required=False, help_text="Only single sign-on uses it.")
    roles = forms.MultipleChoiceField(choices=[(role, role) for role in ROLES], widget=forms.CheckboxSelectMultiple)


class NewUserForm(RolesForm):
    username = forms.CharField(label="User name", max_length=150)
    field_order = ["username"]


class EditUserForm(RolesForm):
    active = forms.BooleanField(required=False, label="May log in")
    reason = note_field("Reason")


class UserTable(tables.Table):
    username = tables.Column("User", linkify=lambda record: reverse("edit-user", args=[record.pk]))
    email = tables.Column("E-mail")
    roles = tables.Column(empty_values=(), orderable=False)
    is_active = tables.BooleanColumn(verbose_name="May log in", yesno="yes,no")
    last_login = TimeColumn()

    def render_roles(self, record: User) -> str:
        return ", ".join(roles_of(record))


class UserFilterSet(django_filters.FilterSet):
    q = SearchFilter(("username", "email"))


def _account_page(request: HttpRequest, **context: Any) -> HttpResponse:
    user = actor_of(request).user
    assert user is not None
    return render(
        request,
        "accounts/account.html",
        {"form": PasswordForm(), "roles": roles_of(user), "tokens": user.api_tokens.all(), **context},
    )


@requires(Right.READ_PUBLISHED)
def account(request: HttpRequest) -> HttpResponse:
    form, actor = PasswordForm(request.POST or None), actor_of(request)
    if form.is_valid():
        with form.showing_refusals():
            actions.change_password(form.cleaned_data["old"], form.cleaned_data["new"], actor=actor)
            update_session_auth_hash(request, actor.user)  # type: ignore[arg-type]
            messages.success(request, "Your password is changed, and your other sessions have ended.")
            return redirect("account")
    return _account_page(request, form=form)


@never_cache
@require_POST
@requires(Right.READ_PUBLISHED)
def add_token(request: HttpRequest) -> HttpResponse:
    actor = actor_of(request)
    assert actor.user is not None
    return _account_page(request, secret=actions.create_token(actor.user, request.POST.get("name", ""), actor=actor)[1])


@require_POST
@requires(Right.READ_PUBLISHED)
def revoke_token(request: HttpRequest, pk: int) -> HttpResponse:
    token, actor = get_object_or_404(ApiToken, pk=pk), actor_of(request)
    actions.revoke_token(token, actor=actor)
    messages.success(request, f"The token {token} is revoked.")
    return redirect("account") if token.user == actor.user else redirect("edit-user", token.user_id)


@never_cache
@requires(Right.ADMINISTER)
def user_list(request: HttpRequest) -> HttpResponse:
    form, made = NewUserForm(request.POST or None), None
    if form.is_valid():
        with form.showing_refusals():
            made, form = actions.create_user(actor=actor_of(request), **form.cleaned_data), NewUserForm()
    filters = UserFilterSet(request.GET, User.objects.prefetch_related("groups").order_by("username"))
    return listing(
        request, "accounts/users.html", UserTable(filtered(filters)), filters, "users", {"form": form, "made": made}
    )


@never_cache
@requires(Right.ADMINISTER)
def edit_user(request: HttpRequest, pk: int) -> HttpResponse:
    user, actor, resetting = get_object_or_404(User, pk=pk), actor_of(request), "reset" in request.POST
    initial = {"email": user.email, "roles": roles_of(user), "active": user.is_active}
    form = EditUserForm(None if resetting else request.POST or None, initial=initial)
    if form.is_valid():
        with form.showing_refusals():
            actions.set_roles(user, actor=actor, **form.cleaned_data)
            return redirect("users")
    password = actions.reset_password(user, actor=actor) if resetting else None
    return render(
        request,
        "accounts/user.html",
        {"subject": user, "form": form, "password": password, "tokens": user.api_tokens.all()},
    )
