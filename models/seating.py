"""Bipartite matching, for teams: small enough that augmenting paths need no library."""

from collections.abc import Callable, Hashable, Iterable
from typing import TypeVar

Guest = TypeVar("Guest")
Place = TypeVar("Place", bound=Hashable)


def seat(guests: Iterable[Guest], choices: Callable[[Guest], Iterable[Place]]) -> dict[Place, Guest]:
    """Give as many guests as possible a place of their own, earlier choices first."""
    taken: dict[Place, Guest] = {}

    def find(guest: Guest, tried: set[Place]) -> bool:
        for place in sorted(choices(guest), key=taken.__contains__):
            if place not in tried:
                tried.add(place)
                if place not in taken or find(taken[place], tried):
                    taken[place] = guest
                    return True
        return False

    for guest in guests:
        find(guest, set())
    return taken
