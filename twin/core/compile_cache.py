"""This module keeps the machine code of compiled functions on disk.

numba's own cache looks only at the file that a function is in, so it misses an edit to a function or a constant in
another file. Here each compiled function is kept under a digest of what its machine code depends on: its bytecode,
its argument types, and every compiled function and constant that it reaches, however those were imported.

The digest has two blind spots. It knows a plain Python function only by name, so compiled code must not call one
through numba's `overload` or `register_jitable`. It is also worked out only once in a process, so nothing may patch
a constant that compiled code reads: the patched code could be stored under the digest of the original.

The cache is in the user's cache folder, because an installation may be read-only. `HUMPBENCH_CACHE` names another
folder.
"""

import contextlib
import functools
import hashlib
import inspect
import os
import pickle
import sys
import tempfile
import uuid
from collections.abc import Callable, Iterator, Sequence
from enum import EnumType
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import llvmlite
import numba
import numpy as np
import platformdirs
from numba.core import serialize
from numba.core.registry import cpu_target
from numba.core.types.containers import BaseNamedTuple, BaseTuple

from twin.core.by_address import TupleAddress

# These modules decide what code a function is turned into, so an edit to one of them makes every entry stale.
_COMPILER_FILES = ("by_address.py", "compiler.py", "functions.py")


def entry_name(function: Callable[..., Any], arguments: Sequence[Any]) -> str:
    """Return the name under which a function is kept for arguments of these numba types."""
    parts = [_environment(), code_digest(function), *map(_describe_type, arguments)]
    return f"{function.__name__.strip('<>')}-{_digest(parts)}"


def load(name: str) -> Any:
    """Return what is kept under this name, or None if there is nothing or it cannot be read."""
    folder = cache_folder()
    try:
        return None if folder is None else pickle.loads((folder / name).read_bytes())
    except (OSError, EOFError, pickle.UnpicklingError, RuntimeError):  # LLVM raises the last.
        return None


def save(name: str, value: object) -> None:
    """Keep the value under this name, if the disk allows. No reader ever sees a part of it."""
    if (folder := cache_folder()) is None:
        return
    draft = folder / f"{name}.{uuid.uuid4().hex}.tmp"
    try:
        folder.mkdir(parents=True, exist_ok=True)  # The user may have deleted it meanwhile.
        draft.write_bytes(serialize.dumps(value))  # Unlike pickle, it can store the type of a C function.
        draft.replace(folder / name)
    except OSError:
        with contextlib.suppress(OSError):
            draft.unlink()


def cache_folder() -> Path | None:
    """Return the folder of the cache, or None if no file can be written there."""
    return _writable_folder(os.environ.get("HUMPBENCH_CACHE") or platformdirs.user_cache_dir("humpbench"))


@functools.cache
def _environment() -> str:
    """Return a digest of what else the code depends on, since all the user's environments share the folder."""
    versions = (sys.implementation.cache_tag, np.__version__, numba.__version__, llvmlite.__version__)
    machine = cpu_target.target_context.codegen().magic_tuple()
    compiler = [Path(__file__).with_name(name).read_bytes() for name in _COMPILER_FILES]
    return _digest([versions, numba.config.BOUNDSCHECK, machine, compiler])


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


@functools.cache
def _describe_type(kind: Any) -> object:
    """Describe an argument's type. numba's name for a named tuple leaves out its module and its field names."""
    if isinstance(kind, TupleAddress):
        return kind.name, [(name, _describe_type(member)) for name, member in kind.members.items()]
    if not isinstance(kind, BaseTuple):
        return str(kind)
    members = [_describe_type(member) for member in kind.types]
    if isinstance(kind, BaseNamedTuple):
        return kind.instance_class.__module__, kind.instance_class.__qualname__, kind.fields, members
    return members


@functools.cache
def code_digest(compiled: Callable[..., Any]) -> str:
    """Return a digest of a compiled function and of all that it reaches.

    Comments and the wording of docstrings play no part.
    """
    function = inspect.unwrap(compiled)
    parts: list[Any] = [function.__module__, function.__qualname__, getattr(compiled, "inline", False)]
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
    return _digest([*parts, *(_describe_value(value, names) for value in reached if value is not compiled)])


def _code_objects(code: CodeType) -> Iterator[CodeType]:
    yield code
    for value in code.co_consts:
        if isinstance(value, CodeType):
            yield from _code_objects(value)


def _describe_value(value: Any, names: list[str], within: tuple[ModuleType, ...] = ()) -> object:
    """Describe a global that compiled code reads. Of a module, only the attributes among `names` can matter."""
    if hasattr(type(value), "translation"):  # It is a compiled function.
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
