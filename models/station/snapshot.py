"""A store as one JSON document, from which a station can be started again."""

from operator import attrgetter

from ..common.events import PlannedEnd
from ..common.minutes import Span
from ..common.outbox import Item, Outbox
from ..common.plan import CounterAllocation, Placement
from ..common.snapshot import Snapshot
from ..common.state import Impact, Pin
from . import consent, dispatch
from .learning import Habits, Learned, Lengths, Walks
from .notices import Asked, Notice, Order, Unheard
from .roster import Resource
from .scenario import Scenario
from .state import StationState
from .store import StationStore
from .tasks import Job, Task
from .work import Standard

#: The fields that the state has under the same name and in the same form.
_AS_IN_THE_STATE = (
    "pins",
    "bans",
    "closures",
    "closed_counters",
    "ramp_news",
    "absences",
    "seen",
    "digests",
    "retired_before",
    "lapsed",
    "days",
    "day_standards",
    "fleet_news",
    "awaiting_start",
    "awaiting_end",
    "unheard",
    "reviewed_at",
    "questions",
    "proposed",
    "refused",
    "noted",
    "obligations",
)


class StationSnapshot(Snapshot):
    KEYS = {
        "jobs": attrgetter("source.id"),
        "former_tasks": attrgetter("id"),
        "resources": attrgetter("source.id"),
        "breaks": lambda row: f"{row[1]} {row[0]}",
        "reported": str,
    }
    CHANGED_IN_PLACE = ("resources",)

    #: Without its schedule, which is in `jobs` and `resources`.
    scenario: Scenario
    jobs: list[Job]
    #: Tasks that their job's standards no longer make, kept because they may have begun.
    former_tasks: list[Task]
    resources: list[Resource]
    placements: dict[str, Placement]
    #: (resource, task) for holders that have let go of a task on retiring it.
    let_go: list[tuple[str, str]]
    breaks: list[tuple[str, int, int]]
    reported: list[str]
    pins: dict[str, Pin]
    bans: dict[str, list[str]]
    closures: list[Span]
    ramp_news: dict[str, float]
    absences: dict[str, list[Span]]
    seen: dict[str, int]
    retired_before: int
    settled: dict[str, int]
    counters: dict[str, CounterAllocation] = {}
    closed_counters: dict[str, list[Span]] = {}
    #: The messages to a fleet.
    told: dict[str, Item] = {}
    #: What people have been told under dispatch.
    notices: dict[str, dict[str, Notice]] = {}
    digests: dict[str, int] = {}
    lapsed: dict[str, tuple[int, Placement]] = {}
    day_standards: dict[str, list[Standard]] = {}
    fleet_news: dict[str, tuple[str, PlannedEnd]] = {}
    awaiting_start: dict[str, Order] = {}
    awaiting_end: dict[str, int] = {}
    unheard: dict[str, Unheard] = {}
    reviewed_at: int = 0
    questions: dict[str, Asked] = {}
    proposed: dict[str, list[str]] = {}
    refused: list[str] = []
    noted: list[str] = []
    #: With `rules.reports`, when each task next needs a look. That went by what had been learned at the time.
    timers: dict[str, int] = {}
    #: What has been learned.
    habits: Habits = Habits()
    lengths: dict[str, Lengths] = {}
    walks: dict[str, Walks] = {}
    odd_walks: dict[str, int] = {}

    @classmethod
    def of(cls, store: StationStore) -> "StationSnapshot":
        state, plan = store.state, store.state.plan
        return cls.model_construct(
            scenario=state.scenario,
            now=state.now,
            revisions=store.revisions,
            jobs=list(state.jobs.values()),
            former_tasks=[task for tasks in state.tasks_of.values() for task in tasks if task.former],
            resources=list(state.roster.values()),
            placements=plan.placements,
            let_go=_let_go(state),
            breaks=[(*key, start) for key, start in plan.breaks.items()],
            reported=sorted(state.reported),
            settled=store.tracker.settled,
            counters=plan.counters,
            told=store.outbox.told,
            notices=state.notices.told,
            timers=state.notices.timers if state.rules.reports else {},
            **vars(state.learned),
            **{name: getattr(state, name) for name in _AS_IN_THE_STATE},
        )

    def open(self) -> StationStore:
        state = StationState(self.scenario, self.now)
        for name in _AS_IN_THE_STATE:
            setattr(state, name, getattr(self, name))
        state.reported, state.first_notes = set(self.reported), []
        state.learned = Learned(self.habits, self.lengths, self.walks, self.odd_walks)
        for resource in self.resources:
            state.enrol(resource)
        self._open_plan(state)
        former: dict[str, list[Task]] = {}
        for old in self.former_tasks:
            former.setdefault(old.job, []).append(old)
        for job in self.jobs:
            state.set_job(job, state.make_tasks(job) + former.get(job.id, []))

        store = StationStore(state)
        store.revisions = self.revisions
        store.outbox = Outbox(self.told, set(state.jobs))
        for kind, amount in self.settled.items():
            store.tracker.charge(kind, amount)
        store.tracker.update(Impact(set(state.jobs), set(state.roster)))
        store.note_blocked(state.jobs)
        if state.dispatches:
            state.notices.told = dict(self.notices)
            dispatch.schedule(state, state.plan.placements)
        if state.rules.asks:
            consent.ask(state, state.roster)
        for task, due in self.timers.items():
            state.notices.set_timer(task, due)
        return store

    def _open_plan(self, state: StationState) -> None:
        plan = state.plan
        for task, placement in self.placements.items():
            plan.place(task, placement)
        for name, task in self.let_go:
            plan.let_go(name, task)
        for name in plan.held.keys() - state.roster.keys():
            plan.forget(name)
        plan.breaks = {(shift, number): start for shift, number, start in self.breaks}
        plan.counters = self.counters


def _let_go(state: StationState) -> list[tuple[str, str]]:
    held = state.plan.held
    if state.retired_before <= 0:  # nothing has been retired
        return []
    old = ((task, own) for task, own in state.plan.placements.items() if own.end < state.retired_before)
    return sorted((holder, task) for task, own in old for holder in own.holders if task not in held.get(holder, ()))
