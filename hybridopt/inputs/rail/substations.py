"""The substations of a DC line: from a list, or spaced by a rule."""

import math
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from hybridopt.errors import InputError, suggest, warn
from hybridopt.inputs.limits import refuse_above
from hybridopt.inputs.once import read_once
from hybridopt.inputs.rail.routes import POSITION
from hybridopt.inputs.schema import AS_TABLE, AS_VALUE, VALUE_OR_TABLE, Positive, Source
from hybridopt.inputs.tables import units
from hybridopt.inputs.tables.checks import refuse_first, refuse_total, warn_of_unused
from hybridopt.inputs.tables.table import Column, FormatKeys, Table, read_table
from hybridopt.models.train import Line

MAX_SUBSTATIONS = 2_000
_MIN_MOHM = 0.01
# A feeder may reach this far past the end of the line.
_BEYOND_M = 5_000

_NAME = Column("substation", aliases=("name", "id", "sous station", "unterwerk", "subestacion"))
_TYPE = Column("type", aliases=("kind", "typ", "tipo"))
_NO_LOAD = Column(
    "no load", units.VOLTAGE, "V", aliases=("no load voltage", "voltage", "open circuit voltage")
)
_RESISTANCE = Column(
    "resistance", units.RESISTANCE, "mohm", aliases=("internal resistance",), low=_MIN_MOHM
)
_COLUMNS = (POSITION, _NAME, _TYPE, _NO_LOAD, _RESISTANCE)
_Milliohms = Annotated[Positive, Field(ge=_MIN_MOHM)]


class SubstationKeys(FormatKeys):
    """The diode substations."""

    file: Source | None = Field(
        None,
        description="A list with `position_m` and, optionally, `substation` (a name), `type`, "
        "`no_load_v` and `resistance_mohm`. It takes the place of `spacing_m`.",
    )
    spacing_m: Positive = Field(
        900.0,
        description="With no list, substations stand at both ends and evenly between, at most this "
        "far apart [m]. The default gives the three of Dutta et al.",
    )
    no_load_v: Positive = Field(
        650.0, description="Voltage at no load [V]; default: Dutta et al., Table A1."
    )
    resistance_mohm: Annotated[
        Annotated[_Milliohms, AS_VALUE] | Annotated[dict[str, _Milliohms], AS_TABLE], VALUE_OR_TABLE
    ] = Field(
        1.08,
        description="Volts lost for each kA [mΩ]: one value, or a table by the list's `type`; "
        "default: Dutta et al., Table A1.",
    )


class Substations(NamedTuple):
    """In order of position. `origin` says where they came from."""

    names: list[str]
    position_m: NDArray
    no_load_v: NDArray
    resistance_ohm: NDArray
    origin: str
    stand_in: str | None = None


@read_once()
def read_substations(keys: SubstationKeys, line: Line) -> Substations:
    """The substations of `keys.file`, or else evenly spaced ones, along `line`."""
    if keys.file is None:
        return _spaced(keys, line)
    table = read_table(keys.file, keys, "substations", expect=_COLUMNS)
    position_m = table.numbers(POSITION)
    refuse_above(MAX_SUBSTATIONS, len(table), "substations", table.name, "Split the line.")
    warn_of_unused(table, _COLUMNS)
    names = table.text(_NAME) if table.has(_NAME) else [""] * len(table)
    refuse_total(table, names, "substation", "substation")
    _check_on_line(table, position_m, line)
    order = np.argsort(position_m, kind="stable")
    names = [names[row] or str(rank) for rank, row in enumerate(order, 1)]
    no_load_v, mohm = table.optional_numbers(_NO_LOAD), table.optional_numbers(_RESISTANCE)
    for key, listed in (("no_load_v", no_load_v), ("resistance_mohm", mohm)):
        given, default = getattr(keys, key), SubstationKeys.model_fields[key].default
        if given != default and not np.isnan(listed).any():
            warn(f"substations.{key} has no effect, because every row of {table.name} has its own.")
    for row in np.flatnonzero(np.isnan(mohm)):
        mohm[row] = _default_mohm(keys, table, int(row))
    no_load_v = np.where(np.isnan(no_load_v), keys.no_load_v, no_load_v)
    return Substations(
        names, position_m[order], no_load_v[order], mohm[order] / 1000, table.name, table.stand_in
    )


def _spaced(keys: SubstationKeys, line: Line) -> Substations:
    if isinstance(keys.resistance_mohm, dict):
        raise InputError(
            "substations.resistance_mohm: a table needs a list with a type column. "
            "Give one number, or set substations.file."
        )
    gaps = line.length_m / keys.spacing_m
    refuse_above(MAX_SUBSTATIONS, gaps, "substations", "substations.spacing_m", "Give it in m.")
    count = max(math.ceil(gaps - 1e-9), 1) + 1
    return Substations(
        [str(number + 1) for number in range(count)],
        np.linspace(line.edges_m[0], line.edges_m[-1], count),
        np.full(count, keys.no_load_v),
        np.full(count, keys.resistance_mohm / 1000),
        f"one at each end and one every {line.length_m / (count - 1):,.0f} m",
    )


def _check_on_line(table: Table, position_m: NDArray, line: Line) -> None:
    start_m, end_m = line.edges_m[0], line.edges_m[-1]
    beyond_m = np.maximum(start_m - position_m, position_m - end_m)
    extent = f"{line.name} runs from {start_m:,.0f} to {end_m:,.0f} m"
    refuse_first(
        beyond_m > min(_BEYOND_M, line.length_m),
        table.place,
        lambda row: (
            f"a substation at {position_m[row]:,.0f} m is far off the line: {extent}. "
            "Check its unit, and that line.file names the same line."
        ),
    )
    if (beyond_m > 1).any():
        warn(f"{table.name}: {extent}, so substations beyond it feed through more track.")


def _default_mohm(keys: SubstationKeys, table: Table, row: int) -> float:
    by_type = keys.resistance_mohm
    if not isinstance(by_type, dict):
        return by_type
    kind = table.text(_TYPE)[row]
    if kind not in by_type:
        raise InputError(
            f"{table.place(row)}: substations.resistance_mohm has no value for the type '{kind}'. "
            f"Add one. {suggest(kind, by_type)}"
        )
    return by_type[kind]
