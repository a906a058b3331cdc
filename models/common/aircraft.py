"""The size of an aircraft, from its IATA or ICAO code or its common name.

Wide is two aisles, or a freighter of that size. Regional is up to the Embraer 195, with business and light aircraft.
"""

import re
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

_CODES = {
    "wide": """
        AB3 AB4 AB6 ABB ABF ABX ABY 310 312 313 31F 31X 31Y 330 332 333 338 339 33B 33F 33X 33Y 340 342 343 345 346 350
        351 358 359 35F 380 388 38F 741 742 743 744 747 748 74B 74C 74D 74E 74F 74H 74J 74L 74M 74N 74R 74T 74U 74V 74X
        74Y 762 763 764 767 76F 76V 76W 76X 76Y 772 773 777 778 779 77F 77L 77W 77X 781 783 787 788 789 78J 78X D10 D11
        D1C D1F D1M D1X D1Y M11 M1F M1M L10 L11 L15 L1F I93 I9F I9M I9X I9Y ILW IL9 IL7 A4F A5F
        A30B A306 A3ST A310 A332 A333 A337 A338 A339 A342 A343 A345 A346 A359 A35K A388 B741 B742 B743 B744 B748 B74R
        B74S BLCF B762 B763 B764 B772 B773 B778 B779 B77L B77W B788 B789 B78X DC10 MD11 L101 IL76 IL86 IL96 A124 A225
        A400 C17
    """,
    "narrow": """
        220 221 223 CS1 CS3 318 319 31A 31B 31N 320 321 32A 32B 32C 32D 32F 32N 32Q 32S 32X 703 707 70F 717 721 722 727
        72F 72S 72W 72X 72Y 731 732 733 734 735 736 737 738 739 73C 73E 73F 73G 73H 73J 73K 73L 73M 73N 73P 73Q 73R 73S
        73T 73U 73W 73X 73Y 7M7 7M8 7M9 7MJ 7S7 7S8 7S9 752 753 757 75C 75F 75M 75T 75V 75W DC8 D8F D8Y DC9 D91 D92 D93
        D94 D95 D9F M80 M81 M82 M83 M87 M88 M8F M90 919 C19 MC2 TU3 TU5 T20 T2F IL6 YK2 LOH
        BCS1 BCS3 A318 A319 A320 A321 A19N A20N A21N B703 B712 B721 B722 B731 B732 B733 B734 B735 B736 B737 B738 B739
        B37M B38M B39M B3XM B752 B753 DC85 DC86 DC87 DC91 DC92 DC93 DC94 DC95 MD81 MD82 MD83 MD87 MD88 MD90 C919 MC23
        T134 T154 T204 IL62 YK42 C130 AN12
    """,
    "regional": """
        AT4 AT5 AT7 ATD ATF ATP ATR ATZ CR1 CR2 CR5 CR7 CR9 CRA CRF CRJ CRK DH1 DH2 DH3 DH4 DH7 DH8 DHT D4X E70 E75 E7W
        E90 E95 290 295 EMJ EM2 EMB ER3 ER4 ERD ERJ SF3 SFF S20 F27 F28 F50 F70 100 141 142 143 146 14F AR1 AR7 AR8 ARJ
        J31 J32 J41 JST D28 D38 FRJ BE1 BEH BEC BE9 BEP SWM L4T SU9 SU1 C27 909 A81 AN4 AN6 A26 YK4 MA6 CNA CNC CNJ CN1
        CN2 PL2 BNI SH6 CCJ CCX GRJ GJ4 GJ5 GJ6 LRJ DFL DF2 DF7 H25 EP1 EP3
        AT43 AT44 AT45 AT46 AT72 AT73 AT75 AT76 CRJ1 CRJ2 CRJ7 CRJ9 CRJX DH8A DH8B DH8C DH8D DHC6 DHC7 E110 E120 E135
        E145 E45X E170 E75L E75S E190 E195 E275 E290 E295 SF34 SB20 F100 B461 B462 B463 RJ1H RJ70 RJ85 JS31 JS32 JS41
        D228 D328 J328 B190 BE20 B350 SW4 L410 SU95 AJ27 A148 AN24 AN26 YK40 MA60 C208 C25A C25B C25C C510 C525 C550
        C560 C56X C680 C68A C750 PC12 PC24 BN2P SH36 CL30 CL35 CL60 GLEX GL5T GL7T GLF4 GLF5 GLF6 G280 LJ35 LJ45 LJ60
        F900 F2TH FA7X FA8X H25B E35L E50P E55P E545 E550
    """,
}
_BODIES = {code: body for body, codes in _CODES.items() for code in codes.split()}
#: Families by the start of their names, with no maker, spaces or marks.
_FAMILIES = {
    "wide": r"A?3[0134-58]0|B?7[4678]7|DC10|MD11|L1011|IL(76|86|96)|AN124|DREAMLINER|TRISTAR|JUMBO|WIDE(BODY)?$|WB$",
    "narrow": r"A?(220|31[89]|32[01])|B?7[012357]7|CS[13]00|DC[89]|MD[89]\d|C919|MC21|TU(134|154|2[01]4)|MAX|"
    r"NARROW(BODY)?$|NB$",
    "regional": r"ATR|CRJ|CL600|DASH[78]|DHC|Q[1-4]00|(E|ERJ|EMB)?(1[2-479][05])(?!\d)|ERJ|EJET|SAAB|FOKKER|AVRO|BAE|"
    r"RJ\d|SSJ|SUPERJET|ARJ21|C909|DORNIER|JETSTREAM|BEECH|KINGAIR|CESSNA|CITATION|PILATUS|GULFSTREAM|LEARJET|FALCON|"
    r"CHALLENGER|GLOBAL|PHENOM|LEGACY|TWINOTTER|REGIONAL",
}
_SURFACE = re.compile("RFS|BUS|LMO|LCH|HOV|TRN|TRS|THS|THT|TGV|ICE|MTL|TSL|TEE|TIC|TCM|TRAIN|RAIL|COACH|TRUCK")
_MAKERS = re.compile(
    r"^(AIRBUS|BOEING|EMBRAER|BOMBARDIER|CANADAIR|DEHAVILLAND(CANADA)?|(MCDONNELL)?DOUGLAS|LOCKHEED|"
    r"ILYUSHIN|ANTONOV|TUPOLEV|SUKHOI|COMAC|DASSAULT)"
)


@lru_cache(maxsize=1024)
def body_of(aircraft: str) -> str | None:
    """`wide`, `narrow` or `regional`; or None for a type that is not known."""
    name = _MAKERS.sub("", re.sub(r"[^A-Z0-9]", "", aircraft[:100].upper()))
    # An IATA code is often written with its maker's letter, as in A32N.
    known = _BODIES.get(name) or (_BODIES.get(name[1:]) if re.fullmatch(r"A3\w\w|B7\w\w", name) else None)
    return known or next((body for body, family in _FAMILIES.items() if re.match(family, name)), None)


def is_surface(aircraft: str) -> bool:
    """Whether a type is IATA's code, or a word, for a truck, a bus, a boat or a train."""
    return bool(_SURFACE.fullmatch(aircraft.upper()))


def new_body(flight: Mapping[str, Any], aircraft: str) -> dict[str, str]:
    """The attribute `body` of a flight that gets another type, if that is of another size.

    A flight with no body, or with one of the station's own words, is left as it is.
    """
    body, old = body_of(aircraft), body_of(str(flight.get("aircraft", "")))
    return {"body": body} if body and body != old and flight.get("body") in _CODES else {}


def plain_registration(text: object) -> str:
    """Systems write one registration with and without its hyphen, and in either case."""
    return str(text).replace("-", "").upper()
