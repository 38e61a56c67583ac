"""A battery's cycles and life, from its state of charge, and the laws that it can age by."""

import math
import os
from collections.abc import Callable, Mapping
from numbers import Real
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hybridopt.analysis.ageing import Ageing
from hybridopt.analysis.ageing_fit import AgeingFit
from hybridopt.components.storage.battery_keys import BatteryKeys
from hybridopt.components.storage.laws import life_of
from hybridopt.components.storage.measured_life import MeasuredLife
from hybridopt.components.storage.own_law import OwnAgeing
from hybridopt.components.storage.use import thermal_of
from hybridopt.errors import InputError, choose, warn
from hybridopt.inputs.battery.charge_logs import ChargeLog, ChargeLogKeys, read_charge_log
from hybridopt.inputs.schema import validate
from hybridopt.inputs.tables.columns import key_name
from hybridopt.models import rainflow
from hybridopt.models.cells import CELLS, LI_ION
from hybridopt.models.charge_log import MAX_NOISE, Denoised, denoised, dropouts, jumps, noise_of
from hybridopt.models.constants import DAY_S
from hybridopt.models.lead_acid import DEFAULT_GATE

Table: TypeAlias = str | os.PathLike[str] | pd.DataFrame


def count_cycles(soc: ArrayLike, repeating: bool = False) -> pd.DataFrame:
    """Count the cycles in a history of charge, by the rainflow method of ASTM E1049.

    Parameters
    ----------
    soc
        The state of charge at successive times, in any unit.
    repeating
        Whether the history repeats without end, so that every cycle closes.

    Returns
    -------
    cycles : DataFrame
        A table with a row for each cycle: its `depth` and its `mean`, in the unit of `soc`, and its
        `count`, which is 1 for a full cycle and 0.5 for a half.
    """
    try:
        if np.iscomplexobj(soc) or np.ma.is_masked(soc):
            raise TypeError
        values = np.array(soc, dtype=float)
    except (TypeError, ValueError):
        raise InputError("soc should be a sequence of real numbers, with none missing.") from None
    if values.ndim != 1:
        raise InputError(f"soc should be one series, but has shape {values.shape}. Pass a column.")
    if not (finite := np.isfinite(values)).all():
        index = int(finite.argmin())
        raise InputError(f"soc[{index}] is {values[index]}. Drop or fill such values first.")
    return pd.DataFrame(rainflow.count_cycles(values, bool(repeating), 0.0)._asdict())


def ageing(
    log: Table,
    battery: Table,
    *,
    gate: float | None = None,
    calendar_years: float | None = None,
    repeating: bool = False,
    keys: Mapping[str, Any] | None = None,
    law: Any = None,
    temperature_c: float | None = None,
    cycles: float | None = None,
) -> Ageing:
    """Estimate a battery's life from a log of its state of charge.

    Parameters
    ----------
    log
        A file or a DataFrame with a time and a state of charge.
    battery
        A cell's name, such as "BGEL1", "LFP" or "Ni-Cd", or a maker's table of `depth` and
        `cycles`.
    gate
        Swings of charge up to this fraction do not count as cycles. By default it is 0.01, and the
        log's noise and dropouts are removed first. If you set it, they are not.
    calendar_years
        The life with no cycling [years]. Default: the cell's.
    repeating
        Whether the log repeats without end, so that every cycle closes.
    keys
        How to read the log where its headers do not say, such as {"soc_unit": "%"}.
    law
        The ageing law, as for the key `battery.ageing`. Default: "measured" if `cycles` or a
        temperature is given, and otherwise "paper".
    temperature_c
        The cells' temperature [°C]. Default: 20, or the log's temperature column if `law` or
        `cycles` is given.
    cycles
        The cycle life from a datasheet, which the law is scaled to meet.

    Examples
    --------
    >>> ho.ageing("soc.csv", "LFP", cycles=6000, temperature_c=30).life_years
    """
    given = {"calendar_years": calendar_years, "ageing": law, "temperature_c": temperature_c}
    return assess_log(log, battery, gate, given | {"cycles": cycles}, repeating, keys or {}, "")


def assess_log(
    source: Table,
    battery: Table,
    gate: float | None,
    battery_keys: Mapping[str, Any],
    repeating: bool,
    keys: Mapping[str, Any],
    section: str,
) -> Ageing:
    """`ageing`, with messages that cite flags if `section` is "--"."""
    given = {name: value for name, value in battery_keys.items() if value is not None}
    calendar_years = given.get("calendar_years")
    if gate is not None and not 0 <= gate <= 0.5:
        raise InputError(f"the gate is a fraction from 0 to 0.5, but is {gate:g}. For 1 %: 0.01.")
    if calendar_years is not None and not 0 < calendar_years < math.inf:
        raise InputError(f"the calendar life should be above 0 years, but is {calendar_years:g}.")
    reading = validate(ChargeLogKeys, keys, "the log's keys")
    names_column = bool(reading.temperature_column or reading.temperature_unit)
    if names_column and "temperature_c" in given:
        constant, column = (key_name(section, f"temperature_{x}") for x in ("c", "column"))
        raise InputError(f"{constant} and {column} both give the temperature. Remove one.")
    is_plain = not (names_column or given.keys() - {"calendar_years"})
    chosen = _battery(battery, {"ageing": "paper" if is_plain else "measured"} | given)
    log = read_charge_log(
        _source(source), reading, section, not (is_plain or "temperature_c" in given)
    )
    thermal = thermal_of(chosen.temperature_c)
    if (step_c := log.step_temperature_c) is not None:
        thermal = thermal_of(step_c[log.counted], log.durations_s[log.counted])
    cell, life = life_of(chosen, thermal, warms=False)
    if is_plain:
        log.notes["temperature"] = (
            f"not read; to count it, set {key_name(section, 'law')} to measured"
        )
    elif not life.feels_heat and (step_c is not None or "temperature_c" in given):
        warn(f"the temperature has no effect, because {life.name} says nothing about heat.")
    if log.duration_s < 0.9 * DAY_S:
        warn(
            f"{log.name}: the log covers {log.duration_s / 3600:.3g} h, and is taken to repeat day "
            "and night. If the battery rests in between, its life is longer."
        )
    return _without_faults(
        log, gate, section, lambda clean: Ageing(log, cell, life, clean, repeating)
    )


def _without_faults(
    log: ChargeLog, gate: float | None, section: str, assess: Callable[[Denoised], Ageing]
) -> Ageing:
    """The log assessed without its dropouts and noise, unless a `gate` is given.

    Neither can be told from a real cycle for certain, so a warning gives the life both ways.
    """
    times_s, soc = log.times_s, log.soc
    as_logged = Denoised(soc, 0.0, 1, DEFAULT_GATE if gate is None else float(gate))
    clean, removed, key = as_logged, [], key_name(section, "gate")
    if gate is None:
        if (false := dropouts(times_s, soc)).any():
            soc = np.where(false, np.interp(times_s, times_s[~false], soc[~false]), soc)
            log.notes["dropouts"] = f"{false.sum()} row(s) left out"
            removed.append(
                f"{false.sum()} row(s) to which the charge jumps and from which it jumps back (the "
                f"first is row {log.rows[false.argmax()]}) were left out as a logger's dropouts"
            )
        clean = denoised(soc, log.step_s, DEFAULT_GATE)
        if clean.window > 1 or clean.gate > DEFAULT_GATE:
            removed.append(f"zigzags of about {clean.noise:.2%} were taken out as noise")
        elif noise_of(soc, log.step_s) > MAX_NOISE:
            warn(
                f"{log.name}: the charge zigzags from row to row, by too much to be taken for "
                f"noise, so each zigzag counts as a cycle. If it is noise, set {key} above it."
            )
    result = assess(clean)
    if (jumped := jumps(times_s, soc)).any():
        n = int(jumped.argmax())
        warn(
            f"{log.name}, row {log.rows[n + 1]}: the charge jumps from {soc[n]:.0%} to "
            f"{soc[n + 1]:.0%} in {times_s[n + 1] - times_s[n]:g} s ({jumped.sum()} such in all). "
            "That counts as cycling, though it is likelier a fault of the logger or a reset of its "
            "gauge. Empty the cells that are wrong, and check the unit of the time."
        )
    if removed:
        try:
            kept = f"{assess(as_logged).life_years:.3g} years"
        except InputError:  # The law has no value at such C-rates.
            kept = "next to nothing"
        warn(
            f"{log.name}: {', and '.join(removed)}. The life is {result.life_years:.3g} "
            f"years without them, and {kept} with them. If they are real, set {key} to "
            f"{DEFAULT_GATE:g}."
        )
    return result


def _source(table: Table) -> Path | pd.DataFrame:
    if isinstance(table, pd.DataFrame):
        return table
    if not isinstance(table, str | os.PathLike):
        raise InputError(f"expected a file's name or a DataFrame, not {type(table).__name__}.")
    return Path(table).expanduser()


def _battery(battery: Table, given: dict[str, Any]) -> BatteryKeys:
    """The paper's law is followed as printed, outside its range too."""
    keys: dict[str, Any]
    if isinstance(battery, str) and not Path(battery).suffix:
        keys = {"chemistry": choose(battery, CELLS, "battery")}
    else:
        keys = {"chemistry": "BGEL1", "cycle_life_file": _source(battery)}
    if not isinstance(given.get("temperature_c", 0), Real):
        raise InputError("temperature_c should be one number. For more, give the log a column.")
    is_paper = isinstance(given["ageing"], str) and given["ageing"].casefold() == "paper"
    return validate(BatteryKeys, keys | given | {"extrapolate": is_paper}, "the battery")


def fit_ageing(
    tests: Table,
    *,
    cycles: float | None = None,
    calendar_years: float | None = None,
    rated_at: Mapping[str, float] | None = None,
    chemistry: str | None = None,
) -> AgeingFit:
    """Fit the measured ageing law to laboratory tests, and scale it to a datasheet's lives.

    Parameters
    ----------
    tests
        A file or a DataFrame with a row for each measurement of capacity: `test`, `temperature_c`,
        `depth`, `mean_soc`, `charge_c`, `discharge_c`, `days`, `efc` (equivalent full cycles) and
        `capacity`. Or "LTO", "NMC" or "LFP", for that cell's bundled law.
    cycles, calendar_years
        A datasheet's cycle life and calendar life. Default: as fitted.
    rated_at
        The conditions of those lives, as in `[battery.rated_at]`. Default: 25 °C, down to 80 % of
        the capacity, with full cycles at 1C and rest at half charge.
    chemistry
        If no test cycles the cell in the cold, it is given the cold wear of the measured NMC cells.
        Pass "LTO" to leave that out.

    Examples
    --------
    >>> law = ho.fit_ageing("LFP", cycles=6000)
    >>> problem = ho.load_problem("grid-site", {"battery.ageing": law})
    """
    if isinstance(tests, str) and not Path(tests).suffix:
        source: Any = choose(tests, LI_ION, "measured law")
    else:
        source = _source(tests)
        source = source.absolute() if isinstance(source, Path) else source.copy()
    given = {"ageing": source, "cycles": cycles, "calendar_years": calendar_years}
    given = {name: x for name, x in (given | {"rated_at": rated_at}).items() if x is not None}
    keys = validate(BatteryKeys, given | {"chemistry": chemistry or "NMC"}, "fit_ageing")
    _, life = life_of(keys, thermal_of(keys.rated_at.temperature_c), warms=False)
    assert isinstance(life, MeasuredLife)
    return AgeingFit(life, given)


def ageing_law(
    function: None = None, /, *, calendar_years: Any = None, **ranges: tuple[float, float]
) -> Callable[[Callable[..., Any]], OwnAgeing]:
    """A decorator that makes a plain function an ageing law, for the key `battery.ageing`.

    The function takes a cycle, with the fields `depth` and `mean_soc` (fractions), `charge_c` and
    `discharge_c` [1/h], and `temperature_c` [°C]. It returns the share of the battery's life that
    this one cycle uses up.

    Parameters
    ----------
    calendar_years
        Required. The life with no cycling [years]: a number, or a function of `temperature_c` and
        `soc`. The shares of life used by time and by cycles add up.
    **ranges
        For any field, the range in which the law is valid, as in `depth=(0.2, 1)`. A design that
        leaves it gains no life from doing so, and its report says so.

    Examples
    --------
    >>> @ho.ageing_law(calendar_years=15)
    ... def my_law(cycle):
    ...     return cycle.depth**1.5 / 4000
    """
    if function is not None or calendar_years is None:
        raise InputError("give the life with no cycling, as in @ho.ageing_law(calendar_years=15).")
    return lambda law: OwnAgeing(law, calendar_years, ranges)
