"""What the server needs of wherever the plans come from."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from datetime import datetime
from typing import TYPE_CHECKING

from ...engine.planner import Options
from ...engine.timeline.matching import match_all
from ...engine.warmup import warm_up
from ...models.common.batch import Refusal
from ...models.common.events import Event
from ...models.common.minutes import moment
from ..views.answers import Replay
from ..views.channel import Channel

if TYPE_CHECKING:
    from ...stream.tools.reading import Reader
    from .setup import Setup


class PlanSource(ABC):
    #: For what-if.
    options: Options
    #: Only `offblock run` has one.
    setup: "Setup | None" = None

    def __init__(self) -> None:
        self.channels: dict[str, Channel] = {}

    @abstractmethod
    async def run(self) -> None:
        """Keep the channels up to date for ever."""

    async def started(self) -> None:  # noqa: B027 (most have nothing to wait for)
        """Return once requests can be answered, or raise `ServiceError`."""

    @abstractmethod
    def now(self, station: str) -> int:
        """The station's time."""

    @abstractmethod
    def stale(self, station: str | None) -> str | None:
        """Why a station's view, or the list of stations, may be out of date."""

    @abstractmethod
    async def submit(self, events: Sequence[Event]) -> None:
        """Hand events to the planner, or raise `ServiceError`."""

    def refusal(self, station: str, events: Sequence[Event]) -> Refusal | None:
        """Why the planner would refuse one of these events, as far as the view can tell.

        One that may be of a day to come is let through only if it says so, since someone is there to be asked.
        """
        store = self.channels[station].view.store
        matched, unclear = match_all(events, store.state)
        refused = [own for own in unclear if not (own.code == "day_not_loaded" and getattr(own.event, "date", None))]
        refused += store.try_out(matched, self.now(station)).refused
        return refused[0] if refused else None

    def warm_up(self) -> None:
        """Load the searches that what-if may need."""
        warm_up(fleets=True, questions=True)

    def reader_maker(self) -> "Callable[[], Reader] | None":
        """For another process, which reads all that the service has stored. A replay stores nothing."""
        return None

    def controls(self) -> Replay | None:
        """The state of a replay."""
        return None

    def stamp(self, station: str) -> datetime:
        """The `at` of an event that is entered now: late enough that it overrules all earlier news."""
        view = self.channels[station].view
        return max(filter(None, [moment(self.now(station), view.zone), view.history.news_at]))
