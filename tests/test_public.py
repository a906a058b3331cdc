"""What has been released keeps working. `python tests/test_public.py` adds what is new to the stored list."""

import inspect
import json
import os
from pathlib import Path

import pytest
from pydantic import BaseModel
from typer.main import get_command

import offblock
from offblock.cli.main import app

STORED = Path(__file__).with_name("stored") / "public.json"
#: A model's other methods are pydantic's, or internal.
OWN_METHODS = {"parse", "to_json"}


def _parameters(name, function):
    for position, parameter in enumerate(inspect.signature(function).parameters.values()):
        place = f" at {position}" if parameter.kind == parameter.POSITIONAL_OR_KEYWORD else ""
        yield f"{name}({parameter.name}{place})"


def library():
    for name in offblock.__all__:
        yield name
        value = getattr(offblock, name)
        if inspect.isclass(value) and issubclass(value, BaseModel):
            yield from (f"{name}.{field}" for field in (*value.model_fields, *OWN_METHODS))
        elif not (inspect.isclass(value) and issubclass(value, Exception)):
            yield from _parameters(name, value)
    for name, member in vars(offblock.Planner).items():
        if not name.startswith("_"):
            yield from _parameters(f"Planner.{name}", member) if callable(member) else [f"Planner.{name}"]


def leaves(command=None, path="offblock"):
    command = command or get_command(app)
    yield path, command
    for name, child in getattr(command, "commands", {}).items():
        yield from leaves(child, f"{path} {name}")


def surface():
    flags = (
        f"{path} {flag}"
        for path, command in leaves()
        for p in command.params
        for flag in (*p.opts, *p.secondary_opts)
        if flag.startswith("-")
    )
    return {*library(), *flags}


def test_the_public_names_arguments_and_flags_are_those_that_are_stored():
    stored = set(json.loads(STORED.read_text()))
    assert stored - surface() == set(), "released, so it must stay"
    assert surface() - stored == set(), "new; if it is to stay for ever, store it"


def test_every_command_with_a_result_prints_json():
    """Of the others, one prints JSON anyway, one prints rules to edit, and two serve."""
    without = {path for path, command in leaves() if not any("--json" in p.opts for p in command.params)}
    assert without == {
        f"offblock {name}".strip() for name in ("", "plan", "schema", "plan rules", "serve", "dashboard")
    }


@pytest.mark.parametrize(("typed", "offered"), [("offblock re", "replay"), ("offblock plan shifts --sl", "--slack")])
def test_the_shell_completes_commands_and_flags(offblock, typed, offered):
    words = {"_OFFBLOCK_COMPLETE": "complete_bash", "COMP_WORDS": typed, "COMP_CWORD": str(typed.count(" "))}
    assert offblock(env=os.environ | words).stdout.split() == [offered]


if __name__ == "__main__":
    STORED.write_text(json.dumps(sorted(surface().union(json.loads(STORED.read_text()))), indent=0) + "\n")
