"""The figures of a day, and a revision, as people read them."""

import json
from typing import TYPE_CHECKING

from .terminal import table

if TYPE_CHECKING:
    from ..models.common.revision import Revision

_STATION = {
    "cost": "Cost of the day",
    "operating_cost": "Operating cost",
    "messages": "Messages to people",
    "messages_a_job": "Messages per person and task",
    "flights": "Flights not cancelled",
    "flights_held": "Flights held by handling",
    "shifts": "Shifts",
}
_FLEET = {
    "cost": "Cost of the day",
    "avoidable": "Avoidable cost",
    "legs": "Legs",
    "aircraft": "Aircraft",
    "crew": "Crew members",
    "flights": "Legs",
    "flights_held": "Legs 15 minutes late, or not flown",
    "arrival_delay": "Arrival delay of the flown legs, minutes",
}
_BOTH = {
    "events": "Events",
    "refused": "Events skipped",
    "revisions": "Revisions",
    "repair_ms": "Median repair, ms",
    "faults": "Faults",
}


def report(columns: dict[str, dict[str, float]], as_json: bool) -> None:
    """The figures of a station; or of a fleet, and then of its stations."""
    (name, own), *joined = columns.items()
    if as_json:
        print(json.dumps({**own, "stations": dict(joined)} if joined else own))
        return
    show({name: own})
    if joined:
        show(dict(joined))


def show(columns: dict[str, dict[str, float]]) -> None:
    from ..models.common.costs import FLEET_TERMS, STATION_TERMS

    is_fleet = any(figures.keys() & {"legs", "primary_delay"} for figures in columns.values())
    own, terms = (_FLEET, FLEET_TERMS) if is_fleet else (_STATION, STATION_TERMS)
    labels = own | {name: term.label for name, term in terms.items()} | _BOTH
    rare = {"refused", *(name for name, term in terms.items() if term.rare)}
    rows = ((name, [figures[name] for figures in columns.values() if name in figures]) for name in labels)
    wanted = ([labels[name], *cells] for name, cells in rows if cells and (any(cells) or name not in rare))
    table(["", *columns], wanted)


def describe(revision: "Revision", known_uncovered: set[str]) -> str:
    """A line for a revision, and one below it for each thing that needs attention."""
    told = len({change.resource for change in revision.changes})
    lines = [
        f"{revision.at:%d %b %H:%M} {revision.station} #{revision.revision:<4} {revision.mode:<10}"
        f" events {len(revision.events):<3} tasks {len(revision.assignments) + len(revision.removed):<4}"
        f" to tell {told:<3} uncovered {len(revision.uncovered):<3}"
        + (f" cost {revision.cost.total:,}" if revision.cost else "")
    ]
    lines += [
        f"{u.task} is uncovered: {u.reason}. Remedy: {u.remedy}"
        for u in revision.uncovered
        if u.task not in known_uncovered
    ]
    lines += [f"the pin on {conflict.task} does not hold: {conflict.reason}" for conflict in revision.conflicts]
    lines += [f"{flight} has no check-in counters" for flight in revision.without_counters]
    lines += [f"{t.staff} has {t.margin} min left after {t.leg}" for t in revision.timing_out[:3]]
    lines += [
        f"{c.passengers} passengers from {c.inbound} "
        + (f"miss {c.outbound} by {-c.spare} min" if c.spare < 0 else f"have {c.spare} min to spare for {c.outbound}")
        for c in revision.connections[:3]
    ]
    lines += [f"{own.itinerary} is rebooked: {own.reason}" for own in revision.rebookings if own.journeys][:3]
    lines += [
        f"proposal {proposal.id}, to save {proposal.saving:,}: {proposal.text}" for proposal in revision.proposals
    ]
    lines += [
        f"{f.flight} is held {f.delay} min by {f.held_by}: {f.reason}" for f in revision.flights if f.delay and f.ready
    ]
    return "\n    ".join(lines[:9] + ([f"and {len(lines) - 9} more"] if len(lines) > 9 else []))
