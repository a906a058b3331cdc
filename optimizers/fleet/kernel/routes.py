"""Changes to routes, the settling of what follows from them, and their undoing."""

from ...common.jit import compiled, inlined
from ...common.records import NEVER, NONE, Row
from .rules import fits, leg_cost, pass_on, resource_cost, seat_of, soonest, take_slots, wait_for
from .tables import AIRCRAFT, DEADHEAD, KEY, Tables


@inlined
def save_leg(p: Tables, index: int) -> Row:
    """A leg, to be changed."""
    scalars, leg = p.scalars[0], p.legs[index]
    if not leg.saved:
        p.old_legs[scalars.saved_legs], p.saved_legs[scalars.saved_legs] = leg, index
        p.old_legs[scalars.saved_legs].queued = False
        leg.saved, scalars.saved_legs = True, scalars.saved_legs + 1
    return leg


@inlined
def save_seat(p: Tables, index: int) -> Row:
    scalars, seat = p.scalars[0], p.seats[index]
    if not seat.saved:
        p.old_seats[scalars.saved_seats], p.saved_seats[scalars.saved_seats] = seat, index
        seat.saved, scalars.saved_seats = True, scalars.saved_seats + 1
    return seat


@inlined
def key_of(p: Tables, seat: int) -> int:
    """A sign-on comes before every leg."""
    return -KEY * NEVER if p.seats[seat].leg == NONE else p.legs[p.seats[seat].leg].key


@compiled
def queue_leg(p: Tables, index: int) -> None:
    scalars, leg = p.scalars[0], save_leg(p, index)
    if not leg.queued:
        leg.queued, scalars.queued = True, scalars.queued + 1
        _sift_up(p, scalars.queued - 1, index)


@inlined
def _sift_up(p: Tables, at: int, index: int) -> None:
    while at and p.legs[p.queue[(at - 1) // 2]].key > p.legs[index].key:
        p.queue[at], at = p.queue[(at - 1) // 2], (at - 1) // 2
    p.queue[at] = index


@inlined
def _first_in_queue(p: Tables) -> int:
    scalars, first = p.scalars[0], p.queue[0]
    scalars.queued -= 1
    at = 0
    while 2 * at + 1 < scalars.queued:
        child = 2 * at + 1
        child += child + 1 < scalars.queued and p.legs[p.queue[child + 1]].key < p.legs[p.queue[child]].key
        p.queue[at], at = p.queue[child], child
    _sift_up(p, at, p.queue[scalars.queued])
    return first


@compiled
def queue_seat(p: Tables, index: int) -> None:
    """What comes before a seat has changed. Before a sign-on comes the end of the route."""
    scalars = p.scalars[0]
    if p.seats[index].leg != NONE:
        queue_leg(p, p.seats[index].leg)
    elif not p.resources[index].queued:
        p.resources[index].queued, p.resource_queue[scalars.queued_resources] = True, index
        scalars.queued_resources += 1


@compiled
def vacate(p: Tables, index: int) -> None:
    seat = save_seat(p, index)
    if seat.resource != NONE:
        save_seat(p, seat.prev).next, save_seat(p, seat.next).prev = seat.next, seat.prev
        queue_seat(p, seat.next)
        queue_leg(p, seat.leg)
        seat.resource, seat.aboard = NONE, False


@inlined
def seat_before(p: Tables, resource: int, key: int) -> int:
    """A resource's last seat before a key."""
    at = p.seats[resource].prev
    while key_of(p, at) >= key:
        at = p.seats[at].prev
    return at


@compiled
def occupy(p: Tables, index: int, resource: int) -> bool:
    """Put a resource into an empty seat, unless it is unfit for that or on the leg already."""
    seat = save_seat(p, index)
    leg = p.legs[seat.leg]
    if not fits(p, p.resources[resource], seat) or seat_of(p, leg, resource) != NONE:
        return False
    seat.prev = seat_before(p, resource, leg.key)
    seat.next, seat.resource = p.seats[seat.prev].next, resource
    save_seat(p, seat.prev).next = save_seat(p, seat.next).prev = index
    queue_leg(p, seat.leg)
    queue_seat(p, seat.next)
    return True


@compiled
def put_after(p: Tables, index: int, key: int) -> None:
    """Give a leg a key above `key`, and likewise all that follows it on any route."""
    if p.legs[index].key > key:
        return
    save_leg(p, index).key = (key // KEY + 1) * KEY + index
    p.scratch[0], waiting = index, 1
    while waiting:
        waiting -= 1
        leg = p.legs[p.scratch[waiting]]
        for seat in range(leg.first_seat, leg.end_seat):
            following = p.seats[p.seats[seat].next].leg if p.seats[seat].resource != NONE else NONE
            if following != NONE and p.legs[following].key <= leg.key:
                save_leg(p, following).key = (leg.key // KEY + 1) * KEY + following
                p.scratch[waiting], waiting = following, waiting + 1
    for at in range(p.scalars[0].queued):  # the heap has the old keys' order
        _sift_up(p, at, p.queue[at])


@compiled
def settle_leg(p: Tables, index: int) -> None:
    scalars, leg = p.scalars[0], save_leg(p, index)
    if not leg.has_left:
        take_slots(p, leg, -1)
        leg.departure = soonest(p, leg, True) if leg.wanted and not leg.skipped else NEVER
        take_slots(p, leg, 1)
    for at in range(leg.first_seat, leg.end_seat):
        if p.seats[at].resource != NONE:
            seat, is_flown = save_seat(p, at), leg.departure < NEVER
            if is_flown and seat.rank == DEADHEAD and not leg.has_left:
                is_flown = wait_for(p, seat, leg.departure) == leg.departure
            seat.aboard = is_flown
            if pass_on(p, seat):
                queue_seat(p, seat.next)
    cost = leg_cost(p, leg)
    leg.cost, scalars.cost, scalars.work = (
        cost,
        scalars.cost + cost - leg.cost,
        scalars.work + 2 + leg.end_seat - leg.first_seat,
    )


@inlined
def _move(p: Tables, column: int, origin: int, place: int) -> int:
    p.lacking[origin, column] += 1
    short = (p.lacking[origin, column] > 0) - (p.lacking[place, column] > 0)
    p.lacking[place, column] -= 1
    return short


@compiled
def move_end(p: Tables, aircraft: Row, place: int) -> int:
    """Let an aircraft end elsewhere. Returns what the wanted positions that are short cost more."""
    scalars, origin = p.scalars[0], aircraft.ends
    aircraft.ends = place
    cost = scalars.position_cost * _move(p, aircraft.type, origin, place)
    cost += scalars.model_cost * _move(p, aircraft.model, origin, place)
    return cost + scalars.kin_cost * _move(p, aircraft.kin, origin, place)


@compiled
def settle(p: Tables) -> None:
    """Work out all that has been queued, and all that this changes in turn."""
    scalars = p.scalars[0]
    while scalars.queued:
        index = _first_in_queue(p)
        p.legs[index].queued = False
        settle_leg(p, index)
    while scalars.queued_resources:
        scalars.queued_resources -= 1
        index = p.resource_queue[scalars.queued_resources]
        resource, last = p.resources[index], p.seats[p.seats[index].prev]
        resource.queued = False
        if not resource.saved:
            p.old_resources[scalars.saved_resources], p.saved_resources[scalars.saved_resources] = resource, index
            resource.saved, scalars.saved_resources = True, scalars.saved_resources + 1
        cost = resource_cost(p, resource, last)
        resource.cost, scalars.cost = cost, scalars.cost + cost - resource.cost
        if resource.rank == AIRCRAFT:
            scalars.cost += move_end(p, resource, last.place)


@compiled
def keep(p: Tables) -> None:
    """End a step that has been settled."""
    scalars = p.scalars[0]
    for at in range(scalars.saved_legs):
        p.legs[p.saved_legs[at]].saved = False
    for at in range(scalars.saved_seats):
        p.seats[p.saved_seats[at]].saved = False
    for at in range(scalars.saved_resources):
        p.resources[p.saved_resources[at]].saved = False
    scalars.saved_legs = scalars.saved_seats = scalars.saved_resources = 0


@compiled
def undo(p: Tables, cost: int) -> None:
    """Take a step back, to the plan that had this cost."""
    scalars = p.scalars[0]
    for at in range(scalars.queued_resources):
        p.resources[p.resource_queue[at]].queued = False
    for at in range(scalars.saved_legs):
        take_slots(p, p.legs[p.saved_legs[at]], -1)
        take_slots(p, p.old_legs[at], 1)
        p.legs[p.saved_legs[at]] = p.old_legs[at]
    for at in range(scalars.saved_seats):
        p.seats[p.saved_seats[at]] = p.old_seats[at]
    for at in range(scalars.saved_resources):
        resource = p.resources[p.saved_resources[at]]
        if resource.rank == AIRCRAFT:
            move_end(p, resource, p.old_resources[at].ends)
        p.resources[p.saved_resources[at]] = p.old_resources[at]
    scalars.saved_legs = scalars.saved_seats = scalars.saved_resources = scalars.queued = scalars.queued_resources = 0
    scalars.cost = cost
