"""Days in a row, each with a breakdown and a shortage."""

import json

from tiny import flight, scenario, shift, standard, vehicle


def day(number):
    """On each day the tug is away for as many minutes as the day's number. Two loads clash at 14:00."""
    fields = scenario(
        flights=[flight("XY1", "12:00"), flight("XY2", "14:30"), flight("XY3", "14:35")],
        standards=[
            standard("load", -30),
            standard("push", 0, minutes=5, staff={"tow": 1}, vehicle="tug", after=["load"]),
        ],
        shifts=[shift("A", end="18:00"), shift("T", "tow", end="18:00")],
        vehicles=[vehicle()],
    )
    return json.loads(json.dumps(fields).replace("2025-05-01", f"2025-05-0{number}"))


def events(days):
    for number in range(1, days + 1):
        at = f"2025-05-0{number}T%s:00Z"
        heading = {"station": "XYZ", "at": at % "06:00"}
        if number > 1:
            yield heading | {"id": f"d{number}", "type": "day_loaded", "scenario": day(number)}
        away = {"vehicle": "V", "since": at % "12:00", "until": at % f"12:0{number}"}
        yield heading | {"id": f"v{number}", "type": "vehicle_unavailable"} | away
