"""The wayside problem file. "Table" refers to Dutta et al., "A Dual-Stage Modeling and Optimization
Framework for Wayside Energy Storage in Electric Rail Transit Systems".
"""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field, create_model

from hybridopt.components.ledger import CostKeys
from hybridopt.components.storage import fast
from hybridopt.components.storage.battery_keys import (
    FORMAT_1_BATTERY,
    BatteryPrices,
    Chemistry,
    WindowedBatteryKeys,
)
from hybridopt.components.storage.fast import FlywheelKeys
from hybridopt.components.storage.kind import Storage
from hybridopt.components.supply.service import ServiceTariffKeys
from hybridopt.components.supply.tariff import DemandTariffKeys
from hybridopt.errors import InputError
from hybridopt.inputs.rail.lines import LineKeys
from hybridopt.inputs.rail.substations import SubstationKeys
from hybridopt.inputs.rail.timetables import TimetableKeys
from hybridopt.inputs.rail.trains import TrainSpec, read_train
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
from hybridopt.models.train import DWELL_S, Train
from hybridopt.problem.spec import BaselineKeys, ProblemSpec
from hybridopt.systems.wayside.margins import WaysideMargins

READINGS = ("physical", "published")
LABELS = {"battery": "Battery", "supercap": "Supercapacitor", "flywheel": "Flywheel"}
SIZES = tuple(f"{name}_{unit}" for name in LABELS for unit in ("kwh", "kw"))


class RouteKeys(LineKeys):
    file: Source = Field(
        description="A route table, a station list, or a GTFS, GPX, railtoolkit or TTOBench file."
    )
    dwell_s: NonNegative = Field(
        DWELL_S, le=3600, description="Time at each stop for which the line gives none [s]."
    )
    slack: Fraction | None = Field(
        None,
        description="The share by which each section takes longer than flat out, so that trains "
        "coast. Default: the line's own times, or else flat out.",
    )


def _changes_to_train() -> dict[str, Any]:
    """TrainSpec's keys with no defaults, since only those that are given may override a file."""
    return {
        name: (field.rebuild_annotation() | None, Field(None, description=field.description))
        for name, field in TrainSpec.model_fields.items()
    }


TrainKeys: Any = create_model(
    "TrainKeys",
    __base__=Section,
    __doc__="The train. A key given here overrides the file's.",
    file=(
        Source | None,
        Field(None, description="A TOML file of these keys, or a railtoolkit one."),
    ),
    id=(
        Annotated[str, BeforeValidator(str)] | None,
        Field(None, description="Which train of a railtoolkit file. Default: its only one."),
    ),
    **_changes_to_train(),
)


def train_of(keys: Section) -> Train:
    """The train of a `[train]` section."""
    changes = {key: value for key, value in keys if value is not None}
    file = changes.pop("file", None)
    if file is None and not changes:
        raise InputError("train: it is empty. Set train.file, or keys such as train.mass_t.")
    return read_train(file, changes)


class NetworkKeys(Section):
    tracks: Count = Field(
        2, ge=1, le=2, description="2: one each way, joined at every station and substation."
    )
    conductor_mohm_per_km: Positive = Field(
        17.0,
        ge=0.1,
        description="Third rail or contact wire of one track [mΩ/km]. Table A1 prints 170, which "
        "could not carry the paper's currents.",
    )
    rail_mohm_per_km: NonNegative = Field(
        17.2, description="Running rails of one track [mΩ/km]; default: Table A1."
    )
    chopper_v: Positive = Field(
        720.0,
        description="A braking train burns energy in its resistor (chopper) to stay below this "
        "voltage [V]; default: Table A2.",
    )
    chopper_band_v: Positive = Field(
        5.0, ge=0.1, description="The chopper starts this far below `chopper_v` [V]; assumed."
    )
    full_traction_v: Positive = Field(
        580.0, description="Below this voltage a train reduces its power [V]; default: Table A2."
    )
    no_traction_v: Positive = Field(
        430.0,
        description="At this voltage a train draws no power [V]; assumed, two thirds of nominal. "
        "Halfway between it and `full_traction_v`, the supply counts as collapsed.",
    )
    max_unmet_fraction: Fraction = Field(
        0.005, description="The share of the trains' demand that may be cut in a day; assumed."
    )


class StorageKeys(Section):
    stations: list[str | Count] | None = Field(
        None,
        min_length=1,
        description="Where storage may stand, by name or by number from 1. Default: every station.",
    )
    placement: Annotated[str, one_of(("spread", "each"), "placement")] = Field(
        "spread",
        description="`spread`: `sites` stand evenly from `first_station` to `last_station`. "
        "`each`: a variable `station_N` says how many sets stand at station N.",
    )
    control: Annotated[str, one_of(("voltage", "current"), "control")] = Field(
        "voltage",
        description="`voltage`: thresholds on the rail's voltage. `current`: the paper's fixed "
        "current, in while a train brakes near the station and out while one accelerates.",
    )
    band_v: Positive = Field(
        5.0,
        ge=0.1,
        description="How far past a threshold the voltage must go for full power [V]; assumed.",
    )
    min_dead_band_v: NonNegative = Field(
        10.0,
        description="Least gap between the two thresholds, so that sites do not feed each other "
        "[V]; assumed.",
    )
    tracks_supply: bool = Field(
        True, description="Whether the thresholds follow the no-load voltage as it drifts."
    )
    tracking_error: Fraction = Field(
        0.005,
        description="How far the thresholds may lag behind the no-load voltage, as a share of it; "
        "assumed.",
    )
    converter_years: PositiveOrFalse = Field(
        15.0,
        description="The life of the converters and all else that is priced per kW; false if they "
        "last the project. Default: that of a locomotive's charger in NREL's ALTRIOS.",
    )
    converter_efficiency: Efficiency = Field(
        0.99, description="The efficiency in each direction; default: Table A2."
    )
    converter_kw_per_m3: Positive = Field(
        250.0, description="The power density of a converter's cabinets; assumed."
    )
    standby_fraction: Fraction = Field(
        0.005, description="Constant losses and cooling, as a share of the kW; assumed."
    )
    standby_all_year: bool = Field(
        True, description="Whether those losses go on through the days without service."
    )
    rescue_speed_kmh: Positive = Field(
        15.0, ge=1, description="Speed of a train that storage alone feeds [km/h]; assumed."
    )


class BatteryKeys(WindowedBatteryKeys):
    """A fixed efficiency replaces a Li-ion cell's circuit. C-rates hold at the rail."""

    OLD_NAMES = {"kwh_per_m3": "wh_per_l"}
    LI_ION_EFFICIENCY = 0.95
    FINE_GATE = 1e-6

    chemistry: Chemistry = Field("generic", description="Default: the paper's battery.")
    efficiency: Efficiency | None = Field(
        None, description="Default: the cell's, 0.75 in Table A2; 0.95 assumed for Li-ion."
    )
    min_soc: Fraction = Field(0.3, description="Default: the paper's.")
    max_soc: Fraction = Field(0.8, description="Default: the paper's.")


class SupercapKeys(fast.SupercapKeys):
    min_voltage_fraction: Positive = Field(
        0.5, lt=1, description="Lowest voltage over highest; default: Table A2."
    )
    max_c_rate: Positive = Field(400.0, description="Most kW for each kWh; assumed.")
    kwh_per_m3: Positive = Field(
        1.5, description="The energy density of the installed cells; assumed."
    )

    def storage(self) -> Storage:
        c_rates = self.max_c_rate, self.max_c_rate
        return self.rated(self.min_voltage_fraction**2, c_rates, self.kwh_per_m3)


class Stage1Keys(Section):
    """The energy equations, which give the search its first sizes. Defaults: Table A2."""

    braking_s: Positive = Field(23.1, description="How long a stop charges the storage [s].")
    acceleration_s: Positive = Field(30.9, description="How long a supercapacitor discharges [s].")
    discharge_s: Positive = Field(
        25.0, description="How long a battery or a flywheel discharges [s]."
    )
    flywheel_charge_s: Positive = Field(
        30.9, description="How long a flywheel charges under the published reading [s]."
    )
    cells: Count = Field(357, ge=1, description="Battery cells in series.")
    nominal_v: Positive = Field(1.15, description="A cell's voltage at the floor of its window.")
    exponential_v: Positive = Field(1.4, description="A cell's voltage at the top of its window.")
    peukert: Number = Field(1.3, ge=1, le=2, description="Peukert's exponent.")
    rated_h: Positive = Field(20.0, description="The discharge time that capacity is rated at [h].")
    utilisation: Efficiency = Field(0.2, description="Share of the time to empty that is used.")
    min_share: Number = Field(
        0.1,
        ge=0,
        le=0.5,
        description="With two kinds of store, the least share of the target that each must save; "
        "assumed.",
    )


class ModelKeys(Section):
    reading: Annotated[str, one_of(READINGS, "reading")] = Field(
        "physical",
        description="For stage 1, `physical` conserves the stored energy, and `published` uses the "
        "equations as the paper prints them.",
    )
    step_s: Positive = Field(
        1.0,
        ge=0.05,
        le=10,
        description="The load flow's step [s]. One above 1 hides the peaks.",
    )


class Costs(BatteryPrices, DemandTariffKeys, CostKeys):
    currency: str = Field("USD", description="Default: the paper's.")
    years: Count = Field(20, ge=1, le=200, description="Default: assumed.")
    days_per_year: Positive = Field(365.0, le=366, description="Days that run the timetable.")
    electricity_per_kwh: NonNegative = Field(
        0.08, description="Default: assumed. Table A2 (2020) has 0.035."
    )
    demand_per_kw_month: NonNegative = Field(8.03, description="Default: Table A2 (2020).")
    demand_meter: Annotated[str, one_of(("line", "substation"), "meter")] = Field(
        "line", description="Whether the `line` as a whole or each `substation` pays for its peak."
    )
    battery_per_kw: NonNegative = Field(
        315.0,
        description="The battery's converter. Default: the Danish Energy Agency's 287 EUR for "
        "2025, at an assumed 1.1 USD each.",
    )
    supercap_per_kwh: NonNegative = Field(
        15_000.0, description="The supercapacitor itself, in its cabinets. Default: assumed."
    )
    supercap_per_kw: NonNegative = Field(
        315.0, description="The supercapacitor's converter. Default: assumed, as the battery's."
    )
    flywheel_per_kwh: NonNegative = Field(
        10_000.0, description="The rotor in its housing. Default: assumed."
    )
    flywheel_per_kw: NonNegative = Field(
        600.0, description="The flywheel's motor and converter. Default: assumed."
    )
    per_site: NonNegative = Field(
        200_000.0,
        description="Room, switchgear and labour at each site. Default: assumed, near the 222,115 "
        "USD that NREL's REopt has for any stationary battery.",
    )
    maintenance_fraction: Fraction = Field(
        0.02, description="Yearly upkeep as a share of the investment. Default: assumed."
    )


# Table A2's, which are the defaults of stage 1 and of format 1.
PAPER_PRICES = {
    "battery_per_kwh": 600.0,
    "battery_per_kw": 1200.0,
    "supercap_per_kwh": 500.0,
    "supercap_per_kw": 100.0,
    "flywheel_per_kwh": 2000.0,
    "flywheel_per_kw": 150.0,
}


# Release 0.1.0 wrote these into every stored problem, and used them for the paper's battery alone.
_WRITTEN_OUT = {"cycles": 5000, "calendar_years": 15, "max_c_rate": 8.1, "kwh_per_m3": 40}


class WaysideSpec(ProblemSpec):
    FORMAT_1 = {
        **FORMAT_1_BATTERY,
        "line.timed": False,
        "margins.required": False,
        "storage.min_dead_band_v": 0.0,
        "storage.tracks_supply": False,
        "storage.converter_years": False,
        "storage.standby_fraction": 0.0,
        "storage.standby_all_year": False,
        "costs.electricity_per_kwh": 0.035,
        **{f"costs.{name}": price for name, price in PAPER_PRICES.items()},
        "costs.per_site": 0.0,
        "costs.maintenance_fraction": 0.0,
    }

    line: RouteKeys
    train: TrainKeys
    substations: SubstationKeys = SubstationKeys()
    network: NetworkKeys = NetworkKeys()
    timetable: TimetableKeys = TimetableKeys()
    storage: StorageKeys = StorageKeys()
    battery: BatteryKeys = BatteryKeys()
    supercap: SupercapKeys = SupercapKeys()
    flywheel: FlywheelKeys = FlywheelKeys()
    stage1: Stage1Keys = Stage1Keys()
    model: ModelKeys = ModelKeys()
    tariff: ServiceTariffKeys = ServiceTariffKeys()
    costs: Costs = Costs()
    margins: WaysideMargins = WaysideMargins()
    baseline: BaselineKeys = BaselineKeys()

    @classmethod
    def format_1_keys(cls, data: dict[str, Any]) -> dict[str, Any]:
        keys, battery = super().format_1_keys(data), data.get("battery")
        if isinstance(battery, dict) and _WRITTEN_OUT.keys() <= battery.keys():
            keys |= {f"battery.{n}": None for n, x in _WRITTEN_OUT.items() if battery[n] == x}
        return keys
