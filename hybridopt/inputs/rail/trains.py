"""Trains: from keys of our own, or from a railtoolkit rolling-stock file."""

import math
import re
from collections.abc import Mapping
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, Field

from hybridopt.errors import InputError
from hybridopt.inputs.documents import read_document, read_text
from hybridopt.inputs.once import read_once
from hybridopt.inputs.problem_file import parse_toml
from hybridopt.inputs.rail import railtoolkit
from hybridopt.inputs.schema import (
    Efficiency,
    Fraction,
    NonNegative,
    Number,
    Positive,
    Section,
    validate,
)
from hybridopt.models.train import AUXILIARY_KW_PER_T, Train

MAX_FORCE_KN = 130.0
MAX_POWER_KW = 1450.0
DAVIS_A_N_PER_T = 15.0
DAVIS_B_N_PER_KMH_T = 0.1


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
        1.08,
        description="Factor on the mass for the inertia of rotating parts; the default is usual "
        "for a multiple unit.",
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
        if self.max_force_kn is not None:
            curve = _capped(curve, self.max_force_kn)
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
            effort_n=tuple(1000 * force_kn for _, force_kn in curve),
            max_power_kw=_or(self.max_power_kw, math.inf if self.tractive_effort else MAX_POWER_KW),
            max_acceleration_m_s2=_or(self.max_acceleration_m_s2, math.inf),
            braking_m_s2=self.braking_m_s2,
            drive_efficiency=self.drive_efficiency,
            auxiliary_kw=_or(self.auxiliary_kw, AUXILIARY_KW_PER_T * self.mass_t),
            regeneration=self.regeneration,
        )


def _capped(curve: list[tuple[float, float]], cap: float) -> list[tuple[float, float]]:
    """The lower of a curve and a cap, with a point wherever the two cross."""
    crossings = [
        (left + (right - left) * (cap - first) / (last - first), cap)
        for (left, first), (right, last) in pairwise(curve)
        if min(first, last) < cap < max(first, last)
    ]
    return [(speed, min(force, cap)) for speed, force in sorted(curve + crossings)]


def _or(value: float | None, default: float) -> float:
    return default if value is None else value


@read_once()
def read_train(
    source: Path | Mapping[str, Any] | None, changes: Mapping[str, Any] | None = None
) -> Train:
    """The train of a railtoolkit or TOML file, of keys, or the default one.

    `changes` are keys of TrainSpec that win over the source's, and `id`, which picks one of a
    railtoolkit file's trains.
    """
    changes = dict(changes or {})
    train_id = str(changes.pop("id")) if "id" in changes else None
    changed = validate(TrainSpec, changes, "train")
    origin = str(source) if isinstance(source, Path) else "train"
    keys: Mapping[str, Any]
    if isinstance(source, Path) and (document := _rolling_stock(source)):
        payload_t = changed.payload_t if "payload_t" in changes else None
        keys = railtoolkit.train_keys(document, origin, train_id, payload_t)
    elif train_id is not None:
        raise InputError("train.id picks a train of a railtoolkit file. Name one, or drop the key.")
    elif isinstance(source, Path):
        keys = parse_toml(read_text(source), origin)
        if list(keys) == ["train"] and isinstance(keys["train"], dict):
            keys = keys["train"]
        if not keys:
            raise InputError(f"{source}: it holds no keys. Describe the train, as in mass_t = 90.")
        keys = {"name": source.stem, **keys}
    else:
        keys = source or {"name": "default train"}
    return validate(TrainSpec, {**keys, **changes}, origin).build()


def _rolling_stock(path: Path) -> dict[str, Any] | None:
    """The content of a railtoolkit file; None for what should be TOML."""
    text = read_text(path)
    is_yaml = re.search(r"^(schema|trains|vehicles):", text, re.MULTILINE)
    if not (is_yaml or text.lstrip().startswith("{") or path.suffix.lower() in (".yaml", ".yml")):
        return None
    document = read_document(path)
    if not isinstance(document, dict) or "vehicles" not in document:
        raise InputError(
            f"{path}: it lists no 'vehicles'. A train is a railtoolkit rolling-stock file that "
            "holds its vehicles, or a TOML file with keys such as mass_t."
        )
    return document
