"""The compiled entry points for the causal rules. Each is compiled once per type of rule."""

from typing import Any

from hybridopt.models.jit import compiled
from hybridopt.models.records import Records
from hybridopt.models.sweep import sweep, trace

# The rules are imported so that the cache key covers them.
from hybridopt.systems.multiple_unit import ecms, fuzzy, rules  # noqa: F401
from hybridopt.systems.multiple_unit.powertrain import Design, RuledUnit


@compiled
def run_batch(unit: RuledUnit, samples: Records, designs: Records, trips: Records) -> None:
    sweep(unit, samples, designs, trips)


@compiled
def run_traced(unit: RuledUnit, samples: Records, design: Design, flows: Records) -> Any:
    return trace(unit, samples, design, flows)
