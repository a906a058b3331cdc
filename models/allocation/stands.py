"""An airport's stands, and the turns that need one."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ..common.errors import FieldError, require_unique, unknown
from ..common.fields import MAX_FLIGHTS, MAX_LOCATIONS, Closed, Instant, Minutes, Model, Name, known_zone, require_order
from ..common.minutes import Span, minute

Size = Literal["regional", "narrow", "wide", "A", "B", "C", "D", "E", "F"]
Traffic = Literal["domestic", "international"]

#: The two ways to tell sizes, each from small to large: by body, and by ICAO's code letter.
SCALES: tuple[tuple[Size, ...], ...] = ("regional", "narrow", "wide"), ("A", "B", "C", "D", "E", "F")
#: The minutes at the stand of an aircraft that is towed in from, or away to, a parking place.
TOWED_IN, TOWED_AWAY = 60, 30


def scale_of(size: Size) -> tuple[Size, ...]:
    return next(scale for scale in SCALES if size in scale)


class Turn(Closed):
    id: Name
    arrival: Instant | None = None
    departure: Instant | None = None
    size: Size | None = None
    arrival_kind: Traffic | None = None
    departure_kind: Traffic | None = None
    #: A stand that it has been given already, and keeps.
    stand: Name | None = None

    @model_validator(mode="after")
    def _timed(self) -> Self:
        if self.arrival:
            require_order("arrival", self.arrival, "departure", self.departure)
        elif not self.departure:
            raise FieldError("arrival", None, "give an arrival, a departure or both")
        return self

    def span(self) -> Span:
        if self.arrival:
            start = minute(self.arrival)
            return start, max(start + 1, minute(self.departure)) if self.departure else start + TOWED_AWAY
        assert self.departure
        return minute(self.departure) - TOWED_IN, minute(self.departure)


class Stand(Closed):
    """An empty list of sizes or kinds takes all."""

    id: Name
    sizes: list[Size] = []
    arrival_kinds: list[Traffic] = []
    departure_kinds: list[Traffic] = []
    remote: bool = False
    #: The minutes between two aircraft here, in place of the rules'.
    buffer: Minutes | None = None
    #: Stands that must be empty while this one holds an aircraft; or one of at least `excludes_size`.
    excludes: list[Name] = []
    excludes_size: Size | None = None


class Apron(Closed):
    turns: Annotated[list[Turn], Field(min_length=1, max_length=MAX_FLIGHTS)]
    stands: Annotated[list[Stand], Field(min_length=1, max_length=MAX_LOCATIONS)]

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        require_unique("turns[{}].id", (turn.id for turn in self.turns))
        names = require_unique("stands[{}].id", (stand.id for stand in self.stands))
        for stand in self.stands:
            for name in (name for name in stand.excludes if name not in names or name == stand.id):
                raise unknown(f"a neighbour of stand {stand.id}", name, "other stand", names - {stand.id})
        sizes = [size for stand in self.stands for size in (*stand.sizes, stand.excludes_size) if size]
        scale = scale_of(sizes[0]) if sizes else ()
        for size in (size for size in sizes if size not in scale):
            raise FieldError("a stand's size", size, "tell all sizes one way: by body, or by the letters A to F")
        for turn in self.turns:
            if turn.stand and turn.stand not in names:
                raise unknown(f"the stand of turn {turn.id}", turn.stand, "stand", names)
            if scale and not turn.stand and turn.size not in scale:
                raise FieldError(f"the size of turn {turn.id}", turn.size, f"give one of {', '.join(scale)}")
        return self


class StandRules(Closed):
    #: The least minutes from one aircraft's departure to the next one's arrival.
    buffer: Minutes = 10
    #: Whether to use as few contact stands as will do, or to leave as much time between aircraft as they allow.
    fewest_stands: bool = True
    timezone: Name = "UTC"

    @model_validator(mode="after")
    def _zoned(self) -> Self:
        known_zone(self.timezone)
        return self


class Parking(Model):
    """A turn's stand. It has none if it goes to a remote apron whose stands are not listed."""

    turn: str
    stand: str | None
    remote: bool
    start: Instant
    end: Instant
