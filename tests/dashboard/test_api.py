"""The HTTP API of a replay, as a program uses it."""

import csv
import http.client
import json
import socket
import time

import pytest
from desk_day import FORMULA, desk_day, holder, local
from tiny import write_day

from benchmarks.browser import Dashboard

STATION = "/api/stations/XYZ"
JSON = {"Content-Type": "application/json"}
TOKEN = "a token of some length"


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    return write_day(tmp_path_factory.mktemp("day"), *desk_day())


@pytest.fixture(scope="module")
def server(files):
    with Dashboard("replay", *files, "--serve", "--effort", 0.1) as started:
        yield started
        assert started.stop() == ""
        assert started.process.returncode == 0


def send(server, path, body=None, headers=JSON):
    connection = http.client.HTTPConnection("127.0.0.1", server.port, timeout=60)
    connection.request(
        "GET" if body is None else "POST", path, json.dumps(body) if isinstance(body, dict) else body, headers
    )
    return connection.getresponse()


def burst(stream):
    """The messages up to the next status."""
    messages, fields = [], {}
    while not messages or messages[-1]["event"] != "status":
        if line := stream.readline().decode().rstrip("\n"):
            fields |= [line.split(": ", 1)]
        else:
            messages.append(fields)
            fields = {}
    return messages


def test_the_slider_shows_no_future_and_goes_back_exactly(server):
    server.seek("XYZ", local("09:00"))
    early = server.ask(STATION)
    assert [(e["event"]["id"], "rejected" in e) for e in early["feed"] if e["event"]] == [
        ("first", False),
        ("void", True),
    ]
    assert early["summary"]["uncovered"][0]["cause"] == "nobody_qualified"
    server.seek("XYZ", local("12:00"))
    assert next(job for job in server.ask(STATION)["jobs"] if job["id"] == "F6")["cancelled"]
    server.seek("XYZ", local("09:00"))
    again = server.ask(STATION)
    for name in "tasks", "resources", "jobs":
        assert {r["id"]: r for r in again[name]} == {r["id"]: r for r in early[name]}


def test_a_stream_resumes_after_its_last_id(server):
    server.seek("XYZ", local("08:00"))
    with send(server, STATION + "/stream") as stream:
        snapshot, _ = burst(stream)
    server.seek("XYZ", local("08:35"))
    with send(server, STATION + "/stream", headers={"Last-Event-ID": snapshot["id"]}) as stream:
        missed = burst(stream)
    assert {message["event"] for message in missed[:-1]} == {"update"}
    assert json.loads(missed[0]["data"])["feed"][0]["event"]["id"] == "first"


def test_a_reader_that_takes_nothing_holds_nobody_up(server):
    with socket.socket() as idle:
        idle.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
        idle.connect(("127.0.0.1", server.port))
        idle.sendall(f"GET {STATION}/stream HTTP/1.1\r\nHost: localhost\r\n\r\n".encode())
        for _ in range(8):
            server.seek("XYZ", local("12:00"))
            server.seek("XYZ", local("08:00"))
        with send(server, STATION + "/stream") as stream:
            assert json.loads(burst(stream)[-1]["data"])["now"] == local("08:00")


def test_downloads_hold_no_formula(server):
    server.seek("XYZ", local("09:00"))
    rows = list(csv.DictReader(send(server, STATION + "/events.csv").read().decode("utf-8-sig").splitlines()))
    assert next(row for row in rows if row["event"] == "void")["remark"] == "'" + FORMULA
    plan = list(csv.DictReader(send(server, STATION + "/plan.csv").read().decode("utf-8-sig").splitlines()))
    assert {row["role"] for row in plan} == {"ramp", "vehicle", "uncovered"}


@pytest.mark.parametrize(
    ("path", "body", "headers", "status", "words"),
    [
        ("/events", {}, JSON | {"Origin": "https://elsewhere.example"}, 403, "other sites"),
        ("/events", {}, JSON | {"Origin": "null"}, 403, "other sites"),
        ("/events", {}, JSON | {"Sec-Fetch-Site": "same-site"}, 403, "other sites"),
        ("/events", {}, {"Content-Type": "text/plain"}, 415, "application/json"),
        ("", None, {"Host": "elsewhere.example"}, 403, "localhost"),
        ("/events", "{", JSON, 400, "not JSON"),
        ("/events", "[" * 9000, JSON, 400, "nested"),
        ("/events", " " * 70_000, JSON, 413, "65,536"),
        ("/events", {"type": "flight_cancelled", "flight": "F11"}, JSON, 400, 'did you mean "F1"'),
        ("/events", {"type": "flight_cancelled", "flight": "F1", "station": "ABC"}, JSON, 400, "for XYZ"),
        ("/candidates?task=none", None, JSON, 400, "no such task"),
        ("/staff/nobody", None, JSON, 404, "no such person"),
        ("X", None, JSON, 404, "no station"),
    ],
)
def test_bad_requests_are_refused_with_a_reason(server, path, body, headers, status, words):
    response = send(server, STATION + path, body, headers)
    assert response.status == status
    assert words in json.load(response)["error"]


def test_what_if_changes_nothing_and_an_event_sent_twice_counts_once(server):
    server.seek("XYZ", local("09:00"))
    shift = holder(server, "F1/load")
    absence = {"id": "mine", "type": "staff_absent", "staff": shift.lower(), "since": local("09:00")}
    changes = server.ask(STATION + "/whatif", absence)["revision"]["changes"]
    assert {"resource": shift, "task": "F1/load", "change": "removed", "because": ["mine"]} in changes
    assert holder(server, "F1/load") == shift
    assert server.ask(STATION + "/events", absence)["at"] == local("09:00")
    while holder(server, "F1/load") == shift:
        time.sleep(0.05)
    server.ask(STATION + "/events", absence)
    assert send(server, STATION + "/events", absence | {"staff": "s49"}).status == 409
    server.seek("XYZ", local("12:00"))
    assert [e["event"]["id"] for e in server.ask(STATION)["feed"] if e["event"]] == [
        "first",
        "void",
        "mine",
        "storm",
        "later",
        "last",
    ]


def test_another_address_needs_a_long_token(offblock):
    assert "OFFBLOCK_TOKEN" in offblock("demo", "--serve", "--host", "0.0.0.0", code=2).stderr
    assert "at least 16" in offblock("dashboard", env={"OFFBLOCK_TOKEN": "short"}, code=2).stderr


def test_a_token_guards_everything_and_read_only_refuses_events(files):
    with Dashboard("replay", *files, "--serve", "--read-only", token=TOKEN) as server:
        for path in "/", "/worker", STATION, STATION + "/stream", STATION + "/plan.csv", "/static/../api/stations":
            assert send(server, path, headers={"Authorization": "Bearer wröng"}).status in (401, 404)
        assert send(server, "/login", {"token": "wrong"}).status == 401
        cookie = send(server, "/login", {"token": TOKEN}).headers["Set-Cookie"]
        assert "HttpOnly" in cookie
        known = JSON | {"Cookie": cookie.split(";")[0]}
        assert json.load(send(server, STATION, headers=known))["status"]["read_only"]
        assert send(server, STATION + "/events", {"type": "flight_cancelled", "flight": "F1"}, known).status == 403
