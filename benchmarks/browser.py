"""A dashboard in a process of its own, and the machine's Chromium to look at it. The tests use both too."""

import json
import os
import re
import shutil
import subprocess
import sys
import time
import urllib.request
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from playwright.sync_api import Browser, sync_playwright


def find_chromium() -> str | None:
    return os.environ.get("OFFBLOCK_TEST_CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")


@contextmanager
def chromium() -> Iterator[Browser]:
    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=find_chromium())


class Dashboard:
    """`offblock ARGUMENTS`, running until the end of the `with` block."""

    def __init__(
        self,
        *arguments: object,
        port: int = 0,
        token: str = "",
        settings: dict[str, str] | None = None,
        program: Sequence[str] = (sys.executable, "-m", "offblock"),
    ) -> None:
        command = [*program, *map(str, arguments), "--port", str(port)]
        self.process = subprocess.Popen(
            command, stderr=subprocess.PIPE, text=True, env=os.environ | {"OFFBLOCK_TOKEN": token} | (settings or {})
        )
        self._token, said = token, ""
        assert self.process.stderr
        while not (found := re.search(r"http://\S+:(\d+)", said)):
            said += (line := self.process.stderr.readline())
            if not line:
                raise RuntimeError(said)
        self.url, self.port = found[0], int(found[1])

    def __enter__(self) -> "Dashboard":
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def stop(self) -> str:
        """Returns what it has logged."""
        self.process.terminate()
        return self.process.communicate(timeout=60)[1]

    def ask(self, path: str, body: object = None) -> Any:
        headers = {"Content-Type": "application/json", "Authorization": f"Bearer {self._token}"}
        request = urllib.request.Request(self.url + path, None if body is None else json.dumps(body).encode(), headers)
        with urllib.request.urlopen(request, timeout=120) as response:
            return json.load(response)

    def seek(self, station: str, moment: str, seconds: float = 120) -> None:
        """Pause a replay at a time, which is given with the station's offset."""
        self.ask("/api/replay", {"playing": False, "time": moment})
        give_up = time.monotonic() + seconds
        while self.ask(f"/api/stations/{station}")["status"]["now"] != moment:
            if time.monotonic() > give_up:
                raise TimeoutError(f"the replay has not come to {moment}")
            time.sleep(0.1)
