"""The columns of weather: their names, their possible values, and the filling of their gaps."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from hybridopt.errors import InputError
from hybridopt.inputs.tables import units
from hybridopt.inputs.tables.table import Column
from hybridopt.inputs.time.steps import resample
from hybridopt.models.constants import HOUR_S

MAX_GAP_S = 6 * HOUR_S
MAX_MISSING_SHARE = 0.1
# A cell that holds one of these is missing, unless it is a possible value in the file's unit.
MISSING_CODES = (99, 99.9, 999, 999.9, 9900, 9999, 9999.9, 99999, 999999)

_GHI = (
    *("irradiance", "global horizontal irradiance", "global horizontal", "G(h)", "solar"),
    *("solar irradiance", "solar radiation", "global radiation", "globalstrahlung"),
)
_POA = ("poa global", "gti", "G(i)", "plane of array irradiance")
_AIR = (
    *("temp", "temp air", "air temperature", "air temp", "ambient temperature", "t2m", "tamb"),
    *("dry bulb", "temperature 2m", "temperatur", "temperatura"),
)
_WIND = ("wind", "ws", "ws10m", "wspd", "wind speed 10m", "windgeschwindigkeit", "vent", "viento")
_LIGHT = partial(Column, quantity=units.IRRADIANCE, unit="W/m2", others=(units.IRRADIATION,))
_OUTPUTS = (units.SPECIFIC_ENERGY, units.POWER, units.ENERGY)
_YIELD = partial(Column, quantity=units.PV_YIELD, unit="kW/kWp", others=_OUTPUTS)
# Irradiance sensors read slightly below zero at night.
COLUMNS = {
    column.name: column
    for column in (
        _LIGHT("ghi", aliases=_GHI, low=-50, high=1600),
        _LIGHT("dni", aliases=("direct normal irradiance", "Gb(n)"), low=-50, high=1450),
        _LIGHT("dhi", aliases=("diffuse irradiance", "Gd(h)"), low=-50, high=1200),
        _LIGHT("poa", aliases=_POA, low=-50, high=1800),
        _YIELD("pv_yield", aliases=("pv", "ppv1k"), low=-0.05, high=1.5),
        Column("temperature", units.TEMPERATURE, "°C", _AIR, -90, 60),
        Column("wind_speed", units.SPEED, "m/s", _WIND, 0, 75),
        _YIELD("wind_yield", low=-0.05, high=1.2),
    )
}
# The columns that can serve each source, the most direct first.
_SERVES = {"pv": ("pv_yield", "poa", "ghi"), "wind": ("wind_yield", "wind_speed")}
# For a column that is absent: what it is, its source, and the variable that sizes that.
_ABSENT = {
    "ghi": ("the irradiance (GHI)", "pv", "panels", "pv_area_m2"),
    "temperature": ("the air temperature", "", "", ""),
    "wind_speed": ("the wind speed", "wind", "wind", "rotor_area_m2"),
}


def wanted(
    has: Callable[[str], bool],
    needs: Collection[str],
    first: Collection[str] = (),
    last: Collection[str] = (),
) -> tuple[list[str], list[str]]:
    """The columns to read, and those that the sources in `needs` require but the file lacks.

    Of the columns that can serve one source, those in `first` are preferred, and those in `last`
    are taken only if there is no other.
    """
    names, absent = [], []
    for source, choices in _SERVES.items():
        found = sorted(filter(has, choices), key=lambda name: (name not in first, name in last))
        if found:
            names.append(found[0])
        elif source in needs:
            absent.append(choices[-1])
    if "ghi" in names and has("dni") and has("dhi"):
        names += ["dni", "dhi"]
    if {"ghi", "poa", "wind_speed", "temperature"} & {*names, *needs} and has("temperature"):
        names.append("temperature")
    elif {"ghi", "poa"} & {*names, *absent} and not has("temperature"):
        if "pv" in needs or not set(names) - {"ghi", "poa", "dni", "dhi"}:
            absent.append("temperature")
        else:
            names = [name for name in names if name.startswith("wind")]
    return names, absent or ([] if names else ["ghi"])


def optional(names: Collection[str], needs: Collection[str]) -> list[str]:
    """Those of the columns `names` that can be dropped, since no source in `needs` uses them."""
    spare = [name for source, choices in _SERVES.items() if source not in needs for name in choices]
    spare += ["dni", "dhi"] * ("pv" not in needs)
    return [name for name in names if name in spare] if set(names) - {*spare, "temperature"} else []


def no_column(name: str, section: str | None, where: str) -> str:
    """The error for an absent column. `section` holds the keys that can name one, if any can."""
    what, source, parts, area = _ABSENT[name]
    text = f"no column for {what} {where}. "
    if section is None:
        text += "Download the file with it."
    else:
        stem = f"{section}.{name}"
        text += f"Set {stem}_column to its header (and {stem}_unit to its unit, if it has none)."
        if source:
            stem = f"{section}.{source}"
            text += (
                f" If the file has a plant's output instead, set {stem}_yield_column, "
                f"{stem}_yield_unit and, for a power or an energy, {stem}_capacity_kw."
            )
    if source:
        text += f" To do without {parts}, set variables.{area}=false and design.{area}=0."
    return text


@dataclass
class Rows:
    """A file's rows before they are checked: each column as (its header, unit, values).

    `scales` turns a column of another quantity, such as the energy of each row, into ours.
    """

    times_s: np.ndarray
    place: Callable[[int], str]
    columns: dict[str, tuple[str, str, np.ndarray]]
    repairs: list[str]
    scales: dict[str, float] = field(default_factory=dict)


def even_steps(
    rows: Rows, name: str, step_s: float, max_gap_s: float, section: str
) -> tuple[np.ndarray, int]:
    """One column on even steps in our unit, and how many of its values had to be filled."""
    column, (header, unit, written) = COLUMNS[name], rows.columns[name]
    assert column.quantity and column.low is not None and column.high is not None
    if name in rows.scales:
        values = np.where(np.isin(-written, MISSING_CODES), np.nan, written * rows.scales[name])
    else:
        values = column.quantity.convert(written, unit, column.unit)
    outside = (values < column.low) | (values > column.high)
    impossible = outside & ~np.isin(np.abs(written), MISSING_CODES)
    what = f"{name.replace('_', ' ')} ('{header}')"
    if impossible.any():
        row = int(impossible.argmax())
        raise InputError(
            f"{rows.place(row)}: {what} of {written[row]:g} {unit} is impossible; it should lie "
            f"from {column.low:g} to {column.high:g} {column.unit}, and {impossible.sum()} row(s) "
            "do not. Check the unit, or empty such cells to have them filled."
        )
    known = ~outside & ~np.isnan(values)
    if not known.any():
        raise InputError(f"{rows.place(0)}: the {what} has no values. Use a more complete file.")
    refuse_gap(rows, known, what, max_gap_s, section)

    row_s = float(np.median(np.diff(rows.times_s)))
    times_s = rows.times_s
    if np.allclose(times_s / row_s, np.rint(times_s / row_s), rtol=0, atol=0.01):
        times_s = np.arange(round(times_s[-1] / row_s) + 1) * row_s  # with the absent rows
    missing = len(times_s) - int(known.sum())
    # Who allows longer gaps has agreed to more filling, and that cure must not end here.
    if missing > MAX_MISSING_SHARE * len(times_s) and max_gap_s <= MAX_GAP_S:
        raise InputError(
            f"{rows.place(int(known.argmin()))}: {missing / len(times_s):.0%} of the {what} is "
            f"missing, and at most {MAX_MISSING_SHARE:.0%} is filled. Use a more complete file."
        )
    values = np.interp(times_s, rows.times_s[known], values[known])
    if name != "temperature":
        values = np.maximum(values, 0.0)
    return resample(np.append(times_s, times_s[-1] + row_s), values, step_s), missing


def refuse_gap(rows: Rows, known: np.ndarray, what: str, max_gap_s: float, section: str) -> None:
    """Raise InputError if the rows that are not `known` span more than `max_gap_s`."""
    row_s = float(np.median(np.diff(rows.times_s)))
    stamps_s = np.concatenate([[-row_s], rows.times_s[known], [rows.times_s[-1] + row_s]])
    gaps_s = np.diff(stamps_s) - row_s
    if gaps_s.max() > max(max_gap_s, 0.5 * row_s) + 1e-3:
        gap = int(gaps_s.argmax())
        row = int(np.searchsorted(rows.times_s, stamps_s[gap], "right"))
        raise InputError(
            f"{rows.place(row)}: a gap of {gaps_s[gap] / HOUR_S:.4g} h with missing {what}, and "
            f"at most {max_gap_s / HOUR_S:g} h are filled. Fill it from another source, or set "
            f"{section}.max_gap_s to {np.ceil(gaps_s[gap]):.0f}."
        )
