"""The OpenAPI document of the routes, made from the models of their answers."""

import re
from functools import cache
from importlib.metadata import version
from typing import Any, NamedTuple

from pydantic import TypeAdapter

from ...engine.whatif import Candidate, WhatIf
from ...models.common.revision import Rebooking, Revision
from ...models.station.learned_figures import LearnedFigures
from ...stream.core.feeding import Receipt
from ...studies.report.records import Report
from ..sources.draft import Change
from ..sources.playback import Controls
from ..views import answers
from ..views.answers import EventFields
from ..views.setup import SetupState
from .managing import FILE_TYPES, OutlookQuestion
from .phones import PushSubscription
from .setting_up import Start
from .taps import Tap

_JSON = "application/json"
_STATION = "/api/stations/{station}"
_STAFF = _STATION + "/staff/{staff}"


class Operation(NamedTuple):
    method: str
    path: str
    summary: str
    #: The model of its answer. For a stream, that of each kind of message; for a download, None.
    answer: Any
    statuses: tuple[int, ...] = (200,)
    body: Any = None
    #: Its query parameters, each with whether it is required.
    query: dict[str, bool] = {}


_DESK_STREAM = {"snapshot": answers.Snapshot, "update": answers.Update, "status": answers.ServerStatus}
_PHONE_STREAM = {"sheet": answers.Sheet, "status": answers.ServerStatus}
_TASK, _NOTICES = {"task": True}, {"notices": False}
_SPAN = {"from": False, "to": False}
OPERATIONS = (
    Operation("get", "/api/openapi.json", "This document", dict[str, Any]),
    Operation("get", "/api/stations", "The stations, and the server's status", answers.ServerStatus),
    Operation("get", "/api/me", "Who is asking", answers.Me),
    Operation(
        "post",
        "/api/feed",
        "Send what the input topics take",
        Receipt,
        (200, 202),
        EventFields | list[EventFields | str],
        {"day": False, "ordered": False, "wait": False},
    ),
    Operation("post", "/api/setup", "Change the draft of a station's lists and tables", SetupState, body=Change),
    Operation("post", "/api/setup/start", "Make that draft count", SetupState, body=Start),
    Operation("post", "/api/replay", "Steer a replay", answers.Replay, body=Controls),
    Operation("get", _STATION, "The whole plan", answers.Snapshot, query=_NOTICES),
    Operation(
        "get", _STATION + "/stream", "The plan and its updates", _DESK_STREAM, query={"after": False, **_NOTICES}
    ),
    Operation(
        "get", _STATION + "/revisions", "Whole revisions", list[Revision], query={"after": False, "limit": False}
    ),
    Operation("get", _STATION + "/plan.csv", "The plan as a table", None),
    Operation("get", _STATION + "/events.csv", "The events as a table", None),
    Operation(
        "get", _STATION + "/handover", "What the next manager must know", answers.Handover, query={"hours": False}
    ),
    Operation(
        "get", _STATION + "/obligations", "What is owed to people, and their answers", list[answers.ObligationRecord]
    ),
    Operation("get", _STATION + "/report", "The account of some days", Report, query=_SPAN),
    Operation("get", _STATION + "/report.xlsx", "That as a workbook", None, query=_SPAN),
    Operation("get", _STATION + "/report.html", "That as one page", None, query=_SPAN),
    Operation("get", _STATION + "/outlook", "The latest outlook", answers.OutlookStatus),
    Operation("post", _STATION + "/outlook", "Play a coming day", answers.OutlookStatus, (202,), OutlookQuestion),
    Operation("get", _STATION + "/decisions", "The last decisions, and how to undo them", list[answers.Decision]),
    Operation("get", _STATION + "/candidates", "Who could take a task", list[Candidate], query=_TASK),
    Operation("get", _STATION + "/rebookings", "A fleet's rebookings", list[Rebooking]),
    Operation("get", _STATION + "/learned", "What a station has learned from its reports", LearnedFigures),
    Operation("get", _STATION + "/remedy", "How to cover a task", answers.Remedy, query=_TASK),
    Operation("post", _STATION + "/whatif", "What events would lead to", WhatIf, body=EventFields),
    Operation(
        "post", _STATION + "/events", "Send an event, or several as one decision", EventFields, (202,), EventFields
    ),
    Operation("get", _STAFF, "One person's work", answers.Sheet),
    Operation("get", _STAFF + "/stream", "One person's work as it changes", _PHONE_STREAM),
    Operation("post", _STAFF + "/taps", "Send a tap", answers.TapAnswer, (200, 202), Tap),
    Operation("get", _STAFF + "/push", "The key for a phone's push subscription", answers.PushState),
    Operation("post", _STAFF + "/push", "Subscribe a phone to pushes", answers.PushState, body=PushSubscription),
    Operation("delete", _STAFF + "/push", "End a phone's subscription", answers.PushState),
    Operation("get", _STAFF + "/link", "Whether a person has a link", answers.LinkState),
    Operation("post", _STAFF + "/link", "Make a person's link", answers.NewLink, (201,), dict[str, Any]),
    Operation("delete", _STAFF + "/link", "Revoke a person's link", answers.LinkState),
)


@cache
def document() -> dict[str, Any]:
    models = [answers.Error, *(model for operation in OPERATIONS for model in _models_of(operation))]
    # As they are read, since a field that is left out while it is empty must not be required.
    schemas, definitions = TypeAdapter.json_schemas(
        [(model, "validation", TypeAdapter(model)) for model in dict.fromkeys(models)],
        ref_template="#/components/schemas/{model}",
    )
    by_model = {model: schema for (model, _), schema in schemas.items()}
    paths: dict[str, dict[str, Any]] = {}
    for operation in OPERATIONS:
        paths.setdefault(operation.path, {})[operation.method] = _described(operation, by_model)
    return {
        "openapi": "3.1.0",
        "info": {"title": "Offblock", "version": version("offblock"), "description": "Later releases may add fields."},
        "paths": paths,
        "security": [{"token": []}, {}],
        "components": {
            "schemas": definitions["$defs"],
            "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
        },
    }


def _models_of(operation: Operation) -> list[Any]:
    answered = operation.answer.values() if isinstance(operation.answer, dict) else [operation.answer]
    return [model for model in (*answered, operation.body) if model is not None]


def _described(operation: Operation, schemas: dict[Any, Any]) -> dict[str, Any]:
    content: dict[str, Any]
    if operation.answer is None:
        content = {FILE_TYPES[operation.path.rpartition(".")[2]]: {"schema": {"type": "string"}}}
    elif isinstance(operation.answer, dict):
        # OpenAPI 3.1 has no words for the messages of a stream.
        messages = {kind: schemas[model] for kind, model in operation.answer.items()}
        content = {"text/event-stream": {"schema": {"type": "string"}, "x-events": messages}}
    else:
        content = {_JSON: {"schema": schemas[operation.answer]}}
    responses = {str(status): {"description": operation.summary, "content": content} for status in operation.statuses}
    responses["default"] = {"description": "A refusal", "content": {_JSON: {"schema": schemas[answers.Error]}}}
    parameters = [_parameter(name, "path", True) for name in re.findall(r"{(\w+)}", operation.path)]
    parameters += [_parameter(name, "query", is_required) for name, is_required in operation.query.items()]
    described = {"summary": operation.summary, "parameters": parameters, "responses": responses}
    if operation.body is not None:
        described["requestBody"] = {"required": True, "content": {_JSON: {"schema": schemas[operation.body]}}}
    return described


def _parameter(name: str, place: str, is_required: bool) -> dict[str, Any]:
    return {"name": name, "in": place, "required": is_required, "schema": {"type": "string"}}
