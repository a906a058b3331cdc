"""IATA AIDX flight leg notifications."""

from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from typing import Any
from xml.etree.ElementTree import Element, ParseError

from ...models.common.errors import FieldError, InputError
from ...models.common.fields import parse_instant
from ..tables.values import Calendar
from .movements import TAXI_IN

#: It is a diversion if the message names another airport, and else only another way to the same one.
_REROUTED = "rerouted"
_STATUS = {
    "OP": "operating",
    "DX": "cancelled",
    "NOP": "cancelled",
    "DV": "diverted",
    "GRT": "returned",
    "SQ": "operating",
    "RT": _REROUTED,
}
#: A stand that is said to be further than this from the touchdown is an estimate from before it.
_LONGEST_TAXI = timedelta(minutes=30)
#: The better known of two that mean the same comes later. TAR is the target of an A-CDM airport, such as the TOBT.
_TIMES = {
    ("OFB", "TAR"): "departure",
    ("ONB", "TAR"): "arrival",
    ("OFB", "EST"): "departure",
    ("OFB", "ACT"): "off_blocks",
    ("ONB", "EST"): "arrival",
    ("ONB", "ACT"): "on_blocks",
}


def read(text: str, received: datetime, on_error: Callable[[InputError], None]) -> list[dict[str, Any]]:
    from defusedxml import DefusedXmlException, ElementTree

    try:
        root = ElementTree.fromstring(text.lstrip(), forbid_dtd=True)
    except DefusedXmlException:
        raise InputError("the XML has a DOCTYPE or entities, which are refused; send it without") from None
    except (ParseError, ValueError) as error:
        raise InputError(f"not XML: {error}; correct it there") from None
    notifications = [
        element for element in root.iter() if element.tag.rpartition("}")[2] == "IATA_AIDX_FlightLegNotifRQ"
    ]
    legs = [(notification, leg) for notification in notifications for leg in notification.findall("{*}FlightLeg")]
    if not legs:
        raise FieldError("the XML", root.tag.rpartition("}")[2], "send an IATA_AIDX_FlightLegNotifRQ with a FlightLeg")
    read_legs = []
    for number, (notification, leg) in enumerate(legs, 1):
        try:
            stamp = notification.get("TimeStamp")
            read_legs.append(_leg(leg, _time("TimeStamp", stamp) if stamp else received))
        except InputError as error:
            on_error(InputError(f"FlightLeg {number}: {error}") if legs[1:] else error)
    return read_legs


def _time(name: str, text: str) -> datetime:
    """AIDX is in UTC, whether or not a time says so."""
    bare = text.strip()
    return parse_instant(name, bare if bare.endswith("Z") or {"+", "-"} & set(bare[10:]) else bare + "Z").astimezone(
        UTC
    )


def _text(element: Element, *path: str) -> str:
    return (element.findtext("/".join("{*}" + step for step in path)) or "").strip()


def _leg(leg: Element, at: datetime) -> dict[str, Any]:
    # Only the identifier's own children: the same names recur under associated legs and the vendor's extension.
    airline, number, suffix, origin, destination, day = (
        _text(leg, "LegIdentifier", name)
        for name in ("Airline", "FlightNumber", "OperationalSuffix", "DepartureAirport", "ArrivalAirport", "OriginDate")
    )
    if not (airline and number and day):
        raise InputError("LegIdentifier lacks Airline, FlightNumber or OriginDate; add it")
    fields: dict[str, Any] = {
        "at": at,
        "carrier": airline,
        "number": number.lstrip("0") + suffix,
        "origin": origin,
        "destination": destination,
    }
    fields["date"] = Calendar().day_of("OriginDate", day[:10])
    statuses = [_STATUS.get((element.text or "").strip()) for element in leg.findall("{*}LegData/{*}OperationalStatus")]
    fields["status"] = min(
        filter(None, statuses), key=lambda status: (status == "operating", status == _REROUTED), default=None
    )
    bound_for = [(own.text or "").strip() for own in leg.findall("{*}LegData/{*}PlannedArrivalAptHistory")]
    if fields["status"] == _REROUTED:
        fields["status"] = "diverted" if bound_for and bound_for[-1] not in ("", destination) else None
    if fields["status"] == "diverted" and bound_for:
        fields["diverted_to"] = bound_for[-1]
    times: dict[tuple[str, str], datetime] = {}
    for element in leg.findall("{*}LegData/{*}OperationTime"):
        kind, text = (element.get("OperationQualifier", ""), element.get("TimeType", "")), (element.text or "").strip()
        if text and (kind in _TIMES or kind[0] == "TDN" or (kind[0] in ("OFB", "ONB") and kind[1] == "SCT")):
            times[kind] = _time(" ".join(kind), text)
    fields |= {name: times[kind] for kind, name in _TIMES.items() if kind in times}
    fields["scheduled"] = {
        end: times[kind] for end, kind in (("departure", ("OFB", "SCT")), ("arrival", ("ONB", "SCT"))) if kind in times
    }
    if landing := times.get(("TDN", "ACT")) or times.get(("TDN", "EST")):
        is_stale = ("TDN", "ACT") in times and not landing < fields.get("arrival", landing) <= landing + _LONGEST_TAXI
        if is_stale or "arrival" not in fields:
            fields["arrival"] = landing + timedelta(minutes=TAXI_IN)
    stands: dict[str, list[str]] = {}
    for resources in sorted(
        leg.findall("{*}LegData/{*}AirportResources"), key=lambda element: element.get("Usage") == "Actual"
    ):
        for resource in resources.findall("{*}Resource"):
            names = [name for tag in ("AircraftParkingPosition", "PassengerGate") if (name := _text(resource, tag))]
            stands |= {resource.get("DepartureOrArrival", "").lower(): names} if names else {}
    aircraft = {
        "aircraft": _text(leg, "LegData", "AircraftInfo", "AircraftType"),
        "tail": _text(leg, "LegData", "AircraftInfo", "Registration"),
    }
    return fields | {"stands": stands, "attributes": {name: value for name, value in aircraft.items() if value}}
