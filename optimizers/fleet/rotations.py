"""The aircraft's routes by column generation, with crews left out. It bounds every plan that has no further ferry."""

from collections import Counter

import numpy as np

from ...models.fleet.day import FleetDay, Recovery
from ...models.fleet.ledger import cancellation_cost, delay_cost
from ...models.minutes import HOUR
from ..columns import Column, Links, Master, Offer
from ..linear import Program, Vector
from ..records import NEVER, NONE
from ..stop import Stop
from .board import Board
from .kernel.pricing import LABEL, Market, cheapest_route, price_of
from .kernel.tables import Groups

_LABELS = 500_000
#: (leg, departure) for each leg.
Route = tuple[tuple[int, int], ...]


class Rotations:
    def __init__(self, board: Board, day: FleetDay, until: int) -> None:
        """Only the legs that could leave before `until` are planned. Any of them may then wait for that minute."""
        self._board, self._day, self._program = board.copy(), day, Program()
        self._p = p = self._board.tables
        is_open, until = board.open_legs() & ~p.legs["spare"], board.loader.time(until)
        self.open_legs = {board.names[index] for index in np.flatnonzero(is_open)}
        self._legs = np.flatnonzero(is_open & (p.legs["earliest"] < until))
        #: Whether it has all open legs, and so knows where aircraft end.
        self.is_whole = len(self._legs) == is_open.sum()
        self.size = len(self._legs) * len(day.aircraft)
        if not self.is_whole:
            p.legs["last"], p.state["maintenance_cost"] = np.minimum(p.legs["last"], until), 0
        self._drop_costs = {int(index): self._drop_cost(int(index), until) for index in self._legs}
        self._rows = {index: self._program.row((), 1, 1) for index in self._drop_costs}
        for index, row in self._rows.items():
            self._program.variable(self._drop_costs[index], rows=[row])
        self._aircraft = [self._program.row((), 1, 1) for _ in day.aircraft]
        self._slots = self._slot_rows()
        wanted = board.loader.wanted * self.is_whole
        self._ends = {end: self._program.row((), int(wanted[end])) for end in zip(*np.nonzero(wanted), strict=True)}
        for row in self._ends.values():
            self._program.variable(day.costs.aircraft_position, rows=[row])
        self._starts = [self._start(aircraft) for aircraft in range(len(day.aircraft))]
        self._market = self._new_market()

    def _drop_cost(self, index: int, until: int) -> int:
        day, leg = self._day, self._day.legs[self._board.names[index]]
        if self.is_whole:
            return cancellation_cost(day, leg)
        waiting = delay_cost(day, leg, max(0, until + self._board.loader.midnight + leg.block - leg.due))
        return min(cancellation_cost(day, leg), max(0, waiting - int(self._p.legs["primary"][index])))

    def _slot_rows(self) -> dict[tuple[int, ...], int]:
        """For each hour in which more legs might move than there is room for."""
        p, legs = self._p, self._p.legs[self._legs]
        room, demand = self._board.loader.capacity.copy(), np.zeros_like(p.room)
        left = p.legs[p.legs["has_left"]]
        np.subtract.at(room, (left["origin"], left["departure"] // HOUR, 0), 1)
        np.subtract.at(room, (left["destination"], (left["departure"] + left["block"]) // HOUR, 1), 1)
        for origin, destination, block, first, last in legs[
            ["origin", "destination", "block", "earliest", "last"]
        ].tolist():
            demand[origin, first // HOUR : last // HOUR + 1, 0] += 1
            demand[destination, (first + block) // HOUR : (last + block) // HOUR + 1, 1] += 1
        scarce = map(tuple, np.argwhere(demand > np.maximum(room, 0)).tolist())
        return {slot: self._program.row(upper=max(0, int(room[slot]))) for slot in scarce}

    def _start(self, aircraft: int) -> int:
        """Its seat on the last leg that has left, or its sign-on."""
        seats, at = self._p.seats, aircraft
        while (leg := seats["leg"][seats["next"][at]]) != NONE and self._p.legs["has_left"][leg]:
            at = int(seats["next"][at])
        return at

    def _new_market(self) -> Market:
        p, legs = self._p, self._p.legs[self._legs]
        now, notice = int(p.state["now"][0]), int(p.state["notice"][0])
        chances, scarce = set[tuple[int, int]](), {(airport, end) for airport, _, end in self._slots}
        for index, leg in zip(self._legs.tolist(), legs, strict=True):
            first, last, block = max(int(leg["earliest"]), now), int(leg["last"]), int(leg["block"])
            times = [first, max(first, now + notice), max(first, min(int(leg["published"]), now + notice))]
            for end, airport in enumerate((int(leg["origin"]), int(leg["destination"]))):
                spans = p.spans[p.airports["first_span"][airport] : p.airports["end_span"][airport]]
                times += (spans["until"] - end * block).tolist()
                if (airport, end) in scarce:
                    times += range(first - (first + end * block) % HOUR, last + 1, HOUR)
            chances.update((time - now, index) for time in times if first <= time <= last)
        minutes = int((legs["last"] + legs["block"]).max(initial=now)) - now + 2
        when, which = np.array(sorted(chances), np.int64).reshape(-1, 2).T
        places = len(p.airports)
        return Market(
            np.zeros(len(p.legs)),
            np.zeros(p.room.shape),
            np.zeros(p.lacking.shape),
            Groups.of(self._legs, legs["origin"], places),
            Groups.of(which, when, minutes),
            np.zeros(_LABELS, LABEL),
            np.zeros(_LABELS),
            *(np.zeros(size, np.int32) for size in (places, places, minutes)),
        )

    def _column(self, aircraft: int, route: Route, place: int, cost: float) -> Column:
        legs, served, side = self._p.legs, Counter(self._rows[index] for index, _ in route), Counter[int | None]()
        for index, time in route:
            side[self._slots.get((legs["origin"][index], time // HOUR, 0))] += 1
            side[self._slots.get((legs["destination"][index], (time + legs["block"][index]) // HOUR, 1))] += 1
        side[self._ends.get((place, self._p.resources["type"][aircraft]))] += 1
        # Pricing may fly a leg twice. No plan can use such a route, but the bound holds.
        side.update({row: count for row, count in served.items() if count > 1})
        path = (self._aircraft[aircraft], *(row for row, count in served.items() if count == 1))
        return Column(cost, path, tuple((row, n) for row, n in side.items() if row is not None), (aircraft, route))

    def _price(self, duals: Vector, _: Links) -> Offer:
        market, columns, excess = self._market, list[Column](), 0.0
        market.legs[self._legs] = duals[: len(self._legs)]
        for table, rows in (market.slots, self._slots), (market.ends, self._ends):
            if rows:
                table[tuple(np.array(list(rows)).T)] = duals[list(rows.values())]
        for aircraft, row in enumerate(self._aircraft):
            if duals[row] < -NEVER:  # a dive has fixed its route
                continue
            if (label := cheapest_route(self._p, market, aircraft, self._starts[aircraft])) == NONE:
                return Offer(columns)
            reduced, place, route = market.values[label] - duals[row], int(market.labels["place"][label]), []
            excess += min(0, reduced)
            while label != NONE and reduced < -1e-6:
                index, departure, _, label, _ = market.labels[label].tolist()
                route += [(index, departure)] * (index != NONE)
            if reduced < -1e-6:
                column = self._column(aircraft, tuple(route[::-1]), place, 0)
                paid = duals[list(column.path)].sum() + sum(duals[row] * count for row, count in column.side)
                columns.append(column._replace(cost=round(reduced + paid)))
        return Offer(columns, excess)

    def _present(self, aircraft: int) -> Column:
        """The board's own route, as far as it lies in the window."""
        p, route, cost, at = self._p, [], 0, self._starts[aircraft]
        while (index := int(p.seats["leg"][p.seats["next"][at]])) != NONE:
            departure = int(p.legs["departure"][index])
            if departure < NEVER and (index not in self._rows or departure > p.legs["last"][index]):
                break
            at = int(p.seats["next"][at])
            if departure < NEVER:
                route.append((index, departure))
                cost += price_of(p, index, departure, aircraft)
        cost += int(p.resources["cost"][aircraft] if self.is_whole else p.seats["spent"][self._starts[aircraft]])
        return self._column(aircraft, tuple(route), int(p.seats["place"][at]), cost)

    def solve(self, stop: Stop, rounds: int | None, with_plan: bool) -> tuple[int, Recovery | None]:
        """The least that the open legs and the aircraft can cost, and new routes if whole ones were found."""
        master = Master(self._program, self._price, 10 * max([1, *self._drop_costs.values(), *self._program.costs]), 1)
        master.add(map(self._present, range(len(self._aircraft))))
        master.interior = True
        master.generate(stop.share(0.7), 0.001, rounds)
        master.interior = False
        if with_plan and self.is_whole:
            master.relaxed = self._program.relax()
            master.dive(stop.share(0.6))
            if stop.seconds and not master.is_solved(0.001):
                master.combine(stop, 0.001)
        return int(max(0, master.rounded(master.bound))), self._recovery(
            master.best
        ) if with_plan and master.best else None

    def _recovery(self, routes: list[tuple[Column, int]]) -> Recovery:
        """Crews stay with the legs that they have."""
        day, board, tails = self._day, self._board, list(self._day.aircraft)
        recovery = Recovery(dict.fromkeys(self.open_legs), [])
        for column, _ in routes:
            aircraft, route = column.label
            for index, departure in route:
                name, start = board.names[index], departure + board.loader.midnight
                held = board.placement(index) or day.plan.placements.get(name) or day.former[name]
                end = start + day.legs[name].block
                recovery.placements[name] = held._replace(start=start, end=end, vehicle=tails[aircraft])
        return recovery
