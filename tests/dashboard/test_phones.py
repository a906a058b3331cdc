"""Links, roles, taps, exceptions and decisions over HTTP, on a replay."""

import http.client
import json

import pytest
from desk_client import STATION, Client
from desk_day import ramp_day, utc
from paths import ROOT
from tiny import write_day

from benchmarks.browser import Dashboard

pytestmark = pytest.mark.slow

SHARED, DANA, VIC = "the shared token of old", "the token of dana alone", "the token of vic alone"
SETTINGS = {
    "OFFBLOCK_USERS": json.dumps(
        {"dana": {"role": "controller", "token": DANA}, "vic": {"token": VIC}, "pat": {"role": "controller"}}
    ),
    "OFFBLOCK_PROXY_HEADER": "X-User",
    "OFFBLOCK_PROXY_ADDRESSES": '["127.0.0.1"]',
}


def task(snapshot, name="F1/load"):
    return next(record for record in snapshot["tasks"] if record["id"] == name)


def exceptions(snapshot):
    return [(e["kind"], e.get("problem") or e["task"], e.get("shifts")) for e in snapshot["status"]["exceptions"]]


def serve(folder, **settings):
    files = write_day(folder, ramp_day(), [])
    return Dashboard("replay", *files, "--serve", "--effort", 0.1, token=SHARED, settings=SETTINGS | settings)


@pytest.fixture(scope="module")
def still(tmp_path_factory, kernels):
    """For tests that change no plan."""
    with serve(tmp_path_factory.mktemp("day")) as server:
        server.seek("XYZ", utc("09:06"))
        yield Client(server, DANA)


@pytest.fixture
def desk(tmp_path, kernels):
    with serve(tmp_path) as server:
        server.seek("XYZ", utc("09:06"))
        yield Client(server, DANA)
        assert server.stop() == ""


def test_a_link_reads_and_reports_only_its_own_work(still):
    ana = still.phone("ana")
    assert ana.ask("/api/me")[1] == {"name": "ana", "role": "worker", "station": "XYZ"}
    assert [record["id"] for record in ana.ask("/staff/ana")[1]["tasks"]] == ["F1/load"]  # and no draft
    others = [
        "",
        "/stream",
        "/plan.csv",
        "/events.csv",
        "/handover",
        "/candidates?task=F2/load",
        "/remedy?task=F3/load",
    ]
    for path in [
        *others,
        "/staff/ben",
        "/staff/ben/stream",
        "/staff/nobody",
        "/api/stations",
        "/api/stations/ABC/staff/ana",
    ]:
        assert ana.ask(path)[0] == 403, path
    cancel = {"type": "flight_cancelled", "flight": "F1"}
    for path, body in ("/events", cancel), ("/whatif", cancel), ("/api/replay", {}), ("/staff/ana/link", {}):
        assert ana.ask(path, body)[0] == 403, path
    assert ana.ask("/staff/ana/link", method="DELETE")[0] == ana.tap("ben", "t", "start")[0] == 403
    assert "has not been told" in ana.tap("ana", "t", "start", "F2/load")[1]
    assert "has not been told" in still.phone("cat").tap("cat", "t", "finish")[1]


def test_a_link_ends_when_it_is_revoked_or_replaced(still):
    old, new = still.phone("ben"), still.phone("ben")
    assert (old.ask("/staff/ben")[0], new.ask("/staff/ben")[0]) == (401, 200)
    assert still.ask("/staff/ben/link")[1] == {"issued": True, "made_by": "dana"}
    with new.open(STATION + "/staff/ben/stream") as stream:
        assert stream.readline() == b"event: sheet\n"
        still.ask("/staff/ben/link", method="DELETE")
        with pytest.raises((http.client.IncompleteRead, ConnectionError)):
            stream.read()
    assert new.tap("ben", "t", "start")[0] == 401


def test_roles_and_names(still, tmp_path):
    def who(client):
        status, answer = client.ask("/api/me")
        return (answer["name"], answer["role"]) if status == 200 else status

    server = still.server
    assert [who(Client(server, token)) for token in (SHARED, DANA, VIC, "none of them")] == [
        ("desk", "controller"),
        ("dana", "controller"),
        ("vic", "viewer"),
        401,
    ]
    assert [who(Client(server, **{"X-User": name})) for name in ("pat", "sam")] == [
        ("pat", "controller"),
        ("sam", "viewer"),
    ]
    viewer, cancel = Client(server, VIC), {"type": "flight_cancelled", "flight": "F1"}
    assert (viewer.ask("")[1]["status"]["read_only"], viewer.ask("/whatif", cancel)[0]) == (True, 200)
    assert {
        viewer.ask("/events", cancel)[0],
        viewer.ask("/staff/ana/link", {})[0],
        viewer.tap("ana", "t", "ill")[0],
    } == {403}
    with serve(tmp_path, OFFBLOCK_PROXY_ADDRESSES='["192.0.2.0/24"]') as elsewhere:
        assert who(Client(elsewhere, **{"X-User": "pat"})) == 401


@pytest.mark.parametrize(
    ("path", "body", "words"),
    [
        ("/api/replay", {"playng": False}, '"playing"'),
        ("/api/replay", {"colour": 1}, "no such field"),
        ("/login", {"tokn": DANA}, '"token"'),
        ("/events", {"type": "flight_updated", "flight": "F1", "stnad": "B"}, '"stand"'),
        ("/whatif", {"type": "flight_delayed", "flight": "F1", "dep": utc("12:00")}, '"departure"'),
        ("/events", {"type": "flight_cancelled", "flight": "F1", "remrak": "snow"}, '"remark"'),
        ("/events", {"type": "flight_cancelled", "flight": "F1", "made_by": "pat"}, "signed in"),
        ("/events", {"events": [{"type": "flight_cancelled", "flight": "F1"}], "remark": "x"}, "no such field"),
        ("/events", {"type": "staff_absent", "staff": "ana", "since": utc("11:00"), "end": utc("12:00")}, '"until"'),
        ("/events", {"events": []}, "1 to 100"),
        ("/staff/ana/link", {"staff": "ben"}, "no such field"),
        ("/staff/ana/taps", {"id": "t", "action": "running_late", "task": "F1/load", "minuts": 5}, '"minutes"'),
        ("/staff/ana/taps", {"id": "t", "action": "begin", "task": "F1/load"}, "action"),
        ("/staff/ana/taps", {"id": "t", "action": "start"}, "name the task"),
        (
            "/staff/ana/taps",
            {"id": "t", "action": "start", "task": "F1/load", "time": "2025-04-01T09:00Z"},
            "a day ago",
        ),
    ],
)
def test_a_misspelt_or_bad_post_is_refused(still, path, body, words):
    status, answer = still.ask(path, body)
    assert status == 400
    assert words in answer["error"]


def test_taps_count_once_at_their_own_times_and_silence_is_an_exception(desk):
    ana, ben = desk.phone("ana"), desk.phone("ben")
    assert exceptions(desk.ask("")[1]) == []
    assert ana.tap("ana", "1", "acknowledge", start=utc("09:10")) == (200, "outdated")
    assert ana.tap("ana", "1", "acknowledge", start=utc("09:20"), location="B") == (200, "outdated")
    assert ana.tap("ana", "2", "acknowledge", start=utc("09:20")) == (202, "accepted")
    assert ana.tap("ana", "2", "acknowledge", start=utc("09:20")) == (200, "repeated")
    desk.server.seek("XYZ", utc("09:08"))
    desk.until(lambda now: exceptions(now) == [("not_acknowledged", "F1/load", ["S2"])])
    desk.server.seek("XYZ", utc("09:26"))
    desk.until(lambda now: exceptions(now) == [("not_started", "F1/load", ["S1", "S2"])])

    assert ben.tap("ben", "2", "start", time=utc("09:22")) == (202, "accepted")
    started = desk.until(lambda now: task(now)["report"] == "started")
    assert (task(started)["start"], exceptions(started)) == (utc("09:22"), [])
    assert ana.tap("ana", "3", "start", time=utc("09:24")) == (200, "repeated")
    desk.server.seek("XYZ", utc("09:56"))
    desk.until(lambda now: exceptions(now) == [("overrunning", "F1/load", ["S1", "S2"])])
    assert ana.tap("ana", "4", "finish", time=utc("13:00")) == (202, "accepted")  # by a clock that is ahead
    finished = desk.until(lambda now: task(now)["report"] == "finished")
    assert (task(finished)["end"], exceptions(finished)) == (utc("09:56"), [])
    assert [(e["event"]["type"], e["event"]["made_by"]) for e in finished["feed"] if e["event"]] == [
        ("task_started", "ben"),
        ("task_finished", "ana"),
    ]


def test_a_report_on_work_that_was_taken_back_goes_to_the_desk(desk):
    ana = desk.phone("ana")
    desk.ask("/events", {"type": "flight_cancelled", "flight": "F1"})
    desk.until(lambda now: exceptions(now) == [("not_acknowledged", "F1/load", ["S1", "S2"])])
    assert ana.tap("ana", "1", "start", time=utc("09:05")) == (202, "referred")
    assert ana.tap("ana", "2", "acknowledge_recall") == (202, "accepted")
    wanted = [("problem", "started at 09:05", None), ("not_acknowledged", "F1/load", ["S2"])]
    report = desk.until(lambda now: exceptions(now) == wanted)["status"]["exceptions"][0]["id"]
    told = {"type": "task_acknowledged", "task": "F1/load", "shift": "S2", "recall": True}
    desk.ask("/events", {"events": [{"type": "problem_resolved", "report": report}, told]})
    desk.until(lambda now: exceptions(now) == [])


def test_running_late_and_a_broken_vehicle_change_the_plan(desk):
    ana, vehicle = desk.phone("ana"), task(desk.ask("")[1])["vehicle"]
    assert ana.tap("ana", "1", "running_late", minutes=2) == (202, "accepted")
    desk.until(lambda now: task(now)["start"] == utc("09:22"))
    moved = ana.ask("/staff/ana")[1]["shifts"][0]["notices"][-1]
    assert (moved["change"], moved["before"]["start"]) == ("moved", utc("09:20"))
    assert ana.tap("ana", "2", "vehicle_broken") == (202, "accepted")
    assert ("problem", "vehicle broken", None) in exceptions(desk.until(lambda now: task(now)["vehicle"] != vehicle))
    assert desk.phone("ben").tap("ben", "1", "vehicle_broken", vehicle=vehicle) == (200, "repeated")


def test_queued_taps_are_read_as_they_were_meant(desk):
    ana = desk.phone("ana")
    assert ana.tap("ana", "0", "start", time=utc("08:00")) == (202, "referred")
    desk.server.seek("XYZ", utc("09:20"))
    assert ana.tap("ana", "1", "running_late", minutes=20, started=True) == (202, "accepted")
    desk.until(lambda now: task(now)["end"] == utc("10:10"))
    desk.server.seek("XYZ", utc("09:42"))
    desk.ask("/events", {"type": "staff_taken_ill", "staff": "ben"})
    desk.until(lambda now: task(now)["end"] == utc("09:42"))
    assert ana.tap("ana", "2", "finish", time=utc("09:40")) == (202, "referred")


def test_a_controller_who_has_opened_a_link_can_still_revoke_it(still):
    token = still.ask("/staff/ana/link", {})[1]["token"]
    cookie = Client(still.server).open("/login", {"token": token}).getheader("Set-Cookie").partition(";")[0]
    assert Client(still.server, DANA, Cookie=cookie).ask("/staff/ana/link", method="DELETE")[0] == 200


def test_a_remedy_and_a_call_in_are_events_and_reach_the_handover(desk):
    remedy = desk.ask("/remedy?task=F3/load")[1]
    assert remedy["text"] == "extend shift S1 by 75 minutes; extend shift S2 by 75 minutes"
    assert desk.ask("/whatif", {"events": remedy["events"]})[1]["revision"]["uncovered"] == []
    assert desk.ask("/whatif", {"type": "shift_called", "shift": "S3"})[1]["extra_cost"]["standby"] > 0
    desk.ask("/events", {"events": remedy["events"]})
    desk.until(lambda now: len((now["summary"]["last_decision"] or {}).get("events", ())) == 2)
    desk.ask("/events", {"type": "shift_called", "shift": "S3", "remark": "snow"})
    desk.server.seek("XYZ", utc("15:30"))
    report = desk.ask("/handover")[1]
    assert [(e["event"]["type"], e["event"]["made_by"]) for e in report["happened"]][1:] == [
        ("shift_changed", "dana"),
        ("shift_called", "dana"),
    ]
    assert [(s["staff"], s["back"]) for s in report["overtime"]] == [("ana", utc("16:15")), ("ben", utc("16:15"))]
    assert [(s["staff"], s["call_at"]) for s in report["called"]] == [("cat", utc("09:06"))]
    assert report["open"]["uncovered"] == []


def test_signing_out_ends_the_session_on_the_server_for_good(tmp_path, kernels):
    def sign_in(server):
        return Client(server).open("/login", {"token": DANA}).getheader("Set-Cookie").partition(";")[0]

    arguments = "run", write_day(tmp_path, ramp_day(), [])[0], "--data", tmp_path / "data", "--clock", "event"
    with Dashboard(*arguments, token=SHARED, settings=SETTINGS) as server:
        copied, other = sign_in(server), sign_in(server)
        with Client(server, Cookie=copied).open(STATION + "/stream") as stream:
            assert stream.readline().startswith(b"id: ")
            assert Client(server, Cookie=copied).ask("/login", method="DELETE")[0] == 200
            with pytest.raises((http.client.IncompleteRead, ConnectionError)):
                stream.read()
        assert [Client(server, Cookie=own).ask("/api/me")[0] for own in (copied, other)] == [401, 200]
    with Dashboard(*arguments, token=SHARED, settings=SETTINGS) as server:
        longer = other.replace(".", ".9", 1)
        assert [Client(server, Cookie=own).ask("/api/me")[0] for own in (copied, other, longer)] == [401, 200, 401]


def test_each_tap_counts_from_when_it_was_made(desk):
    ana, ben = desk.phone("ana"), desk.phone("ben")
    desk.server.seek("XYZ", utc("09:51"))
    assert ana.tap("ana", "1", "aircraft_missing", time=utc("09:21")) == (202, "accepted")
    assert ben.tap("ben", "1", "ill", None, time=utc("09:42")) == (202, "accepted")
    after = desk.until(lambda now: task(now)["end"] == utc("09:42"))
    problems = [(own["problem"], own["since"]) for own in after["status"]["exceptions"] if own["kind"] == "problem"]
    assert problems == [("aircraft not here", utc("09:21")), ("taken ill", utc("09:42"))]
    sheet = ben.ask("/staff/ben")[1]
    assert (sheet["shifts"][0]["away"], sheet["obligations"]) == ([{"start": utc("09:42"), "end": None}], [])


def test_an_undo_is_refused_if_news_has_come_since_its_preview(desk):
    delay = {"type": "flight_delayed", "flight": "F2", "departure": utc("11:10")}
    desk.ask("/events", {"events": [delay], "decision": "first"})
    (steps,) = desk.until(lambda now: now["summary"]["last_decision"])["summary"]["last_decision"]["steps"]
    Client(desk.server, SHARED).ask("/events", {"events": [delay | {"departure": utc("12:30")}]})
    desk.until(lambda now: now["summary"]["last_decision"]["made_by"] == "desk")
    status, answer = desk.ask("/events", {"events": steps, "undoes": "first"})
    assert (status, answer["code"]) == (409, "outdated")
    for clock in "08:00", "09:30":  # and the later can still be undone after the replay's clock has been dragged
        desk.server.seek("XYZ", utc(clock))
    assert [bool(own["steps"]) for own in desk.ask("/decisions")[1]] == [False, True]


def test_a_reserve_and_a_crew_whose_report_moves_are_listed_until_they_are_told(kernels):
    folder = ROOT / "docs" / "example" / "fleet"
    with Dashboard("replay", folder / "scenario.json", folder / "events.jsonl", "--serve") as server:
        station = server.ask("/api/stations")["stations"][0]
        path, start = f"/api/stations/{station}", server.ask("/api/replay", {"playing": False})["start"]
        server.seek(station, start)
        leg = next(own for own in server.ask(path)["tasks"] if own["id"] == "XY2")
        captain = leg["team"][0][1]
        news = [{"type": "staff_absent", "staff": captain, "since": start}]
        news.append({"type": "flight_delayed", "flight": "XY2", "departure": start[:11] + "10:30" + start[16:]})
        server.ask(f"{path}/events", {"events": news})
        desk = Client(server)
        listed = desk.until(lambda now: now["status"]["exceptions"], path)["status"]["exceptions"]
        told = {name for own in listed if own["task"] == "XY2" for name in own["shifts"]}
        assert told >= {name for _, name in leg["team"]}
        (call,) = (own for own in listed if own["kind"] == "call_in")
        server.seek(station, start[:11] + "07:00" + start[16:])
        assert call["obligations"] in [own.get("obligations") for own in server.ask(path)["status"]["exceptions"]]
        server.ask(f"{path}/events", {"type": "obligation_answered", "obligations": call["obligations"]})
        desk.until(lambda now: [own["id"] for own in now["resources"] if own.get("called")] == call["shifts"], path)
