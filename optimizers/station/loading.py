"""Translates a day's jobs and roster into rows of the kernel's tables."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ...models import seating
from ...models.day import Day
from ...models.plan import Placement
from ...models.roster import BreakRule, Resource
from ...models.scenario import Vehicle
from ...models.tasks import Task
from ..records import NEVER, NONE
from .kernel import tables as k
from .kernel.tables import UNIT
from .sheets import Pools, Sheet

#: The role of a task's vehicle. No qualification can have this name.
VEHICLE = ""


class BreakSlot(NamedTuple):
    number: int
    shifts: tuple[str, ...]


@dataclass(slots=True)
class Draft:
    """A task's rows before they have a place in the tables."""

    subject: Task | BreakSlot
    fields: dict[str, Any]
    seats: list[dict[str, Any]]
    roles: list[str] = field(default_factory=list)
    #: (position of the other task in the job, lag, inbound)
    ties: list[tuple[int, int, bool]] = field(default_factory=list)


class Block(NamedTuple):
    """The rows that a job owns: (first, count) in each table."""

    job: int
    tasks: tuple[int, int]
    seats: tuple[int, int]
    ties: tuple[int, int]


class Loader:
    def __init__(self) -> None:
        self.tasks, self.seats, self.ties = Sheet(k.TASK), Sheet(k.SEAT), Sheet(k.TIE)
        self.resources, self.jobs, self.spans, self.bans = (
            Sheet(k.RESOURCE),
            Sheet(k.JOB),
            Sheet(k.SPAN),
            Sheet(np.int32),
        )
        self.jobs.add(1)  # sign-ons belong to job 0, which costs nothing
        self.pools = Pools()
        self.blocks: dict[Hashable, Block] = {}
        self.resource_rows: dict[str, int] = {}
        self.resource_names: list[str] = []
        self.task_rows: dict[str, int] = {}
        #: For each task row: what it stands for, and the role of each seat.
        self.subjects: dict[int, tuple[Task | BreakSlot, list[str]]] = {}
        self._crews: dict[str, int] = {}

    def copy(self) -> "Loader":
        twin = Loader()
        vars(twin).update({name: value.copy() for name, value in vars(self).items()})
        return twin

    def load_resource(self, day: Day, resource: Resource) -> int:
        shift = resource.shift
        if (row := self.resource_rows.get(resource.id)) is None:
            row = self._enrol(day, resource)
        record = self.resources.rows[row]
        if (record["start"], record["deadline"]) != (resource.start, resource.deadline):
            self.pools.hours_changed()
        spans = record["first_span"], record["end_span"]
        if self.spans.rows[slice(*spans)].tolist() != resource.away:
            spans = self.spans.extend(resource.away)
        called, sign_on = resource.called, int(record["sign_on"])
        self.resources.write(
            row,
            standby_cost=UNIT * day.costs.standby if shift and shift.standby and called is None else 0,
            sign_on=sign_on,
            bookmark=sign_on,
            base=day.places[resource.source.base],
            start=resource.start,
            end=resource.end,
            deadline=resource.deadline,
            call_in=resource.call_in if resource.call_in is not None and called is None else NONE,
            ready=resource.start if called is None else called + (resource.call_in or 0),
            crew=self._crews.setdefault(resource.crew, len(self._crews)) if resource.crew else NONE,
            first_span=spans[0],
            end_span=spans[1],
            is_shift=shift is not None,
        )
        self.tasks.rows["start"][self.seats.rows["task"][sign_on]] = resource.start
        return row

    def _enrol(self, day: Day, resource: Resource) -> int:
        row, task, seat = self.resources.add(1), self.tasks.add(1), self.seats.add(1)
        self.resource_rows[resource.id] = row
        self.resource_names.append(resource.id)
        self.tasks.write(task, kind=k.SIGN_ON, place=day.places[resource.origin], published=-NEVER, filled=1)
        self.seats.write(seat, task=task, resource=row, prev=seat, next=seat)
        self.resources.write(row, sign_on=seat)
        source = resource.source
        skills = [(VEHICLE, source.type)] if isinstance(source, Vehicle) else [*set(source.qualifications), row]
        self.pools.join(row, sorted(skills, key=str))
        return row

    def draft_job(self, day: Day, job: str) -> list[Draft]:
        tasks = day.tasks_of[job]
        drafts = [self._draft_task(day, task) for task in tasks]
        position = {task.id: index for index, task in enumerate(tasks)}
        for later, task in enumerate(tasks):
            for after in day.waits(task):
                earlier = position[after.task]
                length = drafts[earlier].fields["minutes"]
                _tie(drafts, earlier, later, length + after.least)
                if after.most is not None:
                    _tie(drafts, later, earlier, -length - after.most)
            if task.continues:
                drafts[later].fields["continues"] = position[task.continues]
        return drafts

    def _draft_task(self, day: Day, task: Task) -> Draft:
        work, placement, pin = task.work, day.plan.placements.get(task.id), day.pins.get(task.id)
        fields: dict[str, Any] = {
            "kind": k.WORK,
            "place": day.places[task.location],
            "minutes": task.minutes,
            "earliest": task.earliest,
            "due": task.due,
            "last": task.last,
            "overlap": work.overlap,
            "crews": work.crews,
            "drop_cost": UNIT * day.costs.uncovered * work.priority,
            "late_cost": UNIT * work.late_cost * task.wanted,
            "wanted": task.wanted,
            "outdoor": not work.indoor,
            "reported": task.id in day.reported,
            "start": placement.start if placement else task.earliest,
            "published": placement.start if placement else NEVER,
            "published_place": day.places[placement.location if placement else task.location],
        }
        if placement and day.has_begun(task.id):
            # History is loaded as it happened, whatever the task asks for now.
            fields |= {
                "minutes": placement.end - placement.start,
                "place": fields["published_place"],
                "reported": True,
            }
            held = [(role, name) for role, name in _seated(placement) if task.id in day.plan.held.get(name, ())]
            return Draft(task, fields, [self._seat(day, role, target=self.resource_rows[name]) for role, name in held])
        if not task.wanted:
            return Draft(task, fields, [])

        # The scarcest qualification chooses first, so that a commoner seat does not take its only holder.
        roles = sorted((role for role, count in work.staff.items() for _ in range(count)), key=self._scarcity)
        roles = [VEHICLE] * bool(work.vehicle) + roles
        keys: list[Hashable] = [role or (VEHICLE, work.vehicle) for role in roles]
        seats = [self._seat(day, role, pool=self.pools.index(key)) for role, key in zip(roles, keys, strict=True)]
        for role, seat in zip(roles, seats, strict=True):
            seat["lead"] = work.early.get(role, 0)
        if work.driver:
            seats[roles.index(work.driver)]["fetches"] = 0

        if placement:
            self._seat_holders(day, task, placement, roles, seats)
        elif (drafted := day.draft.placements.get(task.id)) and _can_stand(day, drafted):
            fields["start"] = drafted.start
            self._seat_holders(
                day, task, drafted._replace(end=drafted.start + task.minutes, location=task.location), roles, seats
            )
            for seat in seats:
                seat["published"] = NONE
        if pin:
            pinned = [self.resource_rows[name] for name in pin.resources if name in self.resource_rows]

            def choices(row: int) -> list[int]:
                suitable = (at for at, key in enumerate(keys) if row in self.pools.members(key))
                return sorted(suitable, key=lambda at: seats[at]["published"] != row)

            for position, row in seating.seat(pinned, choices).items():
                seats[position]["pinned"] = row
                fields["drop_cost"] += k.UNPINNED
            if pin.start is not None and max(task.earliest, day.now) <= pin.start <= task.last:
                fields |= {
                    "earliest": pin.start,
                    "pinned_start": pin.start,
                    "drop_cost": fields["drop_cost"] + k.UNPINNED,
                }
        banned = [self.resource_rows[name] for name in day.bans.get(task.id, ()) if name in self.resource_rows]
        if banned:
            fields["first_ban"], fields["end_ban"] = self.bans.extend(banned)
        return Draft(task, fields, seats, roles)

    def _seat_holders(
        self, day: Day, task: Task, placement: Placement, roles: list[str], seats: list[dict[str, Any]]
    ) -> None:
        """Note who holds each seat. If the task still fits where it is, it is put back there."""
        waiting = list(_seated(placement))
        for role, seat in zip(roles, seats, strict=True):
            if entry := next((entry for entry in waiting if entry[0] == role), None):
                waiting.remove(entry)
                seat["published"] = self.resource_rows[entry[1]]
        same_team = not waiting and all(seat["published"] != NONE for seat in seats)
        same_vehicle = (
            not placement.vehicle or getattr(day.roster[placement.vehicle].source, "type", "") == task.work.vehicle
        )
        same_work = placement.end - placement.start == task.minutes and placement.location == task.location
        if same_team and same_vehicle and same_work and task.earliest <= placement.start <= task.last:
            for seat in seats:
                seat["target"] = seat["published"]

    def _scarcity(self, role: str) -> tuple[int, str]:
        return len(self.pools.members(role)), role

    def _seat(self, day: Day, role: str, **fields: int) -> dict[str, Any]:
        role_bit = clashes = 0
        for index, pair in enumerate(day.rules.incompatible):
            if role in pair and pair[0] != pair[1]:
                side = pair.index(role)
                role_bit, clashes = role_bit | 1 << (2 * index + side), clashes | 1 << (2 * index + 1 - side)
        return _EMPTY_SEAT | {"role_bit": role_bit, "clashes": clashes} | fields

    def draft_breaks(self, day: Day, resource: Resource) -> list[Draft]:
        """The breaks of a shift, or of its whole crew."""
        drafts: list[Draft] = []
        for group in day.break_groups(resource):
            for mate in group:
                for rule, start in day.breaks_taken(mate):
                    drafts.append(self._draft_break(day, [mate], rule, start, start))
            owed = [dict(day.breaks_owed(mate)) for mate in group]
            for rank, rule in enumerate(owed[0]):
                soonest = max(starts[rule] for starts in owed)
                drafts.append(self._draft_break(day, group, rule, soonest, rule.latest))
                if rank:
                    _tie(drafts, len(drafts) - 2, len(drafts) - 1, drafts[-2].fields["minutes"] + rule.gap)
                    after = drafts[-2].fields["start"] + drafts[-2].fields["minutes"]
                    drafts[-1].fields["start"] = max(drafts[-1].fields["start"], after)
        return drafts

    def _draft_break(self, day: Day, group: list[Resource], rule: BreakRule, first: int, last: int) -> Draft:
        starts = {day.plan.breaks.get((mate.id, rule.number), NEVER) for mate in group}
        published = min(starts) if len(starts) == 1 else NEVER
        fields = {"kind": k.BREAK, "place": NONE, "published_place": NONE, "minutes": rule.minutes, "wanted": True}
        fields |= {
            "earliest": first,
            "due": last,
            "last": last,
            "drop_cost": k.BROKEN,
            "published": published,
        }
        wished = (day.draft.breaks.get((group[0].id, rule.number)) or first) if published == NEVER else published
        fields["start"] = min(max(wished, first), last)
        rows = [self.resource_rows[mate.id] for mate in group]
        seats = [_EMPTY_SEAT | {"pool": self.pools.index(row), "target": row, "published": row} for row in rows]
        return Draft(BreakSlot(rule.number, tuple(mate.id for mate in group)), fields, seats)

    def store(self, key: Hashable, drafts: list[Draft], prices: tuple[int, int]) -> range:
        """Write a job's rows, over its old ones where they fit. Returns its task rows."""
        old = self.blocks.get(key) or Block(self.jobs.add(1), (0, 0), (0, 0), (0, 0))
        block = self.blocks[key] = Block(
            old.job,
            _room(self.tasks, old.tasks, len(drafts)),
            _room(self.seats, old.seats, sum(len(draft.seats) for draft in drafts)),
            _room(self.ties, old.ties, sum(len(draft.ties) for draft in drafts)),
        )
        rows = range(block.tasks[0], block.tasks[0] + len(drafts))
        self.jobs.write(
            block.job,
            delay_cost=UNIT * prices[0],
            delay_growth=UNIT * prices[1],
            first_task=rows.start,
            end_task=rows.stop,
        )
        seat, tie = block.seats[0], block.ties[0]
        for row, draft in zip(rows, drafts, strict=True):
            fields = {
                "pinned_start": NEVER,
                "job": block.job,
                "first_seat": seat,
                "first_tie": tie,
            } | draft.fields
            fields["continues"] = rows[fields["continues"]] if "continues" in fields else NONE
            for values in draft.seats:
                fetches = NONE if values["fetches"] == NONE else fields["first_seat"]
                self.seats.write(seat, **values | {"task": row, "fetches": fetches})
                seat += 1
            for other, lag, inbound in draft.ties:
                self.ties.rows[tie] = rows[other], lag, inbound
                tie += 1
            listed = self.tasks.rows[row]  # the queue and the focus may hold the row already
            self.tasks.write(
                row,
                end_seat=seat,
                end_tie=tie,
                queued=listed["queued"],
                in_focus=listed["in_focus"],
                **fields,
            )
            self.subjects[row] = draft.subject, draft.roles
            if isinstance(draft.subject, Task):
                self.task_rows[draft.subject.id] = row
        return rows


_EMPTY_SEAT = dict.fromkeys(("resource", "fetches", "published", "pinned", "target"), NONE)


def _can_stand(day: Day, drafted: Placement) -> bool:
    """Whether a draft names a team that the search might have chosen. The scenario may have been edited since."""
    holders = drafted.holders
    if drafted.start < day.now or len(set(holders)) < len(holders) or not all(name in day.roster for name in holders):
        return False
    shifts = [(role, day.roster[name].shift) for role, name in drafted.staff]
    return all(shift and role in shift.qualifications for role, shift in shifts)


def _seated(placement: Placement) -> Iterator[tuple[str, str]]:
    yield from placement.staff
    if placement.vehicle:
        yield VEHICLE, placement.vehicle


def _tie(drafts: list[Draft], earlier: int, later: int, lag: int) -> None:
    drafts[earlier].ties.append((later, lag, False))
    drafts[later].ties.append((earlier, lag, True))


def _room(sheet: Sheet, owned: tuple[int, int], count: int) -> tuple[int, int]:
    return owned if count <= owned[1] else (sheet.add(count), count)
