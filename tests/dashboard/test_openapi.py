"""The OpenAPI document has every route, and each real answer fits it, with no field that it lacks."""

import json
import re
import time
from base64 import b64encode
from urllib.error import HTTPError
from urllib.request import Request, urlopen

import pytest
from jsonschema import Draft202012Validator, FormatChecker
from paths import ROOT

from benchmarks.browser import Dashboard
from offblock.dashboard.http.api import Api
from offblock.dashboard.http.openapi import document
from offblock.dashboard.http.server import application

EXAMPLE = ROOT / "docs" / "example"
STATION = "/api/stations/{station}"
STAFF = STATION + "/staff/{staff}"


def operations(paths):
    return {(method, path) for path, methods in paths.items() for method in methods}


def test_the_document_has_exactly_the_routes_of_the_api():
    served = set()
    for route in application(Api(None, None), None).router.routes():
        path = route.resource.canonical
        if path.startswith("/api/") and route.method != "HEAD":
            served |= {(route.method.lower(), path.replace("{table}", table)) for table in ("plan", "events")}
    assert operations(document()["paths"]) == served


def strict(schema):
    """The served document leaves room for later fields. Today's answers must need none."""
    if isinstance(schema, list):
        return [strict(item) for item in schema]
    if not isinstance(schema, dict):
        return schema
    is_record = schema.get("type") == "object" and "properties" in schema
    return ({"additionalProperties": False} if is_record else {}) | {name: strict(own) for name, own in schema.items()}


class Client:
    """Holds each answer to the document that the server gives out."""

    def __init__(self, server, station):
        self.base, self.names, self.asked = f"http://127.0.0.1:{server.port}", {"station": station}, set()
        with urlopen(self.base + "/api/openapi.json") as answer:
            self.document = strict(json.load(answer))

    def validate(self, value, schema):
        whole = schema | {"components": self.document["components"]}
        Draft202012Validator.check_schema(whole)
        Draft202012Validator(whole, format_checker=FormatChecker()).validate(value)

    def open(self, method, path, body=None, query=""):
        """The answer, and what the document says that it holds."""
        self.asked.add((method, path))
        data = None if body is None else json.dumps(body).encode()
        url = self.base + path.format(**self.names) + query
        try:
            answer = urlopen(Request(url, data, {"Content-Type": "application/json"}, method=method.upper()))
        except HTTPError as refusal:
            answer = refusal
        responses = self.document["paths"][path][method]["responses"]
        described = responses[str(answer.status) if answer.status < 400 else "default"]
        return answer, described["content"][answer.headers.get_content_type()]

    def ask(self, method, path, body=None, query=""):
        answer, content = self.open(method, path, body, query)
        with answer:
            value = (
                answer.read().decode(errors="replace")
                if path.endswith((".csv", ".xlsx", ".html"))
                else json.load(answer)
            )
        self.validate(value, content["schema"])
        return value

    def listen(self, path, query=""):
        """The kinds of the messages of a stream's first burst."""
        (answer, content), kinds = self.open("get", path, query=query), []
        with answer:
            for line in answer:
                if found := re.match(rb"event: (\w+)", line):
                    kinds.append(found[1].decode())
                    self.validate(json.loads(next(answer).removeprefix(b"data: ")), content["x-events"][kinds[-1]])
                    if kinds[-1] == "status":
                        return kinds
        return kinds

    def snapshot_with(self, event):
        give_up = time.monotonic() + 120
        while True:
            snapshot = self.ask("get", STATION)
            if event in [(entry["event"] or {}).get("id") for entry in snapshot["feed"]]:
                return snapshot
            assert time.monotonic() < give_up
            time.sleep(0.1)


@pytest.mark.slow
@pytest.mark.parametrize("folder", [EXAMPLE, EXAMPLE / "fleet"], ids=["station", "fleet"])
def test_every_answer_fits_the_document(folder, kernels):
    last = json.loads((folder / "events.jsonl").read_text().splitlines()[-1])
    with Dashboard("replay", folder / "scenario.json", folder / "events.jsonl", "--serve") as server:
        client = Client(server, last["station"])
        client.ask("post", "/api/replay", {"playing": False, "time": last["at"]})
        snapshot = client.snapshot_with(last["id"])
        task = max((own for own in snapshot["tasks"] if own["team"]), key=lambda own: own["start"])
        person = next(own["staff"] for own in snapshot["resources"] if own["id"] == task["team"][0][1])
        client.names["staff"], about = person, f"?task={task['id']}"

        client.ask("post", STAFF + "/taps", {"id": "t", "action": "aircraft_missing", "task": task["id"]})
        absence = {"id": "away", "type": "staff_absent", "staff": person, "since": last["at"]}
        assert client.ask("post", STATION + "/whatif", absence)["revision"]
        assert client.ask("post", STATION + "/events", {"type": "flight_cancelled", "flight": "?"})["code"] == "unknown"
        client.ask("post", STATION + "/events", {"events": [absence], "decision": "one"})
        after = client.snapshot_with("away")
        assert after["summary"]["decision_to_undo"]["id"] == "one"
        assert "update" in client.listen(STATION + "/stream", f"?after={snapshot['id']}")
        assert client.listen(STATION + "/stream") == ["snapshot", "status"]
        assert client.listen(STAFF + "/stream") == ["sheet", "status"]

        uncovered = [f"?task={own['task']}" for own in after["summary"]["uncovered"]]
        client.ask("get", STATION + "/remedy", query=(uncovered or [about])[0])
        client.ask("get", STATION + "/candidates", query=about)
        client.ask("post", STAFF + "/link", {})
        for method, path in sorted(operations(client.document["paths"]) - client.asked, reverse=True):
            client.ask(method, path)


@pytest.mark.slow
def test_the_answers_of_a_live_station_fit_it_too(tmp_path, kernels):
    events = [json.loads(line) for line in (EXAMPLE / "events.jsonl").read_text().splitlines()]
    with Dashboard("run", EXAMPLE / "scenario.json", "--data", tmp_path, "--clock", "event") as server:
        client = Client(server, "XYZ")
        receipt = client.ask("post", "/api/feed", [*events, events[0], events[0] | {"station": "ABC"}, {}])
        assert all(receipt.values())
        assert len(client.ask("get", STATION + "/revisions")) > len(events)
        upload = {"name": "flights.csv", "content": b64encode(b"Flight,STD,Later\nXY2,10:00,10:20\n").decode()}
        state = client.ask("post", "/api/setup", {"station": "LIS", "date": "2025-05-01", "add": upload})
        assert state["previews"]
        assert state["questions"]
