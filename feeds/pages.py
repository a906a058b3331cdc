"""HTML pages from the templates beside this file. Every value is escaped."""

from functools import cache

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from .files import DEFAULTS


@cache
def _templates() -> Environment:
    loader = FileSystemLoader(DEFAULTS.with_name("templates"))
    return Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)


def render(template: str, **values: object) -> str:
    return _templates().get_template(template).render(values) + "\n"
