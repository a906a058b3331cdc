"""The inner loop of the fleet search, compiled by Numba.

It is plain Python over record arrays. Read it in this order:

    tables   the data: legs, their seats, and each resource's route as a ring of seats
    rules    when a leg can leave, given where its aircraft and people come from, and what that costs
    routes   seat someone, let departures settle, undo
    moves    swap, relieve, deadhead, ferry, cancel, trade slots
    journey_tables, journeys, parties, passenger_moves
             the same for passengers: their data, a journey's price, who sits where, holds and relief flights
    entries  what Python calls: settle a plan, anneal
    pricing  the cheapest route of one aircraft, for the bound

The search decides only who is meant for each seat, and which legs are held. All else follows: a leg leaves as
soon as the rules let it, and is not flown if they never do. So whatever the search tries is a legal plan, and a bad
idea is merely expensive.
"""
