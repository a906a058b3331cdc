"""Numbers, dates and times as people write them. What could mean two things is refused."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, timedelta, timezone
from functools import cache, lru_cache
from typing import Any
from unicodedata import normalize
from zoneinfo import ZoneInfo, available_timezones

from ...models.common.airports import airports
from ...models.common.errors import FieldError

MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
_DATE = (
    r"\d{4}[-/.]\d{1,2}[-/.]\d{1,2}|\d{1,2}[-/.] ?\d{1,2}[-/.] ?(?:\d{4}|\d\d)(?![\d:])|\d{8}(?!\d)"
    r"|\d{1,2}(?:st|nd|rd|th|\.)?[- /]?[a-z]{3,9}\.?,?[- /]?(?:\d{4}|\d\d)(?![\d:])"
    r"|[a-z]{3,9}\.? \d{1,2}(?:st|nd|rd|th)?,? \d{4}"
)
_CLOCK = re.compile(r"(\d{1,2}?)(?:[:.h]?(\d\d)(?::?\d\d(?:[.,]\d+)?)?)? ?(?:([ap])\.?m\.?)?")
_MOMENT = re.compile(
    rf"{_WEEKDAY}(?P<date>{_DATE})?(?:t|,? (?:at )?)?(?P<clock>\d[\d:.,h]* ?(?:[ap]\.?m\.?)?)? ?"
    r"(?:lt?|local)? ?(?P<days>\(?(?:\+[1-3]|-1)d?\)?$)?(?P<offset>z|utc|gmt|(?:utc|gmt)?[+-]\d\d:?(?:\d\d)?)?"
)
#: Seconds or milliseconds since 1970, from 2017 to 2033.
EPOCH = re.compile(r"1[5-9]\d{8}(\d{3})?")
_ISO = re.compile(r"20\d\d-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?(Z|[+-](0\d|1[0-4]):\d\d)")
_EXCEL_ZERO = datetime(1899, 12, 30)


class AmbiguousDate(FieldError):
    """The day or the month may come first."""


@lru_cache(maxsize=4096)
def tidy(text: str) -> str:
    return " ".join(normalize("NFKC", text).lower().replace("\u2212", "-").replace("\u2013", "-").split())


def number(field: str, text: str) -> float:
    """A point or a comma may mark the decimals. Followed by three digits it might mark thousands, and is refused."""
    bare = re.sub(r"[ '\u2019]", "", tidy(text))
    bare = re.sub(r"^\(([\d.,]+)\)$|^([\d.,]+)-$", r"-\1\2", bare)  # as accountants write negatives
    if re.fullmatch(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", bare):
        raise FieldError(
            field, text, "that may be thousands or a fraction; write it with no separator, or with two decimals"
        )
    if (
        grouped := re.fullmatch(r"([-+]?\d{1,3}(?:([.,])\d{3})(?:\2\d{3})*)(?:(?!\2)[.,](\d+))?", bare)
        if bare[:2] not in ("0.", "0,")
        else None
    ):
        bare = f"{grouped[1].replace(grouped[2], '')}.{grouped[3] or 0}"
    if not re.fullmatch(r"[-+]?(\d{1,15}([.,]\d*)?|[.,]\d+)(e[-+]?\d{1,2})?", bare):
        raise FieldError(field, text, "write a number")
    return float(bare.replace(",", "."))


def whole(field: str, text: str) -> int:
    if text.isascii() and text.isdigit() and len(text) < 16:
        return int(text)
    if not (value := number(field, text)).is_integer():
        raise FieldError(field, text, "write a whole number")
    return int(value)


def minutes(field: str, text: str) -> int:
    """A duration: 90, 90 min or 1:30."""
    if found := re.fullmatch(r"(-?)(\d{1,3}):([0-5]\d)(?::00)?", tidy(text)):
        return (-1 if found[1] else 1) * (60 * int(found[2]) + int(found[3]))
    return whole(field, re.sub(r"(?i) ?min\w*\.?$", "", text))


_YES, _NO = {"1", "true", "yes", "y", "t", "x"}, {"", "0", "false", "no", "n", "f"}


def truth(field: str, text: str) -> bool:
    if (word := re.sub(r"[.,]0+$", "", tidy(text))) not in _YES | _NO:
        raise FieldError(field, text, "write yes or no")
    return word in _YES


def names(text: str) -> list[str]:
    return [name.strip() for name in re.split(r"[,;|+\n]", text) if name.strip()]


def clock(field: str, text: str) -> int:
    """Minutes from midnight, which may be 24:00 or a little past it. A bare number is hhmm, with or without zeros."""
    bare = tidy(text)
    if digits := re.fullmatch(r"(\d{1,4})", bare) or re.fullmatch(r"(\d{3,4})[.,]0+", bare):
        hours, rest, half = *divmod(int(digits[1]), 100), None
    elif found := _CLOCK.fullmatch(bare):
        hours, rest, half = int(found[1]), int(found[2] or 0), found[3]
    else:
        hours, rest, half = 99, 0, None
    if rest > 59 or hours > (12 if half else 29):
        raise FieldError(field, text, "write a time of day, such as 06:40")
    return 60 * (hours % 12 + 12 * (half == "p") if half else hours) + rest


_HOUR = r"\d{1,2}(?:[:.h]?[0-5]\d)?(?::00)?h?(?: ?[ap]\.?m\.?\b)?"
_SPAN = re.compile(rf"(?<![\d:])({_HOUR}) ?(?:-|\u2014|to\b) ?({_HOUR})(?: ?\(?\+1\b(?![:.\d-])\)?)?(?![\d:])")


def hours(field: str, text: str) -> tuple[list[tuple[int, int]], str]:
    """The minutes from midnight of each span such as 06:00-14:00, 0600-1400 or 6-14, and the words beside them."""
    bare, spans = tidy(text), list[tuple[int, int]]()
    for found in _SPAN.finditer(bare):
        start, end = (clock(field, re.sub(r"^(\d\d?)h?$", r"\1:00", part).removesuffix("h")) for part in found.groups())
        start += 24 * 60 * bool(spans and start < spans[-1][1])
        # 9-5 ends in the afternoon, and 22-6 on the next morning.
        step = 12 * 60 if re.fullmatch(r"\d\d?", found[2]) and found[2][0] != "0" and end < start < 13 * 60 else 24 * 60
        spans.append((start, start + ((end - start) % step or step)))
    words = _SPAN.sub(" ", bare)
    if not spans or re.search(r"\d[:.]\d|^\W*\d{2,}\W*$", words):
        raise FieldError(field, text, "write its hours, such as 06:00-14:00")
    return spans, " ".join(re.findall(r"\w+", words))


def weekdays(field: str, text: str) -> set[int]:
    """With Monday as 0: 1.3.5.., 135, X67, Mon Wed, Mon-Fri, M.W.F.. or daily."""
    bare, names = tidy(text), ["mo", "tu", "we", "th", "fr", "sa", "su"]
    if bare in ("daily", "dly", "d", "all", "every day", "weekdays", "weekends"):
        return set(range(5) if bare == "weekdays" else range(5, 7) if bare == "weekends" else range(7))
    if len(bare) == 7 and all(mark in f"{letter}.-_ " for mark, letter in zip(bare, "mtwtfss", strict=True)):
        return {n for n, mark in enumerate(bare) if mark.isalpha()}
    if re.fullmatch(r"[01]{7}", bare) and bare != "1000000":
        return {n for n, mark in enumerate(bare) if mark == "1"}
    rest = re.sub(r"^(daily )?(x|ex|exc|except)\.? ?", "", bare)
    for number, name in enumerate(names, 1):
        rest = re.sub(rf"\b{name}(?:[nedit]|es|u|ur|urs)?(?:s|nes|r|ur)?(?:day)?s?\b\.?", str(number), rest)
    # A dash between two days is a range, unless the days stand in their own places.
    if not (len(rest) == 7 and all(mark in f"{n}.-_ 0" for n, mark in enumerate(rest, 1))):
        rest = re.sub(
            r"([1-7]) ?(?:-|to) ?([1-7])",
            lambda m: "".join(str((int(m[1]) + n - 1) % 7 + 1) for n in range((int(m[2]) - int(m[1])) % 7 + 1)),
            rest,
        )
    digits = re.findall("[1-7]", rest)
    if not digits or len(digits) > len(set(digits)) or re.search(r"[^0-7 .,;/_&+-]", rest):
        raise FieldError(field, text, "write the days as 1.3.5.. or Mon Wed Fri, with Monday as 1")
    days = {int(digit) - 1 for digit in digits}
    return set(range(7)) - days if re.match(r"(daily )?(x|ex)", bare) else days


def period(field: str, text: str) -> tuple[str, str]:
    """The two dates of 01APR25-25OCT25, as they are written."""
    if not (found := re.fullmatch(rf"({_DATE}) ?(?:-|to|/|\.\.| ) ?({_DATE})", tidy(text))):
        raise FieldError(field, text, "write its first and last date, such as 2025-04-01 to 2025-10-25")
    return found[1], found[2]


def direction(field: str, text: str) -> str:
    if re.fullmatch(r"a|arr(iv\w+)?\.?|i|in|inb(ound)?", bare := tidy(text)):
        return "arrival"
    if re.fullmatch(r"d|dep(art\w*)?\.?|o|out|outb(ound)?", bare):
        return "departure"
    raise FieldError(field, text, "write A for an arrival or D for a departure, or say what it means in a mapping")


def airport(text: str, station: str | None) -> str:
    """The code in LHR or London (LHR). The station's other code, of ICAO or IATA, becomes its own."""
    code = found[1] if ")" in text and (found := re.search(r"\(([A-Z]{3,4})\)", text)) else text.upper()
    code = code if code.isascii() and code.isalnum() else normalize("NFKC", code).strip(" .,;:*")
    return station if station and code != station and code in _codes(station) else code


@cache
def _codes(station: str) -> tuple[str, ...]:
    known = airports().get(station, {})
    return tuple(filter(None, (known.get("iata"), known.get("icao"))))


def is_date(text: str) -> bool:
    for order in "dmy", "mdy":
        with suppress(FieldError):
            return bool(Calendar(dates=order).day_of("", text))
    return False


@dataclass(frozen=True)
class Calendar:
    """How dates and local times are read."""

    zone: str = "UTC"
    #: "dmy" or "mdy", for 03/04/2025.
    dates: str | None = None
    #: "first" or "second", for a time that a clock change repeats.
    repeated: str | None = None
    #: The date of a time that has none.
    day: date | None = None
    #: The offsets that are written are false, and each time is by the clock of `zone`.
    ignores_offsets: bool = False

    def having_seen(self, texts: Iterable[str]) -> "Calendar":
        """With the order of day and month that a file's own dates show, if they show one."""
        parts = (re.match(rf"{_WEEKDAY}(\d{{1,2}})[-/.] ?(\d{{1,2}})[-/.] ?\d\d", tidy(text)) for text in set(texts))
        orders = {"dmy" if int(p[1]) > 12 else "mdy" for p in parts if p and max(int(p[1]), int(p[2])) > 12}
        return replace(self, dates=orders.pop()) if len(orders) == 1 and not self.dates else self

    def day_of(self, field: str, text: str) -> date:
        found = _MOMENT.fullmatch(tidy(text))
        if re.fullmatch(r"[3-7]\d{4}", text):
            return (_EXCEL_ZERO + timedelta(int(text))).date()
        if not (found and found["date"]):
            raise FieldError(field, text, "write a date, such as 2025-05-31")
        return _date(field, text, found["date"], self.dates)

    def instant(self, field: str, text: str, day: date | None = None, after: datetime | None = None) -> datetime:
        """A time with no date is on `day`; or, if that is before `after`, on the day after that."""
        if _ISO.fullmatch(text) and not self.ignores_offsets:  # as feeds write thousands
            with suppress(ValueError):
                return datetime.fromisoformat(text).replace(second=0, microsecond=0)
        bare = tidy(text)
        if EPOCH.fullmatch(bare):
            return datetime.fromtimestamp(int(bare[:10]), UTC)
        if re.fullmatch(r"[3-7]\d{4}[.,]\d+|0[.,]\d{3,}", bare):
            serial = _EXCEL_ZERO + timedelta(minutes=round(float(bare.replace(",", ".")) * 1440))
            bare = f"{serial:%H:%M}" if bare[0] == "0" else f"{serial:%Y-%m-%d %H:%M}"
        # 6 may be an hour or a minute, 0.25 a share of the day, and 45797 a date.
        is_unclear = re.fullmatch(r"\d\d?|\d{5}|0[.,]\d\d", bare)
        if is_unclear or not (found := _MOMENT.fullmatch(bare)) or not found["clock"]:
            raise FieldError(field, text, "write a date and a time, such as 2025-05-31 06:40")
        day = (
            _date(field, text, found["date"], self.dates)
            if found["date"]
            else (after.astimezone(ZoneInfo(self.zone)).date() if after and not day else day or self.day)
        )
        if day is None:
            raise FieldError(field, text, "it has no date; add one, or a column `date`, or give --date")
        face = datetime.combine(day, datetime.min.time()) + timedelta(
            int((found["days"] or "0").strip("()d")), minutes=clock(field, found["clock"])
        )
        moment = self._placed(field, text, face, found["offset"])
        return (
            self._placed(field, text, face + timedelta(1), found["offset"])
            if after and moment <= after - timedelta(seconds=1) and not found["date"]
            else moment
        )

    def _placed(self, field: str, text: str, face: datetime, offset: str | None) -> datetime:
        if offset and not self.ignores_offsets:
            digits = re.sub(r"\D", "", offset).ljust(4, "0")
            if int(digits[:2]) > 14:
                raise FieldError(field, text, "no place is that far from UTC; correct the offset")
            return face.replace(
                tzinfo=timezone(
                    (-1 if "-" in offset else 1) * timedelta(hours=int(digits[:2]), minutes=int(digits[2:]))
                )
            )
        first, second = (face.replace(tzinfo=ZoneInfo(self.zone), fold=fold) for fold in (0, 1))
        if first.astimezone(UTC) > second.astimezone(UTC):
            raise FieldError(field, text, f"the clocks of {self.zone} skip that time; correct it, or add its offset")
        if first.utcoffset() != second.utcoffset() and not self.repeated:
            raise FieldError(
                field,
                text,
                f"that time occurs twice in {self.zone}; add its offset, or give --repeated first or second",
            )
        chosen = second if self.repeated == "second" else first
        return chosen.replace(tzinfo=timezone(chosen.utcoffset() or timedelta()), fold=0)


@lru_cache(maxsize=4096)
def _date(field: str, text: str, written: str, order: str | None) -> date:
    numbers, word = re.findall(r"\d+", written), re.search(r"[a-z]{3}", re.sub(r"(?<=\d)(st|nd|rd|th)", "", written))
    try:
        if word:
            day, month, year = int(numbers[0]), MONTHS.index(word[0]) + 1, int(numbers[1])
        elif len(numbers[0]) >= 4:
            year, month, day = map(int, numbers if numbers[1:] else (written[:4], written[4:6], written[6:]))
        else:
            day, month, year = map(int, numbers)
            if order == "mdy" or (not order and month > 12):
                day, month = month, day
            elif not order and day <= 12 and day != month and "." not in written:  # with dots, the day comes first
                raise AmbiguousDate(field, text, "the day or the month may come first; give --dates dmy or --dates mdy")
        found = date(year if year > 99 else year + (2000 if year < 80 else 1900), month, day)
    except FieldError:
        raise
    except (ValueError, IndexError):
        raise FieldError(
            field, text, f"there is no such date{f' in the order {order}' if order else ''}; correct it"
        ) from None
    if not 1980 <= found.year < 2200:
        raise FieldError(field, text, "the year must be between 1980 and 2199")
    return found


_TIME_FIELDS = frozenset(
    ["at", "start", "end", "earliest", "latest", "arrival", "departure", "since", "until", "time", "next_info"]
) | {"available", "report", "release"}


def with_offsets(value: Any, zone: object) -> Any:
    """Hand-edited JSON, with each date and time that is not written in ISO 8601 read by the clock of `zone`."""
    if not isinstance(zone, str) or zone not in _zones():
        return value
    if isinstance(value, list):
        return [with_offsets(item, zone) if isinstance(item, dict) else item for item in value]
    if not isinstance(value, dict):
        return value
    fields = {name: with_offsets(item, zone) for name, item in value.items()}
    for name in _TIME_FIELDS.intersection(fields):
        text = fields[name]
        if isinstance(text, str) and not re.fullmatch(r"\d{4}-.*T.*(Z|[+-]\d\d:?\d\d)", text.strip()):
            found = _MOMENT.fullmatch(tidy(text))
            if found and found["date"] and found["clock"]:
                try:
                    fields[name] = Calendar(zone).instant(name, text)
                except FieldError as error:
                    raise FieldError(
                        name, text, error.remedy.split(";")[0] + "; write it as 2013-03-08T06:40:00-05:00"
                    ) from None
    return fields


@cache
def _zones() -> set[str]:
    return available_timezones()
