"""The accounts of days that are kept in files."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from ...engine.audit import follow_all, follow_trusted
from ...engine.simulated_ramp import MADE_BY
from ...feeds.days import RecordedDay, day_files, read_day
from ...feeds.files import read_revisions
from ...feeds.report import provenance
from ...models import legacy
from ...models.common.errors import InputError, unknown
from ..evaluation import find_days
from .accounts import Accounts

OnError = Callable[[InputError], None]

#: The rules whose faults show that plans were made from other files.
_OF_OTHER_FILES = "revisions", "whole"
_REMEDY = "give the plans that were made from these files"


def read_days(
    places: Sequence[Path], station: str | None, encoding: str | None, on_error: OnError
) -> tuple[list[Accounts], list[str]]:
    """Of one day's three files, or of folders of days. Also returns the notes on them."""
    if len(places) == 3 and not any(place.is_dir() for place in places):
        days = [(places[0], places[1], places[2])]
    elif all(place.is_dir() for place in places):
        days = [(*day_files(folder), plans_in(folder)) for folder in find_days(places)]
    else:
        given = " ".join(map(str, places))
        raise InputError(f"{given}: give three files, SCENARIO EVENTS PLANS, or else folders that hold those")
    parts, notes, sources = [], list[str](), dict[str, Path]()
    for scenario, events, plans in days:
        if not plans.exists() and days[1:]:
            notes.append(f"{plans.parent.name} has no plans, and is left out. `offblock replay --out` writes them.")
            continue
        own = chosen(read_day(scenario, events, encoding, on_error), station)
        station = own.scenario.station
        parts.append(accounts := read_accounts(own, plans, encoding, notes))
        for day in {job.day for job in accounts.jobs}:
            if sources.setdefault(day, scenario) != scenario:
                raise InputError(f"{sources[day]} and {scenario} both have {day}; give each day once")
    if not parts:
        raise InputError("none of these days has a plans.jsonl; write them with `offblock replay --out`")
    return sorted(parts, key=lambda part: part.store.state.now if part.store else 0), notes


def plans_in(folder: Path) -> Path:
    return packed if (packed := folder / "plans.jsonl.gz").exists() else folder / "plans.jsonl"


def chosen(day: Sequence[RecordedDay], station: str | None) -> RecordedDay:
    """The station or the fleet of some files, or one of the fleet's stations."""
    names = {own.scenario.station: own for own in day}
    if station and station not in names:
        raise unknown("station", station, "station of these files", names)
    own = names[station] if station else day[0]
    # A joined day has each station's events in its own folder, or all of them in the fleet's file.
    return own._replace(events=[e for part in day for e in part.events if e.station == own.scenario.station])


def read_accounts(day: RecordedDay, plans: Path, encoding: str | None, notes: list[str]) -> Accounts:
    """It adds to `notes` what a reader should know of these files."""
    revisions, tried = list(read_revisions(plans, encoding=encoding)), []
    # The plans may be those of an earlier release, which took some events differently.
    for way in follow_trusted, legacy.follow_second_release, legacy.follow_first_release:
        followed = follow_all(day.scenario, day.events, revisions, True, (accounts := Accounts(way)).follow)
        faults = [own for own in followed.faults if own.split(": ")[1] not in legacy.LATER_RULES[day.scenario.kind]]
        tried.append((faults, followed, accounts))
        if not faults:
            break
    faults, followed, accounts = min(tried, key=lambda own: len(own[0]))
    if followed.store is None:
        raise InputError(f"{plans} has no revision of {day.scenario.station}; {_REMEDY}")
    for fault in (own for own in faults if own.split(": ")[1] in _OF_OTHER_FILES):
        raise InputError(f"{plans}: {fault}; {_REMEDY}")
    notes += [f"The plans break a rule, and `offblock check` lists all such faults: {own}." for own in faults[:1]]
    if unanswered := followed.unanswered():
        notes.append(f"The plans have no answer to some events ({len(unanswered):,}), and those are left out.")
    notes += notes_on(day)
    accounts.ends_with_the_work = followed.store.state.dispatches or followed.is_closed or bool(unanswered)
    return accounts.closed()


def notes_on(day: RecordedDay) -> Iterator[str]:
    """Where its inputs come from."""
    if day.scenario.import_notes:
        yield from provenance({"": day.scenario.import_notes})
    if any(event.made_by == MADE_BY for event in day.events):
        yield "The ramp is simulated: its reports were drawn at random, and no person made them."
