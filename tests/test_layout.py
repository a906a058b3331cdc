"""The shape of the package: which way imports point, what is shipped, and what is public."""

import ast
import re
import tomllib
from importlib.util import resolve_name
from pathlib import Path

import offblock
from offblock.models.events import EVENT_TYPES
from offblock.stream.kafka.settings import Settings

ROOT = Path(__file__).parent.parent
MAY_IMPORT = {
    "models": set(),
    "optimizers": {"models"},
    "feeds": {"models"},
    "stream": {"models", "optimizers", "feeds"},
    "dashboard": {"models", "feeds", "stream"},
    "cli": {"models", "optimizers", "feeds", "stream", "dashboard", "demo"},
}


def imports(path):
    package = ".".join(["offblock", *path.relative_to(ROOT).parts[:-1]])
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom):
            yield resolve_name("." * node.level + (node.module or ""), package)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def test_imports_point_one_way():
    for layer, allowed in MAY_IMPORT.items():
        for path in (ROOT / layer).rglob("*.py"):
            names = list(imports(path))
            assert {name.split(".")[1] for name in names if name.startswith("offblock.")} <= allowed | {layer}, path
            if layer in ("models", "optimizers"):
                assert not {"asyncio", "socket", "aiokafka", "faust"} & {name.split(".")[0] for name in names}, path


def test_every_package_is_shipped():
    folders = [
        path.parent.relative_to(ROOT) for top in (*MAY_IMPORT, "demo") for path in (ROOT / top).rglob("__init__.py")
    ]
    shipped = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    assert set(shipped) == {"offblock", *(".".join(["offblock", *folder.parts]) for folder in folders)}


def documented(page):
    return set(re.findall(r"`(\w+)", (ROOT / "docs" / page).read_text()))


def test_the_docs_name_all_that_is_public_and_every_event_rule_and_setting():
    assert set(offblock.__all__) <= documented("python.md")
    assert all(getattr(offblock, name) for name in offblock.__all__)
    assert EVENT_TYPES.keys() <= documented("formats.md") | documented("fleet.md")
    assert Settings.model_fields.keys() <= documented("operations.md")
    tested = re.findall(
        r"^def test_([a-z]+)",
        "".join((ROOT / "tests" / f"test_{name}.py").read_text() for name in ("rules", "counters")),
        re.MULTILINE,
    )
    named = re.findall(
        r"^\| `([a-z]+)\w*` \|", (ROOT / "docs" / "rules.md").read_text().split("## Cost")[0], re.MULTILINE
    )
    assert named
    assert set(named) <= set(tested)
