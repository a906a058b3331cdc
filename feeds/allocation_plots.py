"""Pictures of berths, spells and stands."""

from collections.abc import Sequence
from pathlib import Path

from ..models.allocation.berths import Berth
from ..models.allocation.spells import Promise
from ..models.allocation.stands import Parking
from ..models.common.minutes import minute
from .plots import BLUE, ORANGE, PALE, drawing, save, time_axis


def plot_berths(berths: Sequence[Berth], path: Path) -> None:
    with drawing(1, 6) as figure:
        (axes,) = figure.axes
        for berth in berths:
            periods, length = berth.end - berth.start, berth.last_section - berth.first_section + 1
            axes.broken_barh([(berth.start, periods)], (berth.first_section - 0.5, length), color=PALE, ec=BLUE)
            cranes = "\u2013".join(dict.fromkeys((berth.first_crane, berth.last_crane)))
            middle = berth.start + periods / 2, berth.first_section + (length - 1) / 2
            axes.text(*middle, f"{berth.ship}\n{cranes}", ha="center", va="center", size=9 if len(berths) < 15 else 6)
        axes.set(xlabel="period", ylabel="section of the quay")
        axes.locator_params(integer=True)
        axes.set_title("Each ship, with its cranes", loc="left")
        save(figure, path)


def plot_spells(plan: Sequence[Promise], path: Path) -> None:
    with drawing(1, 4) as figure:
        (axes,) = figure.axes
        axes.stairs([entry.forecast for entry in plan], fill=True, color=PALE, label="forecast")
        axes.stairs([entry.promise for entry in plan], baseline=None, color=BLUE, lw=2, label="promised and drawn")
        marked = range(0, len(plan), 1 + len(plan) // 13)
        axes.set_xticks([at + 0.5 for at in marked], [plan[at].period for at in marked])
        axes.set(xlabel="period", ylabel="power", xlim=(0, len(plan)))
        axes.set_title("Each step of the promise begins a spell", loc="left")
        axes.legend(frameon=False, ncols=2, loc="lower right", bbox_to_anchor=(1, 1))
        save(figure, path)


def plot_stands(plan: Sequence[Parking], stands: Sequence[str], zone: str, path: Path) -> None:
    """Turns on an apron with no listed stands get as many rows as they need."""
    rows, unlisted = {name: list[Parking]() for name in stands}, list[list[Parking]]()
    for entry in sorted(plan, key=lambda entry: entry.start):
        if entry.stand:
            rows[entry.stand].append(entry)
        elif row := next((row for row in unlisted if row[-1].end < entry.start), None):
            row.append(entry)
        else:
            unlisted.append([entry])
    lanes = [*rows.values(), *unlisted]
    with drawing(1, 1.5 + (0.3 if len(lanes) < 20 else 0.12) * len(lanes)) as figure:
        (axes,) = figure.axes
        for number, row in enumerate(lanes):
            bars = [(minute(entry.start), minute(entry.end) - minute(entry.start)) for entry in row]
            axes.broken_barh(bars, (number - 0.4, 0.8), color=ORANGE if row and row[0].remote else BLUE)
            for entry, (start, minutes) in zip(row, bars, strict=True) if len(plan) < 40 else ():
                axes.text(start + minutes / 2, number, entry.turn, ha="center", va="center", color="white")
        axes.set_yticks(range(len(lanes)), [*rows, *["remote"] * len(unlisted)], size=9 if len(lanes) < 20 else 6)
        axes.set_ylim(len(lanes) - 0.4, -0.6)
        time_axis(axes, min(minute(e.start) for e in plan) - 15, max(minute(e.end) for e in plan) + 15, zone)
        axes.set_title("Each stand's turns; those at remote stands are orange", loc="left")
        save(figure, path)
