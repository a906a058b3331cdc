"""The steps of `offblock plan` that read tables and write one: berths, spells and stands."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from .options import Dates, Encoding, Seed
from .steps import Rules, Step

if TYPE_CHECKING:
    from ..models.common.fields import Model

_SECOND = "  [default: another sheet of the first file]"


@dataclass(kw_only=True)
class FromTables(Step):
    encoding: Encoding = None

    def settings(self, model: type[Rules], **flags: object) -> Rules:
        """The rules, in which each flag that was given takes the place of its field."""
        from ..feeds.export import require_table_format

        if self.out:
            require_table_format(self.out)
        given = {name: value for name, value in flags.items() if value is not None}
        return self.read_rules(model, self.encoding).revised(**given)

    def allocate(
        self, name: str, given: "Model", rules: "Model", draw: Callable[[Any, Path], None], seed: int = 0
    ) -> None:
        from ..engine.pipeline import run_allocation_step
        from ..feeds.export import write_records

        self.solve(name, lambda stop: run_allocation_step(name, given, rules, stop, seed), write_records, draw)


@dataclass(kw_only=True)
class Berths(FromTables):
    ships: Annotated[Path, Argument(metavar="SHIPS", help="A table of ships.")]
    cranes: Annotated[Path | None, Argument(metavar="[CRANES]", help=f"A table of cranes.{_SECOND}")] = None
    sections: Annotated[int | None, Option(min=1, help="The length of the quay.")] = None
    seed: Seed = 0

    def run(self, name: str) -> None:
        from ..feeds.allocation_plots import plot_berths
        from ..feeds.tables.allocation import read_port
        from ..models.allocation.berths import BerthRules

        rules = self.settings(BerthRules, sections=self.sections)
        port = read_port(self.ships, self.cranes or self.ships, self.encoding)
        self.allocate(name, port, rules, plot_berths, self.seed)


@dataclass(kw_only=True)
class Spells(FromTables):
    forecast: Annotated[Path, Argument(metavar="FORECAST", help="A table of the wind's power in each period.")]
    units: Annotated[Path | None, Argument(metavar="[UNITS]", help=f"A table of the mill's units.{_SECOND}")] = None
    max_spells: Annotated[int | None, Option(min=1, help="The most spells.  [default: 4]")] = None

    def run(self, name: str) -> None:
        from ..feeds.allocation_plots import plot_spells
        from ..feeds.tables.allocation import read_wind_day
        from ..models.allocation.spells import SpellRules

        rules = self.settings(SpellRules, max_spells=self.max_spells)
        self.allocate(
            name, read_wind_day(self.forecast, self.units or self.forecast, self.encoding), rules, plot_spells
        )


@dataclass(kw_only=True)
class Stands(FromTables):
    turns: Annotated[Path, Argument(metavar="TURNS", help="A table of turns.")]
    stands: Annotated[Path | None, Argument(metavar="[STANDS]", help=f"A table of stands.{_SECOND}")] = None
    buffer: Annotated[
        int | None, Option(min=0, metavar="MINUTES", help="The least time between two aircraft.  [default: 10]")
    ] = None
    date: Annotated[str | None, Option(metavar="DAY[..DAY]", help="Take the turns that arrive or depart then.")] = None
    dates: Dates = None
    timezone: Annotated[str | None, Option(help="The IANA zone of the times.  [default: UTC]")] = None

    def run(self, name: str) -> None:
        from ..feeds.allocation_plots import plot_stands
        from ..feeds.tables.allocation import read_apron
        from ..feeds.tables.values import Calendar
        from ..models.allocation.stands import StandRules
        from ..studies.importing import date_range

        rules = self.settings(StandRules, buffer=self.buffer, timezone=self.timezone)
        days = list(date_range(self.date, Calendar(dates=self.dates))) if self.date else []
        calendar = Calendar(rules.timezone, self.dates, day=days[0] if len(days) == 1 else None)
        apron = read_apron(self.turns, self.stands or self.turns, calendar, days, self.encoding)
        names = [stand.id for stand in apron.stands]
        self.allocate(name, apron, rules, lambda plan, path: plot_stands(plan, names, rules.timezone, path))


Stands.command("stands", "Put as many turns as can be at contact stands.")
Berths.command("berths", "Give each ship a place on the quay, its cranes and a start.")
Spells.command("spells", "Choose the spells in which a mill's units run on wind power from the grid.")
