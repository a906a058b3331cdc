"""A station or a fleet, for code that need not know which."""

from .day import Day
from .fleet.day import FleetDay
from .fleet.logbook import FleetBook
from .fleet.scenario import Fleet, is_fleet
from .fleet.snapshot import FleetSnapshot
from .logbook import Logbook
from .scenario import Scenario
from .snapshot import Snapshot

AnyScenario = Scenario | Fleet
Book = Logbook | FleetBook


def parse_scenario(fields: object) -> AnyScenario:
    return Fleet.parse(fields) if is_fleet(fields) else Scenario.parse(fields)


def open_book(scenario: AnyScenario, now: int = 0) -> Book:
    """Before its first revision. Some faults of a scenario show only here."""
    return FleetBook(FleetDay(scenario, now)) if isinstance(scenario, Fleet) else Logbook(Day(scenario, now))


def to_snapshot(book: Book) -> str:
    return (FleetSnapshot.of(book) if isinstance(book, FleetBook) else Snapshot.of(book)).to_json()


def from_snapshot(fields: dict[str, object]) -> Book:
    return (FleetSnapshot if "fleet" in fields else Snapshot).model_validate(fields).open()
