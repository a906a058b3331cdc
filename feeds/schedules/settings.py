"""What a schedule does not say: a folder or workbook of the user's own, over the defaults that are shipped."""

import logging
from collections.abc import Mapping, Sequence
from itertools import islice
from pathlib import Path
from typing import Annotated

from pydantic import Field

from ...models.common.costs import Costs
from ...models.common.errors import InputError
from ...models.common.fields import Closed, Length, Minutes, Name
from ...models.staffing.rules import Staffing
from ...models.station.scenario import Rules
from ...models.station.service_levels import ServiceLevels
from ...models.station.work import Standard
from ..files import DEFAULTS, read_rules
from ..parsing import read_settings
from ..tables.answers import read_answers
from ..tables.columns import KINDS
from ..tables.layout import UnknownTable, laid_out, stacked
from ..tables.mapping import Mappings, TableMapping, shipped, shipped_names
from ..tables.sheets import Sheet, lines, plain, read_rows, sheet_names
from ..tables.shift_codes import is_legend
from ..tables.standards import read_standards
from .ssim import is_ssim

log = logging.getLogger("offblock.files")

TABLES = ("flights", "shifts", "vehicles", "standards", "travel", "events")
_TABLE_OF = {kind: {"legs": "flights", "turnarounds": "flights", "grid": "shifts"}.get(kind, kind) for kind in KINDS}
_ENDINGS = "csv", "tsv", "txt", "xlsx", "xlsm", "xls", "ssim"


class BreakRule(Closed):
    """A shift of more than `after` minutes has a break of so many."""

    after: Minutes
    minutes: Length


class StationSettings(Closed):
    station: Name | None = None
    timezone: Name | None = None
    base: Name = "BASE"
    longest_turn: Minutes = 240
    wide_min_turn: Minutes = 60
    wide_types: list[Name] = []
    regional_types: list[Name] = []
    regional_carriers: list[Name] = []
    slack: Annotated[float, Field(ge=0, le=300)] = 0
    breaks: Annotated[list[BreakRule], Field(max_length=3)] = []
    costs: Costs = Costs()
    rules: Rules = Rules()
    service_levels: ServiceLevels = []


def _read_mapping(path: Path | None, encoding: str | None) -> list[TableMapping]:
    if path and not path.exists() and str(path) in shipped_names():
        return shipped(str(path))
    return read_rules(path, Mappings, encoding=encoding).tables if path else []


class StationTables:
    """A station's tables, wherever they lie and whatever they are called, and the settings beside them."""

    def __init__(
        self,
        place: Path | None,
        encoding: str | None,
        files: Sequence[Path] = (),
        station: str | None = None,
        mapping: Path | None = None,
        answers: Path | None = None,
        titles: Mapping[Path, str] | None = None,
    ) -> None:
        """`place` is a folder or a workbook with the settings, and `files` are further tables."""
        if place and not place.exists():
            raise InputError(f"{place}: no such file or folder; `offblock init` makes one")
        folder = place if place is None or place.is_dir() else place.parent
        own = (
            {path.stem.lower(): path for path in folder.iterdir() if path.suffix.lower() in (".toml", ".json")}
            if folder
            else {}
        )
        given = (
            read_rules(own["station"], StationSettings, encoding=encoding) if "station" in own else StationSettings()
        )
        usual = read_settings(DEFAULTS / "station.toml")
        del usual["rules"]["reports"]  # only a station's own file can say that its people report
        rules = usual["rules"] | given.rules.model_dump(exclude_unset=True)
        # Changes are free only where they are changes to a draft.
        costs = (usual["costs"] if rules["dispatch"] is not None else {}) | given.costs.model_dump(exclude_unset=True)
        merged = {"rules": rules, "costs": costs}
        self.settings = StationSettings.parse(usual | given.model_dump(exclude_unset=True) | merged)
        staffing = read_rules(own["staffing"], Staffing, encoding=encoding) if "staffing" in own else Staffing()
        self.staffing = staffing.model_copy(
            update={"slack": staffing.slack or self.settings.slack, "base": staffing.base or self.settings.base}
        )
        mapping = mapping or (own.get("mapping") if place and place.is_dir() else None)
        self._mappings = [*_read_mapping(mapping, encoding), *(read_answers(answers) if answers else ())]
        self._titles = titles or {}
        self._station, self._encoding = (station or self.settings.station or "").upper() or None, encoding
        #: The sheets of each of `TABLES` and of `stands`, and those that hold no table, which may be a roster's legend.
        self.sheets: dict[str, list[Sheet]] = {}
        self.others: list[Sheet] = []
        self._doubts: list[UnknownTable] = []
        for path in filter(None, [place, *files]):
            for file in sorted(path.iterdir()) if path.is_dir() else ():
                ending = file.name.lower().partition(".")[2].split(".")[0]
                if (
                    file.is_file()
                    and (ending in _ENDINGS or file.suffix.lower()[1:] in _ENDINGS)
                    and not file.name.startswith(("~$", "."))
                ):
                    self._add(file, is_named=False)
            if not path.is_dir():
                self._add(path, is_named=True)
        # A table with unknown headings, and a name and two times in each row, looks just like a legend.
        if self._doubts and not {"flights", "shifts"} <= self.sheets.keys():
            raise self._doubts[0]
        for sheet in self.others:
            log.warning("%s is read as a legend of shift codes", sheet)
        for table, sheets in self.sheets.items():
            if len(sheets) > 1 and table not in ("flights", "shifts"):
                raise InputError(f"{sheets[0]} and {sheets[1]} both hold {table}; keep one")

    def one(self, table: str) -> Sheet | None:
        return next(iter(self.sheets.get(table, ())), None)

    def standards(self) -> list[Standard]:
        return read_standards(self.one("standards") or Sheet(DEFAULTS / "standards.csv"))

    def laid_out(self) -> list[Sheet]:
        return [sheet for sheets in self.sheets.values() for sheet in sheets if sheet.layout]

    def _add(self, path: Path, is_named: bool) -> None:
        """A file that the user has named must hold a table. One that only lies in a folder need not."""
        names, unknown = sheet_names(path), list[tuple[Sheet, UnknownTable]]()
        sheets = [Sheet(path, name, self._encoding, title=self._titles.get(path)) for name in names]
        sheets = sheets or [Sheet(path, None, self._encoding, title=self._titles.get(path))]
        if not names and is_ssim(islice(lines(sheets[0]), 30)):
            self.sheets.setdefault("flights", []).append(sheets[0])
            return
        for sheet in sheets:
            if plain(sheet.name or "") == "stands" or (
                len(sheets) == 1 and plain(path.name.partition(".")[0]) == "stands"
            ):
                try:
                    laid_out(sheet, ["legs", "turnarounds"], self._station, self._mappings)  # flights with their stands
                except UnknownTable:
                    self.sheets.setdefault("stands", []).append(sheet)
                    continue
            title = next(
                (t for t in (plain(sheet.name or ""), plain(path.name.partition(".")[0])) if t in TABLES), None
            )
            is_sure = title and (len(sheets) == 1 or title == plain(sheet.name or ""))
            try:
                kinds = [kind for kind, table in _TABLE_OF.items() if not is_sure or table == title]
                found = laid_out(sheet, kinds, self._station, self._mappings) if kinds else sheet
            except UnknownTable as error:
                if is_sure and not (len(sheets) > 1 and error.guess is None):
                    raise
                unknown.append((sheet, error))
            else:
                table = _TABLE_OF[found.layout.kind] if found.layout else "travel"
                self.sheets.setdefault(table, []).extend(stacked(found, self._station, self._mappings))
        legends = [sheet for sheet, _ in unknown if is_legend(cells for _, cells in islice(read_rows(sheet), 100))]
        self.others += legends
        if is_named and len(unknown) == len(sheets):
            self._doubts.append(next((trouble for _, trouble in unknown if trouble.guess), unknown[0][1]))
            if not legends:
                raise self._doubts[-1]
        for sheet, trouble in unknown:
            if sheet not in legends and (trouble.guess or not sheet.name):
                log.warning("%s. It is not read", trouble)
