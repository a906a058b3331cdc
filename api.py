"""The library's front door. docs/python.md lists all that is public."""

from collections.abc import Iterable, Iterator
from datetime import datetime

from .feeds.files import read_events, read_fleet, read_revisions, read_scenario
from .models.audit import Audit
from .models.audit import audit as check
from .models.errors import InputError
from .models.events import Event, parse_event
from .models.fleet.scenario import Fleet
from .models.logbook import Refusal
from .models.minutes import moment
from .models.outcome import Impossible, Planned, Unsolved
from .models.revision import Revision
from .models.scenario import Scenario
from .models.timetable.trips import Timetable
from .stream import whatif
from .stream.chain import plan
from .stream.planner import Options
from .stream.planners import start
from .stream.replay import play
from .stream.whatif import Candidate, WhatIf

__all__ = [
    "Audit",
    "Candidate",
    "Event",
    "Fleet",
    "Impossible",
    "InputError",
    "Options",
    "Planned",
    "Planner",
    "Refusal",
    "Revision",
    "Scenario",
    "Timetable",
    "Unsolved",
    "WhatIf",
    "check",
    "parse_event",
    "plan",
    "read_events",
    "read_fleet",
    "read_revisions",
    "read_scenario",
]


class Planner:
    """One station's or fleet's plan, in this process. Its time is the latest `at` that it has accepted."""

    def __init__(self, scenario: Scenario | Fleet, options: Options | None = None) -> None:
        self._planner, first = start(scenario, options or Options())
        #: Revision 0.
        self.first_plan: Revision = first

    @property
    def now(self) -> datetime:
        return moment(self._planner.now, self._planner.book.day.scenario.timezone)

    def handle(self, events: Iterable[Event]) -> list[Revision | Refusal]:
        """Answer events in the order of their `at`: the revisions, and a refusal for each that is void."""
        return list(self.replay(events))

    def replay(self, events: Iterable[Event]) -> Iterator[Revision | Refusal]:
        """The same as `handle`, a minute at a time as the results are asked for."""
        return play(self._planner, events)

    def what_if(self, events: Iterable[Event]) -> WhatIf:
        """Price events against the current plan, and leave it as it is."""
        return whatif.what_if(self._planner, events)

    def rank(self, task: str) -> list[Candidate]:
        """Who could take a station's task, cheapest first."""
        return whatif.rank(self._planner, task)
