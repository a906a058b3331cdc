"""A flown or scheduled leg, whatever file it came from. Times are minutes since the epoch."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

from ...models.common.airports import airports
from ...models.common.minutes import minute


class RecordedLeg(NamedTuple):
    carrier: str
    number: str
    origin: str
    destination: str
    #: The local date of the scheduled departure.
    date: date
    departure: int
    arrival: int
    tail: str = ""
    aircraft: str = ""
    departure_delay: int | None = None
    arrival_delay: int | None = None
    cancelled: bool = False
    diverted: bool = False
    #: The part of the delay that was put down to a late aircraft.
    knock_on: int = 0
    #: The carrier and number that the aircraft flies next.
    onward: str = ""
    #: The minutes from leaving the stand to taking off.
    taxi_out: int | None = None
    stand: str = ""
    #: Its delays and its cancellation are a list's estimates and status, which are known when the day is planned.
    is_known: bool = False
    #: The ends whose delays come from actual times that are to be reported.
    reported: frozenset[str] = frozenset()

    @property
    def name(self) -> str:
        return f"{self.carrier}{self.number}-{self.origin}-{self.destination}"


@dataclass
class LegFilter:
    """Which legs are kept, and what reading them has had to assume."""

    station: str | None = None
    carriers: frozenset[str] = frozenset()
    #: Zones that overrule the airports' own.
    zones: dict[str, str] = field(default_factory=dict)
    #: The first and last day that is asked for, and all days that the files were seen to have.
    period: tuple[date, date] | None = None
    dates: set[date] = field(default_factory=set)
    #: Some legs come from a season's pattern, which may have none on a day that is asked for.
    has_pattern: bool = False
    #: Their actual times are no reports, since they would hide what another plan of that day had changed.
    is_of_public_records: bool = False
    #: Each assumption, with the number of legs that it touched.
    assumed: Counter[str] = field(default_factory=Counter)
    #: The carriers and airports of the legs that were not kept, to say what the file does have.
    passed: Counter[str] = field(default_factory=Counter)

    def keeps(self, carrier: str, origin: str, destination: str) -> bool:
        if self.station and self.station not in (origin, destination):
            self.passed[origin] += 1
        elif self.carriers and carrier not in self.carriers:
            self.passed[f"carrier {carrier}"] += 1
        else:
            return True
        return False

    def is_near(self, day: date) -> bool:
        """A leg may land two dates after it has left."""
        return not self.period or self.period[0] - timedelta(2) <= day <= self.period[1] + timedelta(1)

    def zone(self, airport: str) -> str | None:
        return self.zones.get(airport) or airports().get(airport, {}).get("tz")


def local(day: date, minutes: int, zone: str, fold: int = 0) -> int:
    return minute(
        (datetime.combine(day, time()) + timedelta(minutes=minutes)).replace(tzinfo=ZoneInfo(zone), fold=fold)
    )
