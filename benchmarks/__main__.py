"""python -m benchmarks FAMILY FILE --seconds N: solve a published instance, verify it, print one JSON line."""

import argparse
import json
import sys
import time
from pathlib import Path

from offblock.engine.warmup import warm_up
from offblock.feeds.text import read_text
from offblock.models.common.errors import InputError
from offblock.models.common.outcome import Unsolved

from .instances import berths, home_care, roadef, rotating, shift_minimisation, synchronised, timetables
from .instances.search import Invalid

FAMILIES = {
    "skilled-sync-routing": home_care.solve,
    "vrptw-sync": synchronised.solve,
    "smptsp": shift_minimisation.solve,
    "rotating-workforce": rotating.solve,
    "berths": berths.solve,
}
#: Those that take more than one file's text.
OTHERS = timetables.FAMILIES | {"roadef2009": roadef.solve}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("family", choices=[*FAMILIES, *OTHERS])
    parser.add_argument("file", type=Path, help="for pilot, the numbers of jobs, such as 10,10,10")
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--crews", type=int, help="for crew-beasley-cao")
    parser.add_argument("--date", default="2008-10-27", help="for gtfs")
    parser.add_argument("--out", type=Path, help="for roadef2009, the folder for its two solution files")
    arguments = parser.parse_args()
    if arguments.family in FAMILIES.keys() - {"berths"}:
        warm_up()
    started = time.perf_counter()
    try:
        if arguments.family in FAMILIES:
            found = FAMILIES[arguments.family](read_text(arguments.file), arguments.seconds, arguments.seed)
            result: dict[str, object] = dict(zip(("objective", "bound"), found, strict=True))
        else:
            result = OTHERS[arguments.family](arguments)
    except (InputError, Invalid, Unsolved) as error:
        sys.exit(f"error: {error}")
    print(json.dumps(result | {"seconds": round(time.perf_counter() - started, 2)}))


if __name__ == "__main__":
    main()
