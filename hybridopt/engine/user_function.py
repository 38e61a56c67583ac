"""A function that a user wrote, as the value of a problem key or as a metric.

A decorator makes a `UserFunction`. Building a problem takes its `frozen` copy, so the problem keeps
the code and the constants of that moment, and loading it again takes up any edit. A run records the
copy's name and hash, and never its code. See "Users' functions" in docs/architecture.md.
"""

import copy
import hashlib
import inspect
import linecache
import re
import warnings
from collections.abc import Callable, Collection
from pathlib import Path
from types import FunctionType
from typing import TYPE_CHECKING, Any, ClassVar, Self

from hybridopt.engine.diagnosis import cause_of, file_token, place_in
from hybridopt.engine.frozen import Freezer, Unfit
from hybridopt.errors import InputError

if TYPE_CHECKING:  # Numba is imported late, since opening a run needs none
    from hybridopt.engine.callees import Callee

# A table's index is checked, since a stray one would give a wrong result or end the process.
_OPTIONS = {"nogil": True, "error_model": "numpy", "forceinline": True, "boundscheck": True}
_dispatchers: dict[str, Any] = {}


class UserFunction:
    """A subclass names its `KIND` and `DECORATOR`, and gives any further `settings`."""

    KIND: ClassVar[str] = "function"
    DECORATOR: ClassVar[str] = ""
    COMPILED: ClassVar[bool] = True

    def __init__(self, function: Callable[..., Any], name: str | None = None) -> None:
        function = getattr(function, "py_func", function)
        if not (isinstance(function, FunctionType) if self.COMPILED else callable(function)):
            raise InputError(f"the {self.KIND} should be a function, but is {function!r:.60}.")
        self.function: Any = function
        self.name = name or function.__name__.strip("<>")
        self.__doc__ = function.__doc__
        self.code_sha256 = ""  # until it is frozen

    @property
    def py_func(self) -> Any:
        """The plain function, by Numba's name for it, so that one may be another's helper."""
        return self.function

    def settings(self) -> Any:
        """Plain values, beside its code, that change its results and so belong in its hash."""
        return ()

    def frozen(self) -> Self:
        """A copy with the present values of all that the function names. A copy's is itself."""
        if self.code_sha256:
            return self
        frozen, freezer = copy.copy(self), Freezer(self.COMPILED)
        try:
            frozen.function = freezer.copy(self.function)
        except Unfit as unfit:
            raise self._refusal(unfit.function, unfit.line, f"{unfit}.") from None
        frozen.code_sha256 = freezer.sha256
        return frozen

    @property
    def sha256(self) -> str:
        return hashlib.sha256(f"{self.frozen().code_sha256}{self.settings()}".encode()).hexdigest()

    def callee(
        self, example: tuple[Any, ...], counts: Collection[int] = (1,), wanted: str = "a number"
    ) -> "Callee":
        """The record through which a kernel calls it, as in `record.call((a, b))[0]`.

        It is compiled here on its own, for arguments of the types of `example`, so that a fault is
        told by its line. It must return one of `counts` numbers, which `wanted` puts in words.
        """
        import numba

        if not self.code_sha256:
            return self.frozen().callee(example, counts, wanted)
        if not numba.config.DISABLE_JIT:
            signature = tuple(map(numba.typeof, example))
            dispatcher = self.dispatcher()
            try:
                with warnings.catch_warnings(action="ignore", category=numba.NumbaWarning):
                    dispatcher.compile(signature)
            except Exception as error:  # not all of the compiler's are NumbaErrors
                raise self._explained(error, example) from None
            returned = dispatcher.overloads[signature].signature.return_type
            if _count(returned) not in counts:
                cause = f"it should return {wanted} on every path, but {_told(returned)}."
                raise self._refusal(self.function, _last_line(self.function), cause)
        return _callee(self)

    def dispatcher(self) -> Any:
        """Numba's form of a frozen one, of which a process has one for each hash."""
        import numba

        key = self.code_sha256

        def jit(function: FunctionType) -> Any:
            # Cached machine code is linked by name, so two versions must not share one.
            number = len(freezer.functions) - 1
            function.__qualname__ = f"user_{key[:32]}_{number}"
            function.__code__ = function.__code__.replace(co_filename=file_token(number))
            return numba.njit(**_OPTIONS)(function)

        if key not in _dispatchers:
            freezer = Freezer(True, jit)
            _dispatchers[key] = freezer.copy(self.function)
        return _dispatchers[key]

    def _explained(self, error: Exception, example: tuple[Any, ...]) -> InputError:
        del _dispatchers[self.code_sha256]  # the same code may come again on other lines
        freezer = Freezer(True)
        freezer.copy(self.function)
        number, line = place_in(error) or (0, self.function.__code__.co_firstlineno)
        cause = cause_of(error, [value for value in example if hasattr(value, "_fields")])
        return self._refusal(freezer.functions[number], line, cause)

    def _refusal(self, function: FunctionType, line: int, cause: str) -> InputError:
        file = function.__code__.co_filename
        text = linecache.getline(file, line).strip()
        in_cell = re.search(r"ipykernel_\d+|<ipython-input", file)
        place = f"line {line} of {'its cell' if in_cell else Path(file).name}"
        if function.__code__ is not self.function.__code__:
            place = f"in {function.__name__}, {place}"
        return InputError(
            f"the {self.KIND} {self}, {place}: {cause}" + f"\n    {text}" * bool(text)
        )

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self.function(*arguments, **keywords)

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and repr(other) == repr(self)

    def __hash__(self) -> int:
        return hash(self.name)

    def __str__(self) -> str:
        return self.name

    def __repr__(self) -> str:
        """A frozen one's is also what a run stores in its place."""
        return f"<{self.KIND} {self}{f' {self.sha256[:12]}' if self.code_sha256 else ''}>"


def _callee(frozen: UserFunction) -> "Callee":
    """Also how a worker gets its own: the record travels as the function."""
    from numba.core.compiler_lock import global_compiler_lock

    from hybridopt.engine.callees import callee_of

    count, dispatcher = frozen.function.__code__.co_argcount, frozen.dispatcher()
    # A kernel's own key does not cover the two files that say how a user's function is compiled.
    recipe = Path(__file__).read_bytes() + Path(inspect.getfile(Freezer)).read_bytes()
    key = hashlib.sha256(recipe + frozen.code_sha256.encode()).hexdigest()
    # It fills Numba's tables, and another thread must not compile while they are half full.
    with global_compiler_lock:
        return callee_of(key, dispatcher, count, lambda *_: (_callee, (frozen,)))


def _count(kind: Any) -> float:
    """How many numbers a Numba type holds; NaN if it holds anything else."""
    from numba import types

    if isinstance(kind, types.BaseTuple) and len(kind):
        return sum(map(_count, kind.types))
    return 1 if isinstance(kind, types.Float | types.Integer | types.Boolean) else float("nan")


def _told(kind: Any) -> str:
    if re.search("none|optional", str(kind), re.IGNORECASE):
        return "it can end with no value"
    count = _count(kind)
    return f"it returns {count:g}" if count > 0 else "it returns something else"


def _last_line(function: FunctionType) -> int:
    return max(line or 0 for *_, line in function.__code__.co_lines())
