"""Undoing a decision puts back what it changed."""

import pytest
from desk_day import ramp_day
from paths import ROOT
from tiny import event, flight, shift, task

from offblock import Options, Scenario, parse_event, read_fleet
from offblock.dashboard.views.decisions import Decisions
from offblock.engine.factory import start
from offblock.models.common.events import DashboardEntry
from offblock.models.common.minutes import minute, moment
from offblock.models.factory import EVENT_TYPES


def decide(planner, *events):
    answer = planner.repair(events, planner.now)
    assert answer.refused == []


def entered(planner, decisions, events, **entry):
    """Answer events, and let the dashboard's decisions see them as a view would."""
    events = [
        own.model_copy(update={"dashboard": DashboardEntry(**entry), "made_by": "dana"}) if entry else own
        for own in events
    ]
    now = max(planner.now, *(minute(own.at) for own in events))
    planner.review_until(now)
    decisions.take(planner.store.copy(), events, now)
    assert planner.repair(events, now).refused == []


def take_back(planner, decisions):
    decision = decisions.records[-1]
    assert decision["steps"], decision["stands"]
    for n, step in enumerate(decision["steps"]):
        heading = {"station": planner.store.state.scenario.station, "at": moment(planner.now, "UTC")}
        events = [parse_event(heading | fields | {"id": f"u{decision['id']}{n}.{m}"}) for m, fields in enumerate(step)]
        entered(planner, decisions, events, kind="undo", decision=decision["id"])


def undo(planner, *events):
    entered(planner, decisions := Decisions(), events, kind="decision", decision="d")
    take_back(planner, decisions)
    assert decisions.records == []


def station_facts(state):
    jobs = {j.id: (j.anchors(state.rules), j.location, j.withdrawn) for j in state.jobs.values() if not j.cancelled}
    wanted = {name: task.due for name, task in state.tasks.items() if task.wanted}
    people = {
        name: (r.start, r.end, r.deadline, r.away)
        for name, r in state.roster.items()
        if not r.is_away(r.start, r.start + 1)
    }
    return (
        {n: j for n, j in jobs.items() if n not in j[2]},
        wanted,
        people,
        state.closures,
        dict(state.pins),
        dict(state.bans),
    )


@pytest.fixture
def planner():
    planner = start(Scenario.parse(ramp_day()), Options(effort=0.05))[0]
    earlier = [
        event("staff_absent", "06:00", staff="ben", since="12:00", until="13:00"),
        event("ramp_closed", "06:00", since="13:00", until="13:30"),
        event("task_forbidden", "06:00", task="F2/load", resources=["S3"]),
    ]
    decide(planner, *map(parse_event, earlier))
    return planner


@pytest.mark.parametrize(
    ("kind", "fields"),
    [
        ("flight_delayed", {"flight": "F1", "departure": "12:00"}),
        ("flight_delayed", {"flight": "F1"}),
        ("flight_updated", {"flight": "F1", "stand": "B"}),
        ("flight_updated", {"flight": "F1", "departure_stand": "B"}),
        ("flight_updated", {"flight": "F1", "tsat": "10:40"}),
        ("flight_cancelled", {"flight": "F1"}),
        ("flight_added", {"flight": flight("F9", "14:00")}),
        ("task_added", {"task": task("t", "14:00")}),
        ("task_withdrawn", {"task": "F1/load"}),
        ("task_released", {"task": "F2/load"}),
        ("task_pinned", {"task": "F2/load", "resources": ["S3"], "start": "10:40"}),
        ("task_forbidden", {"task": "F2/load", "resources": ["S1"]}),
        ("staff_absent", {"staff": "ben", "since": "12:30"}),
        ("staff_taken_ill", {"staff": "ben"}),
        ("staff_returned", {"staff": "ben", "time": "12:30"}),
        ("vehicle_unavailable", {"vehicle": "V1", "since": "09:00"}),
        ("shift_changed", {"shift": "S1", "end": "17:00", "max_overtime": 30}),
        ("shift_added", {"shift": shift("S9")}),
        ("ramp_closed", {"since": "13:10", "until": "15:00"}),
        ("ramp_reopened", {"time": "13:10"}),
    ],
)
def test_at_a_station(planner, kind, fields):
    def minutes(facts):
        """With periods as sets of minutes, since one may come back in two pieces."""
        jobs, wanted, people, closures, *rest = facts
        spread = lambda spans: {m for since, until in spans for m in range(since, min(until, since + 2000))}  # noqa: E731
        return (
            jobs,
            wanted,
            {name: (*hours, spread(away)) for name, (*hours, away) in people.items()},
            spread(closures),
            rest,
        )

    before = minutes(station_facts(planner.store.state))
    undo(planner, parse_event(event(kind, "06:00", **fields)))
    assert minutes(station_facts(planner.store.state)) == before


def test_a_moved_task_goes_back_to_its_team_and_time(planner):
    before = planner.store.state.plan.placements["F1/load"]
    undo(planner, parse_event(event("task_pinned", "06:00", task="F1/load", resources=["S3"], start="09:30")))
    assert planner.store.state.plan.placements["F1/load"][:4] == before[:4]


@pytest.mark.parametrize(
    ("kind", "fields", "why"),
    [
        ("flight_off_blocks", {"flight": "F1"}, "it reports what has happened"),
        ("shift_called", {"shift": "S3"}, "is paid"),
        ("flight_reinstated", {"flight": "F1"}, "changed nothing"),
        ("ramp_reopened", {}, "changed nothing"),
    ],
)
def test_a_decision_that_cannot_be_undone_says_why(planner, kind, fields, why):
    entered(planner, decisions := Decisions(), [parse_event(event(kind, "06:00", **fields))], kind="decision")
    assert decisions.records[0]["steps"] == []
    assert why in decisions.records[0]["stands"]


def delay(at, departure):
    return [parse_event(event("flight_delayed", at, flight="F2", departure=departure))]


MESSAGE = {"carrier": "XY", "number": "2", "date": "2025-05-01", "origin": "XYZ"}


@pytest.mark.parametrize(
    ("kind", "fields", "stands"),
    [
        ("flight_updated", {"flight": "F2", "departure": "12:30"}, True),
        ("flight_updated", {"flight": "F2", "departure": "11:10"}, True),  # which confirms it
        ("leg_reported", MESSAGE | {"departure": "12:30"}, True),
        ("flight_off_blocks", {"flight": "F2"}, True),
        ("flight_updated", {"flight": "F2", "stand": "A"}, False),
        ("flight_updated", {"flight": "F3", "departure": "17:00"}, False),
    ],
)
def test_undo_never_overwrites_later_news_of_the_same_fact(planner, kind, fields, stands):
    entered(planner, decisions := Decisions(), delay("06:01", "11:10"), kind="decision")
    entered(planner, decisions, [later := parse_event(event(kind, "06:02", **fields))])
    (decision,) = decisions.records
    assert (not decision["steps"], (decision["later"] or {}).get("id")) == (stands, later.id if stands else None)


def test_an_earlier_decision_can_be_undone_once_the_later_one_has_been(planner):
    decisions, job = Decisions(), lambda: planner.store.state.jobs["F2"]
    scheduled = job().departure
    entered(planner, decisions, delay("06:01", "11:10"), kind="decision", decision="first")
    entered(planner, decisions, delay("06:01", "11:20"), kind="decision", decision="second")
    assert [bool(own["steps"]) for own in decisions.records] == [False, True]
    take_back(planner, decisions)
    assert job().departure == scheduled + 10
    take_back(planner, decisions)
    assert job().departure == scheduled


@pytest.mark.parametrize(
    ("kind", "fields"),
    [
        ("staff_taken_ill", {"staff": "ben"}),
        ("ramp_closed", {"since": "09:30", "until": "09:45"}),
        ("ramp_closed", {"since": "09:40", "until": "09:45"}),
        ("task_withdrawn", {"task": "F1/load"}),
        ("flight_cancelled", {"flight": "F1"}),
        ("vehicle_unavailable", {"since": "09:30", "task": "F1/load"}),
    ],
)
def test_work_that_a_decision_broke_off_goes_on_with_its_team(planner, kind, fields):
    state = planner.store.state
    before = state.plan.placements["F1/load"]
    vehicle = {"vehicle": before.vehicle} if kind == "vehicle_unavailable" else {}
    entered(
        planner, decisions := Decisions(), [parse_event(event(kind, "09:30", **fields, **vehicle))], kind="decision"
    )
    assert state.plan.placements["F1/load"].end < before.end
    take_back(planner, decisions)
    assert state.plan.placements["F1/load"] == before
    assert "F1/load+" not in {*state.plan.placements, *state.uncovered}
    told = {(own.shift, own.kind) for own in state.obligations.values() if own.subject == "F1/load" and not own.answer}
    assert told == {("S1", "job"), ("S2", "job")}


def test_an_illness_stands_once_others_have_started_the_rest(planner):
    entered(
        planner,
        decisions := Decisions(),
        [parse_event(event("staff_taken_ill", "09:30", staff="ben"))],
        kind="decision",
    )
    entered(planner, decisions, [parse_event(event("task_started", "09:40", task="F1/load+"))])
    steps = [parse_event(event(at="09:41", kind=own.pop("type"), **own)) for own in decisions.records[0]["steps"][0]]
    (refused,) = planner.store.try_out(steps, planner.now + 1).refused
    assert "F1/load+ has been started" in refused.reason


@pytest.mark.parametrize(
    "kind", ["flight_delayed", "flight_cancelled", "aircraft_grounded", "staff_fatigued", "airport_closed"]
)
def test_in_a_fleet(kind):
    planner = start(read_fleet(ROOT / "docs" / "example" / "fleet" / "scenario.json"), Options(effort=0.05))[0]
    state = planner.store.state
    leg, now = max(state.legs.values(), key=lambda leg: leg.earliest), moment(state.now, "UTC")

    def facts():
        periods = (state.away, state.absent, state.closures)
        lasting = [
            (name, span) for own in periods for name, spans in own.items() for span in spans if span[0] < span[1]
        ]
        return lasting, [(leg.earliest, leg.block, leg.cancelled) for leg in state.legs.values()]

    subject = {"flight": leg.id, "aircraft": min(state.aircraft), "staff": min(state.crew), "airport": leg.origin}
    fields = {name: subject[name] for name in subject.keys() & EVENT_TYPES[kind].model_fields.keys()}
    before = facts()
    undo(planner, parse_event({"id": "d", "station": state.scenario.station, "type": kind, "at": now} | fields))
    assert facts() == before


def test_the_page_has_a_form_for_every_event_that_no_machine_alone_sends():
    scripts = "".join(path.read_text() for path in (ROOT / "dashboard" / "static").glob("*.js"))
    of_operators = {"day_loaded", "station_closed", "fleet_closed", "fleet_extended", "leg_reported"}
    missing = {kind for kind in EVENT_TYPES.keys() - of_operators if f'"{kind}"' not in scripts}
    # Proposals and remedies bring the first two with them, and only phones report problems and acknowledge.
    assert missing == {
        "proposal_accepted",
        "schedule_extended",
        "problem_reported",
        "task_acknowledged",
        "bookings_changed",
        "legs_planned",
        "flights_ready",
        "source_polled",
    }


def test_a_tsat_that_is_taken_back_is_gone(planner):
    undo(planner, parse_event(event("flight_updated", "06:00", flight="F2", tsat="11:30")))
    assert planner.store.state.jobs["F2"].tsat is None


def test_a_crew_member_whose_absence_is_taken_back_has_their_legs_again():
    fleet = read_fleet(ROOT / "docs" / "example" / "fleet" / "scenario.json")
    planner = start(fleet, Options(effort=0.05))[0]
    before = dict(planner.store.state.plan.placements)
    away = {"id": "a", "station": fleet.station, "type": "staff_absent", "staff": "C2", "at": fleet.start}
    undo(planner, parse_event(away | {"since": fleet.start}))
    assert (planner.store.state.plan.placements, planner.store.state.pins) == (before, {})
