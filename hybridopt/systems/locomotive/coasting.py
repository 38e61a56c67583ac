"""Which of a hybrid's steps are calm, and the little that such a step has to do.

In a calm step the battery meets none of its limits, its charge does not turn, and the diesel does
as it did. Only the two charges then change, which is a third of the work of a full step. Nearly
every step of shunting is calm, and batch.py coasts through those.

Coasting uses the arithmetic of step.py, so a result is the same to the last bit either way. A new
rule there needs a bound in `calm_from`. test_shortcuts.py holds the two ways together.
"""

import math
from typing import NamedTuple

import numpy as np

from hybridopt.components.source.step import Running
from hybridopt.components.storage.exposure import Even, Tally
from hybridopt.components.storage.step import bank_after, bank_at, store_after
from hybridopt.engine.curves import larger, smaller
from hybridopt.engine.jit import kernel
from hybridopt.systems.locomotive.step import Design, Powertrain, Sample, State, fast_part_kw


class SurePower(NamedTuple):
    """What a cell's current limits let it take from the bus (negative) and give, at any charge."""

    min_w: float
    max_w: float


class Charges(NamedTuple):
    """The fields of a `State` that cannot be worked out from the number of calm steps."""

    soc: float
    supercap_soc: float
    supercap_used_soc: float
    c_rates: Tally


class Calm(NamedTuple):
    """From `first_step` on, a step is calm while the battery keeps within these bounds."""

    first_step: float
    end_step: float
    giving: float  # 1 or 0
    diesel_kw: float
    min_kw: float
    max_kw: float
    min_soc: float
    max_soc: float


NO_CALM = Calm(*[0.0] * len(Calm._fields))


@kernel
def calm_from(
    model: Powertrain, sure: SurePower, design: Design, state: State, direction: float, step: int
) -> Calm:
    """The bounds for a `state` before `step`, whose charge last moved in `direction`."""
    pack, bank, running = model.pack, design.bank, state.running
    # This far from the ends of its window, only the current limits the battery.
    min_soc = pack.min_soc + 2 * bank.max_discharge_a * pack.soc_per_amp
    max_soc = pack.max_soc - 2 * pack.max_charge_a * pack.soc_per_amp
    steps = math.inf
    if running.held_steps > 0:
        steps = running.held_steps
    elif running.on > 0:
        max_soc = smaller(max_soc, model.band.stop_soc)
    elif design.engine.bus_kw > 0:
        min_soc = larger(min_soc, model.band.start_soc)
    giving = running.on
    if running.on > 0 and state.on_steps + 1 - model.start_steps < 1:
        giving, steps = 0.0, smaller(steps, np.floor(model.start_steps - state.on_steps))
    diesel_kw = giving * design.engine.bus_kw
    # The battery is short if it could not give the diesel's part too.
    min_kw, max_kw = sure.min_w * bank.kw_per_cell_w, sure.max_w * bank.kw_per_cell_w - diesel_kw
    if direction > 0:
        max_kw = smaller(max_kw, 0.0)
    else:
        min_kw = 0.0
    return Calm(float(step), step + steps, giving, diesel_kw, min_kw, max_kw, min_soc, max_soc)


@kernel
def charges_of(state: State) -> Charges:
    return Charges(state.soc, state.supercap_soc, state.supercap_used_soc, state.c_rates)


@kernel
def coast(
    model: Powertrain, design: Design, calm: Calm, now: Charges, sample: Sample, step: int
) -> tuple[Charges, bool]:
    """The charges after a step, if it is calm, and whether it is."""
    fast_kw, _, _ = fast_part_kw(model, design, now.supercap_soc, sample.demand_kw)
    battery_kw = sample.demand_kw - fast_kw - calm.diesel_kw
    battery = bank_at(model.pack, design.bank, now.soc)
    soc, used_soc = bank_after(model.pack, design.bank, battery, battery_kw)
    supercap_soc, fast_soc = store_after(design.supercap, now.supercap_soc, fast_kw)
    c_rates = now.c_rates.after_step(used_soc * (1 / model.step_h), soc, Even(0.0))
    supercap_used_soc = now.supercap_used_soc + larger(fast_soc, 0.0)
    return Charges(soc, supercap_soc, supercap_used_soc, c_rates), (
        (battery_kw >= calm.min_kw)
        & (battery_kw <= calm.max_kw)
        & (now.soc >= calm.min_soc)
        & (now.soc < calm.max_soc)
        & (step < calm.end_step)
    )


@kernel
def caught_up(state: State, calm: Calm, charges: Charges, step: int) -> State:
    """The state before `step`, from the one at the start of a `calm` that has lasted until then."""
    steps = step - calm.first_step
    on, held_steps, running_steps, starts = state.running
    return State(
        charges.soc,
        charges.supercap_soc,
        Running(on, held_steps - steps, running_steps + on * steps, starts),
        state.on_steps + on * steps,
        0.0 if steps > 0 else state.short_steps,
        state.giving_steps + calm.giving * steps,
        state.waiting_steps,
        state.waiting_kw,
        state.unmet_at_limit_kw,
        state.unmet_when_empty_kw,
        state.resistor_kw,
        charges.supercap_used_soc,
        charges.c_rates,
    )
