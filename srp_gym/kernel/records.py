"""A state as one pointer.

Numba passes a tuple by value, and each array in it as seven numbers. For a loop's whole state that
is hundreds of arguments to compile at every call, and to unpack at every call from Python. So our
own tuples are laid out once in a block of words, which compiled code reads through a pointer.
"""

import hashlib
import struct
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import NativeValue, lower_getattr_generic, models, register_model, unbox

_WORD = ir.IntType(64)
_SCALARS = {bool: types.boolean, int: types.int64, float: types.float64}
_SCALARS |= {np.int64: types.int64, np.float64: types.float64}


class Record(types.Type):
    """To compiled code, it has the fields and methods of `instance_class`, and no more."""

    def __init__(self, instance_class: Any, fields: tuple[types.Type, ...]) -> None:
        self.instance_class = instance_class
        self.fields = dict(zip(instance_class._fields, fields, strict=True))
        digest = hashlib.sha256(f"{instance_class} {fields}".encode()).hexdigest()[:12]
        super().__init__(f"{instance_class.__name__}_{digest}")

    @property
    def key(self) -> object:
        return self.instance_class, *self.fields.values()


def lay_out(state: Any, words: list[int]) -> bool:
    """Append the state's words. False if it holds something that has no such form."""
    if isinstance(state, tuple):
        return all(lay_out(field, words) for field in state)
    if type(state) is np.ndarray:
        words += state.__array_interface__["data"][0], *state.shape
        return bool(state.flags.c_contiguous and state.dtype.kind in "biuf")
    if type(state) not in _SCALARS:
        return False
    if isinstance(state, float):
        words += struct.unpack("q", struct.pack("d", state))
    else:
        words.append(int(state))
    return -(2**63) <= words[-1] < 2**63


def record_type(state: Any, outermost: bool = True) -> types.Type:
    """A tuple of plain numbers stays one, which can be unpacked and indexed."""
    if not isinstance(state, tuple):
        return _SCALARS.get(type(state)) or numba.typeof(state)
    fields = tuple(record_type(field, outermost=False) for field in state)
    is_plain = all(field in _SCALARS.values() for field in fields)
    if outermost or not (is_plain or type(state) is tuple):
        return Record(type(state), fields)
    return types.BaseTuple.from_types(fields, type(state))


@register_model(Record)
class _Pointer(models.PrimitiveModel):
    def __init__(self, manager: Any, record: Record) -> None:
        super().__init__(manager, record, _WORD.as_pointer())


@unbox(Record)
def _from_address(record: Record, address: Any, context: Any) -> Any:
    pointer = context.pyapi.long_as_voidptr(address)
    return NativeValue(context.builder.bitcast(pointer, _WORD.as_pointer()))


@lower_getattr_generic(Record)
def _field(context: Any, builder: Any, record: Record, block: Any, name: str) -> Any:
    earlier = list(record.fields.values())[: list(record.fields).index(name)]
    return _read(context, builder, record.fields[name], block, sum(map(_size, earlier)))


def _size(kind: Any) -> int:
    if isinstance(kind, Record | types.BaseTuple):
        return sum(map(_size, kind.fields.values() if isinstance(kind, Record) else kind))
    return 1 + getattr(kind, "ndim", 0)


def _read(context: Any, builder: Any, kind: Any, block: Any, place: int) -> Any:
    def word(offset: int, form: Any = _WORD) -> Any:
        pointer = builder.bitcast(builder.gep(block, [_WORD(place + offset)]), form.as_pointer())
        value = builder.load(pointer)
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value

    if isinstance(kind, Record):
        return builder.gep(block, [_WORD(place)])
    if isinstance(kind, types.BaseTuple):
        starts = np.cumsum([place, *map(_size, kind)]).tolist()
        parts = [_read(context, builder, one, block, starts[at]) for at, one in enumerate(kind)]
        return context.make_tuple(builder, kind, parts)
    if kind == types.boolean:
        return builder.trunc(word(0), ir.IntType(1))
    if not isinstance(kind, types.Array):
        return word(0, context.get_value_type(kind))

    model, item = context.data_model_manager[kind], context.get_data_type(kind.dtype)
    shape = [word(1 + axis) for axis in range(kind.ndim)]
    itemsize = _WORD(context.get_abi_sizeof(item))
    count = _WORD(1)
    strides: list[Any] = []
    for length in reversed(shape):
        strides.insert(0, builder.mul(count, itemsize))
        count = builder.mul(count, length)
    members = {
        "data": word(0, item.as_pointer()),
        "nitems": count,
        "itemsize": itemsize,
        "shape": cgutils.pack_array(builder, shape, _WORD),
        "strides": cgutils.pack_array(builder, strides, _WORD),
    }
    array = model.get_value_type()(None)
    for name, value in members.items():
        array = model.set(builder, array, value, name)
    return array
