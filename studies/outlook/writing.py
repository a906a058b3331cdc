"""An outlook in words, as a page, and as the scenario that its proposals make."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ...feeds.pages import Section, render
from ...feeds.plots import as_svg, drawing, time_axis
from ...models.common.days import undated
from ...models.common.minutes import HOUR, minute
from ...models.station.scenario import Scenario
from .changes import Change
from .records import Estimate, Figures, Outlook, Range
from .runs import NOTICEABLE

_FIGURES = {
    "delay": "Our delay, min",
    "held": "Held by us",
    "uncovered": "Tasks not done",
    "overtime": "Overtime, min",
    "call_ins": "Call-ins",
    "cost": "Cost",
}
#: A chance below this is left blank in the picture.
_WORTH_WRITING = 0.05


def _in_range(own: Range | Estimate) -> str:
    return f"{own.mean:,.0f} ({own.low:,.0f} to {own.high:,.0f})"


def figure_rows(outlook: Outlook) -> list[list[object]]:
    """With its heading first."""
    rosters: dict[str, Figures] = {"Expected (80% range)": outlook.figures}
    if outlook.comparison:
        rosters = {"This roster": outlook.figures, "The other": outlook.comparison.figures}
    rows: list[list[object]] = [["", *rosters]]
    rows += ([label, *(_in_range(getattr(own, name)) for own in rosters.values())] for name, label in _FIGURES.items())
    return [*rows, ["Rostered hours", *(f"{own.rostered_hours:,g}" for own in rosters.values())]]


def summary(outlook: Outlook) -> Iterator[str]:
    delay = outlook.figures.delay
    yield (
        f"In {outlook.runs} runs of the day we cause a mean of {delay.mean:,.0f} minutes of delay."
        f" Eight runs in ten lie between {delay.low:,.0f} and {delay.high:,.0f}."
    )
    likeliest = sorted(outlook.shortages, key=lambda own: -own.chance)[:3]
    if named := [f"{own.trade} at {own.hour:%H:%M} ({own.chance:.0%})" for own in likeliest if own.chance >= 0.2]:
        yield f"A shortage is most likely for {', '.join(named)}."
    else:
        yield "No trade has as much as a 20% chance of being short in any hour."
    if other := outlook.comparison:
        saving = other.saving
        verdict = "is cheaper" if saving.low > 0 else "is dearer" if saving.high < 0 else "is not clearly different"
        yield f"The other roster {verdict}: after the price of its hours it saves {_in_range(saving)}."


def proposal_lines(outlook: Outlook) -> Iterator[str]:
    for own in outlook.proposals:
        yield f"{own.id}. {own.text}. It saves {_in_range(own.saving)}{', so it may not pay' * (own.saving.low <= 0)}."
    if outlook.together:
        yield f"Together they save {_in_range(outlook.together)}."
    if not outlook.proposals:
        yield "No change that was tried is clearly worth its price."


def page(outlook: Outlook | None, **served: Any) -> str:
    """A page that is `served` has a form to ask with, and a button for each proposal."""
    if outlook is None:
        return render("outlook.html", outlook=None, served=served)
    headings, *rows = figure_rows(outlook)
    shortages = (
        f"The share of runs in which a lack of that trade makes a flight {NOTICEABLE} minutes late, or leaves work"
        " undone. Vehicles are among them."
    )
    at_risk = [
        (undated(own.flight), f"{own.departure:%H:%M}", round(100 * own.chance), own.mean_delay)
        for own in outlook.at_risk
    ]
    sections = [
        Section("What to expect", [str(own) for own in headings], rows),
        Section("Chance of a shortage, %", [], [], shortages, has_picture=True),
        Section(
            "Flights most at risk",
            ["Flight", "Due", f"Held {NOTICEABLE} min or more, % of runs", "Mean minutes"],
            at_risk,
            if_empty="No run holds a flight.",
        ),
    ]
    return render(
        "outlook.html",
        outlook=outlook,
        served=served,
        summary=list(summary(outlook)),
        in_range=_in_range,
        sections=[own for own in sections if outlook.shortages or not own.has_picture],
        picture=_shortages(outlook) if outlook.shortages else None,
    )


def _shortages(outlook: Outlook) -> str:
    trades = list(dict.fromkeys(own.trade for own in outlook.shortages))
    first, last = (pick(minute(own.hour) for own in outlook.shortages) for pick in (min, max))
    chances = np.zeros((len(trades), (last - first) // HOUR + 1))
    with drawing(1, 0.8 + 0.36 * len(trades)) as figure:
        (axes,) = figure.axes
        for own in outlook.shortages:
            row, at = trades.index(own.trade), minute(own.hour)
            chances[row, (at - first) // HOUR] = own.chance
            if own.chance >= _WORTH_WRITING:
                ink = "white" if own.chance > 0.6 else "black"
                axes.text(at + HOUR / 2, row + 0.5, f"{100 * own.chance:.0f}", ha="center", va="center", color=ink)
        edges = range(first, last + HOUR + 1, HOUR)
        axes.pcolormesh(edges, range(len(trades) + 1), chances, cmap="Oranges", vmin=0, vmax=1, ec="white", lw=1)
        axes.set_yticks(np.arange(len(trades)) + 0.5, trades)
        axes.invert_yaxis()
        time_axis(axes, first, last + HOUR, outlook.timezone)
        return as_svg(figure)


def revised(scenario: Scenario, changes: Sequence[Change]) -> Scenario:
    """Without its draft plan, which was made for the old roster."""
    shifts = {shift.id: shift for shift in scenario.shifts} | {change.shift: change.new for change in changes}
    return scenario.revised(shifts=[shift for shift in shifts.values() if shift], draft_tasks=[], draft_breaks=[])
