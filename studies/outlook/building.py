"""An outlook: the runs of a roster as it stands, and the changes that other runs bear out."""

import os
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import count

import numpy as np

from ...models.common.minutes import HOUR, minute, moment
from ...models.station.roster import Resource
from ...optimizers.common.jit import Array
from .changes import STANDBY_SHARE, Change, candidates, with_changes
from .coming_day import ComingDay, Staffing
from .correction import correction_of
from .draws import Draw, Drawer
from .history import History
from .records import Comparison, FlightAtRisk, Outlook, Proposal, Shortage, Suppositions
from .runs import NOTICEABLE, Player, Run, costs_of, estimate, figures

#: How many runs choose the changes. Twice as many others confirm them, and four times as many give the figures.
_RUNS, _FEWEST_RUNS = 100, 10
#: The seats times the people who could take them, up to which a day gets all those runs.
_ORDINARY_SIZE = 600_000
_MOST_PROPOSALS, _MOST_AT_RISK = 5, 15
#: Progress is counted in so many steps: the first runs, the choice of each proposal, and the last runs.
STEPS = _MOST_PROPOSALS + 2


def build_outlook(
    day: ComingDay,
    history: History,
    suppositions: Suppositions,
    other_roster: Sequence[Resource] | None = None,
    advance: Callable[[int], None] = lambda _: None,
    cores: int | None = None,
) -> tuple[Outlook, list[Change]]:
    """Also returns the changes that it proposes. `advance` is told of each of the `STEPS` that is done."""
    drawer, staffing = Drawer(day, history, suppositions), day.staffing(day.resources)
    with ThreadPoolExecutor(cores or os.cpu_count()) as pool:
        correction = correction_of(history, pool)
        study = _Study(day, Player(day, pool), staffing, lambda n: correction.scaled(drawer.draw(n)), suppositions)
        advance(1)
        changes = []
        for change in study.chosen():
            changes.append(change)
            advance(1)
        advance(_MOST_PROPOSALS - len(changes))
        changes = study.confirmed(changes)
        proposals = [study.proposal(change, number) for number, change in enumerate(changes, 1)]
        together = estimate(study.savings(study.changed(changes), _hours(changes))[0]) if changes[1:] else None
        comparison = None if other_roster is None else study.comparison(day.staffing(other_roster))
        advance(1)
    notes = [*drawer.notes(), *correction.notes(), *history.notes, study.prices_in_words()]
    if lacking := ", ".join(day.lacking()):
        notes.insert(0, f"The day has NONE of these, and no proposal can make up for that: {lacking}.")
    if left_out := ", ".join(day.left_out()):
        notes.append(f"The runs leave out what this station has of: {left_out}.")
    if day.state.now > day.span[0]:
        notes.append("The day has begun. It is played from its start all the same, and only later shifts are changed.")
    outlook = Outlook(
        station=day.state.scenario.station,
        timezone=day.state.scenario.timezone,
        day=day.day,
        suppositions=suppositions,
        runs=len(study.runs),
        history=list(history.days),
        notes=notes,
        figures=figures(study.runs, staffing),
        shortages=_shortages(day, study.runs),
        at_risk=_at_risk(day, study.runs),
        proposals=proposals,
        together=together,
        comparison=comparison,
    )
    return outlook, changes


def _hours(changes: Sequence[Change]) -> float:
    return sum(change.hours for change in changes)


class _Study:
    """No run that has helped to choose a change is used to say what it saves."""

    def __init__(
        self, day: ComingDay, player: Player, staffing: Staffing, draw: Callable[[int], Draw], asked: Suppositions
    ) -> None:
        self._day, self._player, self._staffing, self._asked = day, player, staffing, asked
        self._hour_cost = day.state.costs.overtime * HOUR * 2 / 3 if asked.hour_cost is None else asked.hour_cost
        size = int(np.diff(staffing.crew.pool_offsets)[day.work.seats].sum())
        runs, numbers = max(_FEWEST_RUNS, round(_RUNS * asked.effort * min(1, _ORDINARY_SIZE / max(size, 1)))), count()
        self._to_choose, self._to_confirm, self._to_measure = (
            [draw(next(numbers)) for _ in range(runs * times)] for times in (1, 2, 4)
        )
        self.runs = player.play(staffing, self._to_measure)

    def changed(self, changes: Sequence[Change]) -> Staffing:
        return self._day.staffing(with_changes(self._day, self._staffing.resources, changes))

    def _costs(self, changes: Sequence[Change], draws: Sequence[Draw]) -> Array:
        return costs_of(self._player.play(self.changed(changes), draws)) + self._hour_cost * _hours(changes)

    def chosen(self) -> Iterator[Change]:
        """One at a time, each the best on top of those before it."""
        changes: list[Change] = []
        while len(changes) < _MOST_PROPOSALS:
            runs = self._player.play(staffing := self.changed(changes), self._to_choose)
            before = costs_of(runs) + self._hour_cost * _hours(changes)
            options = candidates(self._day, staffing, runs, {change.shift for change in changes})
            tried = [(estimate(before - self._costs([*changes, own], self._to_choose)), own) for own in options]
            # By the low end, so that a change which one freak run favours does not win.
            saving, best = max(tried, key=lambda own: own[0].low + own[0].mean, default=(None, None))
            if not (saving and best and saving.mean > 0):
                return
            changes.append(best)
            yield best

    def confirmed(self, changes: Sequence[Change]) -> list[Change]:
        """Those that clearly save, beside the ones that are confirmed already."""
        kept: list[Change] = []
        before = self._costs([], self._to_confirm) if changes else None
        for change in changes:
            after = self._costs([*kept, change], self._to_confirm)
            if estimate(before - after).low > 0:
                kept, before = [*kept, change], after
        return kept

    def savings(self, staffing: Staffing, added_hours: float) -> tuple[Array, list[Run]]:
        runs = self._player.play(staffing, self._to_measure)
        return costs_of(self.runs) - costs_of(runs) - self._hour_cost * added_hours, runs

    def proposal(self, change: Change, number: int) -> Proposal:
        savings, runs = self.savings(self.changed([change]), change.hours)
        delay_saved = np.mean([old.delay - new.delay for old, new in zip(self.runs, runs, strict=True)])
        return Proposal(
            id=str(number),
            text=change.text,
            price=round(self._hour_cost * change.hours),
            saving=estimate(savings),
            delay_saved=round(float(delay_saved), 1),
            events=[change.event(self._day.state.scenario.timezone)],
        )

    def comparison(self, other: Staffing) -> Comparison:
        def paid(staffing: Staffing) -> float:
            return staffing.hours(is_standby=False) + STANDBY_SHARE * staffing.hours(is_standby=True)

        savings, runs = self.savings(other, paid(other) - paid(self._staffing))
        return Comparison(figures=figures(runs, other), saving=estimate(savings))

    def prices_in_words(self) -> str:
        source = "a default: two thirds of an hour's overtime" if self._asked.hour_cost is None else "as given"
        return (
            f"A paid hour costs {self._hour_cost:,.0f} ({source})."
            f" An hour on standby costs {STANDBY_SHARE:.0%} of that, and moving a shift costs one hour."
            " The other prices are the scenario's."
        )


def _shortages(day: ComingDay, runs: Sequence[Run]) -> list[Shortage]:
    zone, seen = day.state.scenario.timezone, Counter[tuple[int, int]]()
    for run in runs:
        hours = day.hours_of(run.short_times)
        seen.update(set(zip(run.short_pools.tolist(), hours.tolist(), strict=True)))
    return [
        Shortage(trade=day.pools[pool][0], hour=moment(hour, zone), chance=round(times / len(runs), 3))
        for (pool, hour), times in sorted(seen.items())
    ]


def _at_risk(day: ComingDay, runs: Sequence[Run]) -> list[FlightAtRisk]:
    delays = np.array([run.delays for run in runs])
    scale = sum(run.delay for run in runs) / max(1, delays.sum())
    chances, means = (delays >= NOTICEABLE).mean(axis=0), scale * delays.mean(axis=0)
    found = []
    for row in np.argsort(-means, kind="stable")[:_MOST_AT_RISK]:
        if chances[row] and (flight := day.jobs[row].flight) and flight.departure:
            due = moment(minute(flight.departure), day.state.scenario.timezone)
            chance, mean = round(float(chances[row]), 3), round(float(means[row]), 1)
            found.append(FlightAtRisk(flight=flight.id, departure=due, chance=chance, mean_delay=mean))
    return found
