"""One design through every stress test, as the table stress.csv."""

from collections.abc import Mapping
from typing import Any, Protocol

import numpy as np
import pandas as pd

from hybridopt.outputs.text import rounded
from hybridopt.problem.definitions import Arrays, batch_of
from hybridopt.problem.margins import Conditions, Margins

PLAIN = "plain duty"


class Stressable(Protocol):
    """What the table needs of a SystemProblem."""

    def under(self, conditions: Conditions) -> Any: ...


def stress_table(
    problem: Stressable, margins: Margins, design: Mapping[str, float], rival: Mapping[str, float]
) -> pd.DataFrame:
    """`counts` marks the tests that a design must pass to be said to hold.

    The saving is on the baseline, `rival`, under the same conditions, as if they lasted for good.
    """
    batch, rows = batch_of(design), []
    for name, (conditions, counts) in {PLAIN: (Conditions(), True), **margins.reported()}.items():
        stressed = problem.under(conditions)
        operation = stressed.operate(batch)
        passes = not stressed.stress_miss(batch, operation)[0] > 0
        cost = stressed.appraise(batch, operation)["life_cycle_cost"][0]
        rival_cost, rival_passes = stressed.rival_under_stress(rival)
        rows.append(
            {
                "test": name,
                "passes": passes,
                "reason": "" if passes else stressed.failure(dict(design), operation),
                # Demand that is not met burns no fuel, so a failure would look like a saving.
                "life_cycle_saving": rival_cost - cost if passes and rival_passes else np.nan,
                "counts": counts,
                "baseline_passes": rival_passes,
            }
        )
    return pd.DataFrame(rows)


def first_unmet(trace: pd.DataFrame | Arrays) -> tuple[int, str] | None:
    """The first row of a trace with unmet demand, and in words how much is unmet."""
    unmet_kw, time_s = np.asarray(trace["unmet_kw"]), np.asarray(trace["time_s"])
    rows = np.flatnonzero(unmet_kw > 1e-6)
    if not len(rows):
        return None
    step_s = time_s[1] - time_s[0] if len(time_s) > 1 else 0.0
    total_s = len(rows) * step_s
    lasting = f"{rounded(total_s / 3600)} h" if step_s >= 60 else f"{total_s:,g} s"
    return int(rows[0]), f"up to {rounded(unmet_kw.max())} kW is not met, for {lasting} in all"
