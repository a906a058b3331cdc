"""What a station's state and a fleet's have in common."""

from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple, Protocol

from .days import Days
from .fields import Kind
from .obligations import Obligations
from .plan import Placement, Plan


class Pin(NamedTuple):
    resources: tuple[str, ...]
    start: int | None = None


@dataclass(slots=True)
class Impact:
    """What an event or the passing of time has touched."""

    jobs: set[str] = field(default_factory=set)
    resources: set[str] = field(default_factory=set)
    #: Placements that a report has overruled, as they were published.
    overruled: dict[str, Placement | None] = field(default_factory=dict)
    #: Published breaks that a report or a change of shift has taken out.
    breaks_lost: set[tuple[str, int]] = field(default_factory=set)
    #: The scenario itself has changed, so nothing that was worked out from it holds any longer.
    is_amended: bool = False
    #: A fleet's itineraries whose booking has changed, each with whether it had been rebooked.
    itineraries: dict[str, bool] = field(default_factory=dict)
    #: What was given and is not used, or was not given and is assumed. Each is said once.
    notes: list[str] = field(default_factory=list)

    def __bool__(self) -> bool:
        return bool(self.jobs or self.resources or self.itineraries)

    def add(self, other: "Impact") -> None:
        self.jobs |= other.jobs
        self.resources |= other.resources
        self.is_amended |= other.is_amended
        self.itineraries = other.itineraries | self.itineraries
        self.breaks_lost |= other.breaks_lost
        self.notes += other.notes
        for task, published in other.overruled.items():
            self.overruled.setdefault(task, published)


class Heading(Protocol):
    """What every scenario begins with."""

    kind: ClassVar[Kind]

    @property
    def station(self) -> str: ...

    @property
    def timezone(self) -> str: ...


class PlanState(Protocol):
    """A station or a fleet after all events so far, with its published plan. Times are minutes since the epoch."""

    now: int
    #: The minute at which each event was accepted, by id.
    seen: dict[str, int]
    #: A digest of what each of those said.
    digests: dict[str, int]
    days: Days
    obligations: Obligations

    @property
    def scenario(self) -> Heading: ...

    @property
    def plan(self) -> Plan: ...

    @property
    def dispatches(self) -> bool:
        """Whether people are told of each task shortly before it starts, and not of the whole plan."""

    def clock(self, minutes: int) -> str:
        """A minute as the local time of day."""

    def last_due(self) -> int:
        """When the last work should end."""

    def next_review(self) -> int:
        """The next minute at which the plan needs a revision even if no event comes."""

    def changes_by(self, now: int) -> bool:
        """Whether the passing of time until `now` would by itself touch anything."""
