"""Pictures of plans."""

import io
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ..models.common.errors import FieldError
from ..models.common.minutes import DAY, HOUR, minute, moment
from ..models.staffing.patterns import connected
from ..models.staffing.rules import WEEKDAYS
from ..models.station.counters import layout
from ..models.station.scenario import Scenario
from ..models.station.state import StationState
from ..models.timetable.rosters import roster_runs
from ..models.timetable.trips import Roster, Timetable
from .files import writing

FORMATS = (".png", ".svg", ".pdf")
BLUE, PALE, ORANGE = "#1d5fa8", "#cfe1f5", "#d98200"


def require_format(path: Path) -> None:
    if path.suffix.lower() not in FORMATS:
        raise FieldError("--plot", str(path), f"end the name with {', '.join(FORMATS)}")


@contextmanager
def drawing(panels: int, height: float) -> Iterator[Any]:
    """A figure with panels one above the other. Names are drawn as they are, never as formulas."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    with rc_context(
        {
            "text.parse_math": False,
            "font.size": 9,
            "axes.spines.top": False,
            "axes.spines.right": False,
            "svg.fonttype": "none",
        }
    ):
        figure = Figure(figsize=(11, min(height, 60)), layout="constrained")
        if panels:
            figure.subplots(panels, 1)
        yield figure


def save(figure: Any, path: Path) -> None:
    with writing(path) as file:
        figure.savefig(file.buffer, format=path.suffix[1:].lower(), dpi=110)


def as_svg(figure: Any) -> str:
    """To put in a page."""
    text = io.StringIO()
    figure.savefig(text, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    return text.getvalue()[text.getvalue().index("<svg") :]


def plain_numbers(axis: Any) -> None:
    """Whole numbers in digits. Matplotlib's own labels for powers of ten are formulas, which `drawing` turns off."""
    from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

    is_log = axis.get_scale() == "log"
    axis.set_major_locator(LogLocator(subs=(1, 2, 5)) if is_log else MaxNLocator(3, integer=True, min_n_ticks=1))
    axis.set_major_formatter("{x:,.0f}")
    axis.set_minor_formatter(NullFormatter())


def time_axis(axes: Any, first: int, last: int, zone: str) -> None:
    step = next((hours * HOUR for hours in (1, 2, 4, 12, 24, 72) if (last - first) / HOUR <= 14 * hours), 7 * DAY)
    faces = ((at, moment(at, zone)) for at in range(first - first % -15, last, 15))
    ticks = [(at, face) for at, face in faces if (face.toordinal() * DAY + face.hour * HOUR + face.minute) % step == 0]
    axes.set_xticks([at for at, _ in ticks], [f"{face:%H:%M}" if face.hour else f"{face:%a %d}" for _, face in ticks])
    axes.set_xlim(first, last)


def plot_staffing(scenario: Scenario, path: Path) -> None:
    """For each department: the people needed, and those on duty. Below, any cyclic rosters."""
    state, spans = StationState(scenario), defaultdict(list)
    for name, placement in state.warm_start.placements.items():
        for role, _ in placement.staff if placement else ():
            spans[role].append((placement.start, placement.start + state.tasks[name].minutes, 1))  # type: ignore[union-attr]
    for curve in scenario.demand_curves if not spans else ():
        first = minute(curve.start)
        spans[curve.qualification] += [
            (first + n * curve.step, first + (n + 1) * curve.step, people) for n, people in enumerate(curve.people)
        ]
    if not spans:
        raise FieldError("--plot", str(path), "no task needs people, so there is nothing to draw; leave it out")
    planned = [shift for shift in scenario.shifts if shift.shift_type]
    groups = connected([*({role} for role in spans), *(spans.keys() & shift.qualifications for shift in planned)])
    first, last = (
        min(s[0] for own in spans.values() for s in own) - HOUR,
        max(s[1] for own in spans.values() for s in own) + HOUR,
    )

    def level(entries: Sequence[tuple[int, int, int]]) -> Any:
        people = np.zeros(last - first)
        for start, end, amount in entries:
            people[max(0, start - first) : max(0, end - first)] += amount
        return people

    rosters = scenario.cyclic_rosters
    with drawing(len(groups) + len(rosters), 1.7 * len(groups) + 2 * len(rosters)) as figure:
        for axes, group in zip(figure.axes, groups, strict=False):
            axes.fill_between(
                range(first, last),
                level([span for role in group for span in spans[role]]),
                step="post",
                color=PALE,
                ec=BLUE,
                lw=0.5,
                label="needed",
            )
            if own := [shift for shift in planned if group.intersection(shift.qualifications)]:
                rests = (
                    (state.warm_start.breaks.get((s.id, n)) or 0, b.minutes)
                    for s in own
                    for n, b in enumerate(s.breaks)
                )
                duty = [(minute(s.start), minute(s.end), 1) for s in own] + [
                    (start, start + minutes, -1) for start, minutes in rests
                ]
                axes.step(range(first, last), level(duty), where="post", color="black", lw=1, label="on duty")
            axes.set_title(", ".join(sorted(group)), loc="left")
            axes.set(ylabel="people", ylim=(0, None))
            plain_numbers(axes.yaxis)
            time_axis(axes, first, last, scenario.timezone)
        figure.axes[0].legend(frameon=False, loc="upper right")
        for axes, roster in zip(figure.axes[len(groups) :], rosters, strict=True):
            starts = [[int(duty[-5:-3]) if duty else np.nan for duty in week] for week in roster.weeks]
            image = axes.imshow(
                np.array(starts).T, aspect="auto", cmap="cividis", vmin=0, vmax=23, interpolation="none"
            )
            axes.set_yticks(range(7), WEEKDAYS)
            axes.set_title(f"Cycle of {', '.join(roster.qualifications)}, week by week; white is off", loc="left")
            figure.colorbar(image, ax=axes, label="hour of start")
        save(figure, path)


def plot_counters(scenario: Scenario, path: Path) -> None:
    assert scenario.check_in_hall
    period, names = scenario.check_in_hall.period, layout(scenario.check_in_hall)
    with drawing(1, 7) as figure:
        (axes,) = figure.axes
        for number, entry in enumerate(scenario.draft_counters):
            times = [minute(entry.start) + period * (step + side) for step in range(len(entry.runs)) for side in (0, 1)]
            low, high = ([first + count * top for first, count in entry.runs for _ in (0, 1)] for top in (0, 1))
            axes.fill_between(times, low, high, color=f"C{number % 10}", alpha=0.55, ec="black", lw=0.4)
        top = max(first + count for entry in scenario.draft_counters for first, count in entry.runs)
        marked = range(0, top, 1 + top // 30)
        axes.set_yticks([at + 0.5 for at in marked], [names[at] or "" for at in marked])
        axes.set_title("Each shape is the counters of one flight, or of one common check-in", loc="left")
        spans = [(minute(entry.start), period * len(entry.runs)) for entry in scenario.draft_counters]
        time_axis(axes, min(spans)[0], max(map(sum, spans)) + period, scenario.timezone)
        save(figure, path)


def plot_rows(rows: Sequence[Sequence[tuple[int, int, bool]]], title: str, zone: str, path: Path) -> None:
    """A timeline with a row for each vehicle or crew. A bar is (start, end, whether it is work proper)."""
    with drawing(1, min(14, 1.5 + 0.13 * len(rows))) as figure:
        (axes,) = figure.axes
        for number, row in enumerate(rows, 1):
            bars, colours = (
                [(start, end - start) for start, end, _ in row],
                [BLUE if works else ORANGE for *_, works in row],
            )
            axes.broken_barh(bars, (number - 0.4, 0.8), color=colours, ec="white", lw=0.2)
        time_axis(
            axes, min(bar[0] for row in rows for bar in row) - 30, max(bar[1] for row in rows for bar in row) + 30, zone
        )
        axes.set_ylim(len(rows) + 1, 0)
        axes.set_title(title, loc="left")
        save(figure, path)


def plot_jobs(jobs: Sequence[tuple[int, int]], daytime: int, path: Path) -> None:
    """Of one pilot, in hours from the first dawn."""
    days = [
        [(60 * (a % 24), 60 * (a % 24 + b - a), a % 24 < daytime) for a, b in jobs if a // 24 == day]
        for day in range(jobs[-1][0] // 24 + 1)
    ]
    plot_rows(days, "Each day's jobs, in hours from dawn; night jobs are orange", "UTC", path)


def _pieces(timetable: Timetable, roster: Roster) -> Iterator[tuple[int, int, bool]]:
    for number, later in roster_runs(timetable, roster):
        yield from ((minute(p.start) + later, minute(p.end) + later, True) for p in timetable.runs[number].pieces)


def plot_timetable(timetable: Timetable, step: str, path: Path) -> None:
    spans = {trip.id: (minute(trip.departure), minute(trip.arrival)) for trip in timetable.trips}
    pairings = [
        [(*spans[name], name not in p.deadheads) for duty in p.duties for name in duty] for p in timetable.pairings
    ]
    title, rows = {
        "vehicles": (
            "Each vehicle's trips",
            [[(*spans[name], True) for name in block.trips] for block in timetable.blocks],
        ),
        "runs": (
            "Each run's pieces",
            [[(minute(p.start), minute(p.end), True) for p in run.pieces] for run in timetable.runs],
        ),
        "drivers": ("Each driver's pieces", [list(_pieces(timetable, roster)) for roster in timetable.rosters]),
        "pairings": ("Each pairing's trips; deadheads are orange", pairings),
        "lines": (
            "Each line's trips; deadheads are orange",
            [[bar for n in line.pairings for bar in pairings[n]] for line in timetable.lines],
        ),
    }[step]
    plot_rows(rows, title, timetable.timezone, path)
