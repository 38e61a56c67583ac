"""The multiple unit's problem file. Defaults are from Olmos et al. unless a key says otherwise."""

from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from hybridopt.components.ledger import CostKeys
from hybridopt.components.mass import BatteryMass, EngineMass
from hybridopt.components.source.diesel import DieselPrices, EngineKeys
from hybridopt.components.source.fuel_cell import FuelCellKeys, HydrogenPrices
from hybridopt.components.storage.battery_keys import (
    FORMAT_1_BATTERY,
    BatteryPrices,
    WindowedBatteryKeys,
)
from hybridopt.components.supply.railway import SupplyKeys, SupplyPrices
from hybridopt.components.supply.service import TrainTariffKeys
from hybridopt.components.supply.tariff import TariffKeys
from hybridopt.inputs.functions import OrFunction
from hybridopt.inputs.rail.missions import Mission, MissionKeys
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
    rises,
)
from hybridopt.problem.margins import Conditions, Margins
from hybridopt.problem.own_strategy import OwnStrategy
from hybridopt.problem.spec import BaselineKeys, ProblemSpec
from hybridopt.systems.multiple_unit.strategies.fuzzy_rules import DEFAULT_RULES, checked_rules
from hybridopt.systems.multiple_unit.strategies.registry import STRATEGIES


class Duty(MissionKeys):
    """The trip, which the unit repeats all day."""

    file: Source = Field(description="Time, power at the DC bus and, optionally, electrification.")
    hours_per_day: Positive = Field(15.0, le=24, description="Hours in service each working day.")
    days_per_year: Positive = Field(320.0, le=366, description="Working days in a year.")
    trips_per_day: Count | None = Field(
        None,
        ge=1,
        description="Simulates a whole day of so many trips, in place of `hours_per_day`. The "
        "charge carries from trip to trip, and the night in the depot restores it.",
    )
    layover_s: NonNegative = Field(
        0.0,
        le=86_400,
        description="With `trips_per_day`, the extra time for which the train stands after each "
        "trip.",
    )

    def service_h(self, simulated: Mission) -> float:
        """The hours of a working day."""
        return simulated.duration_s / 3600 if self.trips_per_day else self.hours_per_day


class ModuleKeys(BatteryMass, WindowedBatteryKeys):
    module_kwh: Positive = Field(20.0, description="Nominal energy of one module.")


class GensetKeys(EngineMass, EngineKeys):
    rated_kw: Positive = Field(
        500.0,
        description="Electrical rating of one genset, and the default of `each_genset_kw`.",
    )
    life_h: PositiveOrFalse = Field(20_000.0, description="Default: assumed.")
    start_s: NonNegative = Field(
        30.0, le=3600, description="From a start until the set gives power. Default: assumed."
    )
    low_load: Efficiency = Field(
        0.3,
        description="The low load that the rule-based strategies ask for, as a share of the "
        "rating. Default: assumed.",
    )
    middle_load: Efficiency = Field(0.6, description="Their middle load. Default: assumed.")
    best_load: Efficiency = Field(
        0.75, description="The load of best efficiency, which `pf` holds. Default: assumed."
    )
    baseline_count: Count | None = Field(
        None,
        description="Gensets of the baseline. Default: the cheapest number that serves.",
    )

    @model_validator(mode="after")
    def _loads_rise(self) -> Self:
        if not self.low_load <= self.middle_load <= self.best_load:
            raise ValueError("low_load, middle_load and best_load should be in rising order.")
        return self


class VehicleKeys(Section):
    bays: Count = Field(
        4, ge=1, description="Bays, each for one genset or fuel cell, or for battery modules."
    )
    bay_m3: Positive = Field(2.46, description="Volume of a bay, and so of a genset.")
    modules_per_bay: Count | None = Field(
        None,
        description="The battery modules that fit in a bay. By default 2.46 m³ holds 180 kWh of "
        "LTO, 300 of NMC or 200 of LFP; for another cell it follows from the pack's energy "
        "density.",
    )
    converter_efficiency: Efficiency = Field(
        0.95,
        description="The efficiency between the bus and each of the gensets, the battery and the "
        "catenary.",
    )
    catenary_efficiency: Efficiency = Field(
        0.9, description="The efficiency from the electricity meter to the pantograph."
    )
    fitted_t: NonNegative | None = Field(
        None,
        description="The mass of the engines and storage in the train that the mission was made "
        "for. If it is set, each tonne more or less changes the power by the mission's "
        "`power_kw_per_t`.",
    )
    mass_t: Positive | None = Field(
        None, description="The loaded mass of the train that the mission was made for."
    )
    axles: Count | None = Field(
        None, ge=1, description="The number of axles, which share the mass equally."
    )
    max_axle_t: Positive | None = Field(
        None, description="The highest axle load that the line allows."
    )

    @property
    def limits_axles(self) -> bool:
        return None not in (self.mass_t, self.axles, self.max_axle_t)


class UnitMargins(Margins):
    FOLLOWS = (*Margins.FOLLOWS, "heating_kw", "cold_capacity", "missed_charge")

    winter_kw: NonNegative = Field(
        0.0, description="Adds a winter test with this much more power for heating."
    )
    winter_capacity: Efficiency = Field(
        1.0, description="The share of the battery's energy and power that this winter leaves."
    )
    missed_charge: bool = Field(
        False, description="Adds a test in which the stop that matters most gives no charge."
    )

    def usual(self) -> dict[str, Conditions]:
        tests = {
            "winter": Conditions(heating_kw=self.winter_kw, cold_capacity=self.winter_capacity),
            "one missed charge": Conditions(missed_charge=self.missed_charge),
        }
        return super().usual() | {name: test for name, test in tests.items() if test.changes()}


class EmsKeys(Section):
    strategy: Annotated[str, one_of(STRATEGIES, "strategy"), OrFunction(OwnStrategy)] = Field(
        "sm", description=f"One of {', '.join(f'`{name}`' for name in STRATEGIES)}."
    )
    staging: bool = Field(
        True,
        description="Whether only the gensets that are needed run. Otherwise all run off the "
        "catenary, as in Olmos et al.",
    )
    notice_s: NonNegative | None = Field(
        None,
        le=7200,
        description="How far ahead the timetable tells of the demand, so that gensets start in "
        "time. Default: twice `genset.start_s`, which is always enough.",
    )
    top_up_load: Fraction = Field(
        0.25,
        description="If no catenary follows, the gensets restore the charge late in the trip. They "
        "begin in time to do so with this share of their rating. Default: assumed.",
    )
    fuzzy_rules: Annotated[dict[str, list[str]], AfterValidator(checked_rules)] = Field(
        DEFAULT_RULES,
        description="The rule table of `fuzzy`, in levels from very low to very high. Each level "
        "of charge (VL, L, M, H) has five rows, one for each previous load. A row names the load "
        "(VL, L, M, H, VH) for each of five levels of demand. Default: ours.",
    )
    fuzzy_demand_peaks: list[Number] = Field(
        [-0.05, 0.05, 1 / 3, 2 / 3, 1.0],
        min_length=5,
        max_length=5,
        description="The centres of those five levels of demand, as shares of the peak demand off "
        "the catenary.",
    )
    dp_states: Count = Field(
        128, ge=2, description="The states of charge that dynamic programming tries at each step."
    )
    dp_controls: Count = Field(
        21, ge=2, le=1001, description="The genset loads that it tries at each of them."
    )

    @model_validator(mode="after")
    def _peaks_rise(self) -> Self:
        if not rises(self.fuzzy_demand_peaks):
            raise ValueError("fuzzy_demand_peaks should be in rising order.")
        return self


class ModelKeys(Section):
    reading: Annotated[str, one_of(("physical", "published"), "reading")] = Field(
        "physical",
        description="`published` keeps the rules of Olmos et al. as printed: `ipf-cs`, `ipf-cd`, "
        "`sm` and `ga-sm` do not raise the gensets' load when the battery falls short. It serves "
        "only to reproduce the paper.",
    )


class Costs(SupplyPrices, HydrogenPrices, TariffKeys, BatteryPrices, DieselPrices, CostKeys):
    OLD_NAMES = {"genset_per_kw": "diesel_per_kw"}

    train: NonNegative = Field(
        8_000_000.0, description="The unit without gensets and battery (a stand-in)."
    )
    maintenance_per_year: NonNegative = Field(
        500_000.0,
        description="The unit's maintenance, apart from the gensets' starts and running hours (a "
        "stand-in).",
    )
    fuel_per_l: Positive = Field(1.1, description="Default: Olmos et al.")
    diesel_fixed: NonNegative = Field(20_000.0, description="Default: assumed.")
    diesel_per_start: NonNegative = Field(1.0, description="Default: assumed.")
    diesel_per_hour: NonNegative = Field(3.0, description="Default: assumed.")
    diesel_overhaul_fraction: Fraction = Field(0.5, description="Default: assumed.")
    battery_fixed: NonNegative = Field(50_000.0, description="Default: assumed.")


class MultipleUnitSpec(ProblemSpec):
    FORMAT_1 = {
        **FORMAT_1_BATTERY,
        "baseline.kind": "conventional",
        "margins.required": False,
        "ems.staging": False,
        "genset.curve_scaling": "proportional",
        "genset.life_h": False,
        "costs.salvage": False,
        "costs.diesel_fixed": 0.0,
        "costs.diesel_per_start": 0.0,
        "costs.diesel_per_hour": 0.0,
        "costs.diesel_overhaul_fraction": 1.0,
        "costs.battery_fixed": 0.0,
    }

    mission: Duty
    battery: ModuleKeys = ModuleKeys()
    genset: GensetKeys = GensetKeys()
    fuel_cell: FuelCellKeys = FuelCellKeys()
    supply: SupplyKeys = SupplyKeys()
    vehicle: VehicleKeys = VehicleKeys()
    ems: EmsKeys = EmsKeys()
    model: ModelKeys = ModelKeys()
    tariff: TrainTariffKeys = TrainTariffKeys()
    costs: Costs = Costs()
    margins: UnitMargins = UnitMargins()
    baseline: BaselineKeys = BaselineKeys()

    def has(self, variable: str) -> bool:
        """Whether the file names a variable that exists only then."""
        return variable in self.variables or variable in self.design
