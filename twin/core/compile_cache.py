"""This module keeps the machine code of compiled functions on disk.

numba's own cache looks only at the file that a function is in, so it misses an edit to a function or a constant in
another file. Here each compiled function is kept under a digest of what its machine code depends on: its bytecode,
its argument types, and every compiled function and constant that it reaches, however those were imported.

The digest has two blind spots. It knows a plain Python function only by name, so compiled code must not call one
through numba's `overload` or `register_jitable`. It is also worked out only once in a process, so nothing may patch
a constant that compiled code reads: the patched code could be stored under the digest of the original.

The cache is in the user's cache folder, because an installation may be read-only. `HUMPBENCH_CACHE` names another
folder. This module uses parts of numba that are not public, which is why `pyproject.toml` gives numba an upper
bound.
"""

import functools
import hashlib
import inspect
import os
import sys
import tempfile
from collections.abc import Iterator
from enum import EnumType
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
import platformdirs
from numba.core import caching, sigutils
from numba.core.types.containers import BaseNamedTuple, BaseTuple


class DiskCache(caching.NullCache):  # type: ignore[misc]
    """The cache of one compiled function. It takes the place of numba's own.

    The digest is worked out when the function is first needed, since its callees may be defined after it.
    """

    def __init__(self, dispatcher: Any) -> None:
        self._dispatcher = dispatcher

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        """Return the stored machine code for these argument types, or None if there is none."""
        return self._entry(signature).load_overload(signature, target_context)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Store the machine code for these argument types."""
        self._entry(signature).save_overload(signature, compiled)

    def _entry(self, signature: Any) -> Any:
        folder = _writable_folder(
            os.environ.get("HUMPBENCH_CACHE") or platformdirs.user_cache_dir("humpbench")
        )
        if folder is None:
            return caching.NullCache()
        arguments, _ = sigutils.normalize_signature(signature)
        machine = self._dispatcher.targetctx.codegen().magic_tuple()
        # All the user's environments share the folder, and the machine code depends on each of these versions.
        versions = (sys.implementation.cache_tag, np.__version__, numba.__version__)
        parts = [versions, numba.config.BOUNDSCHECK, machine, *map(_describe_type, arguments)]
        return _Entry(folder, self._dispatcher.__name__, _digest([*parts, code_digest(self._dispatcher)]))


class _Entry(caching.FunctionCache):  # type: ignore[misc]
    """The files of one function for one set of argument types. No other code ever shares their names."""

    def __init__(self, folder: Path, name: str, digest: str) -> None:
        self._impl = _Serialiser(folder)
        self._cache_file = caching.IndexDataCacheFile(str(folder), f"{name}-{digest}", digest)
        self.enable()

    def _index_key(self, signature: Any, codegen: Any) -> int:
        return 0


class _Serialiser(caching.CompileResultCacheImpl):  # type: ignore[misc]
    """numba's way to turn machine code into bytes, without its search for a folder."""

    def __init__(self, folder: Path) -> None:
        self._lineno = 0
        self._locator = self
        self._folder = folder

    def ensure_cache_path(self) -> None:
        """Make the folder again, in case the user has deleted it meanwhile."""
        self._folder.mkdir(parents=True, exist_ok=True)


@functools.cache
def _writable_folder(name: str) -> Path | None:
    """Create the folder and return it, or return None if no file can be written there."""
    try:
        Path(name).mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=name).close()
    except OSError:
        return None
    return Path(name)


def _digest(parts: list[Any]) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:24]


def _describe_type(kind: Any) -> object:
    """Describe an argument's type. numba's name for a named tuple leaves out its module and its field names."""
    if not isinstance(kind, BaseTuple):
        return str(kind)
    members = [_describe_type(member) for member in kind.types]
    if isinstance(kind, BaseNamedTuple):
        return kind.instance_class.__module__, kind.instance_class.__qualname__, kind.fields, members
    return members


@functools.cache
def code_digest(dispatcher: Any) -> str:
    """Return a digest of a compiled function and of all that it reaches.

    Comments and the wording of docstrings play no part.
    """
    function = inspect.unwrap(dispatcher)
    parts: list[Any] = [function.__module__, function.__qualname__, sorted(dispatcher.targetoptions.items())]
    names: list[str] = []
    for code in _code_objects(function.__code__):
        constants = [
            value
            for value in code.co_consts
            if not isinstance(value, CodeType) and (value is None or value is not function.__doc__)
        ]
        parts += [code.co_code, code.co_names, code.co_varnames[: code.co_argcount], constants]
        names += code.co_names
    reached = [function.__globals__[name] for name in names if name in function.__globals__]
    reached += [cell.cell_contents for cell in function.__closure__ or ()]
    reached += function.__defaults__ or ()
    return _digest([*parts, *(_describe_value(value, names) for value in reached if value is not dispatcher)])


def _code_objects(code: CodeType) -> Iterator[CodeType]:
    yield code
    for value in code.co_consts:
        if isinstance(value, CodeType):
            yield from _code_objects(value)


def _describe_value(value: Any, names: list[str], within: tuple[ModuleType, ...] = ()) -> object:
    """Describe a global that compiled code reads. Of a module, only the attributes among `names` can matter."""
    if isinstance(value, numba.core.dispatcher.Dispatcher):
        return code_digest(value)
    if isinstance(value, ModuleType):
        if value in within or value.__name__.partition(".")[0] in ("math", "numpy"):
            return value.__name__
        return [_describe_value(vars(value)[n], names, (*within, value)) for n in names if n in vars(value)]
    if isinstance(value, EnumType):
        return [(name, member.value) for name, member in vars(value)["_member_map_"].items()]
    if isinstance(value, type | FunctionType):
        fields = getattr(value, "_fields", None), getattr(value, "_field_defaults", None)
        return value.__module__, value.__qualname__, fields
    if isinstance(value, tuple):
        return getattr(value, "_fields", None), [_describe_value(item, names, within) for item in value]
    if isinstance(value, np.ndarray):
        return value.dtype, value.shape, value.tobytes()
    return value
