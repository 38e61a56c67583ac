"""Named rows of floats for kernels: `Records` in memory, and `lanes` on the stack.

A record is a NamedTuple of floats, or of further records. This file speaks LLVM, so
each compiled form below has a plain Python twin, which shows what it does.
"""

from collections.abc import Callable, Iterator
from functools import cache
from itertools import repeat
from typing import Any, NamedTuple, TypeVar

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import (
    intrinsic,
    lower_builtin,
    models,
    overload,
    register_model,
    type_callable,
)
from numpy.typing import NDArray

from hybridopt.engine.shortcuts import AS_PART

R = TypeVar("R")

LANES = 64  # at most the bits of one integer
_AT_ONCE = 16  # two vectors of 512 bits, or four of 256


class Records(NamedTuple):
    """A table with a row for each record. `blank` tells compiled code the record's type."""

    blank: Any
    values: NDArray


def records(kind: Any, **columns: Any) -> Records:
    """Records of the NamedTuple `kind`. A field is a column, a constant, or a record of those."""
    whole = kind(**columns)
    fields = [value for _, value in _leaves(whole)]
    (count,) = np.broadcast_shapes(*{np.shape(x) for x in fields}) or (1,)
    values = np.empty((count, len(fields)))
    for index, field in enumerate(fields):
        values[:, index] = field
    return Records(_filled(whole, repeat(0.0)), values)


def empty_records(kind: Any, count: int) -> Records:
    """Room for records of floats. A field that is itself a record needs a default, of its type."""
    blank, size = _blank_of(kind)
    return Records(blank, np.empty((count, size)))


@cache
def _blank_of(kind: Any) -> tuple[Any, int]:
    blank = kind(*(kind._field_defaults.get(name, 0.0) for name in kind._fields))
    return blank, sum(1 for _ in _leaves(blank))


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


def each_lane(work: Callable[..., bool], width: int, arguments: tuple[Any, ...]) -> int:
    """Call the kernel `work(lane, *arguments)` for 1 to LANES lanes; its answers are the bits.

    Compiled, it works on several vectors at once, so that one advances while another waits for a
    result. It runs on past `width` to fill them, so every lane must hold a valid record.
    """
    return sum(int(work(lane, *arguments)) << lane for lane in range(width))


def lowest_lane(bits: int) -> int:
    """The position of the lowest bit that is set, of one for each lane."""
    return (bits & -bits).bit_length() - 1


def times_plus(a: float, b: float, c: float) -> float:
    """a · b + c. Compiled, it is one instruction and one rounding where the processor has that."""
    return a * b + c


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
    times_plus: lambda a, b, c: types.float64,
    lowest_lane: lambda bits: types.int64,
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


@lower_builtin(times_plus, types.Number, types.Number, types.Number)
def _fused(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    pairs = zip(args, signature.args, strict=True)
    floats = [context.cast(builder, value, kind, types.float64) for value, kind in pairs]
    double = ir.DoubleType()
    kind = ir.FunctionType(double, [double] * 3)
    return builder.call(builder.module.declare_intrinsic("llvm.fmuladd", [double], kind), floats)


@overload(each_lane, jit_options=AS_PART | {"forceinline": True}, strict=False)
def _each_lane(work: Any, width: Any, arguments: Any) -> Any:
    return lambda work, width, arguments: _lane_loop(work, width, arguments)


@intrinsic
def _lane_loop(typing: Any, work: Any, width: Any, arguments: Any) -> Any:
    inner = typing.resolve_function_type(work, (types.intp, *arguments), {})

    def generate(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        whole, values = args[1].type, cgutils.unpack_tuple(builder, args[2])
        count = builder.and_(builder.add(args[1], whole(_AT_ONCE - 1)), whole(-_AT_ONCE))
        builder.assume(builder.icmp_signed(">=", count, whole(_AT_ONCE)))
        each = ir.ArrayType(whole, LANES)([1 << lane for lane in range(LANES)])
        table = cgutils.global_constant(builder, "lane_bits", each)
        bits = cgutils.alloca_once_value(builder, whole(0))
        with cgutils.for_range(builder, count) as loop:
            answer = context.get_function(work, inner)(builder, (loop.index, *values))
            bit = builder.load(builder.gep(table, [whole(0), loop.index], True))
            bit = builder.select(answer, bit, whole(0))
            builder.store(builder.or_(builder.load(bits), bit), bits)
            latch = builder.basic_block
        latch.terminator.set_metadata("llvm.loop", _width_hint(builder.module))
        spare = builder.sub(whole(64), args[1])
        return builder.lshr(builder.shl(builder.load(bits), spare), spare)

    return types.int64(work, types.int64, arguments), generate


def _width_hint(module: Any) -> Any:
    """Asks LLVM to take _AT_ONCE lanes in each round of a loop. Such a hint begins with itself."""
    width = module.add_metadata(["llvm.loop.vectorize.width", ir.IntType(32)(_AT_ONCE)])
    hint = ir.MDValue(module, [width], name=str(len(module.metadata)))
    hint.operands = (hint, width)
    return hint
