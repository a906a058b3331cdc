"""MVT, MVA and DIV: what has happened to a flight, and what is expected."""

import re
from datetime import UTC, datetime, time, timedelta
from typing import Any

from ...models.common.errors import FieldError
from .elements import day_near, flight_named, free_text, time_near

#: The minutes from touchdown to the stand.
TAXI_IN = 5

_FLIGHT = re.compile(r"(\S+?)/(\d\d)\.([A-Z0-9-]*)\.([A-Z]{3})")
#: Each is followed by figures, which tells it from a word that begins with the same letters.
_ELEMENT = re.compile(r"(AD|AA|EO|EA|EB|ED|NI|RR|FR|PX|DR|FLD|EDL|DLA|DL)(/?\d[\dA-Z/]*|(?<=DL)[A-Z]{2}/[\dA-Z/]*\d)")


def read_movement(body: list[str], at: datetime, is_diversion: bool, is_known: bool) -> dict[str, Any]:
    if not (flight := _FLIGHT.fullmatch(body[0] if body else "")):
        raise FieldError(
            "the flight line", "".join(body[:1]).partition(" ")[0][:30], "write FLIGHT/DD.REGISTRATION.STATION"
        )
    free = next((n for n, line in enumerate(body) if re.match(r"SI\b", line)), len(body))
    # A line that begins with no element is a sign-off, or something else that is not understood.
    lines = (
        line
        for n, line in enumerate(body[:free])
        if n
        and (
            _ELEMENT.fullmatch(line.split()[0]) or (re.fullmatch(r"EA\d+", body[n - 1].split()[-1]) and len(line) == 3)
        )
    )
    words, day = " ".join(lines).split(), day_near(flight[2], at.date())
    # An actual time is the last such before the message. If that came on another day, it is on the flight's.
    midnight = datetime.combine(day, time(), UTC)
    is_timely = is_known and midnight - timedelta(1) < at < midnight + timedelta(2)
    cursor, ahead = (at, 23) if is_timely else (midnight, 0)
    times: dict[str, datetime] = {}
    fields: dict[str, Any] = {
        **flight_named(flight[1]),
        "date": day,
        "attributes": {"tail": flight[3]} if flight[3] else {},
    }
    notes = []
    for previous, word in zip(["", *words], words, strict=False):
        if previous.startswith("EA") and re.fullmatch("[A-Z]{3}", word):
            fields["diverted_to" if is_diversion else "destination"] = word
        elif not (element := _ELEMENT.fullmatch(word)):
            continue
        elif element[1] in ("DL", "EDL"):
            notes.append(_delays(element[2]))
        elif element[1] in ("DLA", "PX", "DR", "FLD"):
            notes.append(
                {"PX": "passengers {}", "DR": "reason {}"}.get(element[1], element[1] + " {}").format(element[2])
            )
        else:
            for position, text in enumerate(element[2].split("/")[:2]):
                if text:
                    is_first_estimate = is_timely and not times and element[1][0] in "EN"
                    times[f"{element[1]}{position}"] = cursor = time_near(
                        text, cursor, 6 if is_first_estimate else 1 if times else ahead
                    )
    if not (times or is_diversion):
        raise FieldError("the message", body[0], "it has no time; add AD, AA, ED, EA, NI or RR")

    is_arrival = is_diversion or bool(times.keys() & {"AA0", "AA1"})
    landing, is_back = times.get("AA0") or times.get("EA0"), bool(times.keys() & {"RR0", "FR0", "FR1"})
    fields |= {
        "destination" if is_arrival else "origin": flight[4],
        "status": "diverted" if is_diversion else "returned" if is_back else None,
        "departure": times.get("ED0"),
        "off_blocks": times.get("AD0"),
        "arrival": times.get("EB0") or (landing and landing + timedelta(minutes=TAXI_IN)),
        "take_off": times.get("EO0"),
        "on_blocks": times.get("AA1"),
        "next_info": times.get("NI0"),
    }
    if not times.keys() & {"AD0", "AD1", "ED0", "NI0", "EO0", "RR0", "FR0", "FR1"} and fields.get("destination") in (
        None,
        flight[4],
    ):
        fields |= {
            "origin": None,
            "destination": flight[4],
        }  # an estimate alone may come from where the flight is bound
    notes += [
        f"{word} {times[key]:%d %H:%M}Z"
        for key, word in (
            ("AD1", "airborne"),
            ("EO0", "take-off expected"),
            ("AA0", "touchdown"),
            ("RR0", "back on stand"),
        )
        if key in times
    ]
    facts = [moment for key, moment in times.items() if key[0] in "ARF"]
    return fields | {
        "at": at if is_known else max(facts, default=at),
        "remark": "; ".join([*notes, *free_text(body[free:])])[:2000],
    }


def _delays(text: str) -> str:
    """All the codes come first, and then their durations."""
    codes = [part for part in text.split("/") if len(part) < 4]
    lengths = [60 * int(part[:2]) + int(part[2:]) for part in text.split("/") if re.fullmatch(r"\d{4}", part)]
    return ", ".join(
        f"delay {code}" + (f" for {lengths[n]} min" if n < len(lengths) else "") for n, code in enumerate(codes)
    )
