from collections.abc import Callable

from django.conf import settings
from django.db import transaction

from engine.comparison.attribution import attribute, by_index
from engine.comparison.causes import TwoYears
from engine.comparison.renumbering import BusMap, renumbered, renumbered_settings
from engine.overlay import with_outages
from engine.parallel import Sharer
from engine.progress import Progress
from engine.version import __version__
from studies.accounts.roles import SYSTEM, Actor, Right
from studies.audit.chain import record
from studies.comparison.models import Attribution
from studies.comparison.pairs import Pair
from studies.errors import Refused
from studies.runs.models import Run
from studies.runs.results import index_rows, verified_case
from studies.service import work

ATTRIBUTION_FORMAT = 1


@transaction.atomic
def request_attribution(pair: Pair, *, queue: bool = True, actor: Actor) -> Attribution:
    """The stored or pending attribution of this pair, or a new one. Unless queued, the caller performs it."""
    actor.require(Right.READ_ALL)
    if pair.before.method != pair.after.method:
        raise Refused("The runs use different methods, so the change cannot be split among inputs.")
    list(Run.objects.select_for_update(no_key=True).filter(pk=pair.after.pk).values("pk"))
    existing = pair.stored_attribution()
    if existing is not None and (existing.is_active or existing.is_finished):
        return existing
    attribution = Attribution.objects.create(
        before=pair.before, after=pair.after, bus_map=pair.stored_bus_map, author_name=actor.name
    )
    record(actor, "attribution.started", attribution)
    if queue:
        work.enqueue(attribution)
    return attribution


def compute(
    attribution: Attribution, progress: Progress, sharer: Sharer | None = None
) -> Callable[[Attribution], None]:
    before, after, method = attribution.before, attribution.after, attribution.after.declaration
    mapping: BusMap = dict(attribution.bus_map)
    years = TwoYears(
        renumbered(with_outages(verified_case(before))[0], mapping),
        with_outages(verified_case(after))[0],
        method.resolve(renumbered_settings(before.settings, mapping)),
        method.resolve(after.settings),
    )
    same_engine = all(run.software.get("gridledger") == __version__ for run in (before, after))
    ends = by_index(index_rows(before), mapping), by_index(index_rows(after))
    result = attribute(
        years,
        after.method,
        *ends,
        same_engine=same_engine,
        progress=progress,
        threads=settings.RUN_THREADS,
        sharer=sharer,
    )

    def store(held: Attribution) -> None:
        held.result = {"format": ATTRIBUTION_FORMAT, "engine": __version__, **result}
        held.save()
        record(SYSTEM, "attribution.finished", held, after=held.snapshot())

    return store
