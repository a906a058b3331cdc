"""The cheapest route of one aircraft at given prices of legs, slots and end positions, with crews left out.

A *label* is a way for the aircraft to be ready at an airport. Minute by minute, each airport keeps its cheapest. A leg
need only be tried when that has just changed, or at a minute at which the leg itself becomes cheaper or possible.
"""

from typing import NamedTuple

from ...jit import entry, inlined
from ...records import NEVER, NONE, Table, record
from .rules import fits, flying_cost, hour_of, missed_maintenance, next_opening, own_soonest, past_spans
from .tables import Groups, Tables

#: `next` chains the labels that become ready in one minute. A label with no `leg` stays where its `parent` is.
LABEL = record("", "leg departure place parent next")


class Market(NamedTuple):
    """What legs, slots and end positions are worth, by the indices of the tables, and room to work in."""

    legs: Table
    slots: Table
    ends: Table
    #: The legs that count, by origin, and by the minutes from now at which they become cheaper or possible.
    departures: Groups
    chances: Groups
    labels: Table
    values: Table
    #: By airport: its cheapest label, and the minute at which that came. By minute: the first label that is ready.
    best: Table
    since: Table
    ready: Table


@inlined
def _fly(p: Tables, market: Market, aircraft: int, index: int, time: int, count: int) -> int:
    """Add the label of flying a leg at `time`, if that is legal and may be of use. Returns the count of labels."""
    state, leg, own, seat = p.state[0], p.legs[index], p.resources[aircraft], p.seats[p.legs[index].first_seat]
    parent, soonest = market.best[leg.origin], own_soonest(p, leg)
    if seat.published != aircraft:
        soonest = max(soonest, state.now + state.notice)
    if parent == NONE or not soonest <= time <= leg.last or not fits(p, own, seat):
        return count
    if past_spans(p, own, time, 0, leg.block) != time or next_opening(p, leg, time) != time:
        return count
    arrival = time + leg.block
    ready = min(arrival + own.turn - state.now, len(market.ready) - 1)
    value = market.values[parent] + flying_cost(p, leg, time, aircraft) - market.legs[index]
    value -= market.slots[leg.origin, hour_of(p, time), 0] + market.slots[leg.destination, hour_of(p, arrival), 1]
    rival = market.best[leg.destination]
    if rival != NONE and market.values[rival] <= value:
        return count
    if count < len(market.labels):
        label = market.labels[count]
        label.leg, label.departure, label.place, label.parent = index, time, leg.destination, parent
        label.next, market.ready[ready] = market.ready[ready], count
        market.values[count] = value + missed_maintenance(p, own, leg.destination, time, state.now + ready)
    return count + 1


@entry
def cheapest_route(p: Tables, market: Market, aircraft: int, start: int) -> int:
    """The last label of the best route from the seat `start` on, or NONE if the labels have no room."""
    state, own, stay, labels = p.state[0], p.resources[aircraft], p.seats[start], market.labels
    market.best[:], market.since[:], market.ready[:] = NONE, NONE, NONE
    first = min(max(0, stay.landed + own.turn - state.now), len(market.ready) - 1)
    labels[0].leg, labels[0].place, labels[0].parent, labels[0].next = NONE, stay.place, NONE, NONE
    market.values[0] = stay.spent + missed_maintenance(p, own, stay.place, stay.report, state.now + first)
    market.ready[first], count = 0, 1
    for minute in range(first, len(market.ready)):
        time, is_back = state.now + minute, False
        for index in range(own.first_span, own.end_span):
            is_back |= p.spans[index].until == time
            if p.spans[index].since == time and p.spans[index].place != NONE:
                for place in range(len(market.best)):
                    if market.best[place] != NONE and place != p.spans[index].place and count < len(labels):
                        labels[count].leg, labels[count].place, labels[count].parent = NONE, place, market.best[place]
                        market.values[count] = market.values[market.best[place]] + state.maintenance_cost
                        market.best[place], count = count, count + 1
        label = market.ready[minute]
        is_new = label != NONE
        while label != NONE:
            place = labels[label].place
            if market.best[place] == NONE or market.values[label] < market.values[market.best[place]]:
                market.best[place], market.since[place] = label, minute
            label = labels[label].next
        for place in range(len(market.best) * (is_new or is_back)):
            if is_back or market.since[place] == minute:
                for at in range(market.departures.first[place], market.departures.first[place + 1]):
                    count = _fly(p, market, aircraft, market.departures.items[at], time, count)
        for at in range(market.chances.first[minute], market.chances.first[minute + 1]):
            count = _fly(p, market, aircraft, market.chances.items[at], time, count)
    best, least, end = NONE, 0.0, state.now + len(market.ready) - 1
    for place in range(len(market.best)):
        label = market.best[place]
        if label != NONE:
            market.values[label] += missed_maintenance(p, own, place, end, NEVER) - market.ends[place, own.type]
            if best == NONE or market.values[label] < least:
                best, least = label, market.values[label]
    return best if count < len(labels) else NONE


@entry
def price_of(p: Tables, index: int, time: int, aircraft: int) -> int:
    return flying_cost(p, p.legs[index], time, aircraft)
