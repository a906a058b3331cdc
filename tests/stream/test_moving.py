"""A station goes from a folder to Kafka and back in mid-day, and nobody notices."""

import json
import signal
from urllib.request import Request, urlopen

from auditor import dispatch_form
from folder_rig import FolderRig
from rig import eventually, small_day
from tiny import event

from benchmarks.browser import Dashboard

QUICK = "--effort", "0.1"


def lines(path):
    return [json.loads(line) for line in path.read_text().splitlines()]


async def test_a_station_moves_with_its_state_its_past_its_waiting_news_and_its_links(rig, offblock, audit, tmp_path):
    day, events = small_day(24)
    day = dispatch_form(day)
    held = event("flight_cancelled", "07:00", id="held", flight="F1", date="2025-05-02")
    (tmp_path / "here").mkdir()
    async with FolderRig(tmp_path / "here", audit) as local:

        def move(to, code=0):
            return offblock("move", "XYZ", "--to", to, *local.flags, *rig.flags, code=code).stderr

        await local.worker(*QUICK).ready()
        assert [own["id"] for own in (await local.post([day, held, *events[:8]]))["waiting"]] == ["held"]
        link = (await local.ask("/api/stations/XYZ/staff/s1/link", {}))[1]["token"]
        assert "in use" in move("kafka", code=1)
        await local.stop_all()
        await rig.send(events[8])  # the feed has been switched over already
        move("kafka")
        assert "has no plan" in move("kafka", code=2)

        worker = await rig.worker(*QUICK).ready()
        await rig.send(events[7], *events[9:16])
        await rig.audit(day, events[:16])
        assert [(own["event"], own["code"]) for own in rig.rejected] == [(events[7]["id"], "resent")]
        with Dashboard("dashboard", *rig.flags) as desk:

            def me():
                with urlopen(Request(desk.url + "/api/me", headers={"Authorization": f"Bearer {link}"})) as answer:
                    return json.load(answer)["name"]

            await eventually(lambda: desk.ask("/api/stations")["stations"], "the station to show")
            await eventually(lambda: me() == "s1", "the link to work on Kafka")
            receipt = desk.ask("/api/feed", [events[16], {"id": "odd", "type": "nothing"}])
            assert (receipt["accepted"], [own["id"] for own in receipt["refused"]]) == ([events[16]["id"]], ["odd"])
            await rig.answered(events[:17])
            await eventually(lambda: desk.ask("/api/stations/XYZ/revisions") == rig.plans, "the revisions to agree")
            assert desk.ask("/api/stations/XYZ/revisions?after=3&limit=2") == rig.plans[4:6]
        assert "workers are running" in move("folder", code=1)
        assert await worker.exit_code(signal.SIGTERM) == 0
        move("folder")

        await local.worker(*QUICK).ready()
        assert (await local.post(events[16:]))["resent"] == [events[16]["id"]]
        await local.audit(day, events)
        assert local.plans[: len(rig.plans)] == rig.plans
        assert (await local.ask("/api/me", headers={"Authorization": f"Bearer {link}"}))[1]["name"] == "s1"
        assert "1 record waiting" in offblock("doctor", *local.flags).stdout
        assert "XYZ is closed" in offblock("doctor", *rig.flags).stdout
        offblock("export", "XYZ", *local.flags, "--out", out := tmp_path / "export")
        assert [own["id"] for own in lines(out / "events.jsonl")] == [own["id"] for own in events]


async def test_a_station_of_the_same_name_is_never_overwritten(rig, offblock, audit, tmp_path):
    day, events = small_day(3)
    rig.worker(*QUICK)
    await rig.send(day, *events)
    await rig.answered(events)
    await rig.stop_all()
    (tmp_path / "here").mkdir()
    async with FolderRig(tmp_path / "here", audit) as local:
        await local.worker(*QUICK).ready()
        await local.post(day | {"vehicles": []})
        await local.stop_all()
    for to in "kafka", "folder":
        assert "another XYZ" in offblock("move", "XYZ", "--to", to, *local.flags, *rig.flags, code=2).stderr
