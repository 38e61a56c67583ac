"""The keys of a locomotive's problem file. "The paper" is Jaafar et al."""

from typing import Any, Self

from pydantic import Field, field_validator, model_validator

from hybridopt.components.ledger import CostKeys
from hybridopt.components.mass import BatteryMass, EngineMass, SupercapMass
from hybridopt.components.source.diesel import DieselPrices, SizedEngineKeys, TimerKeys
from hybridopt.components.storage.battery_keys import (
    FORMAT_1_BATTERY,
    BatteryPrices,
    Chemistry,
    WindowedBatteryKeys,
)
from hybridopt.components.storage.fast import CycleDepth, PowerLimit, SupercapKeys
from hybridopt.components.storage.kind import Storage
from hybridopt.inputs.rail.missions import MissionKeys
from hybridopt.inputs.rail.notches import NotchKeys
from hybridopt.inputs.schema import (
    Count,
    Efficiency,
    Fraction,
    NonNegative,
    Positive,
    PositiveOrFalse,
    Section,
    Source,
)
from hybridopt.models.ageing import CycleLifeLaw
from hybridopt.models.cells import NI_CD, Cell, flat_cell
from hybridopt.problem.margins import Conditions, Margins
from hybridopt.problem.spec import BaselineKeys, ProblemSpec

RATINGS_KW = (
    *(30, 40, 50, 60, 80, 100, 125, 150, 200, 250, 300, 350, 400, 500, 600, 750),
    *(1000, 1250, 1500, 2000, 2500, 3000),
)
MAX_GENSETS = 12


class NotchMissions(NotchKeys):
    """Missions drawn from a table of time in notch. The defaults of their order are assumed."""

    missions: Count = Field(5, ge=1, le=1000, description="How many missions to draw.")
    duration_h: Positive = Field(4.0, ge=0.1, le=240, description="Length of each [h].")
    hold_s: Positive = Field(30.0, ge=1, description="Mean time between throttle changes [s].")
    move_s: Positive = Field(
        240.0,
        ge=1,
        description="Mean time from leaving idle to returning to it [s]. Longer moves need more "
        "stored energy.",
    )


class Missions(MissionKeys):
    """The set of missions, all of which a design must serve."""

    file: list[Source] | None = Field(
        None,
        min_length=1,
        description="One table of time and power, or a list of them. Default, unless `notches` is "
        "given: 27 generated stand-ins.",
    )
    notches: NotchMissions | None = None
    weights: list[NonNegative] | None = Field(
        None,
        description="How often each mission is run, relative to the others: files first, then "
        "those from `notches`. One of weight 0 must still be served. Default: all equal.",
    )
    hours_per_day: Positive = Field(
        12.0, le=24, description="Time on missions each day [h]. Default: the paper's."
    )
    days_per_year: Positive = Field(
        365.0, le=366, description="Working days in a year. Default: the paper's."
    )
    trace: str | None = Field(
        None,
        description="Name of the mission that `simulate` traces, as `check` lists it. Default: "
        "the dominant one.",
    )
    seed: Count = Field(1, description="Seed of the stand-ins and of missions from `notches`.")

    @field_validator("file", mode="before")
    @classmethod
    def _one_or_several(cls, file: Any) -> Any:
        return file if file is None or isinstance(file, list) else [file]

    @field_validator("trace", mode="before")
    @classmethod
    def _name_as_text(cls, name: Any) -> Any:
        return str(name) if isinstance(name, int) else name


class NiCdCell(Section):
    """The cell of the chemistry "Ni-Cd": a constant voltage and a power law of cycle life."""

    capacity_ah: Positive = Field(NI_CD.capacity_ah, description="Nominal [Ah]; the paper's.")
    nominal_v: Positive = Field(NI_CD.nominal_v, description="Voltage [V].")
    max_charge_c: Positive = Field(NI_CD.max_charge_c, description="C-rate; the paper's.")
    max_discharge_c: Positive = Field(NI_CD.max_discharge_c, description="C-rate; the paper's.")
    installed_m3: Positive = Field(
        1.9 * 4.33e-3, description="Volume of a cell with its packaging [m³]. Default: Eq. 4."
    )
    full_cycles: Positive = Field(900.0, description="Life at full depth; the paper's.")
    exponent: NonNegative = Field(
        2.4,
        le=5,
        description="Cycles to failure grow as depth to the minus this power. Default: assumed.",
    )
    calendar_years: Positive = Field(20.0, description="Cap on the life [years]; assumed.")

    def cell(self) -> Cell:
        return flat_cell(
            NI_CD.name,
            **self.model_dump(
                exclude={"installed_m3", "full_cycles", "exponent", "calendar_years"}
            ),
            pack_wh_per_l=self.capacity_ah * self.nominal_v / 1000 / self.installed_m3,
            ageing=CycleLifeLaw(self.calendar_years, self.full_cycles, exponent=self.exponent),
            efficiencies=NI_CD.efficiencies,
        )


class Battery(BatteryMass, WindowedBatteryKeys):
    LI_ION_EFFICIENCY = 0.97

    chemistry: Chemistry = Field(NI_CD.name, description="Default: the paper's.")
    ni_cd: NiCdCell = NiCdCell()
    efficiency: Efficiency | None = Field(
        None,
        description="Default: with the converter, 0.8 for Ni-Cd, which was inferred from the "
        "paper's cell count, and an assumed 0.97 for Li-ion.",
    )
    min_soc: Fraction = Field(0.2, description="Default: the paper's 80 % depth.")
    max_soc: Fraction = Field(1.0, description="Default: the paper's.")
    initial_soc: Fraction | None = Field(
        None, description="Charge at the start of each mission. Default: `ems.start_soc`."
    )

    def listed_cell(self) -> Cell:
        return self.ni_cd.cell() if self.chemistry == NI_CD.name else super().listed_cell()


class Supercap(SupercapMass, SupercapKeys):
    """The supercapacitor cell. Defaults are the paper's 5000 F, 2.5 V cell unless assumed."""

    cell_wh: Positive = Field(4.34, description="Energy of a full cell [Wh].")
    cell_kw: Positive = Field(2.14, description="Highest power of a cell, either way [kW].")
    installed_m3: Positive = Field(
        2.58 * 9.9e-4, description="Volume of a cell with its packaging [m³]. Default: Eq. 4."
    )
    efficiency: Efficiency = Field(0.91, description="Default: assumed, with the converter.")
    power_limit: PowerLimit = Field("constant", description="Default: the paper's.")
    min_soc: Fraction = Field(
        0.25, description="The lowest state of charge allowed, as a share of the full energy."
    )
    rest_soc: Fraction = Field(
        1.0,
        description="Share of the energy held when there is no demand. Lower it to leave room "
        "for braking.",
    )
    cycles: Positive = Field(500_000.0, description="Default: the paper's.")
    cycle_depth: CycleDepth = Field("window", description="Default: the paper's.")
    calendar_years: Positive = Field(20.0, description="Default: assumed.")

    @model_validator(mode="after")
    def _has_depth(self) -> Self:
        if self.rest_soc <= self.min_soc:
            raise ValueError("rest_soc should be above min_soc. Change one of them.")
        return self

    def storage(self) -> Storage:
        kwh = self.cell_wh / 1000
        c_rates = self.cell_kw / kwh / self.efficiency, self.cell_kw / kwh * self.efficiency
        return self.rated(self.min_soc, c_rates, kwh / self.installed_m3)


class Diesel(EngineMass, SizedEngineKeys):
    """The diesel generator. Its rating is the power that it gives to the bus."""

    m3_per_kw: NonNegative = Field(0.03, description="Default: Eq. 3.")
    fixed_m3: NonNegative = Field(0.03, description="Default: Eq. 3.")
    start_s: NonNegative = Field(
        15.0,
        le=600,
        description="The time from starting a set until it gives power [s]. Default: assumed.",
    )
    life_h: PositiveOrFalse = Field(20_000.0, description="Default: assumed.")
    conventional_kw: Positive = Field(
        1000.0,
        description="Rating of the conventional locomotive, whose one set never stops "
        "[kW], raised to the missions' peak if it is lower. Default: the paper's BB 460000.",
    )


class StopAndGo(TimerKeys):
    """When a hybrid's diesel runs. It is off or at its rating."""

    start_soc: Fraction = Field(
        0.9,
        description="The diesel starts when the battery's charge falls below this. Default: the "
        "paper's.",
    )
    stop_soc: Fraction | None = Field(
        None,
        description="It then runs until the battery reaches this charge. Default: `start_soc`.",
    )
    min_on_s: NonNegative = Field(300.0, description="Default: assumed.")
    min_off_s: NonNegative = Field(60.0, description="Default: assumed.")


class Costs(BatteryPrices, DieselPrices, CostKeys):
    """Prices, installed."""

    diesel_per_kw: NonNegative = Field(280.0, description="Default: Eq. 6.")
    diesel_fixed: NonNegative = Field(14_500.0, description="Default: Eq. 6.")
    diesel_per_start: NonNegative = Field(0.5, description="Default: assumed.")
    diesel_overhaul_fraction: Fraction = Field(0.5, description="Default: assumed.")
    waiting_per_hour: NonNegative = Field(
        100.0,
        description="The cost of the crew and the locomotive while they wait for a set to start. "
        "Default: assumed.",
    )
    battery_fixed: NonNegative = Field(15_000.0, description="Default: assumed.")
    supercap_per_cell: NonNegative = Field(150.0, description="Per cell. Default: Eq. 8.")
    supercap_fixed: NonNegative = Field(
        15_000.0, description="Paid once for any supercapacitors. Default: assumed."
    )


class LocomotiveMargins(Margins):
    FOLLOWS = (*Margins.FOLLOWS, "resting_engine")

    resting_engine: bool = Field(
        True,
        description="Adds a test in which a hybrid's diesel has stopped just before every peak.",
    )

    def usual(self) -> dict[str, Conditions]:
        resting = {"a peak while the engine rests": Conditions(resting_engine=True)}
        return super().usual() | (resting if self.resting_engine else {})


class Rival(BaselineKeys):
    """What the best locomotive without storage is chosen from. The defaults are assumed."""

    ratings_kw: list[Positive] = Field(
        list(map(float, RATINGS_KW)),
        min_length=1,
        description="The ratings to try for the main sets [kW].",
    )
    max_gensets: Count = Field(
        4, ge=1, le=MAX_GENSETS, description="The most diesel sets that fit aboard."
    )
    auxiliary_kw: list[NonNegative] = Field(
        [0.0, 20.0, 50.0, 100.0],
        min_length=1,
        max_length=20,
        description="The ratings to try for a small set that runs while the others are stopped; 0 "
        "for none [kW].",
    )
    idle_stop_s: list[NonNegative] = Field(
        [60.0, 120.0, 300.0, 600.0, 1800.0],
        min_length=1,
        max_length=20,
        description="The delays to try before an idle set is stopped [s].",
    )


class LocomotiveSpec(ProblemSpec):
    """A locomotive with a diesel generator, a battery and supercapacitors."""

    FORMAT_1 = {
        **FORMAT_1_BATTERY,
        "baseline.kind": "conventional",
        "margins.required": False,
        "diesel.curve_scaling": "proportional",
        "diesel.start_s": 0.0,
        "diesel.life_h": False,
        "costs.salvage": False,
        "costs.battery_fixed": 0.0,
        "costs.supercap_fixed": 0.0,
    }

    mission: Missions = Missions()
    diesel: Diesel = Diesel()
    battery: Battery = Battery()
    supercap: Supercap = Supercap()
    ems: StopAndGo = StopAndGo()
    costs: Costs = Costs()
    margins: LocomotiveMargins = LocomotiveMargins()
    baseline: Rival = Rival()

    @property
    def stages(self) -> bool:
        """Whether a design without storage has the rival's means, or is run as a hybrid is."""
        return self.baseline.kind == "best"

    @property
    def initial_soc(self) -> float:
        given = self.battery.initial_soc
        return self.ems.start_soc if given is None else given

    @property
    def stop_soc(self) -> float:
        return self.ems.start_soc if self.ems.stop_soc is None else self.ems.stop_soc

    @model_validator(mode="after")
    def _charges_fit(self) -> Self:
        low, high = self.battery.min_soc, self.battery.max_soc
        for key, soc in (
            ("ems.start_soc", self.ems.start_soc),
            ("ems.stop_soc", self.stop_soc),
            ("battery.initial_soc", self.initial_soc),
        ):
            if not low <= soc <= high:
                raise ValueError(
                    f"{key} is {soc:g}, outside the battery's {low:g} to {high:g}. Set it within."
                )
        if self.stop_soc < self.ems.start_soc:
            raise ValueError("ems.stop_soc is below ems.start_soc. Raise it, or leave it out.")
        return self
