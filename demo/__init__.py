"""The Newark snowstorm of 8 March 2013. README.md says what is recorded and what is simulated."""

from pathlib import Path

SCENARIO = Path(__file__).with_name("scenario.json")
EVENTS = Path(__file__).with_name("events.jsonl")
_EXAMPLES = Path(__file__).parents[1] / "docs" / "example"


def example_files() -> dict[Path, Path]:
    """The manual's examples and this day, by the paths that the manual gives them."""
    files = {path.relative_to(_EXAMPLES): path for path in sorted(_EXAMPLES.rglob("*")) if path.is_file()}
    return files | {Path("newark", path.name): path for path in (SCENARIO, EVENTS, SCENARIO.with_name("README.md"))}
