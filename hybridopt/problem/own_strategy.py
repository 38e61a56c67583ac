"""`@ho.strategy`: a user's rule for the engines' load, with its parameters and its memory."""

import inspect
import math
from collections.abc import Callable, Collection, Mapping
from functools import partial
from numbers import Real
from typing import Any, NamedTuple, overload

from hybridopt.components.own_rule import OwnRule
from hybridopt.engine.callees import floats
from hybridopt.engine.user_function import UserFunction
from hybridopt.errors import InputError, suggest
from hybridopt.problem.definitions import Variable
from hybridopt.problem.spec import Range

MOST_MEMORY = 8


class Setting(NamedTuple):
    """A parameter's value where it is not searched, and the range in which it is, if any."""

    default: float
    span: tuple[float, float] | None


class OwnStrategy(UserFunction):
    KIND, DECORATOR = "strategy", "@ho.strategy(...)"

    def __init__(
        self, function: Callable[..., Any], memory: Any, ranges: Mapping[str, Any]
    ) -> None:
        super().__init__(function)
        place = f"the strategy {self}"
        arguments = list(inspect.signature(self.function).parameters.values())
        if not arguments or any(a.kind > a.POSITIONAL_OR_KEYWORD for a in arguments):
            raise InputError(
                f"{place}: its arguments should be `now` and then its parameters, with no stars."
            )
        defaults = {argument.name: argument.default for argument in arguments[1:]}
        for name in ranges.keys() - defaults.keys():
            hint = suggest(name, defaults) if defaults else "Add it after `now`."
            raise InputError(f"{place} has no argument '{name}'. {hint}")
        if "memory" in defaults:
            raise InputError(f"{place}: its memory is `now.memory`, and not an argument.")
        self.parameters = {
            name: _setting(f"{place}, {name}", ranges.get(name, default), default)
            for name, default in defaults.items()
        }
        is_list = isinstance(memory, tuple | list)
        values = tuple(memory) if is_list else (memory,)
        if not (0 < len(values) <= MOST_MEMORY and all(map(_is_number, values))):
            raise InputError(
                f"{place}: memory should be its first value, as a number or a tuple of up to "
                f"{MOST_MEMORY} numbers, but is {memory!r:.60}."
            )
        self.memory: Any = tuple(map(float, values)) if is_list else float(memory)

    def settings(self) -> Any:
        return self.memory, self.parameters

    def variables(self, needs: tuple[tuple[str, ...], ...]) -> list[Variable]:
        """Any value is allowed, so that `[variables]` may widen a range."""
        return [
            Variable(name, -math.inf, math.inf, control=True, needs=needs)
            for name in self.parameters
        ]

    def defaults(self) -> dict[str, float]:
        return {name: setting.default for name, setting in self.parameters.items()}

    def ranges(self, held: Collection[str]) -> dict[str, Range]:
        """Those that are searched, unless they are among `held`."""
        spans = {name: s.span for name, s in self.parameters.items() if name not in held}
        return {name: Range(min=span[0], max=span[1]) for name, span in spans.items() if span}

    def record(self, designs: Mapping[str, Any]) -> Any:
        """Its parameters for a kernel. A record cannot be empty, so there may be a spare field."""
        return floats(*[designs[name] for name in self.parameters] or [0.0])

    def rule(self, now: Any) -> OwnRule:
        """Compiled for a system, whose record of the present step is the class `now`."""
        blank = now(*[0.0] * len(now._fields))._replace(memory=self.memory)
        count = len(self.memory) if isinstance(self.memory, tuple) else 1
        kept = f"{count} numbers" if count > 1 else "one number"
        wanted = f"the load, or the load and {kept} for its memory,"
        example = (blank, *[0.0] * len(self.parameters))
        return OwnRule(self.callee(example, (1, 1 + count), wanted), self.memory)


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and math.isfinite(value)


def _setting(place: str, given: Any, default: Any) -> Setting:
    if _is_number(given):
        return Setting(float(given), None)
    if given is inspect.Parameter.empty:
        raise InputError(f"{place}: give it a range in the decorator, such as (0.3, 0.7).")
    is_pair = isinstance(given, tuple | list) and len(given) == 2 and all(map(_is_number, given))
    if not is_pair or given[0] > given[1]:
        raise InputError(f"{place}: should be a number or (lowest, highest), but is {given!r:.60}.")
    low, high = map(float, given)
    if _is_number(default) and not low <= default <= high:
        raise InputError(f"{place}: its default, {default:g}, is outside its range. Change one.")
    return Setting(float(default) if _is_number(default) else (low + high) / 2, (low, high))


@overload
def strategy(function: Callable[..., Any], /) -> OwnStrategy: ...
@overload
def strategy(*, memory: Any = 0.0, **ranges: Any) -> Callable[..., OwnStrategy]: ...
def strategy(function: Any = None, /, *, memory: Any = 0.0, **ranges: Any) -> Any:
    """A decorator that makes a plain function a control rule for a multiple unit or a microgrid.

    The function is compiled, and called at each time step with `now`, the state of the system, and
    with its own parameters. It returns the load that it asks of the engines, from 0 to 1, or that
    load and a new memory. The system keeps every limit, whatever is asked. docs/research.md lists
    the fields of `now`, and what a rule may do.

    Parameters
    ----------
    memory
        The first value of `now.memory`: a number, or a tuple of up to eight.
    **ranges
        For each of the function's parameters, (lowest, highest) to search it, or a number to fix
        it.

    Examples
    --------
    >>> @ho.strategy(floor=(0.3, 0.7))
    ... def thermostat(now, floor):
    ...     return 0.75 if now.soc < floor else 0.0
    >>> problem = ho.load_problem("multiple-unit", strategy=thermostat)
    """
    make = partial(OwnStrategy, memory=memory, ranges=ranges)
    return make if function is None else make(function)
