"""The people on duty against those at work."""

from collections import defaultdict

from ...feeds.plots import BLUE, PALE, as_svg, drawing, plain_numbers, time_axis
from ...models.common.minutes import HOUR, minute
from .records import Report, TradeHour

#: Beyond so many days, single hours are too thin to see, and the picture shows a mean day.
_MOST_DAYS = 3
_MOST_TRADES = 12


def people_by_hour(report: Report) -> str:
    trades = defaultdict[str, list[TradeHour]](list)
    for own in report.hours:
        trades[own.trade].append(own)
    largest = sorted(trades, key=lambda trade: -sum(own.on_duty for own in trades[trade]))[:_MOST_TRADES]
    days = sum(day.status != "missing" for day in report.days)
    first, last = (pick(minute(own.hour) for own in report.hours) for pick in (min, max))
    with drawing(len(largest), 0.6 + 1.25 * len(largest)) as figure:
        for axes, trade in zip(figure.axes, largest, strict=True):
            hours = trades[trade]
            for field, label, colour in ("on_duty", "on duty", PALE), ("at_work", "at work or on the way", BLUE):
                heights = defaultdict[int, float](float)
                for own in hours:
                    at = own.hour.hour * HOUR if days > _MOST_DAYS else minute(own.hour)
                    heights[at] += getattr(own, field) / (days if days > _MOST_DAYS else 1)
                axes.bar(list(heights), list(heights.values()), 0.92 * HOUR, align="edge", color=colour, label=label)
            axes.set_title(f"{trade}, on a mean day" if days > _MOST_DAYS else trade, loc="left")
            plain_numbers(axes.yaxis)
            if days > _MOST_DAYS:
                axes.set_xticks(range(0, 24 * HOUR, 2 * HOUR), [f"{hour:02}:00" for hour in range(0, 24, 2)])
                axes.set_xlim(0, 24 * HOUR)
            else:
                time_axis(axes, first, last + HOUR, report.timezone)
        figure.legend(*figure.axes[0].get_legend_handles_labels(), frameon=False, ncols=2, loc="outside upper right")
        return as_svg(figure)
