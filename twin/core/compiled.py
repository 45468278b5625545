"""This module has the decorators that compile the twin with numba, and the helpers that declare record types."""

import functools
from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

from twin.core.by_address import type_of
from twin.core.functions import EntryPoint, InnerFunction

Record: TypeAlias = Any  # One element of a structured array.
Records: TypeAlias = Any  # A structured array.
Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
F = TypeVar("F", bound=Callable[..., Any])


def record(floats: str = "", ints: str = "", flags: str = "", **arrays: Any) -> np.dtype[np.void]:
    """Return a NumPy record type. `floats`, `ints` and `flags` each list field names, separated by spaces.

    Each further keyword declares a field that is an array, as a pair of element type and shape. Those fields come
    first in the record, and then the floats, the ints and the flags.
    """
    kinds = ((floats, np.float64), (ints, np.int64), (flags, np.bool_))
    fields: list[Any] = [(name, *shape) for name, shape in arrays.items()]
    return np.dtype(fields + [(name, kind) for names, kind in kinds for name in names.split()], align=True)


def extended(
    base: np.dtype[np.void], floats: str = "", ints: str = "", flags: str = "", **arrays: Any
) -> np.dtype[np.void]:
    """Return a record type with the fields that `record` would make of the rest, and then those of `base`."""
    # With `base` first, numba would take the result for a subtype of it, and warn.
    parts = (record(floats, ints, flags, **arrays), base)
    return np.dtype([(name, part[name]) for part in parts for name in part.names or ()], align=True)


def compiled(function: F) -> F:
    """Compile a function for Python or compiled code to call.

    No compiled function can create an array: reference counting is off, because it would cost more than the physics.
    """
    return function if numba.config.DISABLE_JIT else cast(F, EntryPoint(function))


def inner(function: F) -> F:
    """Compile a function as `compiled` does, but only for compiled code to call."""
    return function if numba.config.DISABLE_JIT else cast(F, InnerFunction(function))


def inlined(function: F) -> F:
    """Compile a function as `inner` does, and copy it into its callers. Use this for those that run most often."""
    return function if numba.config.DISABLE_JIT else cast(F, InnerFunction(function, inline=True))


def compile_for(function: Callable[..., Any], *arguments: Any) -> None:
    """Put into the cache what Python needs in order to call `function` with arguments like these."""
    cast(Any, function).compile(tuple(map(type_of, arguments)))


def translate_for(function: Callable[..., Any], *arguments: Any) -> None:
    """Put into the cache what compiled code needs in order to call `function` with arguments like these."""
    cast(Any, function).translation(tuple(map(type_of, arguments)))


def bind(function: Callable[..., Any], *arguments: Any) -> Callable[[Any], Any]:
    """Compile `function` for these arguments, and return it with all of them fixed but the last.

    A call of the result skips numba's matching of argument types, which for large tuples costs more than a cycle of
    the twin. Nothing then checks the last argument, so it must have the same type as the one given here.
    """
    entry = cast(Any, function).compile(tuple(map(type_of, arguments)))
    return functools.partial(entry, *arguments[:-1])
