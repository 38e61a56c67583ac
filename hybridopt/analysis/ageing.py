"""Ageing: what a log of the charge does to a battery, as numbers, text, plots and files."""

import math
import os
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hybridopt.components.storage.exposure import Exposure
from hybridopt.components.storage.life import Life
from hybridopt.components.storage.use import Use, use_of
from hybridopt.errors import InputError
from hybridopt.inputs.battery.charge_logs import ChargeLog
from hybridopt.models import rainflow
from hybridopt.models.ageing import wear_of
from hybridopt.models.cells import Cell
from hybridopt.models.charge_log import Denoised, mean_c_rates
from hybridopt.models.constants import DAY_S, HOUR_S, YEAR_S
from hybridopt.outputs import style
from hybridopt.outputs.ageing_plots import plot_cycle_life, plot_depths
from hybridopt.outputs.files import result_folder, strict, write_csv, write_json
from hybridopt.outputs.text import as_text, shown

_BANDS = 10
# Rounding must not lift a step of exactly one percent over a gate or an edge of one percent.
_ROUNDING = 1e-9
_MOST_POINTS_DRAWN = 20_000


class Ageing:
    """What a log of charge does to a battery, as `ageing` returns it. Print it for a summary.

    Attributes
    ----------
    life_years
        The battery's life if the log is typical of its use [years].
    summary
        A dict of the main figures, such as `limited_by` and `full_cycles_per_year`.
    cycles
        A table of the `depth`, `mean` and `count` of each rainflow cycle.
    histogram
        A table of the cycles, and their share of the damage, in ten bands of depth.
    notices
        Sentences on where the log lies outside the range that the law was fitted to.
    """

    def __init__(
        self, log: ChargeLog, battery: Cell, life: Life, clean: Denoised, repeating: bool
    ) -> None:
        self._log, self._battery, self._life, self._clean = log, battery, life, clean
        law, years = life.record, log.duration_s / YEAR_S
        gate = clean.gate and clean.gate + _ROUNDING
        cycles = rainflow.count_cycles(clean.soc, repeating, gate)
        rates = mean_c_rates(log.times_s, clean.soc, gate)

        def wear(chosen: np.ndarray) -> Any:
            return wear_of(law, rainflow.Cycles(*(column[chosen] for column in cycles)), *rates)

        band = np.clip(np.ceil((cycles.depth - _ROUNDING) * _BANDS) - 1, 0, _BANDS - 1)
        damages = np.array([wear(band == n).damage for n in range(_BANDS)])
        damage = damages.sum()
        if not math.isfinite(damage):
            raise InputError(
                f"{log.name}: the charge moves at {max(rates):.3g} C, which no battery does. "
                "Check the unit of the time."
            )
        use = self._use = _use_of(log, clean.soc, life, cycles, rates, damage)
        self.life_years, cycle_life_years, by_time = (x.item() for x in life.figures(use))
        shallow = wear(cycles.depth < battery.first_depth - _ROUNDING).damage

        self.notices = life.notices(use)
        self.cycles = pd.DataFrame(cycles._asdict())
        self.histogram = pd.DataFrame(
            {
                "depth_from": np.arange(_BANDS) / _BANDS,
                "depth_to": np.arange(1, _BANDS + 1) / _BANDS,
                "cycles": np.bincount(band.astype(int), cycles.count, _BANDS),
                "damage_fraction": damages / (damage or 1),
            }
        )
        self.summary: dict[str, Any] = strict(
            {
                "battery": battery.name,
                "life_years": self.life_years,
                "limited_by": "calendar" if by_time else "cycling",
                "cycle_life_years": cycle_life_years,
                "calendar_life_years": life.calendar_years(use).item(),
                "damage_per_year": 1 / cycle_life_years if cycle_life_years else None,
                "shallow_damage_fraction": shallow / (damage or 1) if battery.datasheet else None,
                "cycles": cycles.count.sum(),
                "cycles_per_year": cycles.count.sum() / years,
                "full_cycles_per_year": use.full_cycles.item(),
                "charge_c": rates[0],
                "discharge_c": rates[1],
                "duration_days": log.duration_s / DAY_S,
                "gate": clean.gate,
                "noise": clean.noise,
                "law": life.name,
                "temperature_c": life.thermal.mean(life.thermal.around_c),
                "notice": " ".join(self.notices) or None,
            }
        )

    def plot(self, axes: Any = None) -> Any:
        """Draw the log and its cycles' depths on two `axes`, or on a new figure; return them."""
        axes = style.stacked_axes(2, style.new_axes(2, size_in=(10, 6)) if axes is None else axes)
        stride = max(len(self._log.soc) // _MOST_POINTS_DRAWN, 1)
        days, soc = self._log.times_s[::stride] / DAY_S, self._log.soc[::stride]
        axes[0].plot(days, 100 * soc, color=style.BLUE, lw=0.6)
        axes[0].set(xlabel="Time (days)", ylabel="State of charge (%)", ylim=(0, 105))
        title = f"{self._log.name}, {self._battery.name}: {self.life_years:.3g} years"
        axes[0].set_title(title, parse_math=False)
        plot_depths(self.histogram, axes[1])
        return axes

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write ageing.json, cycles.csv, histogram.csv and the plots to `folder`."""
        folder = Path(folder).expanduser()
        with result_folder(folder):
            write_json(folder / "ageing.json", self.summary)
            write_csv(folder / "cycles.csv", self.cycles)
            write_csv(folder / "histogram.csv", self.histogram)
            style.save_figure(self.plot(), folder / "ageing.png")
            style.save_figure(self._life.plot(self._use), folder / "capacity.png")
            if self._battery.datasheet:
                style.save_figure(plot_cycle_life([self._battery]), folder / "cycle_life.png")

    def __str__(self) -> str:
        summary, clean = self.summary, self._clean
        noise = f"{clean.noise:.2%}, averaged over {clean.window} sample(s)"
        log = self._log.notes | {
            "duration": f"{summary['duration_days']:.4g} days, taken as typical of the year",
            "noise": noise if clean.noise else "none taken out",
            "gate": f"ripples up to {100 * clean.gate:.3g} % are not cycles",
        }
        result = {
            "cycles": f"{shown(summary['cycles'])}, or {shown(summary['cycles_per_year'])} a year",
            "full cycles a year": shown(summary["full_cycles_per_year"]),
            "damage a year": f"{summary['damage_per_year'] or 0:.2%} of the cycle life",
            "life_years": self._life.verdict(self._use).replace(" years", "", 1),
        }
        if (shallow := summary["shallow_damage_fraction"]) is not None:
            result["extrapolated"] = (
                f"{shallow:.1%} of the damage is from depths below the maker's first point, "
                f"{self._battery.first_depth:.0%}"
            )
        depths = {
            f"{low:.0%} to {high:.0%}": f"{count:8g} cycles, {share:6.1%} of the damage"
            for low, high, count, share in self.histogram.itertuples(index=False)
            if count
        }
        battery = self._battery.describe() | self._life.lines()
        sections = {"Log": log, "Battery": battery, "Depths": depths, "Result": result}
        return as_text("Battery ageing", {**sections, "Notices": self.notices})

    def __repr__(self) -> str:
        return f"<Ageing of {self._battery.name}: {self.life_years:.3g} years>"


def _use_of(
    log: ChargeLog,
    soc: np.ndarray,
    life: Life,
    cycles: rainflow.Cycles,
    rates: tuple[float, float],
    damage: float,
) -> Use:
    """The sums that a kernel would keep, with straight lines between the log's rows."""
    moved = cycles.depth * cycles.count
    hours, timing, levels = log.durations_s / HOUR_S, [1.0, 1.0], [0.0, 0.0, 0.0]
    if (step_c := log.step_temperature_c) is not None:
        calendar, *cycling = life.step_weights(step_c, hours)
        swing = np.abs(np.diff(soc))
        hours, timing = hours * calendar, [swing @ w / (swing.sum() or 1) for w in cycling]
    if life.NEEDS_LEVELS:
        middle, spread = (soc[1:] + soc[:-1]) / 2, np.diff(soc) ** 2 / 12
        levels = [hours @ x for x in (middle, middle**2 + spread, middle**3 + 3 * middle * spread)]
    total = moved.sum()
    means = total * np.array([*rates, *timing])
    exposure = Exposure(total, moved @ cycles.depth, moved @ cycles.mean, *means, *levels)
    totals = {"full_cycles": total, "damage": damage, "exposure": exposure}
    return use_of(totals, YEAR_S / log.duration_s, log.duration_s / HOUR_S)
