"""What a report holds. Its JSON is these models, and docs/reference/report.md says what each field means."""

from datetime import datetime
from typing import Any, Literal

from ...models.common.fields import Kind, Model

#: How a time is known. `presumed` went by the plan with no report, and `planned` lies after the end of the record.
Evidence = Literal["reported", "partly reported", "presumed", "planned"]
Cause = Literal[
    "absence", "breakdown", "overrun", "shortage", "closure", "decision", "late start", "late change", "standard"
]


class FlightRecord(Model):
    day: str
    flight: str
    airline: str
    cancelled: bool = False
    #: Of its departure, if it has one.
    scheduled: datetime | None = None
    left: datetime | None = None
    evidence: Evidence | None = None
    #: The sum of the next three.
    delay: int = 0
    handling_delay: int = 0
    inbound_delay: int = 0
    other_delay: int = 0
    #: The minutes by which work that had begun was late when a later estimate came from elsewhere.
    overtaken: int = 0
    held_by: str | None = None
    cause: Cause | None = None
    chain: list[str] = []
    #: As in an MVT: the code, a slash and the minutes.
    delay_codes: list[str] = []
    scheduled_arrival: datetime | None = None
    #: Below 0 for an early one.
    arrival_delay: int | None = None
    #: The work that nobody did.
    undone: list[str] = []


class ServiceRecord(Model):
    day: str
    flight: str | None
    airline: str | None
    service: str
    kind: Literal["standard", "extra", "repeated", "resumed", "not needed"]
    start: datetime
    end: datetime
    minutes: int
    evidence: Evidence
    people: int
    staff: list[str]
    vehicle: str | None
    vehicle_type: str | None


class LevelCheck(Model):
    """One flight, held against one service level."""

    day: str
    airline: str
    level: str
    flight: str
    due: datetime
    #: None if the work was never done.
    actual: datetime | None
    late: int | None
    evidence: Evidence | None
    target: float | None

    @property
    def is_met(self) -> bool:
        return self.late == 0


class LevelResult(Model):
    airline: str
    level: str
    flights: int
    met: int
    percent: float
    target: float | None
    #: The flights of which the time was reported, and those of them that met it.
    reported: int
    reported_met: int


class AirlineRecord(Model):
    airline: str
    departures: int
    cancelled: int
    #: The percentage that left less than 15 minutes late.
    punctuality: float | None
    held: int
    handling_delay: int
    inbound_delay: int
    other_delay: int


class ShiftRecord(Model):
    day: str
    shift: str
    staff: str
    trade: str
    rostered_start: datetime
    rostered_end: datetime
    #: None for someone who was not there at all.
    start: datetime | None
    end: datetime | None
    #: On duty, with breaks and overtime, and without absence.
    minutes: int
    overtime: int
    early: int
    absent: int
    standby: Literal["called in", "not called", "stood down"] | None
    missed_breaks: int
    late_breaks: int
    #: The minutes by which the rest before the shift fell short of `rules.min_rest`.
    short_rest: int
    #: Of the end of the last task, on which overtime rests.
    evidence: Evidence | None


class PersonRecord(Model):
    staff: str
    shifts: int
    hours: float
    overtime: int
    #: The part of it that rests on a reported end.
    reported_overtime: int
    early: int
    absent: int
    call_ins: int
    missed_breaks: int
    late_breaks: int
    short_rests: int


class TradeHour(Model):
    """The mean number of people over an hour."""

    trade: str
    hour: datetime
    on_duty: float
    at_work: float


class LengthRecord(Model):
    task: str
    when: dict[str, Any]
    standard: int
    reports: int
    mean: float
    spread: float
    #: A tenth of the reports are shorter, and a tenth are longer.
    low: int
    high: int
    corrected: int | None


class LegRecord(Model):
    day: str
    flight: str
    origin: str
    destination: str
    scheduled: datetime
    status: Literal["flown", "ferry", "cancelled", "uncovered"]
    left: datetime | None = None
    evidence: Evidence | None = None
    #: At its destination. The minutes that follow add up to it.
    delay: int = 0
    own_delay: int = 0
    handling_delay: int = 0
    aircraft_delay: int = 0
    crew_delay: int = 0
    other_delay: int = 0
    #: The leg, the person or the restriction that it waited for.
    held_by: str | None = None
    planned_aircraft: str | None = None
    aircraft: str | None = None


class DutyRecord(Model):
    """A reserve's call, or a duty that went past its limit."""

    day: str
    staff: str
    kind: Literal["reserve called", "extension"]
    at: datetime
    minutes: int | None = None
    leg: str | None = None


class CostRecord(Model):
    term: str
    label: str
    amount: int
    cost: int


class DayRecord(Model):
    day: str
    status: Literal["whole", "partial", "missing"]
    note: str | None = None
    flights: int = 0
    handling_delay: int = 0


class Report(Model):
    station: str
    kind: Kind
    timezone: str
    #: Where the inputs come from, and what is doubtful about them.
    notes: list[str]
    days: list[DayRecord]
    totals: dict[str, int]
    #: How many of the services, or of the legs, are known in each way.
    evidence: dict[Evidence, int]
    flights: list[FlightRecord] | list[LegRecord]
    shifts: list[ShiftRecord] = []
    airlines: list[AirlineRecord] = []
    service_levels: list[LevelResult] = []
    misses: list[LevelCheck] = []
    services: list[ServiceRecord] = []
    people: list[PersonRecord] = []
    hours: list[TradeHour] = []
    lengths: list[LengthRecord] = []
    #: All the station's standards with the corrected minutes, as a scenario has them.
    standards: list[dict[str, Any]] = []
    duties: list[DutyRecord] = []
    costs: list[CostRecord] = []
