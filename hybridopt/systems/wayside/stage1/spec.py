"""The `wayside-stage1` problem file. A key that the wayside has too means the same in both."""

from itertools import combinations
from typing import Annotated, Any, Self

from pydantic import Field, create_model, model_validator

from hybridopt.inputs.rail import substations
from hybridopt.inputs.schema import Efficiency, NonNegative, Positive, Section, one_of
from hybridopt.problem.spec import ProblemSpec
from hybridopt.systems.wayside import spec as wayside
from hybridopt.systems.wayside.spec import LABELS

CHOICES = (*LABELS, *("+".join(pair) for pair in combinations(LABELS, 2)))
SAVINGS_PERCENT = (15, 25, 35, 45)  # the paper's targets


def _part_of(section: type[Section], *names: str, **own: Any) -> Any:
    """A section of the same name, with some of its keys and with its `own`."""
    fields = section.model_fields
    shared: dict[str, Any] = {name: (fields[name].annotation, fields[name]) for name in names}
    return create_model(section.__name__, __base__=Section, __module__=__name__, **own, **shared)


TrainKeys: Any = _part_of(
    wayside.TrainKeys,
    *("file", "id", "mass_t", "payload_t", "rotating_mass_factor"),
    *("max_speed_kmh", "braking_m_s2", "drive_efficiency"),
)
SubstationKeys: Any = _part_of(substations.SubstationKeys, "no_load_v")
NetworkKeys: Any = _part_of(wayside.NetworkKeys, "full_traction_v", "chopper_v")
StorageKeys: Any = _part_of(
    wayside.StorageKeys,
    "converter_efficiency",
    choice=(
        Annotated[str, one_of(CHOICES, "storage")],
        Field(
            "battery+supercap",
            description="`battery`, `supercap`, `flywheel`, or two in that order, joined by `+`.",
        ),
    ),
    saving_percent=(
        Positive,
        Field(
            25.0,
            le=100,
            description="The target, in percent of the train's kinetic energy at top speed.",
        ),
    ),
)
BatteryKeys: Any = _part_of(
    wayside.BatteryKeys,
    *("min_soc", "max_soc"),
    cycles=(Positive, Field(5000.0, description="Life in full cycles; default: Table A2.")),
    max_c_rate=(Positive, Field(8.1, description="Most kW for each kWh; from the paper's sizes.")),
    efficiency=(
        Efficiency,
        Field(0.75, description="The efficiency in each direction; default: Table A2."),
    ),
)
SupercapKeys: Any = _part_of(wayside.SupercapKeys, "efficiency", "min_voltage_fraction", "cycles")
FlywheelKeys: Any = _part_of(wayside.FlywheelKeys, "efficiency", "speed_ratio", "cycles")
ModelKeys: Any = _part_of(wayside.ModelKeys, "reading")
Costs: Any = _part_of(
    wayside.Costs,
    "currency",
    **{
        name: (NonNegative, Field(price, description="Default: Table A2 (2020), which is low."))
        for name, price in wayside.PAPER_PRICES.items()
    },
)


class Stage1Spec(ProblemSpec):
    train: TrainKeys
    substations: SubstationKeys = SubstationKeys()
    network: NetworkKeys = NetworkKeys()
    storage: StorageKeys = StorageKeys()
    battery: BatteryKeys = BatteryKeys()
    supercap: SupercapKeys = SupercapKeys()
    flywheel: FlywheelKeys = FlywheelKeys()
    stage1: wayside.Stage1Keys = wayside.Stage1Keys()
    model: ModelKeys = ModelKeys()
    costs: Costs = Costs()

    @model_validator(mode="before")
    @classmethod
    def _held_variables_have_values(cls, keys: Any) -> Any:
        variables, design = keys.get("variables"), keys.get("design", {})
        if isinstance(variables, dict) and isinstance(design, dict):
            for name, span in variables.items():
                if span is False and name not in design:
                    raise ValueError(f"variables.{name} is held, so give design.{name}.")
        return keys

    @model_validator(mode="after")
    def _windows_are_open(self) -> Self:
        if self.battery.min_soc >= self.battery.max_soc:
            raise ValueError("battery.min_soc should be below battery.max_soc.")
        if not self.network.full_traction_v < self.substations.no_load_v < self.network.chopper_v:
            raise ValueError(
                "the voltages should rise in this order: network.full_traction_v, "
                "substations.no_load_v, network.chopper_v. Set them all for your line."
            )
        return self
