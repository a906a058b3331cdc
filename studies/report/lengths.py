"""Standard lengths against the reported ones, and the standards as the reports would correct them."""

import math
import statistics
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from ...models.common.errors import InputError
from ...models.station.state import StationState
from ...models.station.tasks import Job, lasts_into_departure
from ...models.station.work import Standard
from . import evidence
from .records import LengthRecord

#: A standard is corrected on no fewer reports than this, and only if their mean is so many standard errors from it.
ENOUGH_REPORTS, _SIGNIFICANT = 10, 2


class Measured(NamedTuple):
    standard: Standard
    #: Without those that the load adds.
    minutes: int


def key_of(standard: Standard) -> str:
    """It stays when the minutes are corrected."""
    return f"{standard.task} {sorted(standard.when.items())} {sorted(standard.when_stand.items())}"


def measured(state: StationState, job: Job) -> Iterator[Measured]:
    """Only work that was reported at both ends, and done in one go by a whole team."""
    for task in state.tasks_of[job.id]:
        work, placement = task.work, state.plan.placements.get(task.id)
        if not (placement and isinstance(work, Standard) and task.is_whole and task.wanted):
            continue
        if task.id in job.broken_off or task.missing(placement.staff) or evidence.of_task(state, task) != "reported":
            continue
        minutes = placement.end - placement.start - task.load_minutes
        if work.minutes / 5 <= minutes <= 3 * work.minutes + 30:  # or else a tap came at the wrong time
            yield Measured(work, minutes)


def by_standard(lengths: Iterable[Measured]) -> dict[str, list[int]]:
    groups = defaultdict[str, list[int]](list)
    for standard, minutes in lengths:
        groups[key_of(standard)].append(minutes)
    return groups


def length_records(standards: Sequence[Standard], lengths: Iterable[Measured]) -> list[LengthRecord | None]:
    """For each standard. None for one with no reports."""
    groups = by_standard(lengths)
    return [_record(own, sorted(groups[key_of(own)])) if key_of(own) in groups else None for own in standards]


def _record(standard: Standard, minutes: list[int]) -> LengthRecord:
    mean, spread = statistics.fmean(minutes), statistics.stdev(minutes) if len(minutes) > 1 else 0
    is_sure = len(minutes) >= ENOUGH_REPORTS
    differs = abs(mean - standard.minutes) > max(0.5, _SIGNIFICANT * spread / math.sqrt(len(minutes)))
    return LengthRecord(
        task=standard.task,
        when=standard.when | standard.when_stand,
        standard=standard.minutes,
        reports=len(minutes),
        mean=round(mean, 1),
        spread=round(spread, 1),
        low=minutes[len(minutes) // 10],
        high=minutes[-1 - len(minutes) // 10],
        corrected=max(1, round(mean)) if is_sure and differs else None,
    )


def corrected(standards: Sequence[Standard], records: Sequence[LengthRecord | None]) -> list[Standard]:
    """Work for a departure that takes longer begins sooner, and so does all that it waits for. Or it would be late."""
    added = [own.corrected - own.standard if own and own.corrected else 0 for own in records]
    sooner = [0] * len(standards)
    for _ in standards:  # each round reaches one task further back
        before = list(sooner)
        for index, standard in enumerate(standards):
            if standard.anchor == "departure" and not lasts_into_departure(standard):
                later = (before[n] for n, other in enumerate(standards) if _waits_for(other, standard))
                sooner[index] = max(0, added[index] + max(later, default=0))
        if sooner == before:
            break
    return [_changed(*parts) for parts in zip(standards, added, sooner, strict=True)]


def _waits_for(later: Standard, earlier: Standard) -> bool:
    may_meet = all(earlier.when.get(name, wanted) == wanted for name, wanted in later.when.items())
    return earlier.task in later.after and may_meet


def _changed(standard: Standard, added: int, sooner: int) -> Standard:
    """One that the new length would make invalid, as by outlasting its holdover, stays as it is."""
    if not (added or sooner):
        return standard
    fields: dict[str, object] = {"minutes": standard.minutes + added, "earliest": standard.earliest - sooner}
    fields["latest"] = standard.latest - sooner * (standard.latest_anchor in (None, "departure"))
    if standard.short:
        fields["short"] = [dict(team) | {"minutes": team.minutes + added} for team in standard.short]
    try:
        return standard.revised(**fields)
    except InputError:
        return standard
