"""Which running stations and fleets an airline's message concerns. It need not name both ends of its leg, or either."""

import asyncio
from collections import defaultdict
from typing import Any

from ...models.common.airlines import airline, is_same_flight
from ...models.common.errors import FieldError
from ...models.common.events import LegReported
from ...models.common.leg import designator
from ...models.station.leg_reports import designators
from . import state_topic
from .intake import Reports
from .state_topic import Key, StateRecords

#: The carrier and number of a leg, and its origin and destination as far as its flight says.
Leg = tuple[Any, ...]


class FlightDirectory:
    """It is shown the state records as they are written, and reads them when it is refreshed."""

    def __init__(self) -> None:
        self._legs: dict[str, set[Leg]] = {}
        #: What has come of each station since its last whole transaction, and what of that is whole.
        self._partial = defaultdict[str, StateRecords](dict)
        self._whole = defaultdict[str, StateRecords](dict)

    def note(self, key: Key, value: bytes | None) -> None:
        if key.kind == "snapshot" and key.chunk == 0 and value:
            self._partial[key.station], self._whole[key.station] = {}, {}
        if key.kind in ("snapshot", "step") and value:
            self._partial[key.station][key] = value
        elif key.kind == "cursor":
            self._whole[key.station] |= self._partial.pop(key.station, {})

    async def refresh(self) -> None:
        for station in list(self._whole):
            await asyncio.to_thread(self._take, station, self._whole.pop(station))

    def route(self, reports: Reports) -> Reports:
        """A copy of each report for each station that it concerns. One that concerns none is among the problems."""
        routed = Reports()
        routed.problems += reports.problems
        for report in reports:
            try:
                routed += [report.model_copy(update={"station": name}) for name in self._stations(report)]
            except FieldError as error:
                routed.problems.append(error)
        return routed

    def _stations(self, report: LegReported) -> list[str]:
        """If no running station has the flight, those that are named get it: their scenario may be coming."""
        named = [name for name in (report.origin, report.destination, report.diverted_to) if name]
        # A new leg is for the stations at its ends, and for the fleets that fly for its carrier.
        is_new = report.status == "added"
        found = [*self._having(report), *(n for n in named if (is_new or n == report.diverted_to) and n in self._legs)]
        found += (
            name
            for name, legs in self._legs.items()
            if is_new and any((airline(leg[0]), *leg[2:]) == (airline(report.carrier), None, None) for leg in legs)
        )
        if not (found or named):
            raise FieldError(
                "flight",
                report.carrier + report.number,
                "no running station has it; send its scenario first",
                "unknown",
            )
        return list(dict.fromkeys(found or [name for name in named if name in self._legs] or named))

    def _having(self, report: LegReported) -> list[str]:
        ends = report.origin, report.destination
        return [
            station
            for station, legs in sorted(self._legs.items())
            for carrier, number, *own in legs
            if is_same_flight((carrier, number), (report.carrier, report.number))
            and all(not (a and b) or a == b for a, b in zip(own, ends, strict=True))
        ]

    def _take(self, station: str, records: StateRecords) -> None:
        snapshot = state_topic.documents(records, "snapshot").get(0)
        if not snapshot and station not in self._legs:
            return
        flights = [job["source"] for job in snapshot.get("jobs", ())] if snapshot else []
        of_fleet = [leg["source"] for leg in snapshot.get("legs", ())] if snapshot else []
        for event in (event for step in state_topic.documents(records, "step").values() for event in step["events"]):
            flights += [*event.get("flights", ()), *([event["flight"]] if event["type"] == "flight_added" else [])]
            if event["type"] in ("leg_added", "fleet_extended"):
                of_fleet += event.get("legs") or filter(None, [event.get("leg")])
        legs = {
            (*name, *((flight.get("origin"), station) if end == "arrival" else (station, flight.get("destination"))))
            for flight in flights
            for end, name in designators(flight).items()
            if name
        }
        for leg in of_fleet:
            names = (designator(leg.get(field) or "") for field in ("id", "departs_as", "arrives_as"))
            # With no ends, since after a diversion it has others. The fleet itself tells its legs apart.
            legs.update((*name, None, None) for name in names if name)
        self._legs = self._legs | {station: legs if snapshot else legs | self._legs[station]}
