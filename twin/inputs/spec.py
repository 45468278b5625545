"""What all user-written descriptions share: they are frozen, finite and know every key."""

import difflib
from collections.abc import Iterable
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, ConfigDict, Field


class Spec(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, serialize_by_alias=True)


def added_key(default: Any, **limits: Any) -> Any:
    """A key that format 1 lacks. It is stored only when it is used, so an older study is still the same study."""
    return Field(default=default, exclude_if=lambda value: value == default, **limits)


def _printable(name: str) -> str:
    if not name.isprintable() or name != name.strip():
        raise ValueError("a name must be printable text with no space at either end")
    return name


Name = Annotated[str, Field(min_length=1, max_length=64), AfterValidator(_printable)]


def suggestion(wrong: str, known: Iterable[str]) -> str:
    """The tail of a message about an unknown name, or nothing when no known name is close."""
    by_folded = {name.casefold(): name for name in known}
    close = difflib.get_close_matches(wrong.casefold(), by_folded, n=1)
    return f"; did you mean {by_folded[close[0]]!r}?" if close else ""
