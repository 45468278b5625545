"""The decorators that compile the twin with numba, and the helper that names the fields of its arrays."""

import functools
from collections.abc import Callable
from typing import Any, NoReturn, TypeAlias, TypeVar, cast

import numba
import numpy as np
from numba.core.registry import CPUDispatcher
from numpy.typing import NDArray

from twin.core.compile_cache import DiskCache

Record: TypeAlias = Any  # one element of a structured array
Records: TypeAlias = Any  # a structured array
Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
F = TypeVar("F", bound=Callable[..., Any])


def record(floats: str = "", ints: str = "", flags: str = "", **arrays: Any) -> np.dtype[np.void]:
    """A record type from lists of field names. `arrays` gives a field's type and length."""
    kinds = ((floats, np.float64), (ints, np.int64), (flags, np.bool_))
    fields: list[Any] = [(name, *shape) for name, shape in arrays.items()]
    return np.dtype(fields + [(name, kind) for names, kind in kinds for name in names.split()], align=True)


def extended(
    base: np.dtype[np.void], floats: str = "", ints: str = "", flags: str = "", **arrays: Any
) -> np.dtype[np.void]:
    """Return a record type with the fields of `base`, and then those that `record` would make of the rest."""
    parts = (base, record(floats, ints, flags, **arrays))
    return np.dtype([(name, part[name]) for part in parts for name in part.names or ()], align=True)


class _InnerFunction(CPUDispatcher):  # type: ignore[misc]
    """A compiled function that has no entry for Python. Calling it from there would crash the interpreter."""

    def __call__(self, *arguments: Any, **named: Any) -> NoReturn:
        raise TypeError(
            f"only compiled code can call {self.__name__}; from Python, call inspect.unwrap({self.__name__})"
        )


def _compile(function: F, **options: bool) -> F:
    dispatcher = numba.njit(error_model="numpy", no_cfunc_wrapper=True, **options)(function)
    if not isinstance(dispatcher, CPUDispatcher):  # NUMBA_DISABLE_JIT is set
        return function
    dispatcher._cache = DiskCache(dispatcher)
    if options.get("no_cpython_wrapper"):
        dispatcher.__class__ = _InnerFunction
    return cast(F, dispatcher)


def compiled(function: F) -> F:
    """Compile a function that allocates nothing. Counting references would cost more than the physics."""
    return _compile(function, _nrt=False, nogil=True)


def inner(function: F) -> F:
    """As `compiled`, for a function that only compiled code calls: with no way in, it builds faster."""
    return _compile(function, _nrt=False, no_cpython_wrapper=True)


def inlined(function: F) -> F:
    """As `inner`, for a function on the hot path: a call would copy every array's header."""
    return _compile(function, _nrt=False, no_cpython_wrapper=True, forceinline=True)


def allocating(function: F) -> F:
    """Compile a function that creates arrays."""
    return _compile(function, _nrt=True)


_TYPES: dict[object, Any] = {}


def _shape(value: Any) -> object:
    """All that numba's type of a value depends on."""
    if isinstance(value, tuple):
        return type(value), *map(_shape, value)
    if isinstance(value, np.ndarray):
        return (
            value.dtype,
            value.ndim,
            value.flags.c_contiguous,
            value.flags.f_contiguous,
            value.flags.writeable,
        )
    return type(value)


def _type_of(value: Any) -> Any:
    """Remembered, because typing the twin's arrays takes as long as a twentieth of a train."""
    if (shape := _shape(value)) not in _TYPES:
        _TYPES[shape] = numba.typeof(value)
    return _TYPES[shape]


def bind(function: Callable[..., Any], *arguments: Any) -> Callable[[Any], Any]:
    """Compile `function` now, and fix all of its arguments but the last.

    The call skips numba's matching of argument types, which for large tuples costs more than a cycle.
    """
    entry = cast(Any, function).compile(tuple(map(_type_of, arguments)))
    return functools.partial(entry, *arguments[:-1])
