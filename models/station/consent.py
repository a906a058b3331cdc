"""People are asked, not assumed. Under `rules.ask_overtime` and `rules.ask_call_in`, such work waits for a yes.

The search plans as if everyone would agree. A no or a silence takes those hours away, and it finds the next best.
"""

from collections.abc import Iterable

from ..common.minutes import moment
from ..common.plan import Placement
from ..common.revision import Question
from ..common.state import Impact
from .notices import Asked
from .roster import Resource
from .routes import Visit, walk
from .state import StationState

#: People are asked to stay until a quarter hour that leaves at least so many minutes to spare.
_TO_SPARE, _QUARTER = 10, 15
#: For each kind of question, the events that say no and yes.
ANSWERS = {"overtime": ("overtime_refused", "overtime_agreed"), "call_in": ("call_in_refused", "shift_called")}


def lacks_consent(state: StationState, task: str) -> bool:
    """Whether someone who has not been told of a task must first say yes to it."""
    placement, told = state.plan.placements[task], state.notices.told.get(task, ())
    return any(needs_a_yes(state, state.roster[shift], placement) for _, shift in placement.staff if shift not in told)


def needs_a_yes(state: StationState, resource: Resource, placement: Placement) -> bool:
    back = placement.end + state.travel(placement.end_location, resource.source.base)
    return _awaits_call(state, resource) or (state.rules.ask_overtime and back > resource.stays_until)


def _awaits_call(state: StationState, resource: Resource) -> bool:
    return state.rules.ask_call_in and resource.is_uncalled


def _tasks_needing_a_yes(state: StationState, resource: Resource) -> list[str]:
    route = state.plan.route(resource.id)
    return [task for task, own in route if not state.has_begun(task) and needs_a_yes(state, resource, own)]


def _next_question(state: StationState, resource: Resource) -> Asked | None:
    """What the plan needs a yes to, with the minute at which to ask."""
    if not (resource.shift and (needing := _tasks_needing_a_yes(state, resource))):
        return None
    rules, ahead = state.rules, [visit for visit in walk(state, resource) if not state.has_begun(visit.task.id)]

    def in_time_for(visit: Visit) -> int:
        """So that the answer is in before anyone would be told."""
        return min(visit.leave_at, visit.placement.start - (rules.dispatch or 0)) - rules.answer_within

    if _awaits_call(state, resource):
        at = min(in_time_for(ahead[0]), ahead[0].leave_at - (resource.call_in or 0) - rules.answer_within)
        return Asked("call_in", at, at + rules.answer_within, ahead[0].leave_at)
    first_beyond = next(visit for visit in ahead if visit.task.id == needing[0])
    back = ahead[-1].arrival_at(resource.shift.base) + _TO_SPARE
    at = min(in_time_for(first_beyond), resource.stays_until - rules.ask_ahead)
    return Asked("overtime", at, at + rules.answer_within, min(back - back % -_QUARTER, resource.deadline))


def ask(state: StationState, shifts: Iterable[str]) -> None:
    """After a change of these shifts' plan: put the questions that are due, and note when the others will be."""
    for name in sorted({*shifts, *(name for name, at in state.ask_at.items() if at <= state.now)}):
        state.ask_at.pop(name, None)
        resource = state.roster.get(name)
        if resource and name in state.questions and _has_lost_its_reason(state, resource, state.questions[name]):
            del state.questions[name]
        if resource is None or name in state.questions or (question := _next_question(state, resource)) is None:
            continue
        if question.at > state.now:
            state.ask_at[name] = question.at
            continue
        answer_by = state.now + state.rules.answer_within
        if question.kind == "overtime":
            answer_by = max(state.now + 1, min(answer_by, resource.stays_until))
        state.questions[name] = question._replace(at=state.now, answer_by=answer_by)


def _has_lost_its_reason(state: StationState, resource: Resource, asked: Asked) -> bool:
    """Drafts move from one person to another, so a question stands while there is any work for it."""
    assert resource.shift
    if _tasks_needing_a_yes(state, resource):
        return False
    since, until = (resource.stays_until, asked.time) if asked.kind == "overtime" else (asked.time, resource.end)
    if any(away <= since and until <= back for away, back in resource.away):
        return True
    skills, longest_way = set(resource.shift.qualifications), state.longest_approach
    near = (task for task in state.tasks.values() if task.earliest < until and task.last >= state.now)
    wanted = (task for task in near if task.wanted and not skills.isdisjoint(task.work.staff))
    placements = state.plan.placements
    return not any(own.id not in placements or placements[own.id].end + longest_way > since for own in wanted)


def review_before_asking(state: StationState, impact: Impact) -> None:
    """A far draft has had little search. So the work for which someone is about to be asked is planned again first."""
    for name in (name for name, at in state.ask_at.items() if at <= state.now):
        if resource := state.roster.get(name):
            impact.jobs.update(state.tasks[task].job for task in _tasks_needing_a_yes(state, resource))


def take_silence_as_no(state: StationState, impact: Impact) -> None:
    """That is so too for whoever has gone home unasked."""
    for name, question in sorted(state.questions.items()):
        if question.answer_by <= state.now:
            decline(state, state.roster[name], question.kind, impact)
    for resource in state.roster.values() if state.rules.ask_overtime else ():
        if resource.stays_until <= state.now < resource.deadline:
            decline(state, resource, "overtime", impact)


def decline(state: StationState, resource: Resource, kind: str, impact: Impact) -> None:
    if kind == "call_in":
        resource.is_staying_away = True
    else:
        resource.has_declined = True
    note_answer(state, resource, kind, impact)


def note_answer(state: StationState, resource: Resource, kind: str, impact: Impact) -> None:
    assert resource.shift
    if resource.id in state.questions and state.questions[resource.id].kind == kind:
        del state.questions[resource.id]
    state.roster.set_deadlines(resource.shift.staff)
    impact.resources.add(resource.id)


def open_questions(state: StationState) -> list[Question]:
    return [_in_words(state, state.roster[name], own) for name, own in sorted(state.questions.items())]


def _in_words(state: StationState, resource: Resource, asked: Asked) -> Question:
    assert resource.shift
    zone, person, time = state.scenario.timezone, resource.shift.staff, state.clock(asked.time)
    is_overtime = asked.kind == "overtime"
    return Question(
        shift=resource.id,
        kind=asked.kind,
        text=f"Can {person} stay until {time}?" if is_overtime else f"Can {person} come in by {time}?",
        asked_at=moment(asked.at, zone),
        answer_by=moment(asked.answer_by, zone),
        until=moment(asked.time, zone) if is_overtime else None,
    )
