"""Named rows of floats for kernels: `Records` in memory, and `lanes` on the stack.

A record is a NamedTuple of floats, or of further records. This file speaks LLVM, so
each compiled form below has a plain Python twin, which shows what it does.
"""

from collections.abc import Callable, Iterator
from itertools import repeat
from typing import Any, NamedTuple, TypeVar

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

R = TypeVar("R")

LANES = 64  # at most the bits of one integer


class Records(NamedTuple):
    """A table with a row for each record. `blank` tells compiled code the record's type."""

    blank: Any
    values: NDArray


def records(kind: Any, **columns: Any) -> Records:
    """Records of the NamedTuple `kind`. A field is a column, a constant, or a record of those."""
    whole = kind(**columns)
    fields = np.broadcast_arrays(*(value for _, value in _leaves(whole)))
    values = np.column_stack(fields).astype(float, order="C", copy=False)
    return Records(_filled(whole, repeat(0.0)), values)


def empty_records(kind: Any, count: int) -> Records:
    """Room for records of floats. A field that is itself a record needs a default, of its type."""
    blank = kind(*(kind._field_defaults.get(name, 0.0) for name in kind._fields))
    return Records(blank, np.empty((count, sum(1 for _ in _leaves(blank)))))


def columns(table: Records) -> dict[str, NDArray]:
    """Each field's column, by name; an inner record's names are dotted."""
    names = (name for name, _ in _leaves(table.blank))
    return dict(zip(names, np.ascontiguousarray(table.values.T), strict=True))


def reciprocal(sizes: NDArray) -> NDArray:
    """1 / size, which spares a step its division; 0 for a part that is absent."""
    return np.divide(1.0, sizes, out=np.zeros(len(sizes)), where=sizes > 1e-300)


def _leaves(record: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in zip(record._fields, record, strict=True):
        if isinstance(value, tuple):
            yield from _leaves(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value


def _filled(like: Any, values: Iterator[float]) -> Any:
    return like._make([_filled(x, values) if isinstance(x, tuple) else next(values) for x in like])


def read(table: Records, index: int) -> Any:
    """The record in row `index`."""
    return _filled(table.blank, iter(table.values[index].tolist()))


def write(table: Records, index: int, record: Any) -> None:
    table.values[index] = [value for _, value in _leaves(record)]


def lanes(record: R) -> list[R]:
    """Room for LANES records of the type of `record`, for use within the calling function.

    Compiled, it is a stack buffer with one row per field. LLVM then knows that nothing aliases it
    and that neighbouring lanes are adjacent, which is what lets a loop over lanes vectorise.
    """
    return [record] * LANES


def read_lane(block: list[R], lane: int) -> R:
    return block[lane]


def write_lane(block: list[R], lane: int, record: R) -> None:
    block[lane] = record


def lowest_lane(bits: int) -> int:
    """The position of the lowest bit that is set, of one for each lane."""
    return (bits & -bits).bit_length() - 1


class _LanesType(types.Type):
    def __init__(self, record: Any) -> None:
        self.record = record
        super().__init__(f"Lanes({record})")

    @property
    def key(self) -> Any:
        return self.record


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, ir.DoubleType().as_pointer())


def _size(record: Any) -> int:
    """How many floats a record's Numba type holds."""
    if isinstance(record, types.BaseTuple):
        return sum(map(_size, record.types))
    if record != types.float64:
        raise TypeError(f"a record holds floats alone, not {record}")
    return 1


def _checked(record: Any, expected: Any = None) -> Any:
    _size(record)
    if expected is not None and record != expected:
        raise TypeError(f"expected a record of type {expected}, not {record}")
    return record


def _stored(record: Any, expected: Any) -> Any:
    _checked(record, expected)
    return types.none


_TYPERS: dict[Callable[..., Any], Callable[..., Any]] = {
    read: lambda table, index: _checked(table[0]),
    write: lambda table, index, record: _stored(record, table[0]),
    lanes: lambda record: _LanesType(_checked(record)),
    lowest_lane: lambda bits: types.uint64,
    read_lane: lambda block, lane: block.record,
    write_lane: lambda block, lane, record: _stored(record, block.record),
}
for _function, _typer in _TYPERS.items():
    type_callable(_function)(lambda _context, typer=_typer: typer)


def _fields(context: Any, builder: Any, signature: Any, args: Any) -> list[Any]:
    """Pointers to the fields of the record `args[1]`, in the table or the lanes `args[0]`."""
    holder = signature.args[0]
    index = context.cast(builder, args[1], signature.args[1], types.intp)
    if isinstance(holder, _LanesType):
        first, stride, count = builder.gep(args[0], [index], True), LANES, _size(holder.record)
    else:
        array = context.make_array(holder[1])(context, builder, builder.extract_value(args[0], 1))
        stride, count = 1, _size(holder[0])
        first = builder.gep(array.data, [builder.mul(index, index.type(count))], True)
    return [builder.gep(first, [index.type(field * stride)], True) for field in range(count)]


@lower_builtin(read, types.BaseNamedTuple, types.Integer)
@lower_builtin(read_lane, _LanesType, types.Integer)
def _load(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    fields = iter(_fields(context, builder, signature, args))

    def load(kind: Any) -> Any:
        if isinstance(kind, types.BaseTuple):
            return context.make_tuple(builder, kind, [load(part) for part in kind.types])
        return builder.load(next(fields))

    return load(signature.return_type)


@lower_builtin(write, types.BaseNamedTuple, types.Integer, types.BaseNamedTuple)
@lower_builtin(write_lane, _LanesType, types.Integer, types.BaseNamedTuple)
def _store(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    fields = iter(_fields(context, builder, signature, args))

    def store(kind: Any, value: Any) -> None:
        if isinstance(kind, types.BaseTuple):
            for position, part in enumerate(kind.types):
                store(part, builder.extract_value(value, position))
        else:
            builder.store(value, next(fields))

    store(signature.args[2], args[2])
    return context.get_dummy_value()


@lower_builtin(lanes, types.BaseNamedTuple)
def _allocate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    buffer = cgutils.alloca_once(builder, ir.DoubleType(), size=_size(signature.args[0]) * LANES)
    buffer.align = 64
    return buffer


@lower_builtin(lowest_lane, types.int64)
def _trailing_zeros(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.cttz(args[0], cgutils.true_bit)
