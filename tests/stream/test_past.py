"""The report and the outlook of a station on Kafka."""

import json

from clashing_days import day, events
from rig import eventually

from benchmarks.browser import Dashboard


async def test_the_report_and_the_outlook_read_kafka(rig, offblock):
    await rig.worker("--effort", "0.05").ready()
    await rig.send(day(1))
    for own in events(4):
        await rig.send(own)
        await rig.answered([own])
    report = json.loads(offblock("report", "--station=XYZ", "--date=2025-05-01", "--json", *rig.flags).stdout)
    assert [own["handling_delay"] for own in report["flights"]] == [1, 0, 25]
    outlook = json.loads(offblock("outlook", "--station=XYZ", "--effort=0.1", "--json", *rig.flags).stdout)
    assert (outlook["day"], len(outlook["history"])) == ("2025-05-04", 3)
    with Dashboard("dashboard", *rig.flags) as desk:
        await eventually(lambda: desk.ask("/api/stations")["stations"], "the station to show")
        assert desk.ask("/api/stations/XYZ/report?from=2025-05-01") == report
