"""The changes of a roster that might be worth their price."""

from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import timedelta
from typing import Any, NamedTuple

import numpy as np

from ...models.common.days import date_of, undated
from ...models.common.minutes import HOUR, minute, moment
from ...models.station.roster import Resource
from ...models.station.scenario import Shift
from .coming_day import ComingDay, Staffing
from .runs import Run

#: An hour on standby, with no call, costs this share of a paid one.
STANDBY_SHARE = 0.25
#: A standby may be let go if fewer than this share of the runs call them.
_SELDOM = 0.1
#: The trades and hours that are looked at, the dearest first, and the standbys.
_SHORTAGES, _STANDBYS = 5, 2
#: The least and the most of a shift that is added, and the most of any.
_SHORTEST, _PART_TIME, _LONGEST = 3 * HOUR, 4 * HOUR, 12 * HOUR


class Change(NamedTuple):
    text: str
    #: The shift that it changes or takes away, and the one that it makes.
    old: Shift | None
    new: Shift | None
    #: In paid hours.
    hours: float

    @property
    def shift(self) -> str:
        shift = self.new or self.old
        assert shift
        return shift.id

    def event(self, zone: str) -> dict[str, Any]:
        about = {"shift": self.shift, "date": date_of(minute(self.old.start), zone)} if self.old else {}
        if self.new is None:
            return {"type": "call_in_refused", **about, "remark": "Not needed on standby, by the outlook"}
        fields = self.new.model_dump(mode="json", exclude_defaults=True)
        if self.old is None:
            return {"type": "shift_added", "shift": fields}
        # With both ends, its rostered end moves too, and so do its breaks.
        is_longer = self.new.end - self.new.start > self.old.end - self.old.start
        return {"type": "shift_changed", **about} | {n: fields[n] for n in ("start", "end")[: 2 - is_longer]}


def with_changes(day: ComingDay, resources: Sequence[Resource], changes: Sequence[Change]) -> list[Resource]:
    made = {change.shift: change.new for change in changes}
    kept = {own.id: own for own in resources}
    for name, shift in made.items():
        if shift is None:
            del kept[name]
            continue
        resource = Resource.of(shift)
        resource.away = kept[name].away if name in kept else []
        resource.fit_breaks(day.state.rules, {})
        resource.deadline = max(resource.end, min(resource.end + shift.max_overtime, resource.stretch_end))
        kept[name] = resource
    return list(kept.values())


def candidates(day: ComingDay, staffing: Staffing, runs: Sequence[Run], taken: set[str]) -> list[Change]:
    """For the dearest shortages in these runs. `taken` are the shifts that have been changed already."""
    costs = Counter[tuple[int, int]]()
    for run in runs:
        for pool, hour, cost in zip(run.short_pools, day.hours_of(run.short_times), run.short_costs, strict=True):
            if not day.pools[pool][1]:
                costs[int(pool), int(hour)] += int(cost)
    free = [own for own in staffing.resources if own.shift and own.id not in taken and not (own.crew or own.away)]
    free = [own for own in free if own.start > day.state.now]
    found: list[Change] = []
    for (pool, hour), _ in costs.most_common(_SHORTAGES):
        role = day.pools[pool][0]
        found += _one_more(day, staffing, role, hour)
        found += _other_hours(day, [own for own in free if own.shift and role in own.shift.qualifications], hour)
    calls = dict(
        zip((own.id for own in staffing.resources), np.mean([run.called for run in runs], axis=0), strict=True)
    )
    idle = sorted((own for own in free if own.is_uncalled and calls[own.id] < _SELDOM), key=lambda own: calls[own.id])
    found += (_let_go(day, own) for own in idle[:_STANDBYS])
    return list({change.text: change for change in found}.values())


def _hours(day: ComingDay, shift: Shift) -> str:
    return f"{day.state.clock(minute(shift.start))} to {day.state.clock(minute(shift.end))}"


def _moved(shift: Shift, minutes: int, **fields: Any) -> Shift:
    step = timedelta(minutes=minutes)
    breaks = [dict(own) | {"earliest": own.earliest + step, "latest": own.latest + step} for own in shift.breaks]
    return shift.revised(start=shift.start + step, end=shift.end + step, breaks=breaks, **fields)


def extra_shift(day: ComingDay, staffing: Staffing, role: str, start: int) -> Shift | None:
    """Like the shortest of the trade's own shifts, and part-time. None if nobody has the trade."""
    shifts = [own.shift for own in staffing.resources if own.shift and role in own.shift.qualifications]
    usual = [own for own in shifts if own.end - own.start >= timedelta(minutes=_SHORTEST)] or shifts
    if not usual:
        return None
    model = min(usual, key=lambda own: (own.end - own.start, -len(own.qualifications)))
    if model.end - model.start > timedelta(minutes=_PART_TIME):
        model = model.revised(end=model.start + timedelta(minutes=_PART_TIME), breaks=[])
    used = {*day.state.roster, *day.state.roster.people, *(own.id for own in staffing.resources)}
    stem = f"extra {role[:30]} {moment(start, day.state.scenario.timezone):%d %b %H:%M}"
    name = next(own for n in range(1, len(used) + 2) if (own := f"{stem} ({n})" if n > 1 else stem) not in used)
    fields = {"id": name, "staff": name, "standby": False, "call_in": None, "crew": None, "qualification_limits": {}}
    return _moved(model, start - minute(model.start), **fields)


def _one_more(day: ComingDay, staffing: Staffing, role: str, hour: int) -> Iterator[Change]:
    for start in hour - HOUR, hour - 2 * HOUR:
        if start > day.state.now and (shift := extra_shift(day, staffing, role, start)):
            skills = ", ".join(shift.qualifications)
            hours = (shift.end - shift.start) / timedelta(hours=1)
            yield Change(f"One more person for {role} from {_hours(day, shift)} (skills: {skills})", None, shift, hours)


def _other_hours(day: ComingDay, resources: list[Resource], hour: int) -> Iterator[Change]:
    """For the shift that starts next after a shortage, and the one that ends last before it."""
    regular = [own for own in resources if own.shift and not own.shift.standby]
    following = min(
        (own for own in regular if hour < own.start <= hour + 2 * HOUR), key=lambda r: r.start, default=None
    )
    ending = max((own for own in regular if hour - HOUR <= own.end < hour + HOUR), key=lambda r: r.end, default=None)
    options = []
    if following and (old := following.shift):
        options.append((old, old.revised(start=old.start - timedelta(hours=1)), "starts an hour sooner"))
        options.append((old, _moved(old, -HOUR), "starts and ends an hour sooner"))
    if ending and (old := ending.shift):
        options.append((old, _moved(old, HOUR), "starts and ends an hour later"))
    for old, new, words in options:
        if _is_legal(day, new):
            # A move adds no hours. It is priced as one all the same, since it is a bother to whoever is asked.
            yield Change(
                f"{undated(old.staff)} ({', '.join(old.qualifications)}) {words}: {_hours(day, new)}", old, new, 1
            )


def _is_legal(day: ComingDay, shift: Shift) -> bool:
    start, end, rest = minute(shift.start), minute(shift.end), day.state.rules.min_rest
    others = (own for own in day.state.roster.people.get(shift.staff, ()) if own.id != shift.id)
    is_rested = all(own.end + rest <= start or end + rest <= own.start for own in others)
    return is_rested and start > day.state.now and end - start <= _LONGEST


def _let_go(day: ComingDay, resource: Resource) -> Change:
    assert resource.shift
    text = f"{undated(resource.shift.staff)} need not be on standby from {_hours(day, resource.shift)}"
    return Change(text, resource.shift, None, -STANDBY_SHARE * (resource.end - resource.start) / HOUR)
