"""How far the quick runs are from the station's real planner, measured on its own earlier days.

Each of those days is played again with the delays and absences that it had. What it really cost, over what those runs
cost, is the factor by which the coming day's runs are scaled.
"""

from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...optimizers.common.jit import Array
from .coming_day import ComingDay
from .draws import Draw, Drawer
from .history import History
from .records import Suppositions
from .runs import Player

_MOST_DAYS, _RUNS = 7, 10
#: The factor starts from 1, which counts as this share of one day.
_DOUBT = 0.25


class Correction(NamedTuple):
    #: A row for each day: the cost of late and undone work, and the minutes of overtime.
    real: Array
    played: Array

    def _over(self, days: Array) -> tuple[float, float]:
        """The factor for delay, and the minutes to add to overtime, of which the quick rule may have next to none."""
        doubt = _DOUBT * self.played[:, 0].mean() + 1
        (real, real_overtime), (played, overtime) = self.real[days].sum(axis=0), self.played[days].sum(axis=0)
        return float((real + doubt) / (played + doubt)), float((real_overtime - overtime) / (len(days) + _DOUBT))

    def scaled(self, draw: Draw) -> Draw:
        """Each draw has its own sample of the days, so that the range is wider where they are few, or disagree."""
        if not len(self.real):
            return draw
        days = np.random.default_rng(draw.key).integers(len(self.real), size=len(self.real))
        for_delay, added_overtime = self._over(days)
        return draw._replace(for_delay=for_delay, added_overtime=added_overtime)

    def notes(self) -> Iterator[str]:
        quick = "The runs use a quick rule in place of the search"
        if not (count := len(self.real)):
            yield f"{quick}, and no earlier day has plans to hold it against. Its delay may be out by a factor of two."
            return
        for_delay, added_overtime = self._over(np.arange(count))
        yield (
            f"{quick}. On {count} earlier day{'s' * (count > 1)} the real delay was {for_delay:.2f} times the rule's,"
            f" and overtime differed by {added_overtime:+,.0f} min a day."
            " The figures are corrected for that, and the chances are not."
        )


def correction_of(history: History, pool: Executor) -> Correction:
    real, played = [], []
    for name, past in [own for own in history.days.items() if own[1].state][-_MOST_DAYS:]:
        assert past.state
        day = ComingDay(past.state, name)
        drawer = Drawer(day, replace(history, days={}), Suppositions())
        runs = Player(day, pool).play(day.staffing(day.resources), [drawer.again(past, n) for n in range(_RUNS)])
        real.append((past.late_cost, past.overtime))
        played.append(np.mean([(run.late_cost, run.overtime) for run in runs], axis=0))
    return Correction(np.array(real, float).reshape(-1, 2), np.array(played, float).reshape(-1, 2))
