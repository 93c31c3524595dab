from typing import Any

from django.contrib.auth.models import User
from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema
from rest_framework import mixins, serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from studies.accounts import actions
from studies.accounts.models import ApiToken
from studies.accounts.roles import ROLES, Right, roles_of
from studies.api.access import granting
from studies.api.base import ViewSet


class UserSerializer(serializers.ModelSerializer[User]):
    roles = serializers.SerializerMethodField()
    active = serializers.BooleanField(source="is_active")
    password = serializers.SerializerMethodField(help_text="Only just after it has been made.")

    class Meta:
        model = User
        fields = ["id", "username", "email", "roles", "active", "last_login", "password"]

    def get_roles(self, user: User) -> list[str]:
        return roles_of(user)

    def get_password(self, user: User) -> str | None:
        return self.context.get("password")


class NewUserSerializer(serializers.Serializer[Any]):
    username = serializers.CharField(max_length=150)
    email = serializers.EmailField(default="", allow_blank=True)
    roles = serializers.ListField(child=serializers.ChoiceField(list(ROLES)), min_length=1)


class EditUserSerializer(serializers.Serializer[Any]):
    email = serializers.EmailField(required=False, allow_blank=True, max_length=254)
    roles = serializers.ListField(child=serializers.ChoiceField(list(ROLES)), min_length=1, required=False)
    active = serializers.BooleanField(required=False)
    reason = serializers.CharField(default="", allow_blank=True)
    reset_password = serializers.BooleanField(default=False)


class PasswordSerializer(serializers.Serializer[Any]):
    old = serializers.CharField(trim_whitespace=False)
    new = serializers.CharField(trim_whitespace=False)


class UserViewSet(mixins.ListModelMixin, mixins.RetrieveModelMixin, ViewSet):
    queryset = User.objects.prefetch_related("groups").order_by("username")
    serializer_class = UserSerializer
    filterset_fields = ["username"]
    rights = granting(Right.READ_PUBLISHED, "password")

    @extend_schema(request=NewUserSerializer, responses={201: UserSerializer})
    def create(self, request: Request) -> Response:
        user, password = actions.create_user(actor=self.actor, **self.given(NewUserSerializer))
        return Response(UserSerializer(user, context={"password": password}).data, 201)

    @extend_schema(request=EditUserSerializer)
    def partial_update(self, request: Request, pk: str) -> Response:
        user, given = self.get_object(), self.given(EditUserSerializer)
        resetting = given.pop("reset_password")
        actions.set_roles(user, actor=self.actor, **{"roles": roles_of(user), "active": user.is_active} | given)
        password = actions.reset_password(user, actor=self.actor) if resetting else None
        return Response(UserSerializer(user, context={"password": password}).data)

    @extend_schema(request=PasswordSerializer, responses={204: None})
    @action(["post"], detail=False)
    def password(self, request: Request) -> Response:
        """Change your own password."""
        actions.change_password(actor=self.actor, **self.given(PasswordSerializer))
        return Response(status=204)


class TokenSerializer(serializers.ModelSerializer[ApiToken]):
    token = serializers.SerializerMethodField(help_text="Only just after it has been made.")

    class Meta:
        model = ApiToken
        fields = ["id", "name", "created_at", "token"]
        read_only_fields = ["created_at"]

    def get_token(self, token: ApiToken) -> str | None:
        return self.context.get("secret")


class TokenViewSet(mixins.ListModelMixin, mixins.DestroyModelMixin, ViewSet):
    """Your own tokens."""

    serializer_class = TokenSerializer
    rights = granting(Right.READ_PUBLISHED, "list", "create", "destroy")

    def get_queryset(self) -> QuerySet[ApiToken]:
        return ApiToken.objects.none() if self.is_schema else ApiToken.objects.filter(user=self.actor.user)

    @extend_schema(responses={201: TokenSerializer})
    def create(self, request: Request) -> Response:
        assert self.actor.user is not None
        token, secret = actions.create_token(self.actor.user, self.given(TokenSerializer)["name"], actor=self.actor)
        return Response(TokenSerializer(token, context={"secret": secret}).data, 201)

    def perform_destroy(self, token: ApiToken) -> None:
        actions.revoke_token(token, actor=self.actor)
