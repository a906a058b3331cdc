"""A whole day staffed in one pass, in about a millisecond, for an outlook that plays it thousands of times.

The tasks are taken in the order of their last start that holds nothing up, and each gets the team that is cheapest
then. It keeps windows, precedences, travel, hours, overtime, breaks, absences and a closure, and no other rule.
"""

from typing import NamedTuple

import numpy as np

from ..common.jit import Array, standalone

NONE, NEVER = -1, 1 << 40
#: What a choice costs for each minute by which it puts a task off in its window, for each minute that someone is left
#: idle before it, and for each skill that they have. They leave the flexible people and the gaps for later tasks.
_HASTE, _IDLE, _SKILL = 0.5, 0.05, 1.0
#: Nobody counts as idle for longer than this.
_LONG_IDLE = 60


class Work(NamedTuple):
    """A row for each task, after those that it waits for. Lists are stored end to end, with the offset of each."""

    minutes: Array
    place: Array
    end_place: Array
    is_indoor: Array
    #: What a minute of its lateness costs.
    rate: Array
    #: The pool of each seat. A vehicle is a seat too.
    seat_offsets: Array
    seats: Array
    wait_offsets: Array
    waits_for: Array
    gaps: Array
    travel: Array


class Crew(NamedTuple):
    """A row for each shift and vehicle."""

    start: Array
    end: Array
    deadline: Array
    base: Array
    is_person: Array
    is_standby: Array
    skills: Array
    #: By row and number: the earliest start, the latest, and the minutes. Those that it lacks are at `NEVER`.
    breaks: Array
    pool_offsets: Array
    pools: Array


class Luck(NamedTuple):
    """One way that the day may go."""

    earliest: Array
    due: Array
    #: 0 for a task that is cancelled.
    real_minutes: Array
    #: The minutes by which its team starts after it could.
    lag: Array
    #: From when and until when the ramp is closed.
    closure: Array


class Worked(NamedTuple):
    #: `NONE` for a task that nobody does.
    start: Array
    end: Array
    #: The pool for which it waited past its last harmless start, or `NONE`.
    waited_for: Array
    #: By resource.
    overtime: Array
    is_used: Array


@standalone
def work_day(work: Work, crew: Crew, luck: Luck, away: Array, prices: Array) -> Worked:
    """`away` has the span of each resource's absence, and `prices` those of overtime and standby, and `max_late`."""
    count, people = len(work.minutes), len(crew.start)
    critical = luck.due.copy()
    for task in range(count - 1, -1, -1):
        for link in range(work.wait_offsets[task], work.wait_offsets[task + 1]):
            earlier = work.waits_for[link]
            critical[earlier] = min(critical[earlier], critical[task] - work.minutes[earlier] - work.gaps[link])
    starts, ends, waited_for = np.full(count, NONE), np.full(count, NONE), np.full(count, NONE)
    free, place, rested = crew.start.copy(), crew.base.copy(), np.zeros(people, np.int64)
    is_used, chosen_for = np.zeros(people, np.bool_), np.full(people, NONE)
    team = np.empty(len(work.seats), np.int64)

    for task in np.argsort(critical, kind="mergesort"):
        if luck.real_minutes[task] == 0:
            continue
        minutes, ready = work.minutes[task], luck.earliest[task]
        for link in range(work.wait_offsets[task], work.wait_offsets[task + 1]):
            ready = max(ready, ends[work.waits_for[link]] + work.gaps[link])
        shut, opens = (NEVER, NEVER) if work.is_indoor[task] else (luck.closure[0], luck.closure[1])
        if shut <= ready < opens:
            ready = opens
        start, size, is_covered = ready, 0, True
        for seat in range(work.seat_offsets[task], work.seat_offsets[task + 1]):
            pool, best, best_start, least = work.seats[seat], NONE, NEVER, np.inf
            for who in crew.pools[crew.pool_offsets[pool] : crew.pool_offsets[pool + 1]]:
                if start + minutes > crew.deadline[who] or chosen_for[who] == task:
                    continue
                way = work.travel[place[who], work.place[task]]
                own = max(start, free[who] + way)
                rest = crew.breaks[who, rested[who]]
                if own + minutes > rest[1]:
                    own = max(own, max(free[who], rest[0]) + rest[2] + way)
                if own < away[who, 1] and own + minutes > away[who, 0]:
                    own = away[who, 1]
                back = own + minutes + work.travel[work.end_place[task], crew.base[who]] * crew.is_person[who]
                if back > crew.deadline[who] or own > luck.due[task] + prices[2]:
                    continue
                cost = way + _HASTE * (own - start) + _SKILL * crew.skills[who]
                cost += _IDLE * min(own - free[who], _LONG_IDLE)
                cost += work.rate[task] * max(0, own - max(start, critical[task]))
                cost += prices[0] * max(0, back - max(crew.end[who], free[who]))
                cost += prices[1] * (crew.is_standby[who] and not is_used[who])
                if cost < least:
                    best, best_start, least = who, own, cost
            if best_start > max(start, critical[task]):
                waited_for[task] = pool
            if best == NONE:
                is_covered = False
                break
            start, team[size], chosen_for[best] = best_start, best, task
            size += 1
        if not is_covered:
            continue

        start += luck.lag[task]
        if shut <= start < opens:
            start = opens
        end = start + luck.real_minutes[task]
        if start < shut < end:
            end += opens - shut
        starts[task], ends[task] = start, end
        for who in team[:size]:
            rest = crew.breaks[who, rested[who]]
            way = work.travel[place[who], work.place[task]]
            if max(free[who], rest[0]) + rest[2] + way <= start:
                rested[who] += 1
                free[who] = end
            elif end > rest[1]:  # an overrun has put it off, so it follows at once
                rested[who] += 1
                free[who] = end + rest[2]
            else:
                free[who] = end
            place[who], is_used[who] = work.end_place[task], True

    overtime = np.zeros(people, np.int64)
    for who in range(people):
        if is_used[who] and crew.is_person[who]:
            overtime[who] = max(0, free[who] + work.travel[place[who], crew.base[who]] - crew.end[who])
    return Worked(starts, ends, waited_for, overtime, is_used)
