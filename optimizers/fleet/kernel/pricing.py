"""The cheapest route of one aircraft at given prices of legs, slots and end positions, with crews left out.

A *label* is a way for the aircraft to be ready at an airport. Minute by minute, each airport keeps its cheapest. A leg
need only be tried when that has just changed, or at a minute at which the leg itself becomes cheaper or possible.
"""

from typing import NamedTuple

from ...jit import compiled, entry, inlined
from ...records import NEVER, NONE, Table, record
from .rules import fits, flying_cost, hour_of, missed_maintenance, next_opening, own_soonest, past_spans
from .tables import Groups, Tables

#: `next` chains the labels that become ready in one minute. A label with no `leg` stays where its `parent` is.
LABEL = record("", "leg departure place parent next")


class Market(NamedTuple):
    """What legs, slots and end positions are worth, and room to work in."""

    #: By row of the master problem: its price, and how much of it the cheapest routes use. The last stands for no row.
    duals: Table
    used: Table
    #: The row of each leg, slot and end position, by the indices of the tables.
    legs: Table
    slots: Table
    ends: Table
    #: By aircraft: the seat from which it starts; its cheapest route's value, end and (leg, departure)s, last first.
    starts: Table
    found: Table
    places: Table
    routes: Table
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
def _rows_of(p: Tables, market: Market, index: int, time: int) -> tuple[int, int, int]:
    leg = p.legs[index]
    leaves, lands = hour_of(p, time), hour_of(p, time + leg.block)
    return market.legs[index], market.slots[leg.origin, leaves, 0], market.slots[leg.destination, lands, 1]


@inlined
def _fly(p: Tables, market: Market, aircraft: int, index: int, time: int, count: int) -> int:
    """Add the label of flying a leg at `time`, if that is legal and may be of use. Returns the count of labels."""
    state, leg, own, seat = p.state[0], p.legs[index], p.resources[aircraft], p.seats[p.legs[index].first_seat]
    parent, rival = market.best[leg.origin], market.best[leg.destination]
    if parent == NONE or not leg.earliest <= time <= leg.last:
        return count
    if rival != NONE and market.values[rival] <= market.values[parent] - market.duals[market.legs[index]]:
        return count
    soonest = own_soonest(p, leg)
    if seat.published != aircraft:
        soonest = max(soonest, state.now + state.notice)
    if time < soonest or not fits(p, own, seat):
        return count
    if past_spans(p, own, time, 0, leg.block) != time or next_opening(p, leg, time) != time:
        return count
    arrival = time + leg.block
    ready = min(arrival + own.turn - state.now, len(market.ready) - 1)
    value = market.values[parent] + flying_cost(p, leg, time, aircraft)
    for row in _rows_of(p, market, index, time):
        value -= market.duals[row]
    if rival != NONE and market.values[rival] <= value:
        return count
    if count < len(market.labels):
        label = market.labels[count]
        label.leg, label.departure, label.place, label.parent = index, time, leg.destination, parent
        label.next, market.ready[ready] = market.ready[ready], count
        market.values[count] = value + missed_maintenance(p, own, leg.destination, time, state.now + ready)
    return count + 1


@compiled
def _cheapest_route(p: Tables, market: Market, aircraft: int, start: int) -> int:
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
            market.values[label] += (
                missed_maintenance(p, own, place, end, NEVER) - market.duals[market.ends[place, own.type]]
            )
            if best == NONE or market.values[label] < least:
                best, least = label, market.values[label]
    return best if count < len(labels) else NONE


@entry
def cheapest_routes(p: Tables, market: Market) -> bool:
    """For each aircraft that has a start. False if there was no room to find them all."""
    market.used[:], market.routes[:] = 0, NONE
    for aircraft in range(len(market.starts)):
        if market.starts[aircraft] == NONE:
            continue
        at, count = _cheapest_route(p, market, aircraft, market.starts[aircraft]), 0
        if at == NONE:
            return False
        market.found[aircraft], market.places[aircraft] = market.values[at], market.labels[at].place
        market.used[market.ends[market.labels[at].place, p.resources[aircraft].type]] += 1
        while at != NONE:
            label = market.labels[at]
            if label.leg != NONE:
                if count == market.routes.shape[1]:
                    return False
                market.routes[aircraft, count, 0], market.routes[aircraft, count, 1] = label.leg, label.departure
                count += 1
                for row in _rows_of(p, market, label.leg, label.departure):
                    market.used[row] += 1
            at = label.parent
    return True


@entry
def price_of(p: Tables, index: int, time: int, aircraft: int) -> int:
    return flying_cost(p, p.legs[index], time, aircraft)
