"""This module holds what all the descriptions that a user writes have in common."""

import difflib
from collections.abc import Iterable
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, ConfigDict, Field


class Spec(BaseModel):
    """The base of every description. It cannot be changed, and it refuses unknown keys, infinity and NaN."""

    # Most descriptions are only ever read as a part of another, so their own validators need not be built.
    model_config = ConfigDict(
        defer_build=True, frozen=True, extra="forbid", allow_inf_nan=False, serialize_by_alias=True
    )


def added_key(default: Any, **limits: Any) -> Any:
    """Declare a field that was added after format 1 was released. `limits` are passed on to pydantic's `Field`.

    The key is stored only if its value differs from the default. A study that was begun before the key existed
    therefore still counts as the same study.
    """
    return Field(default=default, exclude_if=lambda value: value == default, **limits)


def _printable(name: str) -> str:
    if not name.isprintable() or name != name.strip():
        raise ValueError("a name must be printable text with no space at either end")
    return name


Name = Annotated[str, Field(min_length=1, max_length=64), AfterValidator(_printable)]
Share = Annotated[float, Field(ge=0, le=1)]


def suggestion(wrong: str, known: Iterable[str]) -> str:
    """Return "; did you mean ...?" to end a message about an unknown name, or "" if no known name is close."""
    by_folded = {name.casefold(): name for name in known}
    close = difflib.get_close_matches(wrong.casefold(), by_folded, n=1)
    return f"; did you mean {by_folded[close[0]]!r}?" if close else ""
