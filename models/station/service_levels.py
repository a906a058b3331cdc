"""What a station has promised its airlines. Reports measure it, and plans take no notice of it."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ..common.errors import FieldError
from ..common.fields import Anchor, Name, Offset, Omissible, UnlessNone, Written
from .work import Conditions


class ServiceLevel(Written):
    name: Name
    #: The flights that it holds for, as in a standard.
    when: Omissible[Conditions] = {}
    #: The task whose `moment` is measured. With none, it is when the flight is ready to leave.
    task: Omissible[Name | None] = None
    moment: Literal["start", "end"] = "end"
    #: It is met if that comes at most `minutes` after the flight's actual or last estimated time.
    anchor: Anchor
    minutes: Offset = 0
    #: The percentage of flights that must meet it.
    target: UnlessNone[Annotated[float, Field(ge=0, le=100)]] = None

    @model_validator(mode="after")
    def _measurable(self) -> Self:
        if self.task is None and self.anchor != "departure":
            raise FieldError("task", None, "name the task that is measured from the arrival, such as unload")
        return self


ServiceLevels = Annotated[list[ServiceLevel], Field(max_length=200)]
