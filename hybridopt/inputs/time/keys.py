"""The headers that a time column goes by, and the keys that say how to read it."""

from typing import Annotated

from pydantic import AfterValidator, Field

from hybridopt.errors import InputError
from hybridopt.inputs.schema import NonNegative, Positive
from hybridopt.inputs.tables import units
from hybridopt.inputs.tables.table import Column, FormatKeys
from hybridopt.inputs.time.zones import find_zone

TIME_NAMES = (
    *("zeit", "uhrzeit", "temps", "heure", "tiempo", "hora", "tempo", "ora", "tijd", "czas", "čas"),
    *("tid", "время", "clock", "clock time", "time of day", "local time", "utc", "time utc"),
    *("elapsed", "elapsed time", "time elapsed"),
)
STAMP_NAMES = (
    *("timestamp", "datetime", "date and time", "zeitstempel", "datum zeit", "datum uhrzeit"),
    *("horodatage", "horodate", "date heure", "fecha hora", "timestamp utc", "datetime utc"),
    *("utc timestamp", "unix time", "epoch", "valid time"),
)
DATE_NAMES = ("date", "datum", "fecha", "data", "дата")
UNIT_NAMES = ("seconds", "sec", "secs", "minutes", "hours", "hour", "stunde", "hour of year")
TIME = Column(
    "time",
    units.TIME,
    "s",
    aliases=(*TIME_NAMES, *STAMP_NAMES, *UNIT_NAMES, *DATE_NAMES, "t"),
    is_time=True,
)
_FORMS = ("excel", "unix", "hh:mm", "mm:ss")
GAP_STEPS = 5
GAP_S = 10


def _time_unit(name: str) -> str:
    unit = name.lower() if name.lower() in _FORMS else units.TIME.find(name)
    if unit is None:
        known = ", ".join((*units.TIME.symbols, *_FORMS))
        raise InputError(f"'{name}' is not a unit of time. Use one of: {known}.")
    return unit


def _time_zone(name: str) -> str:
    find_zone(name)
    return name


class TimeKeys(FormatKeys):
    """How to read a table's time. Needed only where the file itself leaves it open."""

    time_column: str | None = Field(
        None, description="Header of the time column. Default: found by its name."
    )
    time_unit: Annotated[str, AfterValidator(_time_unit)] | None = Field(
        None,
        description='Unit of a time given as plain numbers: "s", "ms", "min", "h", "d", "excel" '
        '(serial dates) or "unix"; for times like 12:30, "hh:mm" or "mm:ss". Default: from the '
        "header.",
    )
    day_first: bool | None = Field(
        None,
        description="true if 01/02/2024 is 1 February, false if it is 2 January. Default: what "
        "the dates show.",
    )
    time_zone: Annotated[str, AfterValidator(_time_zone)] | None = Field(
        None,
        description='Zone of dates that carry no offset, such as "Europe/Paris", "UTC" or '
        '"+01:00". Default: none.',
    )
    step_s: Positive | None = Field(
        None,
        description="Step to resample to [s]; in a file with no time column, the time from one "
        "row to the next. Default: the file's usual step.",
    )
    max_gap_s: NonNegative | None = Field(
        None,
        description="Longest stretch of missing rows that is filled, with a warning [s]. "
        f"Default: {GAP_STEPS} of the file's usual steps, and at least {GAP_S} s.",
    )

    def time(self, section: str | None) -> Column:
        """The time column as these keys describe it. Messages cite them as keys of `section`."""
        return TIME.told(section, "time", self.time_column, self.time_unit)
