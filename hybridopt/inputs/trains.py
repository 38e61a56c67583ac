"""Trains: from keys of our own, or from a railtoolkit rolling-stock file."""

import math
from itertools import pairwise
from typing import Annotated

from pydantic import AfterValidator, Field

from hybridopt.inputs.schema import Efficiency, Fraction, NonNegative, Number, Positive, Section
from hybridopt.models.train import Train

MAX_FORCE_KN = 130.0
MAX_POWER_KW = 1450.0
DAVIS_A_N_PER_T = 15.0
DAVIS_B_N_PER_KMH_T = 0.1
AUXILIARY_KW_PER_T = 1.0


def _rising(points: list[tuple[float, float]]) -> list[tuple[float, float]]:
    for (before, _), (after, _) in pairwise(points):
        if after <= before:
            raise ValueError(f"speeds should rise, but {after:g} follows {before:g}. Sort them.")
    return points


EffortCurve = Annotated[
    list[tuple[NonNegative, NonNegative]], Field(min_length=1), AfterValidator(_rising)
]


class TrainSpec(Section):
    """A train. The defaults make a four-car regional unit."""

    name: str = Field("train", description="A name for messages.")
    mass_t: Positive = Field(124.0, description="Empty mass [t]; default: Olmos et al., Table I.")
    payload_t: NonNegative = Field(0.0, description="Passengers or freight [t].")
    length_m: NonNegative = Field(86.0, description="Length [m]; default: Olmos et al., Table I.")
    rotating_mass_factor: Annotated[Number, Field(ge=1, le=2)] = Field(
        1.08, description="Inertia over mass; the default is usual for a multiple unit."
    )
    max_speed_kmh: Positive = Field(160.0, description="Top speed [km/h]; assumed.")
    max_force_kn: Positive | None = Field(
        None,
        description="Greatest force at the wheel [kN]; without `tractive_effort`, by default "
        f"{MAX_FORCE_KN:g} (assumed, for about 1 m/s²).",
    )
    max_power_kw: Positive | None = Field(
        None,
        description="Greatest power at the wheel [kW]; without `tractive_effort`, by default "
        f"{MAX_POWER_KW:g}, which needs four 500 kW gensets.",
    )
    tractive_effort: EffortCurve | None = Field(
        None, description="Pairs of speed [km/h] and greatest force at the wheel [kN]."
    )
    max_acceleration_m_s2: Positive | None = Field(
        None, description="A cap on acceleration [m/s²]; by default only the drive limits it."
    )
    braking_m_s2: Positive = Field(0.5, description="Service braking [m/s²]; assumed.")
    davis_a_n: NonNegative | None = Field(
        None,
        description="A [N] of the running resistance A + B v + C v², with v in km/h; "
        f"by default {DAVIS_A_N_PER_T:g} a loaded tonne (assumed).",
    )
    davis_b_n_per_kmh: NonNegative | None = Field(
        None,
        description=f"B [N/(km/h)]; by default {DAVIS_B_N_PER_KMH_T:g} a loaded tonne (assumed).",
    )
    davis_c_n_per_kmh2: NonNegative = Field(
        0.45, description="C [N/(km/h)²]; the default assumes a drag area of 9.5 m²."
    )
    drive_efficiency: Efficiency = Field(
        0.9, description="Efficiency between the DC bus and the wheel, each way; assumed."
    )
    auxiliary_kw: NonNegative | None = Field(
        None,
        description="Constant load of the auxiliaries at the DC bus [kW]; "
        f"by default {AUXILIARY_KW_PER_T:g} an empty tonne (assumed).",
    )
    regeneration: Fraction = Field(
        1.0, description="Share of the drive's force and power that can brake; 0 for none."
    )

    def build(self) -> Train:
        """The train that these keys describe."""
        loaded_t = self.mass_t + self.payload_t
        curve = self.tractive_effort or [(0.0, _or(self.max_force_kn, MAX_FORCE_KN))]
        cap_kn = _or(self.max_force_kn, math.inf)
        return Train(
            name=self.name,
            mass_t=loaded_t,
            length_m=self.length_m,
            rotating_mass_factor=self.rotating_mass_factor,
            max_speed_kmh=self.max_speed_kmh,
            davis_n=(
                _or(self.davis_a_n, DAVIS_A_N_PER_T * loaded_t),
                _or(self.davis_b_n_per_kmh, DAVIS_B_N_PER_KMH_T * loaded_t),
                self.davis_c_n_per_kmh2,
            ),
            effort_speed_kmh=tuple(speed_kmh for speed_kmh, _ in curve),
            effort_n=tuple(1000 * min(force_kn, cap_kn) for _, force_kn in curve),
            max_power_kw=_or(self.max_power_kw, math.inf if self.tractive_effort else MAX_POWER_KW),
            max_acceleration_m_s2=_or(self.max_acceleration_m_s2, math.inf),
            braking_m_s2=self.braking_m_s2,
            drive_efficiency=self.drive_efficiency,
            auxiliary_kw=_or(self.auxiliary_kw, AUXILIARY_KW_PER_T * self.mass_t),
            regeneration=self.regeneration,
        )


def _or(value: float | None, default: float) -> float:
    return default if value is None else value
