from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from engine.comparison.renumbering import parse_bus_map
from studies.accounts.roles import Right
from studies.api.access import granting
from studies.api.base import DOCUMENT, LARGEST_ID, ViewSet
from studies.comparison.actions import request_attribution
from studies.comparison.pairs import Pair
from studies.service.watchdog import recover_stale


class PairSerializer(serializers.Serializer[Any]):
    before = serializers.IntegerField(min_value=1, max_value=LARGEST_ID)
    after = serializers.IntegerField(min_value=1, max_value=LARGEST_ID)


class MappedPairSerializer(PairSerializer):
    bus_map = serializers.DictField(
        child=serializers.IntegerField(), default=dict, help_text="Old bus numbers to new ones."
    )


class ComparisonViewSet(ViewSet):
    rights = granting(Right.READ_PUBLISHED, "list") | granting(Right.READ_ALL, "create")
    filter_backends: list[Any] = []
    pagination_class = None

    def pair(self, given: dict[str, Any]) -> Pair:
        mapping = parse_bus_map("".join(f"\n{old},{new}" for old, new in given.get("bus_map", {}).items()))
        return Pair(self.visible_run(given["before"]), self.visible_run(given["after"]), mapping)

    @extend_schema(parameters=[PairSerializer], responses=DOCUMENT)
    def list(self, request: Request) -> Response:
        """Two runs side by side, as `gridledger compare --json` prints them, with any stored attribution."""
        recover_stale()
        return Response(self.pair(self.asked(PairSerializer)).document(self.actor))

    @extend_schema(request=MappedPairSerializer, responses=DOCUMENT)
    def create(self, request: Request) -> Response:
        """The same, and have the workers attribute the change. Repeat until `attribution_status` is finished."""
        pair = self.pair(self.given(MappedPairSerializer))
        if pair.before.method == pair.after.method:
            request_attribution(pair, actor=self.actor)
        return Response(pair.document(self.actor))
