"""Building blocks for the sections of a problem file, and their errors in plain words."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, TypeVar, get_args

import pandas as pd
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    PlainValidator,
    SerializerFunctionWrapHandler,
    Tag,
    ValidationError,
    model_serializer,
    model_validator,
)

from hybridopt.errors import InputError, choose, suggest

# A curve is unrolled into the kernel, point by point.
MAX_CURVE_POINTS = 21
_DEFAULT = "Default:"


class Section(BaseModel):
    """A table of a problem file. Give each key a `description`: docs/keys.md is made of them.

    A subclass that only gives a key another default describes it as "Default: SOURCE", and keeps
    the rest of the description. `OLD_NAMES` maps a key that one system has always spelled in its
    own way to the shared name. Both are read, the later one wins, and the old one is written.
    """

    # A validator is built when it is first used, since a command uses few of the sections.
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)
    OLD_NAMES: ClassVar[dict[str, str]] = {}

    @classmethod
    def __pydantic_init_subclass__(cls, **options: Any) -> None:
        for base in cls.__bases__:
            for name, inherited in getattr(base, "model_fields", {}).items():
                own = cls.model_fields[name]
                if own.description and own.description.startswith(_DEFAULT):
                    meaning = (inherited.description or "").partition(_DEFAULT)[0].strip()
                    own.description = f"{meaning} {own.description}".strip()

    @model_validator(mode="before")
    @classmethod
    def _read_old_names(cls, keys: Any) -> Any:
        if not (cls.OLD_NAMES and isinstance(keys, dict)):
            return keys
        return {cls.OLD_NAMES.get(name, name): value for name, value in keys.items()}

    @model_serializer(mode="wrap")
    def _write_old_names(self, usual: SerializerFunctionWrapHandler) -> Any:
        old = {new: old for old, new in self.OLD_NAMES.items()}
        return {old.get(name, name): value for name, value in usual(self).items()}


class Foreign(BaseModel):
    """A part of a file in somebody else's format, whose other keys are no concern of ours."""

    model_config = ConfigDict(extra="ignore", allow_inf_nan=False, coerce_numbers_to_str=True)


def _not_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("should be a number, not true or false")
    return value


def _countable(value: int) -> int:
    """Python's integers have no end, but counts and their products must fit in a float."""
    if value >= 2**128:
        raise ValueError("is too large to count with. Give a smaller number.")
    return value


def _source(value: Any) -> Path | pd.DataFrame:
    if isinstance(value, pd.DataFrame):
        return value
    if isinstance(value, str | Path):
        return Path(value)
    raise ValueError("should be the name of a file, or from Python a DataFrame")


Number = Annotated[float, BeforeValidator(_not_boolean)]
Positive = Annotated[Number, Field(gt=0)]
NonNegative = Annotated[Number, Field(ge=0)]
Fraction = Annotated[Number, Field(ge=0, le=1)]
Efficiency = Annotated[Number, Field(gt=0, le=1)]
Count = Annotated[int, BeforeValidator(_not_boolean), Field(ge=0), AfterValidator(_countable)]

# A key that holds one must be named `file` or end in `_file`: that is how problem_file.py knows
# which values to resolve against a folder and to copy into a run.
Source = Annotated[Path | pd.DataFrame, PlainValidator(_source)]


def one_of(names: Iterable[str], what: str) -> BeforeValidator:
    """For `Annotated[str, ...]`: one of `names`, in any case, with the nearest one suggested."""
    known = tuple(names)
    return BeforeValidator(lambda value: choose(str(value), known, what))


# For a key that takes a plain value or a table, with errors about the form that was given:
# `Annotated[Annotated[A, AS_VALUE] | Annotated[B, AS_TABLE], VALUE_OR_TABLE]`.
_VALUE, _TABLE = "<value>", "<table>"
AS_VALUE, AS_TABLE = Tag(_VALUE), Tag(_TABLE)
VALUE_OR_TABLE = Discriminator(
    lambda given: _TABLE if isinstance(given, dict | BaseModel) else _VALUE
)
# TOML has no way to write None, so `false` stands for never.
PositiveOrFalse = Annotated[
    Annotated[Positive, AS_VALUE] | Annotated[Literal[False], AS_TABLE],
    Discriminator(lambda given: _TABLE if given is False else _VALUE),
]


def rises(values: Iterable[float]) -> bool:
    """Whether each value is above the one before it."""
    return all(a < b for a, b in pairwise(values))


def check_lengths(name: str, x: Sequence[float], /, **values: Sequence[float] | None) -> None:
    """For a validator: each of `values` that is given has as many points as the key `name`."""
    for key, y in values.items():
        if y is not None and len(y) != len(x):
            raise ValueError(f"{key} has {len(y)} values and {name} has {len(x)}. Give as many.")


def check_curve(name: str, x: Sequence[float], **values: Sequence[float]) -> None:
    """For a validator: `x` rises from 0 to 1, and each of `values` has as many points."""
    if len(x) < 2 or x[0] != 0 or x[-1] != 1 or not rises(x):
        raise ValueError(f"{name} should rise from 0 to 1.")
    check_lengths(name, x, **values)


S = TypeVar("S", bound=BaseModel)


def validate(schema: type[S], data: Mapping[str, Any], origin: str) -> S:
    """`data` checked against `schema`, or an InputError with one line for each fault."""
    try:
        return schema.model_validate(data)
    except ValidationError as error:
        lines = [_explain(schema, fault, origin) for fault in error.errors()]
        raise InputError("\n".join(lines)) from None


def _explain(schema: type[BaseModel], fault: Mapping[str, Any], origin: str) -> str:
    location = [part for part in fault["loc"] if part not in (_VALUE, _TABLE)]
    key = "".join(f"[{p + 1}]" if isinstance(p, int) else f".{p}" for p in location).lstrip(".")
    place = f"{origin}, {key}" if key else origin
    if fault["type"] == "extra_forbidden":
        known = _keys_at(schema, location[:-1])
        return f"{place}: unknown key. {suggest(str(location[-1]), known)}"
    if fault["type"] == "missing":
        return f"{place}: this key is required. Add it."
    if fault["type"] == "value_error":
        return f"{place}: {fault['ctx']['error']}"
    rule = fault["msg"].removeprefix("Input ")
    if fault["type"] in ("model_type", "dict_type"):
        rule = "should be a table of keys"
    return f"{place}: {rule[0].lower()}{rule[1:]}, but is {fault['input']!r:.60}."


def _keys_at(schema: type[BaseModel], location: Iterable[str | int]) -> list[str]:
    for part in location:
        if part in schema.model_fields:
            schema = section_in(schema.model_fields[str(part)].annotation) or schema
    return [*schema.model_fields, *getattr(schema, "OLD_NAMES", ())]


def section_in(annotation: Any) -> type[BaseModel] | None:
    """The section type that an annotation holds, directly or in a list, table or union."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(section_in, get_args(annotation))), None)
