"""A store as one document, and what a transaction has changed in it.

A restart assigns those effects to the last snapshot. It runs no event again, so a changed handler cannot restore
another state.
"""

from abc import abstractmethod
from collections.abc import Callable, Iterable, Mapping
from functools import cache
from typing import Any, ClassVar, Literal, Self

from pydantic import TypeAdapter

from .days import Days
from .fields import Model
from .obligations import Obligations
from .store import PlanStore

#: As JSON. Under `put`, the fields that have changed, and of a table only the rows that have. Under `removed`, the keys
#: of the rows that each table has lost.
Effects = dict[str, dict[str, Any]]
_Table = dict[str, Any]
_ABSENT = object()


class Snapshot(Model):
    """Stored data: the fields of its subclasses, and of the classes in them, must open in every later release.

    A field that is a dictionary is a table, and so is a list that `KEYS` names. Any other is stored whole.
    """

    #: For each list that is a table, the key of a row.
    KEYS: ClassVar[dict[str, Callable[[Any], str]]] = {}
    #: The tables whose rows a store changes in place. All other rows are only ever replaced.
    CHANGED_IN_PLACE: ClassVar[tuple[str, ...]] = ()

    format: Literal[1] = 1
    now: int
    revisions: int
    #: None in a snapshot of an earlier release, which `legacy` brings up to date.
    days: Days | None = None
    obligations: Obligations = {}

    @abstractmethod
    def open(self) -> PlanStore: ...

    def table(self, field: str) -> _Table | None:
        """None for a field that is no table."""
        value = getattr(self, field)
        if key := self.KEYS.get(field):
            return {key(row): row for row in value}
        return dict(value) if isinstance(value, dict) else None

    def field_of(self, field: str, table: _Table) -> object:
        return list(table.values()) if field in self.KEYS else table

    def after(self, transactions: Iterable[Effects]) -> Self:
        """With the effects of each transaction assigned in turn."""
        values: dict[str, object] = {}
        tables = {field: table for field in type(self).model_fields if (table := self.table(field)) is not None}
        for effects in transactions:
            for field, keys in effects.get("removed", {}).items():
                for key in keys if field in tables else ():
                    del tables[field][key]
            for field, stored in effects.get("put", {}).items():
                if field not in type(self).model_fields:  # a later release has added it
                    continue
                value = _adapter(type(self), field).validate_python(stored)
                if field in tables:
                    tables[field] |= self.model_copy(update={field: value}).table(field) or {}
                else:
                    values[field] = value
        return self.model_copy(update=values | {field: self.field_of(field, own) for field, own in tables.items()})


@cache
def _adapter(model: type[Snapshot], field: str) -> TypeAdapter[Any]:
    return TypeAdapter(model.model_fields[field].rebuild_annotation())


class EffectRecorder:
    """Remembers a store as it was last stored, to tell what has changed since."""

    def __init__(self, stored: Snapshot) -> None:
        self._tables: dict[str, _Table] = {}
        self._values: dict[str, object] = {}
        for field in type(stored).model_fields:
            if (table := stored.table(field)) is None:
                self._values[field] = _kept(getattr(stored, field))
            else:
                self._tables[field] = _kept_rows(stored, field, table)

    def effects(self, current: Snapshot) -> Effects:
        """What has changed since the last call."""
        put: dict[str, object] = {}
        removed: dict[str, list[str]] = {}
        for field, before in self._values.items():
            value = getattr(current, field)
            if value is not before and value != before:
                put[field] = value
                self._values[field] = _kept(value)
        for field, stored in self._tables.items():
            table = current.table(field) or {}
            if table == stored:
                continue
            if changed := _changed_rows(stored, table):
                put[field] = current.field_of(field, changed)
                stored.update(_kept_rows(current, field, changed))
            if len(stored) > len(table):
                removed[field] = sorted(stored.keys() - table.keys())
                for key in removed[field]:
                    del stored[key]
        as_json = {field: _adapter(type(current), field).dump_python(own, mode="json") for field, own in put.items()}
        return {"put": as_json, "removed": removed}


def _changed_rows(before: Mapping[str, object], after: Mapping[str, object]) -> _Table:
    return {key: row for key, row in after.items() if (old := before.get(key, _ABSENT)) is not row and old != row}


def _kept(value: object) -> object:
    return value.copy() if isinstance(value, list | set) else value


def _kept_rows(snapshot: Snapshot, field: str, rows: _Table) -> _Table:
    return {key: row.copy() for key, row in rows.items()} if field in snapshot.CHANGED_IN_PLACE else rows
