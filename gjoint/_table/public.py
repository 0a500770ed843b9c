"""The table as Python callers and plug-ins get it. gjoint's own code uses the base class, whose events stay on disk."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any, TypeVar

from gjoint._model import Event
from gjoint._table import model
from gjoint._table.events import EventRecords, EventStore

AnyTable = TypeVar("AnyTable", bound=model.Table)


class Table(model.Table):
    """Joint values, one row every `dt_s` seconds from time 0. Rows and events wait in a file until asked for."""

    @property
    def events(self) -> tuple[Event, ...]:
        if isinstance(stored := vars(self)["events"], EventStore):
            vars(self)["events"] = tuple(stored)
        events: tuple[Event, ...] = vars(self)["events"]
        return events

    @events.setter
    def events(self, events: Sequence[Event]) -> None:  # Only for `__init__`: the class is frozen.
        vars(self)["events"] = events

    @property
    def summary(self) -> Mapping[str, Any]:
        """What goes into NAME.json. Empty for a table that came without one."""
        summary: dict[str, Any] = vars(self)["summary"]
        if isinstance(summary.get("events"), EventRecords):
            summary["events"] = list(summary["events"])
        return summary

    @summary.setter
    def summary(self, summary: Mapping[str, Any]) -> None:
        vars(self)["summary"] = summary


def _as(kind: type[AnyTable], table: model.Table) -> AnyTable:
    return kind(**{field.name: vars(table)[field.name] for field in fields(table)})


def for_caller(table: model.Table) -> Table:
    return _as(Table, table)


def from_caller(table: model.Table) -> model.Table:
    return _as(model.Table, table)
