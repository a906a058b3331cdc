"""Gives counters to flights that have lost theirs, moving as few others as CP-SAT can find a way to."""

from collections import defaultdict
from itertools import groupby, pairwise

from ...models.checker import counter_faults
from ...models.counters import Opening, Stay, layout
from ...models.day import Day
from ...models.minutes import overlap
from ..stop import Stop
from .packing import pack

#: CP-SAT's deterministic seconds for one mending.
_WORK = 0.5


def mend(day: Day, seed: int, is_first: bool) -> dict[str, Stay | None]:
    """The stays that must change for the plan to be legal, and to serve as many flights as can be."""
    assert day.hall
    length, now, openings = day.hall.period, day.now, day.openings()
    stays = dict(day.plan.counters)
    if is_first and openings:
        drafted = {name: stay for name, stay in day.draft.counters.items() if stay and name in openings}
        stays = drafted or dict(
            zip(openings, pack(list(openings.values()), length, layout(day.hall), Stop(400), seed)[0], strict=True)
        )
    while broken := {fault.subject for fault in counter_faults(day, stays)}:
        for name in broken:
            if kept := None if is_first else stays[name].ended(length, now):
                stays[name] = kept
            else:
                del stays[name]
    if lacking := day.lacking_counters(stays):
        stays |= _solve(day, openings, stays, set(lacking), set(lacking), seed)
    if still := day.lacking_counters(stays):
        spans = [(openings[name].start, openings[name].start + length * len(openings[name].counts)) for name in still]
        near = {
            name for name, (start, counts) in openings.items() if overlap(spans, start, start + length * len(counts))
        }
        stays |= _solve(day, openings, stays, near, set(lacking), seed)
    return {
        name: stays.get(name)
        for name in stays.keys() | day.plan.counters.keys()
        if stays.get(name) != day.plan.counters.get(name)
    }


def _solve(
    day: Day, openings: dict[str, Opening], stays: dict[str, Stay], movable: set[str], free: set[str], seed: int
) -> dict[str, Stay]:
    """New stays for `movable` flights. Moving one has a cost unless it is `free`. None loses its counters."""
    from ortools.sat.python import cp_model  # slow to import, and most stations have no counters

    assert day.hall
    length, names, model = day.hall.period, layout(day.hall), cp_model.CpModel()
    runs_by_period, choices, costs, lacking = defaultdict(list), {}, [], set(day.lacking_counters(stays))
    for name in sorted(movable):
        start, counts = openings[name]
        done, had = min(len(counts), max(0, (day.now - start) // length)), None if name in lacking else stays.get(name)
        is_served, is_moved, firsts = model.new_bool_var(""), model.new_bool_var(""), []
        needs = {step: (counts[step], had.runs[step][0] if had else None) for step in range(done, len(counts))}
        for (count, old), steps in groupby(needs, needs.__getitem__):
            first = model.new_int_var(0, len(names), "")
            model.add(first + count <= len(names)).only_enforce_if(is_served)
            run = model.new_optional_fixed_size_interval_var(first, count, is_served, "")
            if old is not None:
                model.add(first == old).only_enforce_if(~is_moved)
                model.add_hint(first, old)
            for step in steps:
                runs_by_period[start + step * length].append(run)
                firsts.append((first, count))
        for pair in pairwise(firsts):
            (inner, small), (outer, large) = sorted(pair, key=lambda run: run[1])
            model.add_linear_constraint(inner - outer, 0, large - small).only_enforce_if([is_served, is_moved])
        model.add_bool_or([is_served] if had else [is_moved])
        costs += [len(movable) * 2 * (1 - is_served), is_moved * (name not in free)]
        choices[name] = is_served, firsts, done
    fixed = [period for name, stay in stays.items() if name not in movable for period in stay.periods(length)]
    taken: defaultdict[int, set[int]] = defaultdict(set)
    for time, run in fixed:
        taken[time].update(run)
    for time, runs in runs_by_period.items():
        shut = (n for n, name in enumerate(names) if not name or day.is_counter_closed(name, time))
        model.add_no_overlap(
            runs + [model.new_fixed_size_interval_var(n, 1, "") for n in sorted({*shut, *taken[time]})]
        )
    model.minimize(sum(costs))

    solver = cp_model.CpSolver()
    solver.parameters.catch_sigint_signal = False  # Ctrl-C is the program's to answer
    solver.parameters.num_workers, solver.parameters.max_deterministic_time, solver.parameters.random_seed = (
        1,
        _WORK,
        seed % 2**31,
    )
    if solver.solve(model) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return {}
    found = {}
    for name, (is_served, firsts, done) in choices.items():
        if solver.value(is_served):
            # Periods that went by with no counters are in the stay with none.
            past = (*(stays[name].runs[:done] if name in stays else ()), *[(0, 0)] * done)[:done]
            found[name] = Stay(
                openings[name].start, (*past, *((solver.value(first), count) for first, count in firsts))
            )
    return found
