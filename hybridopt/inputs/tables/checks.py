"""The refusals and warnings that several readers share."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

import numpy as np
from numpy.typing import ArrayLike

from hybridopt.errors import InputError, InputWarning, warn
from hybridopt.inputs.tables.columns import is_total, matches
from hybridopt.inputs.tables.table import Column, Table

# Names the row with the given index, for messages.
Place = Callable[[int], str]

_HIDDEN_SHARE = 0.01
_REMARKS = Column("note", aliases=("notes", "comment", "comments", "remark", "remarks"))


def refuse_first(bad: ArrayLike, place: Place, fault: str | Callable[[int], str]) -> None:
    """Raise InputError for the first row that is `bad`. `fault` may depend on the row's index."""
    for index in np.flatnonzero(bad)[:1].tolist():
        raise InputError(f"{place(index)}: {fault if isinstance(fault, str) else fault(index)}")


@contextmanager
def all_at_once(*checks: Callable[[], object]) -> Iterator[None]:
    """If the block raises InputError, add to it whatever else `checks` find wrong.

    So the user can mend all in one go, and a sound file pays nothing for it.
    """
    try:
        yield
    except InputError as first:
        faults = str(first).splitlines()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InputWarning)
            for check in checks:
                try:
                    check()
                except InputError as error:
                    faults += str(error).splitlines()
        raise InputError("\n".join(dict.fromkeys(faults))) from None


def refuse_total(table: Table, names: Sequence[str], kind: str, named: str) -> None:
    """Refuse a last row of sums, which would be read as one more `kind`."""
    if is_total(names[-1]):
        raise InputError(
            f"{table.place(len(table) - 1)}: '{names[-1]}' looks like a sum, not a {kind}. "
            f"Delete the row, or rename the {named}."
        )


def warn_of_unused(table: Table, columns: tuple[Column, ...]) -> None:
    """Name the headers that mean nothing here: one may be a misspelt gradient."""
    unused = [
        f"'{header}'"
        for header in table.headers
        if header.strip()
        and f"'{header}'" not in table.read.get("time", "")
        and not any(matches(column, [header]) for column in (*columns, _REMARKS))
    ]
    if unused:
        known = ", ".join(dict.fromkeys(column.name for column in columns))
        warn(f"{table.name}: not used: {', '.join(unused)}. The known columns are: {known}.")


def hidden_peak(name: str, peak_kw: float, kept_kw: float, step_s: float, key: str) -> str | None:
    """A warning, if means over steps of `step_s` peak clearly below the power they came from."""
    if peak_kw <= 0 or kept_kw >= (1 - _HIDDEN_SHARE) * peak_kw:
        return None
    return (
        f"{name}: means over {step_s:g} s lower the peak from {peak_kw:,.5g} to {kept_kw:,.5g} kW, "
        f"so a design that passes may fail the real peak. Shorten {key}, or leave a margin."
    )


def warn_if_implausible(
    name: str, peak: float, low: float, high: float, unit: str, key: str | None
) -> None:
    """Warn about units if the `peak` of the file `name` is outside a system's `low` to `high`.

    `key` is what the user sets to state the unit, such as "mission.power_unit".
    """
    if not low <= peak <= high:
        shown = f"{peak:,.0f}" if peak >= 1000 else f"{peak:.4g}"
        where = f"the header or in {key}" if key else "the header"
        warn(
            f"{name}: the peak is {shown} {unit}, far outside the {low:,.10g} to {high:,.10g} "
            f"{unit} usual for this system. Check the unit in {where}."
        )
