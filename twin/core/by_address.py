"""This module lets compiled code pass a named tuple of arrays by its address.

numba passes a tuple member by member, and an array as seven numbers or more. A call that took the plant and the state
would copy some hundreds of numbers, and most of the time of compiling would go to those copies. A class that is marked
`@by_address` is passed as one pointer to a table of its arrays instead. The table is filled in when Python calls
compiled code, and lasts until that call returns.

Compiled code can read the members of such a tuple by name. It cannot make one, unpack one or return one.
"""

from typing import Any, TypeVar

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.imputils import lower_getattr_generic
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import NativeValue, models, register_model, typeof_impl, unbox

C = TypeVar("C", bound=type)
_WORD = ir.IntType(64)
_ARRAY_TYPES: dict[object, Any] = {}


class TupleAddress(types.Type):
    """numba's type for a named tuple that is passed by address. `members` gives the type of each member, by name."""

    def __init__(self, name: str, members: dict[str, Any]) -> None:
        self.members = members
        super().__init__(name)

    @property
    def key(self) -> object:
        """What tells two such types apart."""
        return self.name, *self.members.items()

    def __hash__(self) -> int:
        # numba hashes a type for nearly every instruction that it compiles, and the key is long.
        return hash(self.name)


def type_of(value: Any) -> Any:
    """Return numba's type of a value. That of an array is cached, since numba is slow to work out a record type."""
    if not isinstance(value, np.ndarray):
        return numba.typeof(value)
    key = (value.dtype, value.ndim, value.flags.c_contiguous, value.flags.f_contiguous, value.flags.writeable)
    if key not in _ARRAY_TYPES:
        _ARRAY_TYPES[key] = numba.typeof(value)
    return _ARRAY_TYPES[key]


def by_address(kind: C) -> C:
    """Mark a class of named tuples whose members are all arrays, or other tuples that have this mark."""

    @typeof_impl.register(kind)  # type: ignore[untyped-decorator]
    def _type_of_tuple(value: Any, context: Any) -> TupleAddress:
        members = {name: type_of(member) for name, member in value._asdict().items()}
        for name, member in members.items():
            if not isinstance(member, types.Array | TupleAddress):
                raise TypeError(f"{kind.__name__}.{name} is neither an array nor a tuple of arrays")
        return TupleAddress(f"{kind.__module__}.{kind.__qualname__}", members)

    return kind


@register_model(TupleAddress)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: TupleAddress) -> None:
        super().__init__(manager, kind, _WORD.as_pointer())


def _words(context: Any, kind: Any) -> int:
    """Return the size of an array's header, or of a tuple's whole table, in 64-bit words."""
    if isinstance(kind, TupleAddress):
        return sum(_words(context, member) for member in kind.members.values())
    return 5 + 2 * int(
        kind.ndim
    )  # Two owners, the count, the item size and the data; the shape and the strides.


def _member_address(context: Any, builder: Any, kind: TupleAddress, table: Any, name: str) -> Any:
    names = list(kind.members)
    offset = sum(_words(context, kind.members[earlier]) for earlier in names[: names.index(name)])
    return builder.gep(table, [_WORD(offset)], inbounds=True)


@infer_getattr
class _MemberTypes(AttributeTemplate):  # type: ignore[misc]
    key = TupleAddress

    def generic_resolve(self, kind: TupleAddress, name: str) -> Any:
        return kind.members.get(name)


@lower_getattr_generic(TupleAddress)  # type: ignore[untyped-decorator]
def _read_member(context: Any, builder: Any, kind: TupleAddress, table: Any, name: str) -> Any:
    address = _member_address(context, builder, kind, table, name)
    member = kind.members[name]
    if isinstance(member, TupleAddress):
        return address
    return builder.call(_header_reader(builder.module, context.get_value_type(member)), [address])


def _header_reader(module: Any, header: Any) -> Any:
    """Return a function that loads an array's header from the table.

    It loads each number apart, and marks it as one that never changes. LLVM can then drop those that are not used,
    and keep the others in registers across a loop.
    """
    name = f"read_header {header}"
    if name in module.globals:
        return module.globals[name]
    function = ir.Function(module, ir.FunctionType(header, [_WORD.as_pointer()]), name)
    function.linkage = "internal"
    function.attributes.add("alwaysinline")
    builder = ir.IRBuilder(function.append_basic_block())
    value = header(None)
    places = [
        (2,),
        (3,),
        (4,),
        *((part, axis) for part in (5, 6) for axis in range(header.elements[5].count)),
    ]
    for word, place in enumerate(places, 2):
        address = builder.gep(function.args[0], [_WORD(word)], inbounds=True)
        number = builder.load(
            builder.bitcast(address, header.elements[4].as_pointer()) if word == 4 else address
        )
        number.set_metadata("invariant.load", module.add_metadata([]))
        value = builder.insert_value(value, number, list(place))
    builder.ret(value)
    return function


@unbox(TupleAddress)  # type: ignore[untyped-decorator]
def _fill_table(kind: TupleAddress, value: Any, call: Any) -> Any:
    """Fill in a table on the stack of the call from Python. The caller's tuple keeps the arrays alive."""
    table = cgutils.alloca_once(call.builder, _WORD, size=_words(call.context, kind))

    def fill(kind: TupleAddress, value: Any, table: Any) -> None:
        for index, (name, member) in enumerate(kind.members.items()):
            address = _member_address(call.context, call.builder, kind, table, name)
            item = call.pyapi.tuple_getitem(value, index)
            if isinstance(member, TupleAddress):
                fill(member, item, address)
            else:
                call.pyapi.numba_array_adaptor(item, call.builder.bitcast(address, call.pyapi.voidptr))

    fill(kind, value, table)
    return NativeValue(table)
