"""Finds what a layout has left unread, or cannot be sure of, and makes a question of each."""

import re
from collections.abc import Callable, Container, Iterator, Sequence
from contextlib import suppress
from datetime import date
from itertools import permutations

from ...models.common.airports import airports
from ...models.common.errors import InputError
from ...models.common.leg import designator
from ...models.common.minutes import DAY
from . import values
from .columns import DEPARTURE_STAND, KINDS, LOOKS, NO_TIME, is_total
from .grid_dates import is_day
from .mapping import ATTRIBUTE, IGNORE
from .question import Question, samples
from .rows import Row, Table
from .sheets import Layout, Sheet, plain
from .statuses import SHIFT_IS_OFF, status_of

#: The rows that are looked at: the first, and the first with a value in each column.
_SAMPLE = 200
_DELAYS = ("departure_delay", "departure"), ("arrival_delay", "arrival"), ("delay", "time"), ("delay", "departure")
#: Headings of times that say nothing of when a flight moves or a person works.
_BESIDE_THE_POINT = re.compile(
    r"updat|modif|creat|print|export|generat|publish|timestamp|birth|dob$|hire|joined|senior|checkin|board|"
    r"gate(open|clos)|belt|bag|wheels|taxi|airtime|elapsed|(block|flight|ground)time$|paid|contract|total"
)
_RUNWAY = re.compile(r"runway|takeoff|landing|touchdown|[eac][lt][do]t$|(scheduled|estimated|actual)(on|off)$")
_LENGTH = re.compile(r"\b(delay\w*|late\w*|dly|duration|length|min(ute)?s|sec(ond)?s?|hours|hrs|break\w*|overtime)\b")
#: Headings of a yes, and of a no, that takes a row out of the day.
_IF_YES = re.compile(r"cancel|absen|sick|leave|delet|\b(is )?open$|\boff$|divert|codeshare")
_IF_NO = re.compile(r"operat|active|publish|approv|confirm|working|flying")
_FOR = {
    "dates": ("date", "departure_date", "valid_from", "valid_to", "end_date"),
    "times": (
        *("arrival", "departure", "time", "estimated_arrival", "estimated_departure", "estimate", "landing"),
        *("actual_arrival", "actual_departure", "actual", "status_time", "updated", "start", "end", "hours", "breaks"),
    ),
    "durations": (
        "arrival_delay",
        "departure_delay",
        "delay",
        "min_turn",
        "block",
        "breaks",
        "max_overtime",
        "call_in",
    ),
    "directions": ("direction",),
    "yes or no": ("cancelled", "operating", "diverted", "codeshare", "standby"),
    "statuses": ("status", "arrival_status"),
    "flight numbers": ("flight", "inbound", "main_flight", "id"),
    "airports": ("airport", "origin", "destination"),
    "words": ("staff", "first_name", "qualifications", "stand", "aircraft", "tail", "status"),
}
#: For each meaning, the words of a heading that suggest it.
_HINTS = {
    "arrival": r"arr|land|\bin\b|on ?block",
    "departure": r"dep|take ?off|\bout\b|off ?block",
    "estimate": r"\best|exp|revis|\bnew\b|latest",
    "actual": r"\bact|\breal\b",
    "end": r"\bend|until|finish|\bto\b",
    "delay": r"delay|late|dly",
    "breaks": r"break|meal|lunch",
}


def ask_about(sheet: Sheet, attributes: Container[str] = (), is_understood: bool = True) -> None:
    """Note the questions in its layout. `attributes` are those that standards read, whose columns count as used."""
    layout = sheet.layout
    if not layout or layout.kind not in ("turnarounds", "legs", "shifts", "grid") or is_public_record(layout):
        return
    table = Table(sheet, blanks=NO_TIME)
    unread = [label for label, index in table.others.items() if _is_unread(layout, label, index, attributes)]
    rows, taken = _sample(table, unread), set(layout.columns)
    for label in unread:
        texts = [text for row in rows if (text := row.under(label))]
        nature = _nature(label, texts, layout, is_understood) if texts else None
        if nature and not (is_understood and _says_nothing_new(label, nature, rows, table)):
            layout.ask(question := _about_column(layout, label, nature, texts, taken))
            taken.add(question.guess or "")
    if layout.kind in ("turnarounds", "legs"):
        _ask_direction(layout, rows)
        _settle_delays(table, rows)
        _note_offsets(layout, rows)


def is_public_record(layout: Layout) -> bool:
    """The US on-time records have a hundred columns, whose meanings are known."""
    has_delays = not layout.columns.keys().isdisjoint(("departure_delay", "arrival_delay"))
    names = set(map(plain, layout.headings))
    return (
        layout.kind == "legs"
        and has_delays
        and bool(names & {"crsdeptime", "scheddeptime", "deptime", "tailnum", "wheelsoff"})
    )


def _is_unread(layout: Layout, label: str, index: int, attributes: Container[str]) -> bool:
    is_used = "_".join(label.lower().split()) in attributes or plain(label) in DEPARTURE_STAND
    is_of_a_day = layout.kind == "grid" and is_day(layout.headings[index])
    return not (index in layout.mapped or is_used or is_of_a_day)


def _sample(table: Table, labels: Sequence[str]) -> list[Row]:
    rows, wanted = list[Row](), dict.fromkeys(labels, _SAMPLE)
    for row in table.unchecked():
        if sum(map(bool, row.cells[: len(table.headings)])) < 2 or is_total(row.cells):
            continue
        filled = [label for label in wanted if row.under(label)]
        if filled or len(rows) < _SAMPLE:
            rows.append(row)
        wanted = {label: left for label in wanted if (left := wanted[label] - (label in filled))}
        if not wanted and len(rows) >= _SAMPLE:
            break
    return rows


def _words(label: str) -> str:
    return re.sub(r"[\W_]+", " ", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", label)).lower()


def _is_clock(text: str) -> bool:
    with suppress(InputError):
        return bool(re.search(r"\d[:h]\d\d|^0\d{3}$", text) and _instant(text)) or bool(values.EPOCH.fullmatch(text))
    return bool(re.fullmatch(r"\d\d?[:.]\d\d ?- ?\d\d?[:.]\d\d", text))


def _instant(text: str) -> float:
    """In minutes. A time with no date or offset is compared by its clock face."""
    calendar = values.Calendar(
        dates="mdy" if re.match(r"\d\d?/(1[3-9]|[23]\d)/", text) else "dmy", day=date(2000, 1, 1)
    )
    return calendar.instant("", text).timestamp() // 60


def _nature(label: str, texts: list[str], layout: Layout, is_understood: bool) -> str | None:
    """What a column's values are, if they could change the day."""

    def mostly(test: Callable[[str], object]) -> bool:
        return 2 * sum(map(bool, map(test, texts))) > len(texts)

    is_of_flights, words = layout.kind in ("turnarounds", "legs"), _words(label)
    is_named_a_time = re.search(r"time|\b[sea][tio]b?[adt]\b|\b(arr|dep)", words)
    if mostly(_is_clock) or (is_named_a_time and mostly(lambda text: re.fullmatch(r"[012]?\d\.?[0-5]\d", text))):
        return "times"
    if mostly(lambda text: values.is_date(text) and (not text.isdecimal() or len(text) == 8 or "date" in words)):
        return "dates"
    if all(map(LOOKS["operating"], texts)):
        truths = {values.truth("", text) for text in texts}
        if (True in truths and _IF_YES.search(words)) or (False in truths and _IF_NO.search(words)):
            return "yes or no"
    if layout.kind == "shifts" and any(SHIFT_IS_OFF.fullmatch(values.tidy(text)) for text in texts):
        return "statuses"
    if (
        _LENGTH.search(words)
        and not re.search("code|reason", words)
        and mostly(lambda text: re.fullmatch(r"[-+]?\d+([.,]\d+)? ?(min\w*|s|sec\w*|h)?", text))
    ):
        return "durations"
    if is_of_flights:
        sides = {values.direction("", text) for text in texts if LOOKS["direction"](text)}
        if all(map(LOOKS["direction"], texts)) and (len(sides) > 1 or len(texts[0]) > 1 or not is_understood):
            return "directions"
        kinds = {own.kind for text in texts if len(text) > 4 and (own := status_of(text))}
        if any(map(LOOKS["status"], texts)) or (kinds - {"scheduled"} and mostly(status_of)):
            return "statuses"
        if "status" in words and "status" not in layout.columns and not all(map(LOOKS["operating"], texts)):
            return "statuses"
        is_of_operator = re.search(r"operat|main|master|parent", words) and "main_flight" not in layout.columns
        if (is_of_operator or layout.columns.keys().isdisjoint(("flight", "inbound", "id"))) and mostly(
            _is_flight_number
        ):
            return "flight numbers"
    if is_understood:
        return None
    return "airports" if is_of_flights and mostly(lambda text: text in airports()) else "words"


def _is_flight_number(text: str) -> bool:
    return bool(designator(text)) and not LOOKS["aircraft"](text)


def _says_nothing_new(label: str, nature: str, rows: Sequence[Row], table: Table) -> bool:
    """Whether a column is of no account, or follows from those that are read."""
    layout, name = table.layout, plain(label)
    if nature in ("statuses", "directions", "flight numbers", "yes or no"):
        return nature == "directions" and _repeats_direction(label, rows, table)
    is_of_the_runway = _RUNWAY.search(name) and {"arrival", "departure"} <= layout.columns.keys()
    if _BESIDE_THE_POINT.search(name) or is_of_the_runway or (layout.kind == "grid" and nature != "dates"):
        return True
    used = [
        meaning for meaning in (*_FOR["times"], *_FOR["dates"]) if meaning in layout.columns and meaning != "updated"
    ]
    own = [row for row in rows if row.under(label)]
    if nature == "dates":
        return any(all(_same_day(row.under(label), row[meaning]) for row in own) for meaning in used)
    if nature == "times" and any(_is_another_clock(label, meaning, own) for meaning in used):
        return True
    if layout.kind == "shifts" and not re.search(r"break|meal|lunch|overtime", name) and nature == "durations":
        return True  # the hours of a shift, with or without its break
    return any(all(_is_between(row, label, *pair) for row in own) for pair in permutations(used, 2))


def _repeats_direction(label: str, rows: Sequence[Row], table: Table) -> bool:
    if "direction" not in table.columns:
        return "time" not in table.columns
    return len({(row["direction"], row.under(label)) for row in rows}) <= 2


def _same_day(text: str, other: str) -> bool:
    for order in "dmy", "mdy":
        with suppress(InputError):
            calendar = values.Calendar(dates=order)
            if calendar.day_of("", text) == calendar.day_of("", other):
                return True
    return False


def _is_another_clock(label: str, meaning: str, rows: Sequence[Row]) -> bool:
    """The same times again. Those in another zone differ by whole hours, and their heading says so."""
    with suppress(InputError):
        gaps = {(_instant(row.under(label)) - _instant(row[meaning])) % DAY for row in rows}
        faces = {(_face(row.under(label)) - _face(row[meaning])) % DAY for row in rows}
        is_zoned = re.search(r"\b(utc|gmt|z|zulu|lt|local|l)\b", _words(f"{label} {rows[0].table.label(meaning)}"))
        return {0} in (gaps, faces) or bool(is_zoned and len(faces) <= 2 and not any(gap % 15 for gap in faces))
    return False


def _face(text: str) -> float:
    return _instant(re.sub(r"(?i)(?<=:\d\d)(\.\d+)?(z|[+-]\d\d:?\d\d)$", "", text))


def _is_between(row: Row, label: str, first: str, second: str) -> bool:
    with suppress(InputError):
        return (_instant(row[second]) - _instant(row[first]) - values.minutes("", row.under(label))) % DAY == 0
    return False


def _about_column(layout: Layout, label: str, nature: str, texts: list[str], taken: set[str]) -> Question:
    known = KINDS[layout.kind][0]
    choices = [meaning for meaning in _FOR[nature] if meaning in known]
    unused = (ATTRIBUTE, IGNORE) if layout.kind == "turnarounds" else (IGNORE,)
    free = [meaning for meaning in choices if meaning not in taken]
    text = f'What is the column "{label}"?' + (f" Its values are {nature}." if nature != "words" else "")
    guess = next((own for own in _guesses(label, nature, texts, layout) if own in free), unused[0])
    return Question(("columns", label), text, (*choices, *unused), guess, samples(texts))


def _guesses(label: str, nature: str, texts: list[str], layout: Layout) -> Iterator[str]:
    """The likeliest first. Those that a table has already are passed over."""
    hinted = {name for name, pattern in _HINTS.items() if re.search(pattern, _words(label))}
    side = next((end for end in ("arrival", "departure") if end in hinted), None)
    if nature == "times":
        news = next((word for word in ("estimate", "actual") if word in hinted), None)
        is_scheduled = re.search("sched|plan", _words(label))
        if news:
            yield f"{news.replace('estimate', 'estimated')}_{side}" if side and "time" not in layout.columns else news
        elif layout.kind == "shifts":
            yield from ["hours"] if LOOKS["hours"](texts[0]) else ["end"] if "end" in hinted else ["start", "end"]
        elif "time" in layout.columns or ("direction" in layout.columns and not side):
            yield from ["time"] if is_scheduled else ["time", "estimate"]
        else:
            yield from [side, *[f"estimated_{side}"] * (not is_scheduled)] if side else ["arrival", "departure"]
    elif nature == "dates":
        yield from ["end_date", "valid_to"] if "end" in hinted else ["date", "departure_date"]
    elif nature == "durations":
        yield from (
            f"{side}_delay" if name == "delay" and side else name for name in sorted(hinted & {"delay", "breaks"})
        )
    elif nature == "yes or no":
        named = re.search("divert|codeshare", label.lower())
        yield (
            named[0].replace("divert", "diverted")
            if named
            else "cancelled"
            if _IF_YES.search(_words(label))
            else "operating"
        )
    elif nature == "words":
        is_type, is_tail = (all(map(LOOKS[name], texts)) for name in ("aircraft", "tail"))
        yield from ["aircraft"] if is_type else ["tail"] if is_tail else ["staff", "qualifications"]
    else:
        yield from ["inbound"] if nature == "flight numbers" and side == "arrival" else []
        yield from _FOR[nature][:1] + ("main_flight",) * (nature == "flight numbers")


def _ask_direction(layout: Layout, rows: Sequence[Row]) -> None:
    """A time that may be of either end, where nothing says which."""
    columns = layout.columns
    is_asked = any("direction" in question.choices for question in layout.questions.values())
    if layout.kind != "turnarounds" or "time" not in columns or is_asked:
        return
    if columns.keys().isdisjoint(("direction", "origin", "route")):
        label = layout.labels[columns["time"]]
        guess = "arrival" if "departure" in columns else "departure" if "arrival" in columns else None
        text = f'Which way do these flights go? "{label}" may be the time of the arrival or of the departure.'
        layout.ask(
            Question(("direction",), text, ("arrival", "departure"), guess, samples(row["time"] for row in rows))
        )


def _settle_delays(table: Table, rows: Sequence[Row]) -> None:
    """Their unit shows in the estimates beside them, or in a heading. Otherwise it is asked if it may be seconds."""
    layout, votes, numbers = table.layout, set[str](), list[str]()
    for name, end in ((name, end) for name, end in _DELAYS if name in layout.columns):
        votes |= {"seconds"} if re.search(r"\bsec", _words(table.label(name))) else set()
        for row in (row for row in rows if re.fullmatch(r"-?[1-9]\d*", row[name])):
            numbers.append(row[name])
            for news in ("actual", "estimate") if end == "time" else (f"actual_{end}", f"estimated_{end}"):
                with suppress(InputError):
                    late, given = (_instant(row[news]) - _instant(row[end])) % DAY, int(row[name])
                    if not late:  # an estimate that has not moved shows no unit
                        continue
                    votes |= {
                        unit for unit, own in (("minutes", given), ("seconds", round(given / 60))) if own % DAY == late
                    }
    is_named = any(re.search(r"\bmin", _words(table.label(name))) for name, _ in _DELAYS)
    largest = max((abs(int(text)) for text in numbers), default=0)
    may_be_seconds = largest > DAY or (largest >= 300 and not any(int(text) % 60 for text in numbers))
    if "delays" in layout.settings or votes == {"minutes"}:
        return
    if votes == {"seconds"}:
        layout.settings["delays"] = "seconds"
        layout.remarks["its delays are read as seconds, as its times or its headings show."] = None
    elif may_be_seconds and not is_named:
        layout.ask(
            Question(("delays",), "In what unit are the delays?", ("minutes", "seconds"), "seconds", samples(numbers))
        )


def _note_offsets(layout: Layout, rows: Sequence[Row]) -> None:
    written = (row[name] for row in rows for name in ("time", "arrival", "departure"))
    has_offsets = any(re.search(r"(?i):\d\d(\.\d+)?(z|[+-]\d\d:?\d\d)$", text) for text in written)
    if has_offsets and "offsets" not in layout.settings and layout.timezone not in ("local", "UTC"):
        remedy = 'If they are false, write offsets = "ignore" in the mapping.'
        layout.remarks[f"its times have offsets, so the mapping's zone {layout.timezone} is not used. {remedy}"] = None
        layout.settings["offsets"] = "use"
