"""Type B and AIDX, from the text to the plan."""

import json
import random
import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta

import pytest
from paths import NOT_SHARED, SHARED
from rig import eventually
from tiny import Station, flight, scenario, shift, standard

import offblock
from offblock.feeds.messages import read_messages

NOON = datetime(2025, 5, 1, 12, tzinfo=UTC)
FEEDS = SHARED / "data" / "feeds"
AIDX = """<IATA_AIDX_FlightLegNotifRQ xmlns="http://www.iata.org/IATA/2007/00" TimeStamp="2025-05-01T09:00:00Z"><FlightLeg>
<LegIdentifier><Airline>BA</Airline><FlightNumber>0117</FlightNumber><DepartureAirport>XYZ</DepartureAirport>
<ArrivalAirport>JFK</ArrivalAirport><OriginDate>2025-05-01</OriginDate></LegIdentifier>
<LegData><AssociatedFlightLegAircraft><FlightNumber>9</FlightNumber></AssociatedFlightLegAircraft>
<AirportResources><Resource DepartureOrArrival="Departure"><PassengerGate>B</PassengerGate></Resource></AirportResources>
<OperationTime OperationQualifier="OFB" TimeType="EST">2025-05-01T12:40:00Z</OperationTime></LegData>
<TPA_Extension><OperationTime OperationQualifier="OFB" TimeType="EST">2025-05-01T23:00:00Z</OperationTime></TPA_Extension>
</FlightLeg></IATA_AIDX_FlightLegNotifRQ>"""
TURN = {
    "flights": [
        flight("BA117", arrival="11:00", inbound="BA116", origin="CDG", inbound_departure="2025-05-01T10:00:00+00:00")
    ],
    "standards": [standard("unload", 0, anchor="arrival", minutes=10), standard("push", 0, minutes=5)],
    "shifts": [shift("S")],
}


def tell(station, at, text):
    (report,) = read_messages(text, datetime.fromisoformat(f"2025-05-01T{at}Z"))
    station.send("leg_reported", at, **json.loads(report.model_dump_json(exclude={"id", "station", "type", "at"})))


def test_a_turnaround_follows_its_messages():
    station = Station(**TURN)
    tell(station, "09:00", AIDX)
    assert (station.start("BA117/push"), station.assignments["BA117/push"].location) == ("12:40", "B")
    tell(station, "09:30", "QU XYZKKBA\n.CDGKKBA 010930\nMVT\nBA0116/01.GABCD.CDG\nED011020\nDL72/0020")
    assert station.start("BA117/unload") == "11:20"
    tell(station, "10:40", "MVT\nBA116/01.GABCD.CDG\nAD1025/1035 EA1125 XYZ")
    assert station.start("BA117/unload") == "11:30"
    tell(station, "10:45", "ASM\nUTC\nCNL WEAT\nBA117/01MAY25")
    assert set(station.assignments) == {"BA117/unload"}
    tell(station, "10:50", "ASM\nUTC\nRIN\nBA117/01MAY")
    tell(station, "10:55", "ASM\nUTC\nTIM\nBA117/01MAY\nXYZ1300 JFK0100")
    assert station.start("BA117/push") == "13:00"
    tell(station, "11:00", "ASM\nUTC\nEQT\nBA117/01\nJ 777 Y300 GXYZA")
    assert station.planner._planner.store.state.jobs["BA117"].source.model_extra["aircraft"] == "777"
    tell(station, "13:03", "MVT\nBA117/01.GXYZA.XYZ\nAD1301")
    tell(station, "13:04", "COR MVT\nBA117/01.GXYZA.XYZ\nAD1302")
    assert f"{station.flights['BA117'].ready:%H:%M}" == "13:02"
    tell(station, "13:20", "MVT\nBA117/01.GXYZA.XYZ\nAD1302 RR1315")
    tell(station, "13:25", "MVT\nBA117/01.GXYZA.XYZ\nNI011430")
    assert station.start("BA117/push-again") == "14:30"
    tell(station, "13:30", "DIV\nAF9/01.FABCD.LHR\nEA1400 XYZ")
    assert station.start("AF9-0501-diverted/unload") == "14:05"


@pytest.mark.parametrize(
    "text", ["MVT\nBA117/30.G.XYZ\nED301300", "MVT\nBA117/01.G.LHR\nED011300", "MVT\nBA11/01.G.XYZ\nED011300"]
)
def test_a_message_for_another_day_leg_or_flight_changes_nothing(text):
    (report,) = read_messages(text, NOON)
    (refusal,) = Station(**TURN).planner.handle([report.model_copy(update={"station": "XYZ"})])
    assert "has no such flight" in refusal.reason


@pytest.mark.parametrize(
    ("name", "tail", "is_found"), [("BAW", "GOTHER", True), ("QQQ", "GABCD", True), ("QQQ", "GOTHER", False)]
)
def test_an_airline_may_go_by_three_letters(name, tail, is_found):
    (report,) = read_messages(f"MVT\n{name}117/01.{tail}.XYZ\nED011300", NOON)
    station = Station(**TURN | {"flights": [TURN["flights"][0] | {"tail": "G-ABCD"}]})
    results = station.planner.handle([report.model_copy(update={"station": "XYZ"})])
    assert any("if it means BA117" in getattr(own, "reason", "") for own in results) != is_found
    assert any(getattr(own, "events", None) == [report.id] for own in results) == is_found


def test_yesterdays_arrival_is_not_todays():
    planner = Station(flights=[flight("BA116", None, arrival="07:00")]).planner
    for text in "MVT\nBA116/30.G.XYZ\nAA300655/300700", "ASM\nUTC\nCNL\nBA116/30APR25":
        (report,) = read_messages(text, NOON)
        assert "no such flight" in planner.handle([report.model_copy(update={"station": "XYZ"})])[0].reason


def test_a_file_keeps_its_order_of_corrections_and_repeats():
    text = "".join(f"MVT\nBA1/01.G.XYZ\nAD{time}\n" for time in ("0905", "0902", "0902", "0905"))
    first, second, again, last = read_messages(text, NOON, False)
    assert first.at == second.at == last.at
    assert (second.id, len({first.id, second.id, last.id})) == (again.id, 3)


def test_times_come_back_across_midnight_and_month_ends():
    rng = random.Random(0)
    for _ in range(500):
        scheduled = datetime(2024, 1, 1, tzinfo=UTC) + timedelta(
            rng.choice([0, 30, 59, 365]), minutes=rng.randint(-1500, 1500)
        )
        off = scheduled + timedelta(minutes=rng.randint(-15, 600))
        up = off + timedelta(minutes=rng.randint(1, 50))
        down = up + timedelta(minutes=rng.randint(20, 1000))
        texts = [f"{time:{rng.choice(['%d%H%M', '%H%M'])}}" for time in (off, up, down)]
        (report,) = read_messages(
            f"MVT\nP70055/{scheduled:%d}.X.BUD\nAD{texts[0]}/{texts[1]} EA{texts[2]} OSR", up + timedelta(minutes=5)
        )
        assert (report.carrier, report.number, report.date) == ("P7", "55", scheduled.date())
        assert (report.off_blocks, report.arrival) == (off, down + timedelta(minutes=5))


def test_damaged_messages_are_read_or_refused_and_never_crash():
    rng, planner = random.Random(0), Station(**TURN).planner._planner
    seeds = [
        AIDX,
        "=HEADER\nRCV,2025/05/01 09:00\nMVT\nBA117/01.G.XYZ\nAD011200/1210 EA1900 JFK RR1220\nDL64/72/0015/0020\nSI X",
    ]
    seeds += [
        "ASM\nLT\nTIM\nBA117/01MAY25 XYZ/JFK\nLHR011300 JFK1600\n//\nEQT\nBA116/29FEB\nJ 320 Y1",
        "DIV\nBA116/01.G.XYZ\nEA1100 LHR",
    ]
    for _ in range(4000):
        text = list(rng.choice(seeds))
        for _ in range(rng.randint(1, 4)):
            at = rng.randrange(len(text))
            text[at : at + rng.choice([0, 1, 1, 5])] = rng.choice(["", *"0123456789/.\n <&AZ\x00²٣"])
        with suppress(offblock.InputError):
            reports = read_messages("".join(text), NOON, rng.random() < 0.5)
            planner.store.copy().take([report.model_copy(update={"station": "XYZ"}) for report in reports], planner.now)


def test_an_asm_with_no_action_is_refused():
    with pytest.raises(offblock.InputError, match="line 1: it has no action"):
        read_messages("ASM\nUTC", NOON)


def test_xml_entities_are_refused():
    with pytest.raises(offblock.InputError, match="entities"):
        read_messages('<!DOCTYPE a [<!ENTITY b "c">]>' + AIDX, NOON)


def test_convert_writes_core_events_for_both_ends(offblock, tmp_path):
    far = scenario(station="CDG", flights=[flight("X", "10:00", carrier="BA", number=116)])
    for name, day in ("a", scenario(**TURN)), ("b", far):
        (tmp_path / name).write_text(json.dumps(day))
    (tmp_path / "m").write_text("MVT\nBA116/01.G.CDG\nED011030\n\nMVT\nBA116/01\n")
    done = offblock("convert", "m", "--scenario", "a", "--scenario", "b", cwd=tmp_path, code=1)
    events = [event for event in map(json.loads, done.stdout.splitlines()) if event["type"] == "flight_delayed"]
    assert [(e["station"], e["flight"], (e.get("arrival") or e["departure"])[11:16]) for e in events] == [
        ("XYZ", "BA117", "11:30"),
        ("CDG", "X", "10:30"),
    ]
    assert "line 5" in done.stderr


async def test_intake_routes_messages_to_the_stations_at_both_ends(rig):
    await rig.worker().ready()
    await rig.send(
        scenario(**TURN), scenario(station="CDG", flights=[flight("BA116", "10:00"), flight("BA118", "11:00")])
    )
    await eventually(lambda: len(rig.plans) == 2, "the first plans")
    envelope = "=HEADER\nRCV,2025/05/01 09:00\n=SMI\n"
    texts = [
        envelope + "MVT\nBA116/01.G.CDG\nED011030",
        envelope + "ASM\nUTC\nCNL\nBA116/01\n//\nCNL\nBA118/01",
        "MVT\nnonsense",
    ]
    await rig.send(*(text.encode() for text in texts), topic=rig.topics.flights)
    answered = lambda station: sum(len(revision["events"]) for revision in rig.revisions(station))  # noqa: E731
    await eventually(
        lambda: (answered("XYZ"), answered("CDG"), len(rig.rejected)) == (2, 3, 1), "every leg to be answered"
    )
    assert rig.assignments.get("XYZ/BA117/push")
    await eventually(lambda: rig.assignments["XYZ/BA117/unload"] is None, "the arrival to be cancelled")


@pytest.mark.skipif(not FEEDS.exists(), reason=NOT_SHARED)
def test_the_samples_say_what_their_tables_expect():
    def read(path):
        (report,) = read_messages(path.read_text(), datetime(2025, 8, 20, tzinfo=UTC), False)
        return report

    rows = re.findall(
        r"\| `(.+xml)` \| (\S+) \| (\S+) (\w+)-(\w+) (\S+) \| (\w+) \| (\w+) \| (.*) \|",
        (FEEDS / "aidx" / "README.md").read_text(),
    )
    assert len(rows) == 15
    for name, sent, leg, origin, destination, day, status, gate, times in rows:
        report = read(FEEDS / "aidx" / name)
        assert (
            f"{report.at:%T}",
            report.carrier + report.number,
            report.origin,
            report.destination,
            str(report.date),
        ) == (sent, leg, origin, destination, day)
        assert (report.status, [names[-1] for names in report.stands.values()]) == (
            "operating" if status == "OP" else "cancelled",
            [gate],
        )
        fields = {
            "OFB EST": report.departure,
            "OFB ACT": report.off_blocks,
            "ONB EST": report.arrival,
            "ONB ACT": report.on_blocks,
        }
        assert {f"{kind} {time:%H:%M}" for kind, time in fields.items() if time} == set(
            re.findall(r"O[FN]B (?:EST|ACT) [\d:]+", times)
        )
    expected = {
        "at203-departure-enveloped": "AT203 JFK CMN off_blocks 16 15:14 arrival 16 22:15",
        "bud-et3365-departure": "ET3365 BUD HKG off_blocks 17 07:16 arrival 17 17:50 delay 68 for 40 min, delay 36 for 36 min",
        "bud-tk1034-correction": "TK1034 IST on_blocks 26 14:29",
        "oag-departure": "SD200 CDG FRA off_blocks 21 11:00 arrival 21 15:05 passengers 112",
        "oag-delay-ni": "next_info 22 11:50",
        "oag-delayed-takeoff": "off_blocks 22 11:15 arrival 22 15:45",
        "oag-return-to-ramp": "returned",
        "oag-diversion": "MAN STN diverted arrival 30 11:30",
        "asm-cancel-invented": "BA117 cancelled 2025-12-16",
    }
    for path in (FEEDS / "mvt").glob("*.txt"):
        report = read(path)
        said = " ".join(
            f"{name} {value:%d %H:%M}" if isinstance(value, datetime) else str(value) for name, value in report
        )
        assert all(
            part in f"{report.carrier}{report.number} {said}"
            for part in re.findall(r"\w+ \d\d \d\d:\d\d|\S+", expected.get(path.stem, ""))
        )


def test_new_and_rerouted_flights():
    station = Station(**TURN)
    tell(station, "08:00", "ASM\nUTC\nNEW\nBA9/01MAY25\nJ 77W Y300\nXYZ1500 JFK2200")
    assert station.start("BA9-XYZ-JFK-0501/push") == "15:00"
    for report in read_messages("ASM\nUTC\nRRT\nBA9/01MAY25\nJ 77W Y300\nXYZ1530 BOS2200", NOON):
        station.send("leg_reported", "08:10", **report.model_dump(mode="json", exclude={"id", "station", "type", "at"}))
    assert station.start("BA9-XYZ-JFK-0501/push") == "15:30"


def test_a_seasons_change_holds_on_its_days():
    station, text = Station(**TURN), "SSM\nUTC\nTIM\nBA117\n28APR25 31MAY25 {}\nXYZ1300 JFK2100"
    (other_days,) = read_messages(text.format(26), NOON)
    assert "none of those days" in station.planner.handle([other_days.model_copy(update={"station": "XYZ"})])[0].reason
    tell(station, "08:00", text.format(34))  # 1 May is a Thursday
    assert station.start("BA117/push") == "13:00"


def test_several_messages_in_one_text_and_no_names():
    text = """QU XYZKKBA
.CDGKKBA 010930
MVT
BA116/01.GABCD.CDG
ED011020
SI PAX SMITH/JOHN MR LATE
PTM
BA116/01MAY CDGXYZ PART1
BA117/01 JFK 1Y 1B DOE/JANE
ENDPTM
MVT
BA117/01.GABCD.XYZ
ED011240
BRGDS JONES
"""
    reports = read_messages(text, NOON)
    assert [report.number for report in reports] == ["116", "117"]
    assert not re.search("SMITH|JOHN|DOE|JANE|JONES", "".join(report.to_json() for report in reports))


def test_a_delay_in_minutes_and_a_swap_that_changes_the_size():
    standards = [standard("push", 0, minutes=5), standard("extra", 0, minutes=5, when={"body": "wide"})]
    own = flight("BA117", aircraft="320", body="narrow")
    station = Station(flights=[own], standards=standards, shifts=[shift("S"), shift("T")])
    station.send("flight_delayed", "09:00", flight="BA117", minutes=25)
    assert station.start("BA117/push") == "12:25"
    tell(station, "09:10", "ASM\nUTC\nEQT\nBA117/01\nJ 77W Y300")
    assert set(station.assignments) == {"BA117/push", "BA117/extra"}


PSM = "PSM\nBA117/01MAY XYZ PART1\n-JFK 2PAX/2SSR\nWCHR 001Y\nY CLASS 2PAX/2SSR\n1SMITH/JOHN 12A\n WCHR\n1LEE/ANN 14C\nENDPSM"


@pytest.mark.parametrize(
    ("text", "load"),
    [
        ("LDM\nBA117/01.GABCD.Y180.2/4\n-JFK.70/60/5/1.T1500.1/500.PAX/0/135", {"JFK": {"passengers": 135}}),
        (
            "LDM\nBA117/01.GABCD.Y180.2/4\n-JFK.130/5/1.T1500\n.PAX/135\nSI BAG 120/1400",
            {"JFK": {"passengers": 135, "bags": 120}},
        ),
        (
            "LDM\nBA117/01.GABCD.Y180.2/4\n-JFK.T1500.PAX/8/100\nSI JFK B/70/1051 C/0",
            {"JFK": {"passengers": 108, "bags": 70}},
        ),
        ("LDM\nBA117/01.GABCD.Y180.2/4\n-JFK.1/1/0/0.T9\nSI BAG 262", {"JFK": {"passengers": 2}}),
        (
            "LDM\nBA117/01.GABCD.Y180.2/4\n-JFK.9/9/0/0\n-BOS.NIL\nSI JFK BAG 17 PCS\nTRANSFER BAG 4/60",
            {"JFK": {"passengers": 18, "bags": 17}, "BOS": {"passengers": 0, "bags": 0}},
        ),
        (PSM, {"JFK": {"assistance": 2}}),
        ("PSM\nBA117/01MAY XYZ PART1\n-JFK NIL\nENDPSM", {"JFK": {"assistance": 0}}),
    ],
)
def test_a_load_is_read_by_airport(text, load):
    (report,) = read_messages(text, NOON)
    assert (report.number, str(report.date), report.load) == ("117", "2025-05-01", load)


def test_each_end_of_a_turnaround_follows_its_own_load():
    by_load = {"per": {"bags": 0.1, "assistance": 3}}
    station = Station(**TURN | {"standards": [own | by_load for own in TURN["standards"]]})
    tell(station, "10:10", "LDM\nBA116/01.GABCD.Y180.2/4\n-XYZ.70/60/5/1.T1500\nSI BAG 100/1400")
    tell(station, "10:20", PSM)
    assert (station.end("BA117/unload"), station.end("BA117/push")) == ("11:20", "12:11")


def test_no_passengers_name_is_kept_even_in_an_error():
    assert not re.search("SMITH|LEE", read_messages(PSM, NOON)[0].to_json())
    with pytest.raises(offblock.InputError, match="no flight line") as refused:
        read_messages("PSM\n1SMITH/JOHN 12A\nENDPSM", NOON)
    assert "SMITH" not in str(refused.value)


def test_a_load_that_is_not_understood_stops_no_other_news():
    text, problems = "MVT\nBA117/01.GABCD.XYZ\nED011240\n\nLDM\nBA117/01.GABCD\nNONSENSE", []
    (report,) = read_messages(text, NOON, on_error=problems.append)
    assert len(problems) == 1
    assert report.departure == NOON + timedelta(minutes=40)
