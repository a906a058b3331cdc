"""The planner for a scenario or a logbook, whether it is a station's or a fleet's."""

from ..models.books import AnyScenario, Book, open_book
from ..models.fleet.logbook import FleetBook
from ..models.revision import Revision
from .fleet import FleetPlanner
from .planner import Options, Planner
from .station import StationPlanner

AnyPlanner = Planner[Book]


def planner_for(book: Book, options: Options) -> AnyPlanner:
    return FleetPlanner(book, options) if isinstance(book, FleetBook) else StationPlanner(book, options)


def start(scenario: AnyScenario, options: Options) -> tuple[AnyPlanner, Revision]:
    """A planner, and its first plan at the scenario's start."""
    planner = planner_for(open_book(scenario), options)
    return planner, planner.first_plan()
