"""The keys of a microgrid's problem file."""

from typing import Annotated, Any, Self

from pydantic import (
    Field,
    SerializerFunctionWrapHandler,
    field_validator,
    model_serializer,
    model_validator,
)

from hybridopt.components.ledger import CostKeys
from hybridopt.components.source.diesel import DieselPrices, SizedEngineKeys, TimerKeys
from hybridopt.components.source.renewables import PvKeys, RenewablePrices, WindKeys
from hybridopt.components.storage.battery_keys import (
    FORMAT_1_BATTERY,
    BatteryKeys,
    BatteryPrices,
    Chemistry,
)
from hybridopt.components.supply.grid import GridKeys, GridPrices
from hybridopt.inputs.functions import OrFunction
from hybridopt.inputs.schema import (
    Count,
    Efficiency,
    Fraction,
    NonNegative,
    Number,
    Positive,
    PositiveOrFalse,
    Section,
    Source,
    one_of,
)
from hybridopt.inputs.site.grid_series import AvailabilityKeys, PriceKeys
from hybridopt.inputs.site.loads import LoadKeys
from hybridopt.inputs.site.weather import WeatherKeys
from hybridopt.models.constants import DAY_S
from hybridopt.models.lead_acid import DEFAULT_GATE
from hybridopt.problem.margins import Conditions, Margins
from hybridopt.problem.own_strategy import OwnStrategy
from hybridopt.problem.spec import BaselineKeys, Limit, ProblemSpec, Range
from hybridopt.systems.microgrid.equipment import Existing, InverterPrices, Products

MAX_UNMET_FRACTION = 0.001


class SiteKeys(Section):
    """The place, its weather and its load."""

    weather_file: Source = Field(
        description="TMY3, TMY2, EPW, PVGIS, NSRDB, a provider's export, or a plain table."
    )
    load_file: Source = Field(description="A time series of the load, or a typical day or week.")
    latitude_deg: Number | None = Field(
        None, ge=-90, le=90, description="North is positive. Default: from the weather file."
    )
    longitude_deg: Number | None = Field(
        None, ge=-180, le=180, description="East is positive. Default: from the weather file."
    )
    altitude_m: Number | None = Field(
        None, ge=-500, le=9000, description="For the air's density. Default: the file's, or 0."
    )
    utc_offset_h: Number | None = Field(
        None,
        ge=-12,
        le=14,
        description="Local standard time, which stamps with no zone are taken to keep. Default: "
        "the weather file's; for a file in UTC, the longitude's.",
    )

    @model_validator(mode="after")
    def _whole_position(self) -> Self:
        if (self.latitude_deg is None) != (self.longitude_deg is None):
            raise ValueError("give both latitude_deg and longitude_deg, or neither.")
        return self


class SiteLoadKeys(LoadKeys):
    """How to read `site.load_file`, and the short peaks that its means hide."""

    peak_factor: Number = Field(
        1.0,
        ge=1,
        description="How much higher than a step's mean load its short peaks are, as a factor.",
    )
    surge_kw: NonNegative = Field(
        0.0, description="Added to those short peaks, as by a kettle or a pump that starts."
    )


class BankKeys(BatteryKeys):
    """At a stationary bank's low currents, a fixed efficiency replaces a Li-ion cell's circuit."""

    OLD_NAMES = {"type": "chemistry"}
    LI_ION_EFFICIENCY = 0.97
    FINE_GATE = DEFAULT_GATE

    chemistry: Chemistry = Field("BGEL1", description="Default: a gel battery of Layadi et al.")
    efficiency: Efficiency | None = Field(
        None,
        description="Default: for lead-acid 1 in and 0.8 out (Layadi et al.); 0.97 assumed for "
        "Li-ion.",
    )
    bus_v: Positive = Field(48.0, description="Nominal voltage, which turns `battery_ah` into kWh.")
    initial_soc: Fraction | None = Field(
        None,
        description="The charge on 1 January. Energy stored then is not paid for. Default: the "
        "charge that the year ends with.",
    )


class DieselKeys(SizedEngineKeys):
    """The generator."""

    min_load: Fraction = Field(0.3, description="Least share of its rating when it runs; assumed.")
    life_h: PositiveOrFalse = Field(15_000.0, description="Default: Microgrids.py.")
    calendar_years: PositiveOrFalse = Field(
        20.0, description="Its longest life, however little it runs, or false. Default: assumed."
    )


class ConverterKeys(Section):
    """Efficiencies to and from the DC bus. The defaults are assumptions."""

    coupling: Annotated[str, one_of(("ac", "dc"), "coupling")] = Field(
        "ac",
        description="`ac`: generators and grid feed the load directly, and an inverter with a "
        "rating joins them to the bus. `dc`: all power crosses the bus, as in Layadi et al.",
    )
    pv_efficiency: Efficiency = Field(0.95, description="From the panels to the bus.")
    wind_efficiency: Efficiency = Field(0.95, description="From the turbine to the bus.")
    diesel_efficiency: Efficiency = Field(
        0.95, description="From the generator or the grid to the bus."
    )
    load_efficiency: Efficiency = Field(0.95, description="From the bus to the load.")


class EmsKeys(TimerKeys):
    """When the generator runs."""

    strategy: Annotated[
        str, one_of(("thresholds", "load-following"), "strategy"), OrFunction(OwnStrategy)
    ] = Field(
        "thresholds",
        description="`thresholds` charges the battery from `diesel_start_soc` to "
        "`diesel_stop_soc`; `load-following` gives only what the battery cannot.",
    )

    @property
    def own_strategy(self) -> OwnStrategy | None:
        given: object = self.strategy
        return given if isinstance(given, OwnStrategy) else None


class ModelKeys(Section):
    """How the year is simulated."""

    reading: Annotated[str, one_of(("physical", "published"), "reading")] = Field(
        "physical",
        description="`published` keeps Eqs. 7 and 8 of Layadi et al. as printed, in which the "
        "battery gives more than it loses. It serves only to reproduce the paper.",
    )
    step_s: Annotated[Number, Field(ge=60, le=10_800)] | None = Field(
        None, description="Default: the finer of the weather's and the load's, and at least 900."
    )

    @field_validator("step_s")
    @classmethod
    def _divides_a_day(cls, step_s: float | None) -> float | None:
        if step_s and DAY_S % step_s:
            raise ValueError("should divide a day, as 900, 1800 and 3600 do.")
        return step_s


_OUESSANT = "Default: Microgrids.py's example for Ouessant."


_ASSUMED = "Default: assumed."


class MicrogridCosts(
    GridPrices, InverterPrices, BatteryPrices, RenewablePrices, DieselPrices, CostKeys
):
    years: Count = Field(25, ge=1, le=200, description=_OUESSANT)
    discount_rate: NonNegative = Field(0.05, lt=1, description=_OUESSANT)
    fuel_per_l: NonNegative = Field(1.0, description=_OUESSANT)
    diesel_per_kw: NonNegative = Field(400.0, description=_OUESSANT)
    diesel_upkeep_per_kw_h: NonNegative = Field(0.02, description=_OUESSANT)
    battery_upkeep_per_kwh_year: NonNegative = Field(10.0, description=_OUESSANT)
    diesel_fixed: NonNegative = Field(600.0, description=_ASSUMED)
    diesel_per_start: NonNegative = Field(0.1, description=_ASSUMED)
    battery_fixed: NonNegative = Field(300.0, description=_ASSUMED)


class SiteMargins(Margins):
    FOLLOWS = (*Margins.FOLLOWS, "renewables")

    poor_year: Fraction = Field(
        0.1,
        description="Adds a test with sun and wind lower by this share; 0 for no such test. "
        "Default: assumed.",
    )

    def usual(self) -> dict[str, Conditions]:
        poor = {
            f"{100 * self.poor_year:g} % less sun and wind": Conditions(
                renewables=1 - self.poor_year
            )
        }
        return super().usual() | (poor if self.poor_year else {})


class SiteBaseline(BaselineKeys):
    second_set: bool = Field(
        True, description="Whether the baseline may have a second generator for low loads."
    )


class SiteRange(Range):
    """The values that the search may give a variable."""

    max: Number | None = Field(  # type: ignore[assignment]
        None, description='The highest value. "auto", the default, scales a size to the site.'
    )

    @field_validator("max", mode="before")
    @classmethod
    def _auto(cls, value: Any) -> Any:
        return None if value == "auto" else value

    @model_serializer(mode="wrap")
    def _without_the_lists_own_ends(self, usual: SerializerFunctionWrapHandler) -> Any:
        """Beside a list, no `max` would mean the list's end."""
        auto = {"max": "auto"} if self.values and self.max is None else {}
        return super()._without_the_lists_own_ends(usual) | auto


class MicrogridSpec(ProblemSpec):
    FORMAT_1 = {
        **FORMAT_1_BATTERY,
        "diesel.curve_scaling": "proportional",
        "diesel.calendar_years": False,
        "converters.coupling": "dc",
        "margins.required": False,
        "baseline.kind": "conventional",
        **{f"costs.{part}_fixed": 0.0 for part in ("pv", "wind", "battery", "diesel")},
        "costs.diesel_per_start": 0.0,
        "costs.controller_per_kw": 0.0,
    }

    site: SiteKeys
    weather: WeatherKeys = WeatherKeys()
    load: SiteLoadKeys = SiteLoadKeys()
    pv: PvKeys = PvKeys()
    wind: WindKeys = WindKeys()
    battery: BankKeys = BankKeys()
    diesel: DieselKeys = DieselKeys()
    converters: ConverterKeys = ConverterKeys()
    grid: GridKeys = GridKeys()
    tariff: PriceKeys = PriceKeys()
    availability: AvailabilityKeys = AvailabilityKeys()
    products: Products = Products()
    existing: Existing = Existing()
    margins: SiteMargins = SiteMargins()
    baseline: SiteBaseline = SiteBaseline()
    ems: EmsKeys = EmsKeys()
    model: ModelKeys = ModelKeys()
    costs: MicrogridCosts = MicrogridCosts()
    variables: dict[str, SiteRange] = Field(  # type: ignore[assignment]
        {}, description=ProblemSpec.model_fields["variables"].description
    )
    limits: dict[str, Limit] = Field(
        {},
        validate_default=True,
        description=f"A bound on any metric. `unmet_fraction` has a max of {MAX_UNMET_FRACTION} "
        "unless it is given one.",
    )

    @field_validator("limits")
    @classmethod
    def _limits_unmet_load(cls, limits: dict[str, Limit]) -> dict[str, Limit]:
        return {"unmet_fraction": Limit(max=MAX_UNMET_FRACTION)} | limits

    @property
    def has_inverter(self) -> bool:
        """A grid is on the AC side, so a site that has one has an inverter too."""
        return self.converters.coupling == "ac" or self.grid.exists

    @classmethod
    def format_1_keys(cls, data: dict[str, Any]) -> dict[str, Any]:
        """Format 1 had no inverter, so a file that names one means to have it."""
        keys = super().format_1_keys(data)
        tables = (data.get(name) for name in ("variables", "design"))
        if any(isinstance(table, dict) and "inverter_kw" in table for table in tables):
            keys.pop("converters.coupling", None)
        return keys
