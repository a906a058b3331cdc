"""Pictures and channels, with no server."""

import json
import re
from pathlib import Path

import pytest
from desk_day import desk_day
from random_days import RandomDay

import offblock
from offblock.dashboard.channel import KEPT_UPDATES, Channel
from offblock.dashboard.history import History
from offblock.dashboard.picture import Picture
from offblock.stream.tape import Tape

TABLES = "tasks", "resources", "jobs"


def recorded(day, events):
    tape = Tape.start(
        offblock.Scenario.parse(day), [offblock.parse_event(e) for e in events], offblock.Options(effort=0.05)
    )
    tape._record()
    assert tape.is_complete
    return tape


def tables(snapshot):
    return {name: {record["id"]: record for record in snapshot[name]} for name in TABLES}


@pytest.mark.parametrize("seed", range(6))
def test_a_snapshot_and_its_updates_add_up_to_a_fresh_picture(seed):
    day = RandomDay(seed)
    tape = recorded(day.scenario, day.events)
    picture = Picture(tape.mark_before(1).book.copy(), History())
    seen = tables(picture.snapshot())
    for step in tape.steps[1:]:
        if isinstance(step.result, offblock.Revision):
            update = picture.enter(step.events, step.result)
            for name, fresh in tables(update).items():
                seen[name] = {k: v for k, v in (seen[name] | fresh).items() if k not in update["removed"][name]}
            fresh = tables(Picture(picture.book, picture.history).snapshot())
            assert seen["tasks"] == fresh["tasks"]
            assert seen["resources"] == fresh["resources"]
            assert seen["jobs"] == fresh["jobs"]
            assert update["summary"]["figures"]["cost"] == step.result.cost.total


def test_a_reader_gets_what_it_missed_or_else_a_snapshot():
    picture = Picture(recorded(*desk_day()).mark_before(1).book, History())
    channel = Channel(picture)
    first = channel.id
    for number in range(3):
        channel.publish({"n": number})
    assert [json.loads(message.data)["n"] for message in channel.after(first)] == [0, 1, 2]
    assert channel.after(channel.id) == []
    for stranger in None, "", "other-1", first + "9", first[:-1] + "²", first + "9" * 5000:
        assert [message.kind for message in channel.after(stranger)] == ["snapshot"]
    for _ in range(KEPT_UPDATES):
        channel.publish({})
    assert [message.kind for message in channel.after(first)] == ["snapshot"]


def test_the_docs_name_every_field():
    tape = recorded(*desk_day())
    picture = Picture(tape.mark_before(1).book.copy(), History())
    picture.enter(*tape.steps[1][1:])
    snapshot = picture.snapshot()
    fields = {
        *snapshot,
        *snapshot["summary"],
        *(key for name in (*TABLES, "feed") for r in snapshot[name] for key in r),
    }
    page = Path(__file__).parents[2] / "docs" / "dashboard.md"
    assert fields <= set(re.findall(r"`(\w+)", page.read_text()))
