"""A record of the US Utility Rate Database (OpenEI's URDB), as its API or its web page gives it."""

from pathlib import Path
from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from hybridopt.errors import InputError
from hybridopt.inputs.documents import read_document
from hybridopt.inputs.once import read_once
from hybridopt.inputs.schema import Count, Foreign, Number, Positive, validate
from hybridopt.models.tariff import FREE, WEEK_SHAPE, Rates, Tiers

_Schedule = Annotated[
    list[Annotated[list[Count], Field(min_length=24, max_length=24)]],
    Field(min_length=12, max_length=12),
]
# By the unit of an energy tier's limit, what that limit is for.
_PER = {"kwh": "", "kwh daily": "day", "kwh/kw": "kW"}
_TIMES_A_MONTH = {"$/month": 1.0, "$/day": 365 / 12, "$/year": 1 / 12}
# These change a bill, and are not modelled.
_CHARGES = {
    "mincharge": "a minimum charge",
    "minmonthlycharge": "a minimum monthly charge",
    "annualmincharge": "a minimum yearly charge",
    "coincidentratestructure": "a charge on demand at the utility's own peak",
    "demandratchetpercentage": "a ratchet on earlier months' demand",
    "lookbackpercent": "a ratchet on earlier months' demand",
    "demandreactivepowercharge": "a charge on reactive power",
    "fixedchargeeaaddl": "a charge for each further meter",
    "dgrules": "a rule for exports, which are credited here step by step at the selling price",
    "usenetmetering": "net metering",
    "energyattrs": "further terms for energy",
    "demandattrs": "further terms for demand",
    "fixedattrs": "further fixed terms",
    "energykeyvals": "further terms for energy",
    "demandkeyvals": "further terms for demand",
    "fixedkeyvals": "further fixed terms",
    "energycomments": "a comment on energy",
    "demandcomments": "a comment on demand",
}
# These say whose tariff it is and who may have it, or belong to one of the above.
_DESCRIPTIVE = """
label uri utility eiaid sector servicetype description source sourceparent country startdate enddate
latest_update supercedes supersedes approved is_default revisions basicinformationcomments
peakkwcapacitymin peakkwcapacitymax peakkwcapacityhistory peakkwhusagemin peakkwhusagemax
peakkwhusagehistory voltageminimum voltagemaximum voltagecategory phasewiring minchargeunits
coincidentrateunit coincidentrateschedule lookbackrange lookbackmonths
"""


class _Tier(Foreign):
    rate: Number = 0.0
    adj: Number = 0.0
    max: Positive | None = None
    unit: str = "kWh"
    sell: Number | None = None


_Structure = list[Annotated[list[_Tier], Field(min_length=1)]]


class _Record(Foreign):
    name: str = "unnamed"
    energyratestructure: _Structure = []
    energyweekdayschedule: _Schedule | None = None
    energyweekendschedule: _Schedule | None = None
    demandratestructure: _Structure = []
    demandweekdayschedule: _Schedule | None = None
    demandweekendschedule: _Schedule | None = None
    flatdemandstructure: _Structure = []
    flatdemandmonths: Annotated[list[Count], Field(min_length=12, max_length=12)] | None = None
    demandrateunit: str = "kW"
    flatdemandunit: str = "kW"
    demandunits: str = "kW"
    demandwindow: Positive = 15.0
    fixedmonthlycharge: Number = 0.0
    fixedchargefirstmeter: Number | None = None
    fixedchargeunits: str = "$/month"
    fueladjustmentsmonthly: Annotated[list[Number], Field(min_length=12, max_length=12)] | None = (
        None
    )


class UtilityRate(NamedTuple):
    """`rates.sell` is NaN in a period for which the record gives no selling price."""

    name: str
    rates: Rates
    not_modelled: list[str]


@read_once()
def read_utility_rate(path: Path) -> UtilityRate:
    """The tariff in a JSON file of one record, and a list of its terms that are not modelled."""
    fields = _one_record(read_document(path), path.name)
    record = validate(_Record, fields, path.name)
    if not record.energyratestructure:
        raise InputError(
            f"{path.name}: no energyratestructure, so this is no record of the Utility Rate "
            "Database with energy prices. Save the record as the database's API gives it."
        )
    left = [
        f"{key} ({_CHARGES.get(key, 'unknown here')})"
        for key, value in fields.items()
        if key not in (*_Record.model_fields, *_DESCRIPTIVE.split()) and _says_something(value)
    ]
    for key in ("demandrateunit", "flatdemandunit", "demandunits"):
        if (unit := getattr(record, key)).lower() != "kw":
            left.append(f"{key} ('{unit}' is billed here as kW)")
    if any(len({tier.sell for tier in tiers}) > 1 for tiers in record.energyratestructure):
        left.append("sell (only the first tier's is used)")

    energy, demand, flat = (
        tuple(_tiers(tiers, f"{path.name}, {key}") for tiers in getattr(record, key)) or (FREE,)
        for key in ("energyratestructure", "demandratestructure", "flatdemandstructure")
    )
    sell = tuple(np.nan if t[0].sell is None else t[0].sell for t in record.energyratestructure)
    energy_period = _periods(record, "energy", len(energy), path.name)
    if fuel := record.fueladjustmentsmonthly:  # then each month has periods of its own
        energy_period = energy_period + len(energy) * np.arange(12)[:, None, None]
        energy = tuple(t._replace(prices=tuple(np.add(t.prices, x))) for x in fuel for t in energy)
        sell *= 12
    months = _checked(record.flatdemandmonths, len(flat), f"{path.name}, flatdemandmonths", (12,))
    rates = Rates(
        energy,
        sell,
        energy_period,
        demand,
        _periods(record, "demand", len(demand), path.name),
        tuple(flat[period] for period in months),
        _fixed_per_month(record, path.name),
        60 * record.demandwindow,
    )
    return UtilityRate(record.name, rates, left)


def _one_record(document: Any, name: str) -> dict[str, Any]:
    records = document.get("items", [document]) if isinstance(document, dict) else document
    if not isinstance(records, list) or not all(isinstance(one, dict) for one in records):
        raise InputError(f"{name}: this is no record of the Utility Rate Database. Save it again.")
    if len(records) != 1:
        raise InputError(f"{name}: holds {len(records)} tariffs. Keep exactly one.")
    return {key.lower(): value for key, value in records[0].items() if value is not None}


def _says_something(value: Any) -> bool:
    return any(map(_says_something, value)) if isinstance(value, list) else bool(value)


def _tiers(tiers: list[_Tier], place: str) -> Tiers:
    """The last tier has no end, whatever its `max`."""
    limits = [tier.max or 0.0 for tier in tiers[:-1]]
    if (np.diff([0.0, *limits]) <= 0).any():
        raise InputError(f"{place}: each tier but the last needs a `max` above the one before it.")
    per = {_PER.get(tier.unit.lower()) for tier in tiers[:-1] if "energy" in place} or {""}
    if len(per) > 1 or None in per:
        raise InputError(
            f"{place}: tiers in {' and '.join(sorted({t.unit for t in tiers}))} are not modelled. "
            "Give a period's limits all in kWh, kWh daily or kWh/kW."
        )
    return Tiers(tuple(tier.rate + tier.adj for tier in tiers), tuple(limits), per.pop() or "")


def _periods(record: _Record, charge: str, count: int, name: str) -> NDArray:
    keys = (f"{charge}{days}schedule" for days in ("weekday", "weekend"))
    shape = WEEK_SHAPE[::2]
    return np.stack([_checked(getattr(record, k), count, f"{name}, {k}", shape) for k in keys], 1)


def _checked(periods: Any, count: int, place: str, shape: tuple[int, ...]) -> NDArray:
    if periods is None and count > 1:
        raise InputError(f"{place}: it is missing, and there are {count} periods. Add it.")
    if periods is not None and np.max(periods) >= count:
        raise InputError(
            f"{place}: it names the period {np.max(periods)}, but those with rates are 0 to "
            f"{count - 1}. Correct it."
        )
    return np.zeros(shape, dtype=int) if periods is None else np.array(periods)


def _fixed_per_month(record: _Record, name: str) -> float:
    if record.fixedchargefirstmeter is None:
        return record.fixedmonthlycharge
    if (times := _TIMES_A_MONTH.get(record.fixedchargeunits.lower())) is None:
        raise InputError(
            f"{name}, fixedchargeunits: '{record.fixedchargeunits}' is unknown. Use one of: "
            f"{', '.join(_TIMES_A_MONTH)}."
        )
    return record.fixedchargefirstmeter * times
