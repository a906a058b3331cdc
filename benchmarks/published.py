"""Every published instance under DATA, and a month of recorded days. Name families to run only those."""

import subprocess
import sys
import tempfile
from pathlib import Path

from .common import command, data

#: The files of each family, and the seconds for each.
_FAMILIES = {
    "skilled-sync-routing": {"InstanzCPLEX*": 5, "InstanzVNS*": 30},
    "vrptw-sync": {"case_?_20_*": 2, "case_?_[58]0_*": 20},
    "smptsp": {"data*": 30},
    "rotating-workforce": {"*.dzn": 10},
    "berths": {"*.dat": 60},
    "roadef2009": {"A0?": 60, "B01": 120},
    "mdvsp": {"n*": 60, "m?n500*": 60, "m?n1000*": 285},
    "crew-set-partitioning": {"spp*": 60},
    "crew-gerad-monthly": {"instance[13]": 70, "instance7": 150},
    "gtfs": {"*.zip": 45},
}
#: The largest of the five crew counts of each file.
_CREWS = {"csp50": 31, "csp150": 73, "csp250": 112, "csp350": 148, "csp500": 208}
_PILOTS = "40,0,0 0,20,0 1,0,13 5,10,5 10,6,6 48,0,0 0,24,0 0,0,16 8,8,8 60,0,0 0,0,20 0,30,0 10,10,10"


def _cases(folder: Path) -> list[tuple[str, Path | str, str]]:
    cases: list[tuple[str, Path | str, str]] = [("pilot", jobs, "--seconds=60") for jobs in _PILOTS.split()]
    for family, patterns in _FAMILIES.items():
        for pattern, seconds in patterns.items():
            cases += [(family, file, f"--seconds={seconds}") for file in sorted((folder / family).glob(pattern))]
    for name, most in _CREWS.items():
        file = folder / "crew-beasley-cao" / f"{name}.txt"
        cases += [("crew-beasley-cao", file, f"--crews={most - fewer}") for fewer in range(5)]
    return cases


def _month() -> None:
    records = sorted((data() / "feeds" / "bts").glob("noheader-flights_2008_5_*"))
    with tempfile.TemporaryDirectory() as days:
        command(
            "import",
            *records,
            "--station=ATL",
            "--carrier=FL",
            "--date=2008-05-02..2008-05-27",
            "--absences=3",
            "--out",
            days,
        )
        print(command("evaluate", days, "--policy=allocator,reoptimise", "--seeds=1", "--effort=0.1"))


if __name__ == "__main__":
    for family, file, flag in _cases(data() / "benchmarks"):
        if family in (sys.argv[1:] or [family]):
            print(family, Path(file).name, flag, end=" ", flush=True)
            subprocess.run([sys.executable, "-m", "benchmarks", family, file, flag], check=True)
    if "month" in (sys.argv[1:] or ["month"]):
        _month()
