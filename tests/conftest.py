import json
import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from offblock import demo
from offblock.stream.warmup import warm_up

ROOT = Path(__file__).parent.parent
#: Reference days and an independent auditor, where a checkout has them beside it.
SHARED = ROOT.parent / "shared"


@pytest.fixture(scope="session", autouse=True)
def _compiled():
    """Compile once, before any test starts processes that would each do so."""
    warm_up()


@pytest.fixture(scope="session")
def offblock():
    """Runs the command."""

    def run(*arguments, code=0, **options):
        command = [sys.executable, "-m", "offblock", *map(str, arguments)]
        done = subprocess.run(command, capture_output=True, text=True, timeout=600, **options)
        assert done.returncode == code, done.stderr
        assert "Traceback" not in done.stderr
        return done

    return run


@pytest.fixture(scope="session")
def audit(offblock):
    """The verdict of `offblock check` on files of the core contract, confirmed by the independent auditor if here."""

    def run(*files, live=False):
        flags = ["--live"] * live
        ours = json.loads(offblock("check", *files, "--json", *flags).stdout)
        if (auditor := SHARED / "tools" / "audit.py").exists():
            done = subprocess.run([sys.executable, auditor, *files, *flags], capture_output=True, text=True)
            assert done.returncode == 0, done.stderr
            theirs = json.loads(done.stdout)
            assert all(ours[name] == theirs[name] for name in theirs.keys() & ours.keys())
        return ours

    return run


def lacking(reason):
    """Skip for want of a tool, except in CI, which must have them all."""
    if os.environ.get("CI") == "true":
        pytest.fail(reason)
    pytest.skip(reason)


@pytest.fixture(scope="session")
def needs():
    return lacking


@pytest.fixture(scope="session")
def demo_replay(offblock, tmp_path_factory):
    """The storm day replayed by the command, at a fraction of the default effort."""
    plans, effort = tmp_path_factory.mktemp("demo") / "plans.jsonl", 0.3
    done = offblock("replay", demo.SCENARIO, demo.EVENTS, "--out", plans, "--effort", effort, "--json")
    return SimpleNamespace(plans=plans, effort=effort, cost=json.loads(done.stdout)["cost"])
