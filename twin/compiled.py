"""The decorators that compile the twin, and the helper that names the fields of its arrays.

numba's disk cache does not notice an edit to a callee in another file. So a module's cache is a folder named
after a digest of its source and all that it imports, in the user's cache folder: an install may be read-only.
"""

import functools
import hashlib
import os
import re
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy as np
import platformdirs
from numpy.typing import NDArray

Record: TypeAlias = Any  # one element of a structured array
Records: TypeAlias = Any  # a structured array
Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
F = TypeVar("F", bound=Callable[..., Any])
_ROOT = Path(__file__).parents[1]
_IMPORT = re.compile(r"^from ((?:twin|bench)[\w.]*) import (\([^)]*|.*)", re.MULTILINE)


def record(floats: str = "", ints: str = "", flags: str = "", **arrays: Any) -> np.dtype[np.void]:
    """A record type from lists of field names. `arrays` gives a field's type and length."""
    kinds = ((floats, np.float64), (ints, np.int64), (flags, np.bool_))
    fields: list[Any] = [(name, *shape) for name, shape in arrays.items()]
    return np.dtype(fields + [(name, kind) for names, kind in kinds for name in names.split()], align=True)


@functools.cache
def _source(module: str) -> tuple[bytes, list[str]]:
    """A module's text, and the names that it imports at its top level, as modules. Some are none."""
    try:
        text = _ROOT.joinpath(*module.split(".")).with_suffix(".py").read_bytes()
    except OSError:
        return b"", []
    found = _IMPORT.findall(text.decode())
    return text, [
        name
        for origin, names in found
        for name in (origin, *(f"{origin}.{n}" for n in re.findall(r"\b[a-z]\w*", names)))
    ]


def _sources(module: str) -> list[bytes]:
    """Of a module, and of all that its compiled code can draw on."""
    seen, pending = set(), [module]
    while pending:
        if (name := pending.pop()) not in seen:
            seen.add(name)
            pending += _source(name)[1]
    return sorted(filter(None, (_source(name)[0] for name in seen)))


@functools.cache
def _cache_folder(module: str) -> str | None:
    digest = hashlib.sha256(b"".join(_sources(module)))
    base = os.environ.get("HUMPBENCH_CACHE") or platformdirs.user_cache_dir("humpbench")
    folder = Path(base) / digest.hexdigest()[:16]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return str(folder)


def _compile(function: F, **options: bool) -> F:
    folder, theirs = _cache_folder(function.__module__), numba.config.CACHE_DIR
    numba.config.CACHE_DIR = folder or theirs
    try:
        jit = numba.njit(cache=folder is not None, error_model="numpy", no_cfunc_wrapper=True, **options)
        return cast(F, jit(function))
    finally:
        numba.config.CACHE_DIR = theirs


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
