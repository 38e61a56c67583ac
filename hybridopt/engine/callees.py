"""How a kernel calls a user's function: through a record whose type stands for that function.

Numba tells NamedTuples apart by their class's name, and its disk cache pickles the class by that
name. So each function has a class named after its hash, which this module makes on demand. An
edited function is then another type, and can never meet the kernel of an earlier one.
"""

import re
import threading
from collections import namedtuple
from collections.abc import Callable
from typing import Any, NamedTuple

from numba import types
from numba.extending import overload

from hybridopt.engine.jit import method
from hybridopt.engine.shortcuts import load_everything

_lock = threading.Lock()


class Callee(NamedTuple):
    """What a model's field is annotated with. `UserFunction.callee` gives the real one."""

    unused: float = 0.0

    @method
    def call(self, arguments: tuple[Any, ...]) -> tuple[float, ...]:
        """All the numbers that the function returns, as floats. Spare arguments are dropped."""
        raise NotImplementedError


def __getattr__(name: str) -> Any:
    """The class `Callee_HASH`, or `Floats_N`, which is a record of N floats."""
    if not (found := re.fullmatch(r"Callee_[0-9a-f]{32}|Floats_([0-9]{1,3})", name)):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    fields = [f"value_{n}" for n in range(int(found[1]))] if found[1] else Callee._fields
    with _lock:
        return globals().setdefault(name, namedtuple(name, fields, module=__name__))


def floats(*values: Any) -> Any:
    """A record of as many fields as there are values."""
    return __getattr__(f"Floats_{len(values)}")(*values)


def callee_of(sha256: str, function: Any, count: int, reduce: Callable[..., Any]) -> Callee:
    """The record for a compiled `function` of `count` arguments, which pickles by `reduce`."""

    def call(self: Any, arguments: tuple[Any, ...]) -> tuple[float, ...]:
        return flat(function(*arguments[:count]))

    load_everything()
    kind = __getattr__(f"Callee_{sha256[:32]}")
    kind.call, kind.__reduce_ex__ = call, reduce
    return kind(0.0)


def flat(value: Any) -> tuple[float, ...]:
    """A number, or nested tuples of numbers, as one tuple of floats."""
    return sum(map(flat, value), ()) if isinstance(value, tuple) else (1.0 * value,)


def shaped(like: Any, values: tuple[float, ...]) -> Any:
    """The first of `values`, as one float or a tuple of as many as `like` has."""
    return values[: len(like)] if isinstance(like, tuple) else values[0]


@overload(flat, jit_options={"forceinline": True}, strict=False)
def _flat(value: Any) -> Any:
    if not isinstance(value, types.BaseTuple):
        return lambda value: (1.0 * value,)
    if len(value) == 1:
        return lambda value: flat(value[0])
    return lambda value: flat(value[0]) + flat(value[1:])


@overload(shaped, jit_options={"forceinline": True}, strict=False)
def _shaped(like: Any, values: Any) -> Any:
    if not isinstance(like, types.BaseTuple):
        return lambda like, values: values[0]
    count = len(like)
    return lambda like, values: values[:count]
