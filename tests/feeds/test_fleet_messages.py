"""What a fleet makes of registrations, take-offs and re-routings, and a record that is understood only in part."""

import json
from datetime import datetime

import pytest
from fleets import Run, at, leg

from offblock.feeds.messages import read_messages
from offblock.models.common.errors import InputError
from offblock.stream.core import intake

AIDX = """<IATA_AIDX_FlightLegNotifRQ xmlns="http://www.iata.org/IATA/2007/00">%s</IATA_AIDX_FlightLegNotifRQ>"""
LEG = """<FlightLeg><LegIdentifier><Airline>XY</Airline><FlightNumber>1</FlightNumber>
<DepartureAirport>FRA</DepartureAirport><ArrivalAirport>HAM</ArrivalAirport><OriginDate>2024-05-01</OriginDate>
</LegIdentifier><LegData><OperationalStatus>%s</OperationalStatus>%s</LegData></FlightLeg>"""
TIMES = """<OperationTime OperationQualifier="OFB" TimeType="ACT">2024-05-01T08:00:00Z</OperationTime>
<OperationTime OperationQualifier="ONB" TimeType="EST">2024-05-01T09:05:00Z</OperationTime>"""


def fleet(*more, **first):
    legs = [
        leg("XY1", ("FRA", "HAM"), "08:00", "09:00", "D-AXYA", **first),
        leg("XY2", ("HAM", "FRA"), "10:00", "11:00", "D-AXYA"),
    ]
    aircraft = [{"id": "D-AXYA", "type": "320"}, {"id": "D-AXYB", "type": "320", "airport": "FRA"}]
    fields = {"station": "FL", "timezone": "UTC", "start": at("05:00"), "types": {"320": {}}}
    return Run(fields | {"aircraft": aircraft, "legs": [*legs, *more], "rules": {"ferries": False}}, effort=0.1)


def tell(run, clock, text):
    reports = read_messages(text, datetime.fromisoformat(at(clock)))
    run.tell(*(json.loads(own.to_json()) | {"station": "FL"} for own in reports))
    assert run.refused == []
    return run


def test_the_aircraft_that_has_left_flies_the_way_back():
    run = tell(fleet(), "08:15", "MVT\nXY1/01.DAXYB.FRA\nAD0800/0812 EA0855 HAM")
    assert (run.flown("XY1"), run.flown("XY2")) == ("08:00 D-AXYB", "10:00 D-AXYB")


def test_two_aircraft_that_have_changed_places_are_both_put_right_with_a_warning():
    run = fleet(leg("XY3", ("FRA", "MUC"), "08:05", "09:05", "D-AXYB"))
    tell(run, "08:15", "MVT\nXY1/01.DAXYB.FRA\nAD0800")
    assert (run.flown("XY3"), run.flown("XY2")) == ("08:05 D-AXYA", "10:00 D-AXYB")
    assert any("taken to be flying XY3" in own.text for revision in run.revisions for own in revision.warnings)


def test_an_asm_decides_the_aircraft_and_a_stale_estimate_does_not_take_that_back():
    run = tell(fleet(), "06:00", "ASM\nUTC\nEQT\nXY1/01MAY24\nJ 320 Y180 DAXYB")
    assert run.flown("XY1") == "08:00 D-AXYB"
    assert tell(run, "07:00", "MVT\nXY1/01.DAXYA.FRA\nED010810").flown("XY1") == "08:10 D-AXYB"


def test_an_unknown_registration_gets_a_warning_and_the_times_count():
    run = tell(fleet(), "08:25", "MVT\nXY1/01.DZZZZ.FRA\nAD0820")
    assert run.flown("XY1") == "08:20 D-AXYA"
    assert any("DZZZZ" in own.text for revision in run.revisions for own in revision.warnings)


@pytest.mark.parametrize(("take_off", "back"), [("0950", "11:05"), ("0812", "10:00")])
def test_a_late_take_off_moves_the_arrival(take_off, back):
    assert tell(fleet(), "08:05", f"MVT\nXY1/01.DAXYA.FRA\nAD0800 EO{take_off}").flown("XY2") == f"{back} D-AXYA"


def test_sq_reinstates():
    assert tell(fleet(cancelled=True), "06:00", AIDX % (LEG % ("SQ", ""))).flown("XY1") == "08:00 D-AXYA"


@pytest.mark.parametrize("airport", ["BRE", "HAM"])
def test_a_rerouted_leg_stays_departed(airport):
    history = f"<PlannedArrivalAptHistory>{airport}</PlannedArrivalAptHistory>"
    run = tell(fleet(), "08:20", AIDX % (LEG % ("RT", history + TIMES)))
    assert (run.flown("XY1"), run.state.legs["XY1"].destination) == ("08:00 D-AXYA", airport)


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("ASM\nUTC\nADM\nXY2/01MAY24\nHAMFRA 10/ZZ902\n//\nCNL\nXY1/01MAY24", 'action is "ADM"'),
        ("MVT\nnonsense\n\nASM\nUTC\nCNL\nXY1/01MAY24", "line 1"),
        (AIDX % ("<FlightLeg/>" + LEG % ("DX", "")), "FlightLeg 1"),
    ],
)
def test_a_part_that_is_not_understood_never_loses_the_others(text, problem):
    reports = intake.read(text.encode(), datetime.fromisoformat(at("06:00")).timestamp())
    assert [(own.number, own.status) for own in reports] == [("1", "cancelled")]
    assert problem in str(reports.refusal())


def test_a_record_with_nothing_that_is_understood_is_refused_whole():
    with pytest.raises(InputError, match="ADM"):
        intake.read(b"ASM\nUTC\nADM\nXY2/01MAY24", 0)
