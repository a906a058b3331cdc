"""What is owed to a person ends with an answer, and never with time."""

import pytest
from desk_day import ramp_day
from tiny import Station, clock, iso, standard

from offblock.models.common.minutes import moment
from offblock.models.station.obligations import has_heard_the_call

TAP = {"dashboard": {"kind": "tap"}}


def station(**changes):
    day = ramp_day() | iso(changes)
    return Station(**{name: day[name] for name in day.keys() - {"format", "station", "timezone", "start", "travel"}})


def records(day):
    return day.planner._timeline.planner.store.state.obligations.values()


def at(minutes):
    return clock(moment(minutes, "UTC"))


def owed(day, *kinds):
    return sorted(
        (o.shift, o.kind, o.subject)
        for o in records(day)
        if o.shift and not o.answer and (not kinds or o.kind in kinds)
    )


def one(day, shift, *kinds):
    return max((own for own in records(day) if own.shift == shift and own.kind in kinds), key=lambda own: own.revision)


def test_a_recall_stays_open_all_day_until_it_is_answered():
    day = station()
    day.send("task_acknowledged", "09:06", task="F1/load")
    assert owed(day) == []
    day.send("flight_cancelled", "09:08", flight="F1")
    day.wait("15:00")
    assert owed(day, "recall") == [("S1", "recall", "F1/load"), ("S2", "recall", "F1/load")]
    day.send("task_acknowledged", "15:01", task="F1/load", shift="S1", recall=True, time="14:40", made_by="ana")
    assert owed(day, "recall") == [("S2", "recall", "F1/load")]
    answer = one(day, "S1", "recall").answer
    assert (answer.reply, at(answer.at), answer.by) == ("acknowledged", "14:40", "ana")


def test_a_change_is_held_against_what_was_last_accepted_and_an_old_answer_does_not_close_it():
    day = station()
    day.send("task_acknowledged", "09:06", task="F1/load")
    day.send("flight_updated", "09:07", flight="F1", stand="B")
    first = one(day, "S1", "job")
    day.send("flight_delayed", "09:08", flight="F1", departure="10:02")
    day.send("obligation_answered", "09:09", obligations=[first.id])
    job = one(day, "S1", "job")
    assert (at(job.accepted.start), job.accepted.location, job.answer) == ("09:20", "A", None)
    assert (at(job.terms.start), job.terms.location) == ("09:22", "B")
    revision = day.send("obligation_answered", "09:10", obligations=[job.id])
    assert owed(day) == [("S2", "job", "F1/load")]
    assert revision.assignments[0].acknowledged == ["S1"]


def test_another_vehicle_is_a_change_to_tell_though_it_is_no_message():
    day = station()
    day.send("task_acknowledged", "09:06", task="F1/load")
    first = day.assignments["F1/load"].vehicle
    assert day.send("vehicle_unavailable", "09:07", vehicle=first, since="09:07").changes == []
    job = one(day, "S1", "job")
    assert (job.answer, job.accepted.vehicle, job.terms.vehicle) == (None, first, day.assignments["F1/load"].vehicle)


def test_without_dispatch_a_far_change_that_is_changed_back_was_never_owed():
    day = station(rules={})
    day.send("flight_delayed", "06:10", flight="F2", departure="11:30")
    assert (at(one(day, "S1", "job").due), at(one(day, "S1", "job").accepted.start)) == ("09:20", "10:20")
    day.send("flight_updated", "06:20", flight="F2", departure="11:00")
    assert owed(day) == []


@pytest.mark.parametrize("notice", [{"call_in": 5}, {}])
def test_a_standby_that_nobody_calls_stays_owed_its_call(notice):
    shifts = ramp_day()["shifts"]
    shifts[2] = {name: value for name, value in shifts[2].items() if name != "call_in"} | notice
    day = station(shifts=shifts)
    day.send("staff_absent", "08:00", staff="ben", since="08:00")
    day.wait("12:00")
    assert (owed(day, "call_in"), at(one(day, "S3", "call_in").due)) == ([("S3", "call_in", "")], "09:05")
    day.send("shift_called", "12:01", shift="S3")
    assert (owed(day, "call_in"), one(day, "S3", "call_in").answer.reply) == ([], "yes")


def test_a_call_that_was_never_due_goes_quietly_and_one_that_was_must_be_called_off():
    for time, left in ("08:30", []), ("09:06", [("S3", "call_in", "")]):
        day = station()
        day.send("staff_absent", "08:00", staff="ben", since="08:00", until="10:00")
        day.send("flight_cancelled", time, flight="F1")
        assert owed(day, "call_in") == left
        assert all(own.is_needless for own in records(day) if own.kind == "call_in")


def test_a_question_that_silence_has_closed_is_still_owed_a_word():
    day, now = asked_to_stay()
    day.send("overtime_agreed", now, shift="S1")
    day.wait("12:00")
    assert (one(day, "S1", "overtime").answer.reply, one(day, "S2", "overtime").is_needless) == ("yes", True)
    assert owed(day, "overtime") == [("S2", "overtime", "")]


def test_a_closure_is_owed_to_all_who_are_there_and_so_is_its_early_end():
    day = station()
    day.send("ramp_closed", "08:00", since="12:00", until="13:00")
    assert [(own.shift, at(own.due)) for own in records(day) if own.kind == "closure"] == [
        ("S1", "11:50"),
        ("S2", "11:50"),
    ]
    day.send("obligation_answered", "12:00", obligations=[one(day, "S1", "closure").id])
    day.send("ramp_reopened", "12:20")
    ana, ben = one(day, "S1", "closure"), one(day, "S2", "closure")
    assert (ana.answer, at(ana.terms.end), at(ana.accepted.end), ben.accepted) == (None, "12:20", "13:00", None)


def test_a_closure_that_is_called_off_before_it_is_due_is_owed_to_nobody():
    day = station()
    day.send("ramp_closed", "08:00", since="12:00", until="13:00")
    day.send("ramp_reopened", "08:30", time="12:00")
    assert owed(day, "closure") == []


def test_illness_counts_from_the_tap_and_what_waited_for_the_job_is_planned_again():
    day = station(standards=[*ramp_day()["standards"], standard("push", -10, minutes=5, after=["load"])])
    day.send("staff_taken_ill", "09:52", staff="ben", since="09:42", made_by="ben", **TAP)
    assert (day.end("F1/load"), day.team("F1/load+")) == ("09:42", ["S1", "S3"])
    assert (day.assignments["F1/load+"].end - day.assignments["F1/load+"].start).seconds == 8 * 60
    assert day.start("F1/push") >= day.end("F1/load+")
    (problem,) = (own for own in records(day) if own.problem)
    assert (problem.problem.what, at(problem.at)) == ("taken ill", "09:42")
    assert ("S1", "recall", "F1/load") in owed(day)
    assert ("S2", "recall", "F1/load") not in owed(day)  # he has stopped of his own accord


def test_a_late_word_of_illness_leaves_a_job_that_the_others_have_finished():
    day = station()
    day.send("task_finished", "09:50", task="F1/load")
    day.send("staff_taken_ill", "09:52", staff="ben", since="09:42")
    assert (day.end("F1/load"), "F1/load+" in day.assignments) == ("09:50", False)
    assert "has just happened" in day.refusal("staff_taken_ill", "09:53", staff="ana", since="10:00")


@pytest.mark.parametrize(("since", "end"), [("09:30", "09:30"), ("09:20", "09:21")])
def test_a_vehicle_that_breaks_down_at_work_is_replaced(since, end):
    day = station()
    day.send("task_started", "09:20", task="F1/load")
    broken = day.assignments["F1/load"].vehicle
    day.send("vehicle_unavailable", "09:31", vehicle=broken, since=since, task="F1/load", **TAP)
    assert day.end("F1/load") == end
    assert day.assignments["F1/load+"].vehicle not in (None, broken)
    assert [own.problem.task for own in records(day) if own.problem] == ["F1/load"]


def test_a_job_that_is_started_and_finished_in_one_minute_keeps_its_start():
    day = station()
    day.send("task_started", "09:35", task="F1/load")
    day.send("task_finished", "09:35", task="F1/load")
    assert (day.start("F1/load"), day.end("F1/load")) == ("09:35", "09:36")


def short_of_ben():
    day = station()
    day.send("staff_absent", "09:01", staff="ben", since="09:01")
    return day


@pytest.mark.parametrize(
    ("report", "is_open"),
    [
        ({"made_by": "ana"}, True),
        ({"made_by": "cat"}, False),
        ({"staff": {"ramp": ["S1", "S3"]}}, False),
    ],
)
def test_only_a_report_by_a_standby_or_of_them_answers_their_call(report, is_open):
    day = short_of_ben()
    day.send("task_started", "09:20", task="F1/load", **report)
    assert owed(day, "call_in") == [("S3", "call_in", "")] * is_open
    state = day.planner._timeline.planner.store.state
    assert has_heard_the_call(state, state.roster["S3"]) != is_open


@pytest.mark.parametrize(("time", "is_open"), [("09:10", False), ("09:55", True)])
def test_clearing_a_job_whose_time_has_passed_does_not_answer_the_call(time, is_open):
    day = short_of_ben()
    day.wait(time)
    day.send("obligation_answered", time, obligations=[one(day, "S3", "job").id])
    assert owed(day, "call_in") == [("S3", "call_in", "")] * is_open


def asked_to_stay():
    shifts = [own | {"end": "10:30", "max_overtime": 60} for own in ramp_day()["shifts"][:2]]
    day = station(shifts=shifts, rules={"dispatch": 15, "ask_overtime": True})
    while not (asked := day.revisions[-1].questions):
        day.wait(at(day.planner._timeline.planner.next_review()))
    return day, clock(asked[0].asked_at)


@pytest.mark.parametrize(
    ("kind", "fields"), [("staff_taken_ill", {"staff": "ana"}), ("flight_cancelled", {"flight": "F2"})]
)
def test_a_question_goes_with_its_reason(kind, fields):
    day, now = asked_to_stay()
    assert "S1" not in [own.shift for own in day.send(kind, now, **fields).questions]
    assert (one(day, "S1", "overtime").is_needless, one(day, "S1", "overtime").has_lapsed) == (True, False)


def test_silence_is_not_called_needless_and_a_late_yes_keeps_its_time():
    day, now = asked_to_stay()
    later = at(day.planner._timeline.planner.now + 5)
    day.send("overtime_agreed", later, shift="S1", time=now)
    day.wait("12:00")
    assert (at(one(day, "S1", "overtime").answer.at), one(day, "S2", "overtime").has_lapsed) == (now, True)
