"""Seeded days that use every rule and every kind of event, with too few people for comfort."""

import random
from datetime import UTC, datetime, timedelta

from hypothesis import strategies as st

from offblock.models.factory import EVENT_TYPES
from offblock.models.station.handlers.common import apply

# test_counters.py and test_messages.py have random runs of their own.
_OF_STATIONS = (kind for kind, model in EVENT_TYPES.items() if model in apply.registry)
_LEFT_OUT = "report_", "counter_", "leg", "flight_ret", "problem_", "shift_called", "source_", "obligation_"
_OF_REAL_WORK = "load_", "holdover_", "call_in_", "overtime_", "stock_", "proposal_"
KINDS = sorted(kind for kind in _OF_STATIONS if not kind.startswith((*_LEFT_OUT, *_OF_REAL_WORK)))

ROLES = ["ramp", "lead", "water", "waste"]
PLACES = ["BASE", "A", "B", "C"]


def at(minutes):
    return (datetime(2025, 5, 1, tzinfo=UTC) + timedelta(minutes=minutes)).isoformat()


class RandomDay:
    def __init__(self, seed, offset=0):
        """`offset` moves every time of the day by so many minutes."""
        self.seed, self.offset = seed, offset
        self.rng = rng = random.Random(seed)
        self.flights, self.shifts, self.desks = [], [], []
        names = ["unload", "fuel", "load", "push"]
        # Travel need not be symmetric or obey the triangle inequality.
        minutes = [[0 if a == b else rng.randint(1, 9) for b in PLACES] for a in PLACES]
        self.scenario = {
            "format": 1,
            "station": "XYZ",
            "timezone": "Europe/Berlin",
            "start": self.at(300),
            "travel": {"locations": PLACES, "minutes": minutes},
            "flights": [self.flight(300) for _ in range(rng.randint(2, 9))],
            "tasks": [self.desk(300) for _ in range(rng.randint(0, 2))],
            "standards": [self.standard(name, names[:index]) for index, name in enumerate(names)],
            "shifts": [self.shift(300) for _ in range(rng.randint(4, 14))],
            "vehicles": [{"id": f"V{n}", "type": "tug", "base": rng.choice(PLACES)} for n in range(2)],
            "costs": {"delay_growth": rng.choice([0, 3])},
            "rules": {"max_late": rng.choice([20, 180]), "min_turn": 40, "min_rest": rng.choice([0, 120])}
            | self.maybe(0.5, incompatible=[["water", "waste"]]),
        }
        times = sorted(rng.randint(300, 800) for _ in range(rng.randint(10, 40)))
        self.events = [self.event(number, time) for number, time in enumerate(times)]
        self.scenario["rules"] |= self.maybe(0.6, dispatch=rng.choice([0, 5, 15, 30])) | self.maybe(
            0.25, break_location="B"
        )
        self.scenario["rules"] |= self.maybe(0.25, max_stretch=rng.choice([120, 240]))
        self.scenario["costs"] |= self.maybe(0.25, uneven=2)
        if seed % 2 and "dispatch" in self.scenario["rules"]:
            self.scenario["rules"]["reports"] = True
        reports = [own for own in self.events if own["type"] in ("task_started", "task_finished") and "task" in own]
        for report in reports[seed % 3 :: 3] if seed % 2 else ():
            heading = {name: report[name] for name in ("station", "at", "task")} | {"id": f"{report['id']}-mistake"}
            which = "start" if report["type"] == "task_started" else "end"
            self.events.append(heading | {"type": "report_withdrawn", "report": which})

    def __repr__(self):
        return f"RandomDay({self.seed}) with events {[event['id'] for event in self.events]}"

    def at(self, minutes):
        return at(minutes + self.offset)

    def maybe(self, share, **fields):
        return fields if self.rng.random() < share else {}

    def flight(self, now):
        self.flights.append(name := f"F{len(self.flights)}")
        arrival = now + self.rng.randint(20, 400)
        ends = [{"arrival": self.at(arrival)}, {"departure": self.at(arrival + self.rng.randint(45, 90))}]
        times = self.rng.choice([*ends, ends[0] | ends[1], ends[0] | ends[1]])
        return {"id": name, "stand": self.rng.choice(PLACES), "bags": self.rng.randint(0, 200), "tail": "0"} | times

    def work(self):
        rng = self.rng
        staff = {role: rng.choice([1, 1, 2]) for role in rng.sample(ROLES, rng.choice([1, 1, 2]))}
        work = {"minutes": rng.randint(8, 30), "staff": staff, "priority": rng.randint(1, 3)}
        work |= self.maybe(0.2, overlap=4) | self.maybe(0.2, indoor=True) | self.maybe(0.2, late_cost=7)
        if rng.random() < 0.35:
            return work | {"vehicle": "tug"} | self.maybe(0.6, driver=min(staff))
        return work | self.maybe(0.2, early={min(staff): 7})

    def standard(self, name, earlier):
        rng = self.rng
        anchor = "arrival" if name == "unload" else "departure"
        earliest = rng.randint(0, 10) if name == "unload" else -60 + 15 * len(earlier)
        after = rng.sample(earlier, min(len(earlier), rng.randint(0, 2)))
        gaps = {other: {"min": rng.randint(0, 3)} | self.maybe(0.5, max=rng.randint(3, 30)) for other in after}
        window = {"anchor": anchor, "earliest": earliest, "latest": earliest + rng.randint(0, 25)}
        ties = {"after": after} | self.maybe(0.4, gaps=gaps) | self.maybe(0.3, when={"bags": {"min": 80}})
        return {"task": name} | self.work() | window | ties | self.maybe(0.1, min_part=6)

    def desk(self, now):
        self.desks.append(name := f"D{len(self.desks)}")
        start = now + self.rng.randint(0, 300)
        window = {"earliest": self.at(start), "latest": self.at(start + self.rng.choice([0, 30]))}
        return {"id": name, "location": "A"} | self.work() | window | self.maybe(0.6, minutes=200, min_part=45)

    def shift(self, now):
        rng, number = self.rng, len(self.shifts)
        self.shifts.append(f"S{number}")
        crew = self.maybe(0.3, crew=rng.choice(["red", "blue"]))
        start = 360 if crew else now + rng.randint(-60, 250)
        windows = [(start + 60 + 90 * n, start + 130 + 90 * n) for n in range(2 if crew else rng.randint(0, 3))]
        return {
            "id": f"S{number}",
            "staff": f"P{number}",
            "start": self.at(start),
            "end": self.at(start + rng.randint(340, 480)),
            "qualifications": rng.sample(ROLES, rng.randint(1, 4)),
            "base": rng.choice(PLACES),
            "breaks": [{"earliest": self.at(a), "latest": self.at(b), "minutes": 20, "gap": 30} for a, b in windows],
            "max_overtime": rng.choice([0, 60]),
        } | crew | self.maybe(0.25, standby=True, **self.maybe(0.6, call_in=45))  # fmt: skip

    def event(self, number, now):
        """Many are void, which tests refusals too."""
        rng, kind = self.rng, self.rng.choice(KINDS)
        flight = {"flight": rng.choice(self.flights)}
        tasks = [f"{flight['flight']}/{name}" for name in ("unload", "fuel", "load", "push")]
        task = {"task": rng.choice(tasks + self.desks + [f"{desk}#2" for desk in self.desks])}
        shift, soon = rng.choice(self.shifts), lambda a=0, b=120: self.at(now + rng.randint(a, b))
        person, vehicle = {"staff": shift.replace("S", "P")}, {"vehicle": rng.choice(["V0", "V1"])}
        period = {"since": soon(-10, 30)} | self.maybe(0.6, until=soon(31))
        fields = {
            "flight_delayed": lambda: flight | self.maybe(0.8, departure=soon()) | self.maybe(0.3, arrival=soon(-20)),
            "flight_updated": lambda: flight | {"stand": rng.choice(PLACES)},
            "flight_added": lambda: {"flight": self.flight(now - 30)},
            "aircraft_changed": lambda: flight | {"attributes": {"bags": rng.randint(0, 200), "tail": str(now % 2)}},
            "task_started": lambda: task | {"time": soon(-20, 0)} | self.maybe(0.4, staff={"ramp": [shift]}),
            "task_finished": lambda: task | {"time": soon(-5, 0)},
            "task_overrunning": lambda: task | {"until": soon()},
            "task_added": lambda: rng.choice(
                [{"task": self.desk(now)}, flight | {"standard": self.standard(f"x{number}", []), "before": ["push"]}]
            ),
            "task_pinned": lambda: task | self.maybe(0.8, resources=[shift]) | self.maybe(0.3, start=soon()),
            "task_forbidden": lambda: task | {"resources": [shift, "V0"]},
            "staff_absent": lambda: person | period,
            "shift_added": lambda: {"shift": self.shift(now - 100)},
            "shift_changed": lambda: (
                {"shift": shift, "end": soon(100, 400)}
                | self.maybe(0.5, start=soon(-60, 60))
                | self.maybe(0.1, breaks=[])
            ),
            "vehicle_unavailable": lambda: vehicle | period,
            "ramp_closed": lambda: {"since": soon(-10, 30), "until": soon(31, 80)},
            "schedule_extended": lambda: {"flights": [self.flight(now)], "shifts": [self.shift(now)]},
        }
        if kind == "vehicle_returned" and number % 2:  # in the place of another, so that the days of old seeds stay
            kind, fields["shift_called"] = "shift_called", lambda: {"shift": shift}
        subject = {"flight": flight, "task": task, "staff": person, "vehicle": vehicle}.get(kind.split("_")[0], {})
        return {"id": f"e{number}", "station": "XYZ", "type": kind, "at": self.at(now)} | fields.get(
            kind, lambda: subject
        )()


class RealWorkDay(RandomDay):
    """With short teams, journeys, kept vehicles, stocks, de-icing, limited qualifications and questions too."""

    def __init__(self, seed, offset=0):
        super().__init__(seed, offset)
        rng, day = self.rng, self.scenario
        day["stands"] = {place: {"kind": rng.choice(["contact", "remote"])} for place in PLACES}
        for work in *day["standards"], *day["tasks"]:
            work |= self.of_any_work(work)
        for index, standard in enumerate(day["standards"]):
            standard |= self.of_a_standard(standard, day["standards"][index + 1 :])
        day["standards"] += [own for own in self.further_standards() if rng.random() < 0.4]
        for flight in day["flights"]:
            flight |= self.maybe(0.8, gate=rng.choice(PLACES)) | self.maybe(0.2, departure_stand=rng.choice(PLACES))
        day["vehicles"] += [{"id": "V2", "type": "tug", "base": "BASE"}][: rng.randint(0, 1)]
        for vehicle in day["vehicles"]:
            refills = self.maybe(
                0.8, refill_minutes=12, depot=rng.choice(PLACES), **self.maybe(0.3, refilled_by="ramp")
            )
            vehicle |= self.maybe(0.7, capacity=rng.choice([100, 250]), stock=rng.randint(0, 100), **refills)
        for shift in day["shifts"]:
            shift |= self.maybe(0.25, qualification_limits=self.limits(shift["qualifications"]))
        day["costs"] |= self.maybe(0.5, split_crew=30)
        day["rules"] |= self.maybe(0.3, own_stands=True) | self.maybe(0.3, tobt_echo=True)
        if "dispatch" in day["rules"]:
            day["rules"] |= self.maybe(0.4, ask_overtime=True) | self.maybe(0.4, ask_call_in=True)
        more = (self.further_event(number, rng.randint(300, 800)) for number in range(rng.randint(3, 15)))
        self.events = sorted([*self.events, *more], key=lambda event: event["at"])

    def __repr__(self):
        return super().__repr__().replace("RandomDay", "RealWorkDay")

    def of_any_work(self, work):
        rng, staff = self.rng, work["staff"]
        staff[max(staff)] += rng.random() < 0.4
        teams = [staff | {role: staff[role] - 1} for role in staff if staff[role] > (role == work.get("driver"))]
        short = [
            {"staff": team, "minutes": work["minutes"] + rng.randint(0, 9)} for team in teams if any(team.values())
        ]
        more = self.maybe(0.6, short=short) | self.maybe(0.5, overlap_within=rng.choice(["flight", "place"]))
        if "min_part" not in work:
            more |= self.maybe(0.25, end_location=rng.choice(PLACES))
            more |= self.maybe(0.6 * ("vehicle" in work), uses=rng.randint(20, 120))
        return more

    def of_a_standard(self, standard, later):
        rng = self.rng
        more = self.maybe(0.3, per={"bags": 0.05}) | self.maybe(0.15, when_stand={"kind": "remote"})
        more |= self.maybe(0.2, location=rng.choice(["B", {"attribute": "gate"}]))
        more |= self.maybe(0.3, deadline=standard["earliest"] + 25) | self.maybe(0.15, delays_flight=False)
        if later and "min_part" not in standard and rng.random() < 0.4:
            more |= {"vehicle": "tug", "vehicle_until": rng.choice(later)["task"]}
        return more

    def further_standards(self):
        team, departure = {"staff": {"ramp": 1}, "minutes": 8}, {"anchor": "departure"}
        yield team | {"task": "tow", "tow": True, "anchor": "arrival", "earliest": 15, "latest": 30}
        yield team | departure | {"task": "deice", "earliest": -30, "latest": -10, "holdover": 35}
        yield team | departure | {"task": "pad", "earliest": 5, "latest": 15, "holdover": 20, "location": "C"}

    def limits(self, roles):
        limit = self.maybe(0.6, when={"bags": {"max": 100}}) | self.maybe(
            0.6, until=self.at(self.rng.randint(400, 800))
        )
        return {self.rng.choice(roles): limit}

    def further_event(self, number, now):
        rng = self.rng
        flight, shift = {"flight": rng.choice(self.flights)}, {"shift": rng.choice(self.shifts)}
        roles, soon = rng.sample(ROLES, rng.randint(1, 4)), self.at(now + rng.randint(0, 120))
        kind, fields = rng.choice(
            [
                ("load_changed", flight | {"bags": rng.randint(0, 300)} | self.maybe(0.3, leg="arrival")),
                ("flight_updated", flight | {rng.choice(["arrival_stand", "departure_stand"]): rng.choice(PLACES)}),
                ("flight_updated", flight | {"tsat": soon}),
                ("flight_updated", flight | {"departure": soon, "echo": True}),
                ("holdover_lapsed", {"task": f"{flight['flight']}/{rng.choice(['deice', 'pad'])}"}),
                ("stock_reported", {"vehicle": rng.choice(["V0", "V1"]), "stock": rng.randint(0, 100)}),
                ("shift_changed", shift | {"qualifications": roles, "qualification_limits": self.limits(roles)}),
                (rng.choice(["overtime_agreed", "overtime_refused", "call_in_refused", "shift_called"]), shift),
                ("staff_taken_ill", {"staff": shift["shift"].replace("S", "P")}),
                ("schedule_extended", {"rules": {"max_stretch": rng.choice([120, 240])}}),
            ]
        )
        return {"id": f"w{number}", "station": "XYZ", "type": kind, "at": self.at(now)} | fields


@st.composite
def some_of(draw, events):
    """Most of the events. A failure shrinks to the few that matter."""
    return [event for event in events if draw(st.sampled_from([False, *[True] * 9]))]


@st.composite
def random_days(draw):
    day = draw(st.sampled_from([RandomDay, RealWorkDay]))(draw(st.integers(0, 10**6)))
    day.events = draw(some_of(day.events))
    return day
