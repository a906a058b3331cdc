"""Asks a dashboard over HTTP, as one user or one phone."""

import http.client
import json
import time

STATION = "/api/stations/XYZ"


class Client:
    def __init__(self, server, token=None, **headers):
        self.server = server
        self.headers = (
            {"Content-Type": "application/json"} | headers | ({"Authorization": f"Bearer {token}"} if token else {})
        )

    def open(self, path, body=None, method=None):
        connection = http.client.HTTPConnection("127.0.0.1", self.server.port, timeout=60)
        method = method or ("GET" if body is None else "POST")
        connection.request(method, path, None if body is None else json.dumps(body), self.headers)
        return connection.getresponse()

    def ask(self, path, body=None, method=None):
        response = self.open(path if path.startswith(("/api", "/login")) else STATION + path, body, method)
        return response.status, json.load(response)

    def phone(self, staff):
        return Client(self.server, self.ask(f"/staff/{staff}/link", {})[1]["token"])

    def tap(self, staff, name, action, task="F1/load", **more):
        status, answer = self.ask(f"/staff/{staff}/taps", {"id": name, "action": action, "task": task, **more})
        return status, answer.get("outcome") or answer["error"]

    def until(self, condition, path=""):
        """The first snapshot that meets the condition."""
        give_up = time.monotonic() + 60
        while not condition(snapshot := self.ask(path)[1]):
            assert time.monotonic() < give_up, snapshot["status"]
            time.sleep(0.02)
        return snapshot
