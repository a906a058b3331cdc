"""What a fleet's day costs, kept up to date for the legs and resources that change."""

from collections import Counter

from ..day import Impact
from ..minutes import FOREVER, HOUR, minute, moment
from ..plan import Amendment
from ..revision import Cost, TimingOut
from .day import FleetDay, LiveLeg
from .duties import duties_of, extension
from .scenario import DEADHEAD

Amounts = dict[str, int]

#: Amounts that have one price each, and those whose cost is kept beside them as `<name>_cost`.
_WEIGHED = ("aircraft_position", "maintenance", "swap", "crew_position", "reserve", "deadhead", "extension", "contact")
_PRICED = ("primary_delay", "delay", "cancellation", "uncovered", "ferry")


def delay_cost(day: FleetDay, leg: LiveLeg, late: int) -> int:
    costs = day.costs
    return hourly_rate(day, leg) * late * (costs.delay_doubles + late) // (HOUR * costs.delay_doubles)


def hourly_rate(day: FleetDay, leg: LiveLeg) -> int:
    """A ferry has nobody to be late for, and the delay of a diverted leg is that of the one which takes it on."""
    if leg.source.ferry or leg.destination != leg.source.destination:
        return 0
    return HOUR * day.costs.delay + day.passengers(leg) * day.costs.passenger_hour


def cancellation_cost(day: FleetDay, leg: LiveLeg) -> int:
    return 0 if leg.source.ferry else day.costs.cancellation + day.passengers(leg) * day.costs.stranded


def leg_amounts(day: FleetDay, leg: LiveLeg) -> Amounts:
    """Its own delay is charged whether it is flown or not, so that no plan can do anything about it."""
    flown, costs, is_ferry = day.plan.placements.get(leg.id), day.costs, leg.source.ferry
    counts = not is_ferry and leg.destination == leg.source.destination
    own = max(0, leg.earliest + leg.block - leg.due) * counts
    late = max(0, flown.end - leg.due) * counts if flown else own
    own = min(own, late)
    primary = delay_cost(day, leg, own)
    amounts = {"primary_delay": own, "primary_delay_cost": primary, "flights": int(counts)}
    if not flown:
        kind = "cancellation" if leg.cancelled or day.rules.automatic else "uncovered"
        price = cancellation_cost(day, leg) + costs.uncovered * (kind == "uncovered")
        return amounts | {kind: int(counts), f"{kind}_cost": price * counts, "flights_held": int(counts)}
    seats = day.type_of(flown.vehicle).seats if flown.vehicle and leg.source.passengers else None
    return amounts | {
        "delay": late - own,
        "delay_cost": delay_cost(day, leg, late) - primary,
        "flights_held": int(late >= 15),
        "stranded": 0 if seats is None else max(0, day.passengers(leg) - seats),
        "ferry": int(is_ferry),
        "ferry_cost": (costs.ferry + costs.ferry_minute * leg.block) * is_ferry,
        "deadhead": sum(role == DEADHEAD for role, _ in flown.staff),
    }


def place_at(day: FleetDay, name: str, time: int = FOREVER) -> str:
    """Where an aircraft or a person is, or is flying to."""
    route = reversed(day.plan.route(name))
    return next((day.legs[leg].destination for leg, flown in route if flown.start < time), day.origins[name])


class FleetLedger:
    def __init__(self, day: FleetDay) -> None:
        self.day, self.totals = day, Counter[str]()
        self.legs: dict[str, Amounts] = {}
        self.resources: dict[str, Amounts] = {}
        #: Where each aircraft ends, and the duties that end near their limit, with the departure of their last leg.
        self.ending: dict[str, tuple[str, str]] = {}
        self.near_limit: dict[str, list[tuple[int, TimingOut]]] = {}

    def copy(self, day: FleetDay) -> "FleetLedger":
        twin = FleetLedger(day)
        vars(twin).update({name: table.copy() for name, table in vars(self).items() if name != "day"})
        return twin

    def update(self, scope: Impact) -> None:
        day = self.day
        fresh = [(self.legs, name, leg_amounts(day, day.legs[name])) for name in scope.jobs]
        for name in scope.resources:
            fresh.append((self.resources, name, self._aircraft(name) if name in day.aircraft else self._crew(name)))
        for table, name, amounts in fresh:
            if amounts != (old := table.get(name, {})):
                self.totals.subtract(old)
                self.totals.update(amounts)
                table[name] = amounts
        self.totals["aircraft_position"] = (day.wanted - Counter(self.ending.values())).total()

    def _aircraft(self, name: str) -> Amounts:
        day, aircraft = self.day, self.day.aircraft[name]
        self.ending[name] = place_at(day, name), aircraft.type
        missed = (place_at(day, name, minute(slot.since)) != slot.airport for slot in aircraft.maintenance)
        return {"maintenance": sum(missed)}

    def _crew(self, name: str) -> Amounts:
        day, member = self.day, self.day.crew[name]
        duties, warnings = duties_of(day, member, day.plan.route(name)), []
        for duty in duties:
            last, (leg, flown) = duty.limit + extension(day, member), duty.stops[-1]
            if duty.arrival > min(duty.limit, last - day.rules.warning):
                limit, extended = moment(last, day.scenario.timezone), max(0, duty.arrival - duty.limit)
                warning = TimingOut(staff=name, leg=leg, limit=limit, margin=last - duty.arrival, extended=extended)
                warnings.append((flown.start, warning))
        self.near_limit.pop(name, None)
        self.near_limit |= {name: warnings} if warnings else {}
        return {
            "crew_position": int(place_at(day, name) != day.ends[name]),
            "reserve": int(name in day.called),
            "extension": sum(max(0, duty.arrival - duty.limit) for duty in duties),
        }

    def charge_changes(self, replaced: Amendment) -> None:
        """A person is contacted once for all the legs that a revision gives or takes."""
        contacted = set[str]()
        for name, old in replaced.placements.items():
            new = self.day.plan.placements.get(name)
            self.totals["swap"] += bool(old and new and old.vehicle != new.vehicle)
            contacted.update(person for _, person in {*(old.staff if old else ())} ^ {*(new.staff if new else ())})
        self.totals["contact"] += len(contacted)

    def charges(self) -> Amounts:
        """What the changes so far have cost, which the plan alone does not tell."""
        return {name: self.totals[name] for name in ("swap", "contact")}

    def amounts(self) -> Amounts:
        cost, counts = self.cost(), {name: self.totals[name] for name in (*_PRICED, "stranded", *_WEIGHED)}
        return counts | {"avoidable": cost.total - cost.primary_delay}

    def cost(self) -> Cost:
        priced = {name: getattr(self.day.costs, name) * self.totals[name] for name in (*_WEIGHED, "stranded")}
        priced |= {name: self.totals[f"{name}_cost"] for name in _PRICED}
        return Cost(total=sum(priced.values()), **priced)

    def settled(self, open_legs: set[str]) -> int:
        """What no plan for these legs can save."""
        costs, charges = self.day.costs, self.charges() | {"reserve": self.totals["reserve"]}
        total = self.totals["primary_delay_cost"] + sum(getattr(costs, name) * n for name, n in charges.items())
        for name in self.legs.keys() - open_legs:
            amounts = self.legs[name]
            total += sum(amounts.get(f"{kind}_cost", 0) for kind in _PRICED[1:])
            total += sum(amounts.get(kind, 0) * getattr(costs, kind) for kind in ("stranded", "deadhead"))
            total -= amounts.get("uncovered", 0) * costs.uncovered  # which cancelling it would save
        return total
