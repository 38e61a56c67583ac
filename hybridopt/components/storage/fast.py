"""Supercapacitors and flywheels. Cycles of any depth wear them in proportion to their energy."""

from dataclasses import replace
from typing import Annotated

from pydantic import Field

from hybridopt.components.storage.kind import Storage
from hybridopt.inputs.schema import Efficiency, Number, Positive, Section, one_of
from hybridopt.models.ageing import CycleLifeLaw

PowerLimit = Annotated[str, one_of(("current", "constant"), "limit")]
CycleDepth = Annotated[str, one_of(("full", "window"), "depth")]


class _FastKeys(Section):
    efficiency: Efficiency = Field(
        0.95, description="The efficiency in each direction. Default: Dutta et al."
    )
    cycles: Positive = Field(1e6, description="Life in cycles. Default: Dutta et al.")
    calendar_years: Positive = Field(15.0, description="Cap on the life [years]. Default: assumed.")

    def _storage(
        self,
        label: str,
        min_soc: float,
        c_rates: tuple[float, float],
        kwh_per_m3: float,
        cycle_depth: float = 1.0,
        current_limited: bool = False,
    ) -> Storage:
        return Storage(
            label=label,
            min_soc=min_soc,
            max_soc=1.0,
            charge_efficiency=self.efficiency,
            discharge_efficiency=self.efficiency,
            max_charge_c=c_rates[0],
            max_discharge_c=c_rates[1],
            kwh_per_m3=kwh_per_m3,
            ageing=CycleLifeLaw(self.calendar_years, self.cycles * cycle_depth, exponent=1.0),
            current_limited=current_limited,
        )


class SupercapKeys(_FastKeys):
    """A system adds the ratings, by the cell or by the kWh as it counts its sizes."""

    power_limit: PowerLimit = Field(
        "current",
        description="`current`: the power falls with the voltage. `constant`: it does not.",
    )
    cycle_depth: CycleDepth = Field(
        "full", description="Whether `cycles` are of the `full` energy, or of the allowed `window`."
    )
    aged_capacity: Efficiency = Field(
        0.8, description="Share of the energy and power left at the end of life. Default: assumed."
    )

    def rated(self, min_soc: float, c_rates: tuple[float, float], kwh_per_m3: float) -> Storage:
        """The storage, given its lowest charge, its kW per kWh in and out, and its density."""
        depth = 1 - min_soc if self.cycle_depth == "window" else 1.0
        limited = self.power_limit == "current"
        new = self._storage("Supercapacitors", min_soc, c_rates, kwh_per_m3, depth, limited)
        return replace(new, aged_health=self.aged_capacity)


class FlywheelKeys(_FastKeys):
    efficiency: Efficiency = Field(0.9, description="Default: Dutta et al.")
    cycles: Positive = Field(1e5, description="Default: Dutta et al.")
    calendar_years: Positive = Field(20.0, description="Default: assumed.")
    speed_ratio: Number = Field(2.0, gt=1, description="Highest speed over lowest; assumed.")
    max_c_rate: Positive = Field(200.0, description="Most kW for each kWh; assumed.")
    kwh_per_m3: Positive = Field(
        1.0, description="The energy density of the machine in its housing; assumed."
    )

    def storage(self) -> Storage:
        c_rates = self.max_c_rate, self.max_c_rate
        return self._storage("Flywheel", self.speed_ratio**-2, c_rates, self.kwh_per_m3)
