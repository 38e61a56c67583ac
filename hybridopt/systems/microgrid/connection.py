"""The site's grid on the site's steps: its tariff, and when it is there."""

from calendar import day_name
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hybridopt.components.supply.grid import UNLIMITED_KW
from hybridopt.components.supply.schedule import calendar_of, read_tariff_file, schedule_of
from hybridopt.errors import warn
from hybridopt.inputs.site.grid_series import read_availability
from hybridopt.inputs.site.site_time import Series, is_whole_years
from hybridopt.models.constants import DAY_S, HOUR_S
from hybridopt.models.tariff import TERMS, Tariff
from hybridopt.systems.microgrid.site import Site
from hybridopt.systems.microgrid.spec import MicrogridSpec

# Whole steps may lengthen the outages by this share before a warning comes.
_LONGER_OUTAGES = 0.05


@dataclass(frozen=True, eq=False)
class Connection:
    tariff: Tariff
    available: NDArray  # throughout each step
    notes: dict[str, str]
    caveats: list[str]
    stand_ins: list[str]
    idle_keys: dict[str, str]

    def monthly_bill(self, grid_kw: NDArray, factor: float) -> pd.DataFrame:
        monthly = self.tariff.monthly(self.tariff.readings(grid_kw))
        table = pd.DataFrame(
            {"month": self.tariff.months} | {n: x[:, 0] for n, x in monthly.items()}
        )
        table[list(TERMS)] *= factor
        return table.assign(total=table[list(TERMS)].sum(axis=1))


def connect(spec: MicrogridSpec, site: Site) -> Connection:
    """The grid's prices and availability at each of the site's steps."""
    keys, costs, caveats = spec.grid, spec.costs, []
    years = round(site.years) * is_whole_years(len(site.load_kw) * site.step_s)
    dates, weekdays = site.dates()
    calendar = calendar_of(dates, weekdays, site.step_s, years)
    read = read_tariff_file(keys.tariff_file, costs.currency, spec.tariff, "tariff")
    schedule = schedule_of(read, keys.periods, costs.rates())
    idle = {f"costs.{name}": "the tariff has its own" for name in schedule.replaced}
    notes, files = dict(read.notes), []

    def on_steps(series: Series, subject: str) -> dict[str, NDArray]:
        values, notes[f"{subject} matching"] = site.on_steps(series)
        duration_s = series.duration_s
        if duration_s not in (DAY_S, 7 * DAY_S) and duration_s < (365 * site.years - 5) * DAY_S:
            caveats.append(f"{series.name} covers {duration_s / DAY_S:.4g} days, which repeat.")
        files.append(series)
        return values

    prices = on_steps(schedule.prices, "tariff") if schedule.prices else {}
    tariff = Tariff(schedule.rates, calendar, prices.get("buy"), prices.get("sell"))
    if keys.available_file is None:
        share = keys.scheduled(calendar)
        idle["availability"] = "there is no grid.available_file"
    else:
        log = read_availability(keys.available_file, spec.availability, "availability")
        notes |= {f"log {name}": text for name, text in log.notes.items()}
        share = on_steps(log, "log")["available"]
        others = ("available_hours", "outages_per_year", "outage_hours", "outage_seed")
        idle |= {f"grid.{n}": "grid.available_file says when the grid is there" for n in others}
    available = share > 1 - 1e-6
    if np.mean(~available) > (1 + _LONGER_OUTAGES) * np.mean(1 - share) + 1e-9:
        caveats.append(
            f"The grid counts as absent for the whole of a step in which it fails: for "
            f"{np.mean(~available):.1%} of the time, and not {np.mean(1 - share):.1%}. Shorten "
            "model.step_s."
        )
    if keys.available_file is None:
        available &= ~keys.in_random_outage(len(available), site.step_s)
    if tariff.charges_demand.any() and site.step_s > schedule.rates.window_s:
        notes["demand"] = (
            f"Demand is charged on means over {site.step_s / 60:g} minutes. A meter's "
            f"{schedule.rates.window_s / 60:g}-minute peaks are higher."
        )
    for caveat in caveats:
        warn(caveat)

    if not schedule.prices:
        idle["tariff"] = "grid.tariff_file is no table"
    if read.record:
        idle["grid.periods"] = "grid.tariff_file is the whole tariff"
    if not keys.outages_per_year:
        idle |= {f"grid.outage_{n}": "grid.outages_per_year is 0" for n in ("hours", "seed")}
    if keys.export_kw == 0:
        idle["costs.export_per_kwh"] = "grid.export_kw is 0"
    money = f"{costs.currency}/kWh"
    bought, sold = ("no limit" if x >= UNLIMITED_KW else f"{x:g} kW" for x in keys.limits_kw())
    notes = {
        "limits": f"{bought} in, {sold} out",
        "available": _availability(available, site),
        "buying": f"{_span(tariff.buy)} {money}",
        "selling": f"{_span(tariff.sell)} {money}",
        "first day": f"a {day_name[weekdays[0]]}",
    } | notes
    stand_ins = [f"{file.name}: {file.stand_in}" for file in files if file.stand_in]
    return Connection(tariff, available, notes, read.caveats + caveats, stand_ins, idle)


def _span(prices: NDArray) -> str:
    return f"{prices.min():.4g}" + (f" to {prices.max():.4g}" if np.ptp(prices) else "")


def _availability(available: NDArray, site: Site) -> str:
    if available.all():
        return "always"
    edges = np.flatnonzero(np.diff(np.r_[True, available, True]))
    lengths_h = (edges[1::2] - edges[::2]) * site.step_s / HOUR_S
    return (
        f"{24 * available.mean():.3g} hours a day; {len(lengths_h) / site.years:.0f} outages a "
        f"year, the longest of {lengths_h.max():g} h"
    )
