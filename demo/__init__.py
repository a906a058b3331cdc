"""The Newark snowstorm of 8 March 2013. README.md says what is recorded and what is simulated."""

from pathlib import Path

SCENARIO = Path(__file__).with_name("scenario.json")
EVENTS = Path(__file__).with_name("events.jsonl")
