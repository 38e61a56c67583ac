"""Numbers that hold one float for each of WIDTH designs, for a kernel that iterates.

LLVM vectorises a straight loop over designs by itself (see sweep.py), but not a solver that repeats
until every design has converged. Such a kernel computes with a `Vector` where it would use a float.
Arithmetic, `abs` and `math.sqrt` act on each lane alone, exactly as they would on a float. A
comparison gives a `Mask`, which takes `&`, `|` and `~`. `where` stands in for a choice that differs
between lanes, and `anywhere` decides what all lanes must do together.

Each compiled form has a plain Python twin. With NUMBA_DISABLE_JIT=1 the twins run, on one lane.
"""

import math
import operator
from collections.abc import Callable
from functools import partial
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import lower_cast
from numba.extending import lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

# One AVX-512 register. LLVM splits it up for a processor whose registers are narrower.
WIDTH = 1 if numba.config.DISABLE_JIT else 8
Vector = Any
Mask = Any


def table(*shape: int) -> NDArray:
    """Zeroed vectors in an array of `shape`, each on a cache line. The lanes are a last axis."""
    size = math.prod(shape) * WIDTH
    room = np.zeros(size + WIDTH)
    return room[-room.ctypes.data // 8 % WIDTH :][:size].reshape(*shape, WIDTH)


def fetch(vectors: NDArray, row: int | np.integer, kind: Any = None) -> Any:
    """One vector of a `table`, or a NamedTuple `kind` of them, counting over all its axes."""
    if kind is None:
        return vectors.reshape(-1)[row]
    return kind(*vectors.reshape(-1, len(kind._fields))[row])


def put(vectors: NDArray, row: int, value: Any) -> None:
    """Store what `fetch` reads. A float goes to every lane."""
    vectors.reshape(-1, np.size(value))[row] = value


def spread(value: float) -> Vector:
    """`value` in every lane."""
    return np.float64(value)


def first_lane(value: Any) -> Any:
    """The float in the first lane of a vector, or the record of those in a record of vectors."""
    return value


def where(condition: Any, yes: Any, no: Any) -> Any:
    """A choice between two numbers or two records. A mask makes it for each lane."""
    return yes if condition else no


def anywhere(mask: Mask) -> bool:
    """Whether `mask` holds in any lane."""
    return bool(mask)


class _VectorType(types.Type):
    def unify(self, _context: Any, other: Any) -> Any:
        return self if isinstance(other, types.Float) else None


class _MaskType(types.Type):
    pass


_VECTOR, _MASK = _VectorType("Vector"), _MaskType("Mask")
_FLOATS, _INDICES = ir.VectorType(ir.DoubleType(), WIDTH), ir.VectorType(ir.IntType(32), WIDTH)
register_model(_VectorType)(partial(models.PrimitiveModel, be_type=_FLOATS))
register_model(_MaskType)(
    partial(models.PrimitiveModel, be_type=ir.VectorType(ir.IntType(1), WIDTH))
)


@lower_cast(types.Float, _VectorType)
@lower_cast(types.Integer, _VectorType)
def _broadcast(context: Any, builder: Any, source: Any, _target: Any, value: Any) -> Any:
    value = context.cast(builder, value, source, types.float64)
    first = builder.insert_element(_FLOATS(ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, _INDICES(None))


def _with_fields(record: Any, field: Any) -> Any:
    """The type `field`, or that of a record like `record` whose fields are all of it."""
    if isinstance(record, types.BaseNamedTuple | types.NamedTupleClass):
        kind = record.instance_class
        return types.BaseTuple.from_types([field] * len(kind._fields), kind)
    return field


def _apart(context: Any, builder: Any, value: Any, kind: Any, field: Any = _VECTOR) -> list[Any]:
    """The fields of a record, or one number, each cast to `field`."""
    if not isinstance(kind, types.BaseTuple):
        return [context.cast(builder, value, kind, field)]
    parts = zip(cgutils.unpack_tuple(builder, value), kind.types, strict=True)
    return [context.cast(builder, part, own, field) for part, own in parts]


def _joined(context: Any, builder: Any, parts: list[Any], kind: Any) -> Any:
    is_record = isinstance(kind, types.BaseTuple)
    return context.make_tuple(builder, kind, parts) if is_record else parts[0]


def _define(function: Any, operand: Any, result: Any, emit: Callable[..., Any], count: int) -> None:
    """Compile `function` of `count` operands to `emit`. Beside a vector, one may be a number."""
    forms = [(operand,) * count]
    if operand is _VECTOR and count == 2:
        forms += [(operand, types.Number), (types.Number, operand)]

    def typer(*given: Any) -> Any:
        others = [kind for kind in given if kind is not operand]
        fits = all(operand is _VECTOR and isinstance(kind, types.Number) for kind in others)
        return result if fits and len(others) < len(given) else None

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pairs = zip(args, signature.args, strict=True)
        return emit(builder, *(context.cast(builder, x, kind, operand) for x, kind in pairs))

    typed = (lambda a: typer(a)) if count == 1 else (lambda a, b: typer(a, b))
    type_callable(function)(lambda _context: typed)
    for form in forms:
        lower_builtin(function, *form)(lower)


def _intrinsic(name: str, builder: Any, value: Any) -> Any:
    kind, name = ir.FunctionType(_FLOATS, [_FLOATS]), f"llvm.{name}.v{WIDTH}f64"
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [value])


def _compare(sign: str, builder: Any, a: Any, b: Any) -> Any:
    return builder.fcmp_ordered(sign, a, b)


def _any(builder: Any, mask: Any) -> Any:
    bits = builder.bitcast(mask, ir.IntType(WIDTH))
    return builder.icmp_unsigned("!=", bits, bits.type(0))


for _name, _kind, _emit in (
    ("add", _VECTOR, ir.IRBuilder.fadd),
    ("sub", _VECTOR, ir.IRBuilder.fsub),
    ("mul", _VECTOR, ir.IRBuilder.fmul),
    ("truediv", _VECTOR, ir.IRBuilder.fdiv),
    ("and", _MASK, ir.IRBuilder.and_),
    ("or", _MASK, ir.IRBuilder.or_),
):
    for _spelling in (f"__{_name}__", f"__i{_name}__"):
        _define(getattr(operator, _spelling), _kind, _kind, _emit, 2)
for _name, _sign in {"lt": "<", "le": "<=", "gt": ">", "ge": ">="}.items():
    _define(getattr(operator, _name), _VECTOR, _MASK, partial(_compare, _sign), 2)
_define(operator.neg, _VECTOR, _VECTOR, ir.IRBuilder.fneg, 1)
_define(abs, _VECTOR, _VECTOR, partial(_intrinsic, "fabs"), 1)
_define(math.sqrt, _VECTOR, _VECTOR, partial(_intrinsic, "sqrt"), 1)
_define(operator.invert, _MASK, _MASK, ir.IRBuilder.not_, 1)
_define(anywhere, _MASK, types.boolean, _any, 1)


def _checked(vectors: Any, result: Any) -> Any:
    if not (vectors.dtype == types.float64 and vectors.layout == "C"):
        raise TypeError(f"vectors are kept in a `table`, not in {vectors}")
    return result


def _type_of_choice(context: Any, condition: Any, yes: Any, no: Any) -> Any:
    if condition is _MASK:
        return _with_fields(yes, _VECTOR)
    return context.unify_pairs(types.unliteral(yes), types.unliteral(no))


_TYPERS: dict[Callable[..., Any], Callable[..., Any]] = {
    fetch: lambda vectors, row, kind=None: _checked(vectors, _with_fields(kind, _VECTOR)),
    put: lambda vectors, row, value: _checked(vectors, types.none),
    spread: lambda value: _VECTOR,
    first_lane: lambda value: _with_fields(value, types.float64),
}
for _function, _typer in _TYPERS.items():
    type_callable(_function)(lambda _context, typer=_typer: typer)
type_callable(where)(lambda c: lambda condition, yes, no: _type_of_choice(c, condition, yes, no))


def _places(context: Any, builder: Any, signature: Any, args: Any, count: int) -> list[Any]:
    """Pointers to the `count` vectors of the row `args[1]` in the table `args[0]`."""
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    row = context.cast(builder, args[1], signature.args[1], types.intp)
    first = builder.gep(data, [builder.mul(row, row.type(count * WIDTH))], True)
    starts = (builder.gep(first, [row.type(field * WIDTH)], True) for field in range(count))
    return [builder.bitcast(start, _FLOATS.as_pointer()) for start in starts]


@lower_builtin(fetch, types.Array, types.Integer, types.VarArg(types.Any))
def _load(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    kind = signature.return_type
    places = _places(context, builder, signature, args, getattr(kind, "count", 1))
    return _joined(context, builder, [builder.load(place, align=8) for place in places], kind)


@lower_builtin(put, types.Array, types.Integer, types.Any)
def _store(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    parts = _apart(context, builder, args[2], signature.args[2])
    places = _places(context, builder, signature, args, len(parts))
    for part, place in zip(parts, places, strict=True):
        builder.store(part, place, align=8)
    return context.get_dummy_value()


@lower_builtin(spread, types.Number)
def _spread(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return context.cast(builder, args[0], signature.args[0], _VECTOR)


@lower_builtin(first_lane, types.Any)
def _extract(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    parts = _apart(context, builder, args[0], signature.args[0])
    floats = [builder.extract_element(part, ir.IntType(32)(0)) for part in parts]
    return _joined(context, builder, floats, signature.return_type)


@lower_builtin(where, types.Any, types.Any, types.Any)
def _select(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    kind, ways = signature.return_type, list(zip(args[1:], signature.args[1:], strict=True))
    if signature.args[0] is not _MASK:
        return builder.select(args[0], *(context.cast(builder, *way, kind) for way in ways))
    pairs = zip(*(_apart(context, builder, *way) for way in ways), strict=True)
    return _joined(context, builder, [builder.select(args[0], *pair) for pair in pairs], kind)
