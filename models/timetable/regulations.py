"""What each regulator demands beyond the tables in a file of duty rules. See docs/reference/duty-limits.md."""

from collections.abc import Mapping
from typing import NamedTuple

from ..common.minutes import FOREVER, HOUR


class Regulation(NamedTuple):
    """Durations are minutes. The defaults hold for rules that follow no regulator."""

    #: What each limit is called in the regulation.
    clauses: Mapping[str, str] = {}
    #: Totals, and nights, count a duty to its release. Otherwise they count it to the last landing that is flown.
    totals_to_release: bool = True
    nights_to_release: bool = False
    #: The table is read on the clock of the place of reporting, if that is within so much of the base's.
    local_band: int = -1
    #: Beyond so much from the base's clock, someone may no longer be acclimated.
    acclimated_band: int = FOREVER
    #: A longer extension is allowed only once between two long rests.
    small_extension: int = FOREVER
    #: In place of the rules' own `extension`.
    extension: int | None = None
    extends_before_report: bool = True
    #: A ride that ends past the table's limit is followed by a rest as long as itself.
    rest_as_long_as_ride: bool = False
    #: The next long rest must have begun `long_rest_within` after the end of the last. Otherwise a whole one must lie
    #: within that time before each report; or with `by_calendar_days`, within every such run of days.
    long_rest_from_end: bool = False
    by_calendar_days: bool = False
    #: The local nights in a long rest.
    local_nights: int = 0
    #: The most flights in each of two night duties in a row.
    night_sectors: int = FOREVER
    #: The length of a long rest after `DISRUPTIVE_DUTIES` early, late or night duties. With 0, none is counted.
    disruptive_rest: int = 0
    calendar_year_flying: int = FOREVER
    #: Time on reserve is no rest. It lasts at most `longest_standby`, shortens a duty beyond `free_standby`, and takes
    #: at most `with_standby` together with it. `standby_percent` of it counts towards the totals.
    standby_is_duty: bool = False
    longest_standby: int = FOREVER
    free_standby: int = FOREVER
    with_standby: int = FOREVER
    standby_percent: int = 0
    #: A standby that begins between 23:00 and 07:00 shortens a duty only from 07:00, or from the call.
    sleeps_on_standby: bool = False


DISRUPTIVE_DUTIES = 4

REGULATIONS = {
    "faa": Regulation(
        clauses={
            "duty": "117.13(a)",
            "extension": "117.19(a)(1)",
            "second_extension": "117.19(a)(2)",
            "flying": "117.11(a)",
            "rest": "117.25(e)",
            "rest_after_ride": "117.25(g)",
            "long_rest": "117.25(b)",
            "total_duty": "117.23(c)",
            "total_flying": "117.23(b)",
            "max_nights": "117.27",
            "standby": "117.21(c)(3)",
            "longest_standby": "117.21(c)(1)",
            "augmented": "117.17",
            "split": "117.15",
            "acclimated": "117.13(b) and 117.25(c), (d)",
        },
        totals_to_release=False,
        # A theater is 60 degrees of longitude wide.
        acclimated_band=4 * HOUR,
        small_extension=30,
        rest_as_long_as_ride=True,
        standby_is_duty=True,
        longest_standby=14 * HOUR,
        free_standby=4 * HOUR,
        with_standby=16 * HOUR,
    ),
    "easa": Regulation(
        clauses={
            "duty": "ORO.FTL.205(b)",
            "extension": "ORO.FTL.205(f)",
            "rest": "ORO.FTL.235(a), (b)",
            "local_night": "CS FTL.1.235(a)(1)",
            "long_rest": "ORO.FTL.235(d)",
            "disruptive_rest": "CS FTL.1.235(a)(2)",
            "total_duty": "ORO.FTL.210(a)",
            "total_flying": "ORO.FTL.210(b)",
            "night_sectors": "CS FTL.1.205(a)(1)",
            "standby": "CS FTL.1.225(b)",
            "longest_standby": "CS FTL.1.225(b)(1)",
            "augmented": "ORO.FTL.205(e)",
            "split": "ORO.FTL.220",
            "acclimated": "ORO.FTL.205(b)(2), (3) and CS FTL.1.235(b)",
        },
        nights_to_release=True,
        local_band=2 * HOUR,
        acclimated_band=2 * HOUR,
        extends_before_report=False,
        long_rest_from_end=True,
        local_nights=2,
        night_sectors=4,
        disruptive_rest=60 * HOUR,
        calendar_year_flying=900 * HOUR,
        standby_is_duty=True,
        longest_standby=16 * HOUR,
        free_standby=6 * HOUR,
        with_standby=18 * HOUR,
        standby_percent=25,
        sleeps_on_standby=True,
    ),
}

#: 121.467(b)(14) sets no limit on a duty that delays lengthen. We stop at 20 hours, the longest that the section names.
FAA_CABIN = Regulation(
    clauses={
        "duty": "121.467(b)(1)",
        "extension": "121.467(b)(14)",
        "rest": "121.467(b)(2)",
        "long_rest": "121.467(b)(13)",
    },
    extension=6 * HOUR,
    by_calendar_days=True,
    standby_is_duty=True,
)
