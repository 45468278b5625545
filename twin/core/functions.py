"""This module defines the two kinds of compiled function: those that only compiled code calls, and those for Python.

Each is compiled when it is first needed, once for each set of argument types, unless the cache has it.
"""

import functools
from collections.abc import Callable
from typing import Any, NoReturn

from numba.core import caching, sigutils, types
from numba.core.compiler import CompileResult
from numba.core.registry import CPUDispatcher, cpu_target
from numba.core.types.containers import BaseAnonymousTuple, Tuple
from numba.core.types.misc import unliteral
from numba.extending import models, register_model

from twin.core import compile_cache
from twin.core.compiler import Pipeline, Translation, translate

_LISTENERS: list[Callable[[str], None]] = []


class InnerFunction:
    """A function that only compiled code can call. With `inline`, it is copied into every caller."""

    __name__: str

    def __init__(self, function: Callable[..., Any], inline: bool = False) -> None:
        functools.update_wrapper(self, function)
        self.inline = inline
        self._function = function
        self._translations: dict[tuple[Any, ...], Translation] = {}

    def __call__(self, *arguments: Any, **named: Any) -> NoReturn:
        """Refuse the call, since there is no entry point for Python."""
        raise TypeError(
            f"only compiled code can call {self.__name__}; from Python, call inspect.unwrap({self.__name__})"
        )

    @functools.cached_property
    def _numba_type_(self) -> "_CalleeType":
        return _CalleeType(self)

    def translation(self, arguments: tuple[Any, ...]) -> Translation:
        """Return the function's LLVM code for arguments of these numba types."""
        if arguments not in self._translations:
            name = f"{compile_cache.entry_name(self, arguments)}.llvm"
            found: Translation | None = compile_cache.load(name)
            if found is None:
                found = translate(self._function, arguments, self.inline)
                compile_cache.save(name, found)
            cpu_target.target_context.insert_user_function(found.library, found.description, [found.library])
            self._translations[arguments] = found
        return self._translations[arguments]


class _CalleeType(types.Callable, types.Dummy):
    """numba's type for one `InnerFunction`. Its methods are those that numba asks of anything that can be called."""

    def __init__(self, callee: InnerFunction) -> None:
        self._callee = callee
        super().__init__(callee.__name__)

    @property
    def key(self) -> object:
        return self._callee

    def get_call_type(self, context: Any, arguments: tuple[Any, ...], named: Any) -> Any:
        if named:
            return None
        # To numba each constant has a type of its own, for which the function would be compiled again.
        return self._callee.translation(tuple(map(_without_literals, arguments))).signature

    def get_call_signatures(self) -> tuple[list[Any], bool]:
        return [], True

    def get_impl_key(self, signature: Any) -> Any:
        return self._callee.translation(tuple(signature.args)).library


register_model(_CalleeType)(models.OpaqueModel)


def _without_literals(kind: Any) -> Any:
    if isinstance(kind, BaseAnonymousTuple):
        return Tuple([_without_literals(member) for member in kind])
    return unliteral(kind)


def when_compiling(listener: Callable[[str], None]) -> None:
    """Have `listener` called with the module of each function that Python needs and the cache lacks."""
    _LISTENERS.append(listener)


class EntryPoint(CPUDispatcher):  # type: ignore[misc]
    """A function that Python can call. When compiled code calls it, it acts as an `InnerFunction`."""

    def __init__(self, function: Callable[..., Any]) -> None:
        options = {
            "nopython": True,
            "nogil": True,
            "_nrt": False,
            "no_cfunc_wrapper": True,
            "error_model": "numpy",
        }
        super().__init__(function, targetoptions=options, pipeline_class=Pipeline)
        self._cache = _MachineCodeCache(self)
        self._inner = InnerFunction(function)

    def __reduce__(self) -> str:
        """Pickle it by its name, as Python does a plain function."""
        return str(self.__qualname__)

    @property
    def _numba_type_(self) -> _CalleeType:
        return self._inner._numba_type_

    def translation(self, arguments: tuple[Any, ...]) -> Translation:
        """Return the function's LLVM code for arguments of these numba types."""
        return self._inner.translation(arguments)


class _MachineCodeCache(caching.NullCache):  # type: ignore[misc]
    """What an `EntryPoint` has in place of numba's cache, which would first load all of numba's compiler."""

    def __init__(self, function: EntryPoint) -> None:
        self._function = function

    def load_overload(self, signature: Any, context: Any) -> Any:
        stored = compile_cache.load(self._name(signature))
        if stored is not None:
            return CompileResult._rebuild(context, *stored)
        for listener in _LISTENERS:
            listener(self._function.__module__)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        compile_cache.save(self._name(signature), compiled._reduce())

    def _name(self, signature: Any) -> str:
        return f"{compile_cache.entry_name(self._function, sigutils.normalize_signature(signature)[0])}.code"
