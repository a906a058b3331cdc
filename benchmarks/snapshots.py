"""Disrupted moments of the real days, and the one measure by which every solver's answer to them is priced."""

from dataclasses import dataclass
from functools import cache

from offblock.models.logbook import Logbook, News
from offblock.models.minutes import minute, moment
from offblock.models.plan import Amendment
from offblock.optimizers.station.board import Board
from offblock.stream.planner import Options
from offblock.stream.replay import play
from offblock.stream.station import StationPlanner

from .common import PLAIN, load

#: The day, and the hour at which the events of the preceding `BACKLOG` minutes arrive at once.
MOMENTS = (("Newark", 13), ("Newark", 18), ("JFK", 17))
BACKLOG = 30


@dataclass
class Disruption:
    book: Logbook
    news: News
    _board: Board

    @property
    def before(self) -> int:
        return self._board.cost

    def board(self) -> Board:
        """A board on which what the events broke has been re-placed: the dispatcher's answer."""
        board = self._board.copy()
        board.sync(self.book.day, self.news.impact)
        return board

    def cost(self, amendment: Amendment) -> int:
        book = self.book.copy()
        entry = book.amend(self.news, amendment)
        if entry.faults:
            raise RuntimeError(f"an answer breaks a rule: {entry.faults[0]}")
        book.price(entry)
        return book.ledger.cost().total


@cache
def disruption(name: str, hour: int) -> Disruption:
    scenario, events = load(name)
    now = minute(moment(minute(scenario.start), scenario.timezone).replace(hour=hour))
    planner, _ = StationPlanner.start(scenario, Options(effort=0.5, policy="repair"), PLAIN)
    for _ in play(planner, [event for event in events if minute(event.at) <= now - BACKLOG]):
        pass
    board = planner.board()
    return Disruption(
        planner.book, planner.book.take([e for e in events if now - BACKLOG < minute(e.at) <= now], now), board
    )
