"""A real Apache Kafka broker on loopback, from the jars on Maven Central. The tests use it too.

`python -m benchmarks.broker` runs one on port 9092 until Ctrl-C.
"""

import base64
import fcntl
import os
import shutil
import signal
import socket
import subprocess
import tempfile
import time
import uuid
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Self

VERSION = "4.4.0"
_ARTIFACTS = [("org.apache.kafka", name, VERSION) for name in ("kafka_2.13", "kafka-tools")]
_ARTIFACTS.append(("org.slf4j", "slf4j-simple", "1.7.36"))


class Unavailable(RuntimeError):
    """This machine cannot run a broker."""


def jars() -> Path:
    """The folder of Kafka's jars, which are fetched once."""
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "offblock"
    folder = cache / f"kafka-{VERSION}"
    if not shutil.which("java"):
        raise Unavailable("a broker needs Java 17 or later, and Maven")
    if not folder.is_dir():
        cache.mkdir(parents=True, exist_ok=True)
        # The tests' processes all ask at once on a new machine. One fetches, and the others wait for it.
        with (cache / "kafka.lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not folder.is_dir():
                _fetch(folder)
    return folder


def _fetch(folder: Path) -> None:
    if not shutil.which("mvn"):
        raise Unavailable("fetching the broker's jars needs Maven")
    with tempfile.TemporaryDirectory(dir=folder.parent) as work:
        coordinates = "<groupId>{}</groupId><artifactId>{}</artifactId><version>{}</version>".format
        needs = "".join(f"<dependency>{coordinates(*artifact)}</dependency>" for artifact in _ARTIFACTS)
        project = f"<modelVersion>4.0.0</modelVersion>{coordinates('offblock', 'broker', 1)}"
        Path(work, "pom.xml").write_text(f"<project>{project}<dependencies>{needs}</dependencies></project>")
        command = ["mvn", "-B", "-q", "dependency:copy-dependencies", "-DoutputDirectory=libs"]
        done = subprocess.run(command, cwd=work, capture_output=True, text=True)
        if done.returncode:
            raise Unavailable(f"Maven could not fetch Kafka {VERSION}: {done.stdout[-300:]}")
        Path(work, "libs").rename(folder)


def java(main: str, *arguments: str) -> list[str]:
    """The command that runs one of Kafka's classes."""
    return ["java", "-Xmx768m", "-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1", "-cp", f"{jars()}/*", main, *arguments]


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


def _new_id() -> str:
    return "A" + base64.urlsafe_b64encode(uuid.uuid4().bytes).decode()[1:22]  # it must not start with "-"


class Broker:
    """One node. `listeners` adds listeners by name and port, and `properties` any other settings."""

    def __init__(
        self,
        folder: Path,
        port: int = 0,
        listeners: dict[str, int] | None = None,
        properties: dict[str, str] | None = None,
        cluster: str | None = None,
        controller: int = 0,
    ) -> None:
        port, controller = port or free_port(), controller or free_port()
        self.address, self._folder = f"127.0.0.1:{port}", folder
        public = ",".join(f"{name}://127.0.0.1:{n}" for name, n in ({"PLAINTEXT": port} | (listeners or {})).items())
        settings = {
            "process.roles": "broker,controller",
            "node.id": "1",
            "controller.quorum.voters": f"1@127.0.0.1:{controller}",
            "controller.listener.names": "CONTROLLER",
            "listeners": f"{public},CONTROLLER://127.0.0.1:{controller}",
            "advertised.listeners": public,
            "listener.security.protocol.map": "CONTROLLER:PLAINTEXT,PLAINTEXT:PLAINTEXT,SASL_SSL:SASL_SSL",
            "log.dirs": "data",
            "offsets.topic.replication.factor": "1",
            "offsets.topic.num.partitions": "1",
            "transaction.state.log.replication.factor": "1",
            "transaction.state.log.min.isr": "1",
            "transaction.state.log.num.partitions": "1",
            "group.initial.rebalance.delay.ms": "0",
            "auto.create.topics.enable": "false",
        } | (properties or {})
        (folder / "server.properties").write_text("".join(f"{name}={value}\n" for name, value in settings.items()))
        command = java("kafka.tools.StorageTool", "format", "-t", cluster or _new_id(), "-c", "server.properties")
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
        self._process: subprocess.Popen[bytes] | None = None

    def start(self) -> None:
        log = self._folder / "broker.log"
        with log.open("w") as output:
            command = java("kafka.Kafka", "server.properties")
            self._process = subprocess.Popen(command, cwd=self._folder, stdout=output, stderr=output)
        give_up = time.monotonic() + 120
        while "Kafka Server started" not in log.read_text():
            if self._process.poll() is not None or time.monotonic() > give_up:
                self.kill()
                raise Unavailable(f"the broker did not start: {log.read_text()[-1000:]}")
            time.sleep(0.1)

    def send_signal(self, number: int) -> None:
        if self._process:
            self._process.send_signal(number)

    def stop(self, number: int = signal.SIGTERM) -> None:
        if self._process:
            self._process.send_signal(number)
            self._process.wait()

    def kill(self) -> None:
        self.stop(signal.SIGKILL)

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.kill()


@contextmanager
def cluster(folder: Path) -> Iterator[list[Broker]]:
    """Three nodes, each a broker and a controller, with Kafka's own defaults for replication."""
    name, controllers, nodes = _new_id(), [free_port() for _ in range(3)], []
    shared = dict.fromkeys(("offsets.topic.replication.factor", "transaction.state.log.replication.factor"), "3")
    shared |= dict.fromkeys(("offsets.topic.num.partitions", "transaction.state.log.num.partitions"), "3")
    shared["controller.quorum.voters"] = ",".join(f"{n}@127.0.0.1:{port}" for n, port in enumerate(controllers, 1))
    for number, port in enumerate(controllers, 1):
        (own := folder / str(number)).mkdir()
        properties = shared | {"node.id": str(number), "transaction.state.log.min.isr": "2"}
        nodes.append(Broker(own, properties=properties, cluster=name, controller=port))
    try:
        with ThreadPoolExecutor(3) as pool:
            list(pool.map(Broker.start, nodes))
        yield nodes
    finally:
        for node in nodes:
            node.kill()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as data, suppress(KeyboardInterrupt), Broker(Path(data), 9092) as broker:
        print(f"Kafka {VERSION} is on {broker.address}. Ctrl-C stops it and deletes its data.", flush=True)
        while True:
            time.sleep(3600)
