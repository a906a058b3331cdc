"""The IATA delay code (AHM 730) that is suggested for the station's own minutes. The airline has the last word."""

import re

from .causes import Chain, service_name

LATE_INBOUND, SHORT_TURN, START_UP = "93", "09", "89"
_AIRCRAFT_CHANGE, _WEATHER, _UNKNOWN = "46", "77", "99"
#: A task's name or one of its roles, the code, and the code where a vehicle was lacking. The first that fits counts.
_BY_WORK = [
    (r"de.?ic|anti.?ic", "75", "75"),
    (r"prm|wheelchair|assist|ambulift", "19", "19"),
    (r"check.?in", "12", "12"),
    (r"push|\btow", "39", "39"),
    (r"fuel", "36", "36"),
    (r"cater", "37", "37"),
    (r"clean|cabin", "35", "35"),
    (r"board|\bgate|\bmeet", "15", "34"),
    (r"load.?sheet|load.?control|document", "31", "31"),
    (r"load|cargo|freight", "32", "33"),
    (r"\bbag", "18", "33"),
    (r"stair|\bsteps|\bbus|water|toilet|lavatory", "34", "34"),
    (r"\bgpu|power", "39", "39"),
]


def handling_code(chain: Chain) -> str:
    """Standards have names of the station's own choice, so work that no word here fits gets 99."""
    if chain.cause == "closure":
        return _WEATHER
    if chain.cause == "late change" and "aircraft" in chain.steps[-1]:
        return _AIRCRAFT_CHANGE
    for words in service_name(chain.held_by), " ".join(chain.held_by.work.staff):
        for pattern, code, for_equipment in _BY_WORK:
            if re.search(pattern, words.replace("_", " "), re.IGNORECASE):
                return for_equipment if chain.lacks_vehicle else code
    return _UNKNOWN
