"""HTML pages from the templates beside this file. Every value is escaped."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from .files import DEFAULTS


class Section(NamedTuple):
    """A table with its words, as `sections.html` shows it."""

    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[object]]
    note: str | None = None
    if_empty: str | None = None
    #: It is shown, and printed, only once the reader has opened it.
    is_folded: bool = False
    has_picture: bool = False
    #: Each row ends with a sentence, which has no heading and gets a line of its own.
    has_remarks: bool = False

    def is_figure(self, column: int) -> bool:
        return any(isinstance(row[column], int | float) for row in self.rows)


@cache
def _templates() -> Environment:
    loader = FileSystemLoader(DEFAULTS.with_name("templates"))
    return Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)


def render(template: str, **values: object) -> str:
    return _templates().get_template(template).render(values) + "\n"
