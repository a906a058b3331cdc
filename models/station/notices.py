"""What people have been told under `rules.dispatch`, and when each task next needs a look."""

import heapq
from typing import Literal, NamedTuple

from ..common.minutes import FOREVER
from ..common.revision import Status


class Notice(NamedTuple):
    """What one person knows of a task."""

    start: int
    location: str
    acknowledged: bool = False


class Order(NamedTuple):
    """Of a told task whose start is awaited: its holders, and when the last of them was told."""

    holders: tuple[str, ...]
    since: int


class Unheard(NamedTuple):
    """The reports of a task, `start` or `end`, for which something else has stood in, and since when."""

    reports: tuple[str, ...]
    since: int
    #: Only a long silence did, and no other report.
    is_presumed: bool


class Asked(NamedTuple):
    """An open question to a shift."""

    kind: Literal["overtime", "call_in"]
    at: int
    answer_by: int
    #: Until when they are asked to stay, or when they are asked to come.
    time: int


class Notices:
    def __init__(self) -> None:
        #: By task and shift, until the task is finished. A task's entry is replaced, and never changed.
        self.told: dict[str, dict[str, Notice]] = {}
        #: As last published, for every task that is past its draft and not finished.
        self.status: dict[str, Status] = {}
        #: The told tasks that an event since the last revision has named, and that may be taken back for nothing.
        self.named: set[str] = set()
        #: When each task next needs a look. Only `set_timer` changes it.
        self.timers: dict[str, int] = {}
        #: A heap of the same. An entry that `timers` no longer has is passed over.
        self._heap: list[tuple[int, str]] = []

    def copy(self) -> "Notices":
        twin = Notices()
        vars(twin).update({name: value.copy() for name, value in vars(self).items()})
        return twin

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Notices) and (self.told, self.status, self.timers) == (
            other.told,
            other.status,
            other.timers,
        )

    def set_timer(self, task: str, due: int | None) -> None:
        if due is None:
            self.timers.pop(task, None)
        elif due != self.timers.get(task):
            self.timers[task] = due
            heapq.heappush(self._heap, (due, task))
        if len(self._heap) > 4 * len(self.timers) + 64:
            self._heap = sorted((due, task) for task, due in self.timers.items())

    def next_due(self) -> int:
        heap = self._heap
        while heap and self.timers.get(heap[0][1]) != heap[0][0]:
            heapq.heappop(heap)
        return heap[0][0] if heap else FOREVER

    def due_by(self, now: int) -> set[str]:
        """The tasks whose timers have run out. They stay due until they get another."""
        self.next_due()  # which drops the entries at the top that are out of date
        heap, places = self._heap, [0]
        for place in places:
            if place < len(heap) and heap[place][0] <= now:
                places += [2 * place + 1, 2 * place + 2]
        found = (heap[place] for place in places if place < len(heap))
        return {task for due, task in found if due <= now and self.timers.get(task) == due}
