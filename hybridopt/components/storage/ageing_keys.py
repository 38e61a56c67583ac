"""The battery's keys for its ageing law and its temperature."""

from numbers import Real
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from pydantic import Field, PlainSerializer, PlainValidator, model_validator

from hybridopt.components.storage.own_law import OwnAgeing
from hybridopt.errors import InputError, choose
from hybridopt.inputs.functions import OrFunction
from hybridopt.inputs.schema import (
    Efficiency,
    Fraction,
    Number,
    Positive,
    Section,
    check_lengths,
    rises,
)
from hybridopt.models.cells import LI_ION
from hybridopt.models.constants import YEAR_S

WEATHER = "weather"
COLDEST_C, HOTTEST_C = -30, 60


def law_or_tests(given: Any) -> str | Path | pd.DataFrame:
    if isinstance(given, Path | pd.DataFrame):
        return given
    if not isinstance(given, str):
        raise InputError('should be "measured", "paper", or the name of a file of ageing tests.')
    return Path(given) if "." in given else choose(given, ("measured", "paper", *LI_ION), "law")


def _temperatures(given: Any) -> float | list[float] | str:
    if isinstance(given, str) and given.strip().casefold() == WEATHER:
        return WEATHER
    several = isinstance(given, list | tuple | pd.Series)
    values = list(given) if several else [given]
    if not values or any(isinstance(x, bool) or not isinstance(x, Real) for x in values):
        raise ValueError(
            f'should be a number, a list of numbers or "{WEATHER}", but is {given!r:.60}.'
        )
    for value in values:
        if not COLDEST_C <= value <= HOTTEST_C:
            raise ValueError(f"should be from {COLDEST_C} to {HOTTEST_C} °C, but is {value:g}.")
    return list(map(float, values)) if several else float(given)


def by_season(given: Any, from_s: float, step_s: float, count: int) -> NDArray | None:
    """The temperature at each step from `from_s` into the year, if `given` lists different ones."""
    if not isinstance(given, list) or len(set(given)) == 1:
        return None
    share = (from_s + (np.arange(count) + 0.5) * step_s) / YEAR_S % 1
    return np.array(given)[(share * len(given)).astype(int)]


_AS_IT_IS = PlainSerializer(lambda value: value)
Law = Annotated[Any, PlainValidator(law_or_tests), _AS_IT_IS, OrFunction(OwnAgeing)]
Temperature = Annotated[float | list[float] | str, PlainValidator(_temperatures), _AS_IT_IS]


class RatedAt(Section):
    """The conditions under which a datasheet states `cycles` and `calendar_years`."""

    temperature_c: Number = Field(
        25.0,
        ge=COLDEST_C,
        le=HOTTEST_C,
        description="The temperature at which the datasheet's two lives hold [°C].",
    )
    depth: Efficiency = Field(1.0, description="The depth of the datasheet's `cycles`.")
    c_rate: Positive = Field(
        1.0,
        le=100,
        description="The C-rate of those cycles, both in charge and in discharge [1/h].",
    )
    soc: Fraction = Field(
        0.5, description="The state of charge during the datasheet's `calendar_years`."
    )
    capacity: Number = Field(
        0.8,
        ge=0.5,
        lt=1,
        description="The share of the capacity that is left at the end of either life.",
    )


class ColdKeys(Section):
    """Shares of the warm figures. Straight lines join the points, and the end values hold."""

    temperature_c: list[Number] = Field(min_length=2, description="Rising temperatures [°C].")
    energy: list[Efficiency] | None = Field(
        None,
        description="The share of the usable energy that is left at each temperature. Default: "
        "all.",
    )
    charge_power: list[Fraction] | None = Field(
        None, description="The same for the highest charging rate. Default: all."
    )
    discharge_power: list[Fraction] | None = Field(
        None, description="The same for the highest discharging rate. Default: all."
    )

    @model_validator(mode="after")
    def _is_a_table(self) -> Self:
        if not rises(self.temperature_c):
            raise ValueError("temperature_c should rise from each value to the next.")
        if not (self.energy or self.charge_power or self.discharge_power):
            raise ValueError("give energy, charge_power or discharge_power beside temperature_c.")
        check_lengths("temperature_c", self.temperature_c, **dict(self))
        return self

    def shares(self, temperature_c: ArrayLike) -> list[NDArray]:
        """Of the energy, the charging rate and the discharging rate."""
        at, whole = np.asarray(temperature_c, float), [1.0] * len(self.temperature_c)
        columns = self.energy, self.charge_power, self.discharge_power
        return [np.interp(at, self.temperature_c, column or whole) for column in columns]
